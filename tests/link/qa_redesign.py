"""Links on a one-bit surface whose first design may leave points that cannot be told apart."""

import numpy as np
import pmt
import pytest
from gnuradio import ris
from tone import BOARD, PLACES, placed

from radio import Radio
from support import gr_ris

SCHEMES = {"qrm": ris.qrm(BOARD), "qam": ris.qam(BOARD, bits=3)}
each_scheme = pytest.mark.parametrize("scheme", SCHEMES.values(), ids=SCHEMES)


def sight(place):
    state = ris.channel_state((cascade := placed(BOARD, *place)) / abs(cascade).mean())
    return ris.custom_channel(BOARD, lambda *_: state, frame_length=2**24)


CHANNELS = [*map(sight, PLACES)]
CHANNELS += [ris.fading_channel(BOARD, frame_length=2**24, seed=seed) for seed in range(10)]


@each_scheme
@pytest.mark.parametrize("carrier", ["own", "external"])
def test_packets_arrive_without_any_feedback(scheme, carrier):
    radios = (Radio(scheme, channel, 50, carrier=carrier) for channel in CHANNELS)
    assert all(radio.send(bytes(200), True)[0]["crc_ok"] for radio in radios)


@each_scheme
@pytest.mark.parametrize("groups", [1, 2, 4, 16])
def test_few_sounding_groups_will_do(scheme, groups):
    packets = ris.packet_format(scheme, sounding_groups=groups)
    for channel in CHANNELS[::2]:
        assert ris.link.send(bytes(200), packets, channel, 30).complete


def test_the_receiver_reports_coinciding_points_and_the_transmitter_tries_another_design():
    radio = Radio(ris.qrm(BOARD, axis="fixed"), sight(PLACES[0]), 40)
    radio.sound()
    reports = []
    while len(reports) < 8 and not (reports and reports[-1]["crc_ok"]):
        [(metadata, _)], _ = radio.listener.hear(
            radio.samples(radio.sender.packet(bytes(200), False))
        )
        reports.append(pmt.to_python(metadata))
        radio.sender.learn(metadata)
    assert [each["points_coincide"] for each in reports] == [True] * (len(reports) - 1) + [False]
    assert len(reports) > 1
    assert reports[-1]["crc_ok"]


@pytest.mark.parametrize("snr_db", [-28, -24, -20])
def test_noise_is_not_taken_for_coinciding_points(snr_db):
    radio = Radio(SCHEMES["qrm"], CHANNELS[-1], snr_db)
    radio.sound()
    reports = [radio.send(bytes(200))[0] for _ in range(20)]
    assert not any(each["crc_ok"] or each["points_coincide"] for each in reports)


def test_a_link_that_no_design_can_mend_says_so():
    surface = ris.surface(1, 8)
    scheme = ris.custom_scheme(surface, lambda _: ris.codebook(np.ones((4, 8))), bits=2)
    channel = ris.fading_channel(surface, frame_length=2**24)
    sent = ris.link.send(bytes(200), ris.packet_format(scheme), channel, 30, timeout=0.5)
    assert "cannot be told apart at the receiver, so packets fail at any SNR" in sent.fault


def test_the_command_names_the_flag_that_would_help(tmp_path):
    (tmp_path / "in").write_bytes(bytes(200))
    flags = "link qrm --groups 7 --psk-bits 3 --axis fixed --snr 40 --fec none --timeout 0.5"
    done = gr_ris(*flags.split(), "--input", "in", "--output", "out", cwd=tmp_path)
    assert done.returncode == 1
    assert "--axis best" in done.stderr.splitlines()[-1]
