"""`ris.link.send` and `ris.link.receive`, the calls under `gr-ris link` and `gr-ris receive`."""

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris.schemes import describe
from gnuradio.ris.schemes._registry import BUILT_IN

from support import gr_ris_json

DATA = np.random.default_rng(0).bytes(3000)
SURFACE = ris.surface(8, 16)
FORMAT = ris.packet_format(ris.qrm(SURFACE, ris_bits=2, psk_bits=2))
STEADY = ris.qrm_channel(SURFACE, frame_length=2**24)
RADIO = ris.hardware.Radio("type=virtual", "gpio://FP0", 3.5e9)


@pytest.mark.parametrize("name", BUILT_IN)
def test_bytes_cross_and_come_back_from_the_recording(name, tmp_path):
    description = describe(name)
    link = description.link(frame_length=1 << 22)
    packet_format, snr_db = ris.packet_format(link.scheme), description.link_snr_db
    sent = ris.link.send(
        DATA,
        packet_format,
        link.channel,
        snr_db=snr_db,
        record=tmp_path / "a",
        frequency_offset=0.01,
    )
    assert (sent.data, sent.complete, sent.bytes, sent.fault) == (DATA, True, 3000, None)
    assert sent.packets_sent == 3 + sent.resent
    again = ris.link.receive(str(tmp_path / "a"))
    assert (again.data, again.complete) == (DATA, True)
    assert again.packets_received >= 3
    assert gr_ris_json("receive", tmp_path / "a", "--output", tmp_path / "out")["complete"]


@pytest.mark.parametrize("data", [b"", bytearray(b"Hi"), np.arange(700, dtype=np.int16)])
def test_any_buffer_crosses_a_channel_without_noise(data):
    assert ris.link.send(data, FORMAT, STEADY).data == bytes(data)


def test_a_file_goes_to_a_file_and_its_progress_is_reported(tmp_path):
    (source := tmp_path / "in").write_bytes(DATA)
    shares = []
    sent = ris.link.send(source, FORMAT, STEADY, 0, output=tmp_path / "out", progress=shares.append)
    assert (sent.complete, sent.data, (tmp_path / "out").read_bytes()) == (True, None, DATA)
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_a_dead_link_gives_no_data_and_keeps_the_old_output(tmp_path):
    (output := tmp_path / "out").write_text("old")
    for where in (None, output):
        sent = ris.link.send(DATA, FORMAT, STEADY, snr_db=-70, timeout=0.3, output=where)
        assert (sent.complete, sent.data, sent.fault) == (
            False,
            None,
            "no piece of the file arrived",
        )
    assert (list(tmp_path.iterdir()), output.read_text()) == ([output], "old")


def test_a_channel_that_changes_within_a_packet_is_named_as_the_cause():
    sent = ris.link.send(DATA, FORMAT, ris.qrm_channel(SURFACE, frame_length=64), 0, timeout=0.5)
    assert "The channel changes every 64 slots" in sent.fault


def test_a_guard_that_is_shorter_than_the_lag_is_named_as_the_cause():
    sent = ris.link.send(DATA, FORMAT, STEADY, 10, lag=0.5, timeout=0.5)
    assert "give the packet format a guard of 0.5" in sent.fault


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("text", FORMAT, STEADY), {}, "must be bytes, a pathlib.Path"),
        ((5, FORMAT, STEADY), {}, "must be bytes, a pathlib.Path"),
        ((DATA, FORMAT.scheme, STEADY), {}, "must be a ris.packet_format"),
        ((DATA, FORMAT, SURFACE), {}, "must be a channel model"),
        ((DATA, FORMAT, RADIO), {"snr_db": 3}, "neither `snr_db`"),
        ((DATA, FORMAT, RADIO), {"lag": 0.1}, "nor simulated impairments"),
        ((DATA, FORMAT, STEADY), {"packet_size": 5}, "must be from 19 to 8192 bytes"),
        ((DATA, FORMAT, STEADY), {"fec": None}, "`fec` must be one of convolutional, none"),
        ((DATA, FORMAT, STEADY), {"snr_db": "5"}, "`snr_db` must be a number"),
        ((DATA, FORMAT, STEADY), {"timeout": "5"}, "`timeout` must be a number"),
    ],
)
def test_a_bad_argument_is_named(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        ris.link.send(*arguments, **options)


def test_a_custom_scheme_crosses_but_needs_a_description_to_be_recorded(tmp_path):
    def design(state):
        return ris.codebook([[1], [-1]] * np.exp(-1j * np.angle(state.cascade[0].T)))

    packet_format = ris.packet_format(ris.custom_scheme(SURFACE, design, bits=1, name="qrm"))
    assert ris.link.send(DATA, packet_format, STEADY, 0).data == DATA
    with pytest.raises(ValueError, match=r"ris\.schemes\.Description"):
        ris.link.send(DATA, packet_format, STEADY, 0, record=tmp_path / "a")
    assert not list(tmp_path.iterdir())
