"""Bursts that the surface makes alone, on a steady tone whose faults NumPy makes."""

import binascii
import json
from dataclasses import replace

import numpy as np
import pmt
import pytest
from gnuradio import ris
from gnuradio.ris import _ris
from tone import BOARD, ENVELOPE, PLACES, SCHEMES, USUAL, Faults, ToneLink, placed, share_delivered

from radio import convolved, scrambled
from support import complex_normal, gr_ris, gr_ris_json

pytestmark = pytest.mark.one_stack

SIGHT = placed(BOARD, *PLACES[0])
each_scheme = pytest.mark.parametrize("scheme", SCHEMES.values(), ids=SCHEMES)


@each_scheme
@pytest.mark.parametrize(("direct_db", "wander_deg"), [(0, 1), (10, 0.3), (20, 0.1)])
@pytest.mark.parametrize(("cfo", "clock_ppm"), [(0.5, 100), (-0.5, -100), (0.003, 100)])
def test_nine_packets_in_ten_arrive_beside_a_wandering_direct_path(
    scheme, direct_db, wander_deg, cfo, clock_ppm
):
    faults = Faults(direct_db=direct_db, wander_deg=wander_deg, cfo=cfo, clock_ppm=clock_ppm)
    assert share_delivered(scheme, faults, seeds=range(5)) >= 0.9


@pytest.mark.parametrize(("direct_db", "rate"), [(-np.inf, 4), (0, 4), (10, 4), (20, 24)])
def test_an_envelope_holds_when_the_phase_is_random_in_every_slot(direct_db, rate):
    faults = Faults(direct_db=direct_db, wander_deg=np.inf, clock_ppm=100)
    assert share_delivered(ENVELOPE, faults, 2, range(5), envelope=True, rate=rate) >= 0.9


def test_coherent_bursts_do_not_survive_such_a_phase():
    link = ToneLink(ENVELOPE, SIGHT, Faults(wander_deg=np.inf))
    link.tell_channel()
    assert link.delivered(3) == 0


@pytest.mark.parametrize(
    "changes",
    [{"dc_db": 10}, {"dc_db": 0, "cfo": 0.01}, {"spur": (0.2, 0)}, {"echo": (1, -10)}],
    ids=str,
)
def test_a_receivers_and_a_rooms_own_faults_are_removed_too(changes):
    faults = replace(USUAL, **changes)
    assert share_delivered(SCHEMES["qam, 4 bits"], faults, seeds=range(5)) >= 0.9


@pytest.mark.parametrize(("rate", "cfo"), [(2, 0.3), (7, -0.5), (20, 6), (200, -40), (2000, 3)])
@pytest.mark.parametrize("envelope", [False, True])
def test_any_number_of_samples_in_a_slot_will_do(rate, cfo, envelope):
    """With 16 or more, the tone may lie anywhere in the band, and DC may be the stronger line."""
    faults = replace(USUAL, cfo=cfo, direct_db=0, dc_db=6 if rate >= 16 else -np.inf)
    link = ToneLink(ENVELOPE, SIGHT, faults, rate=rate, envelope=envelope)
    link.tell_channel()
    assert link.delivered(2, size=8) == 2


def test_a_mirror_is_sounded_although_its_first_estimate_is_mostly_noise():
    faults = replace(USUAL, snr_db=15)
    assert share_delivered(SCHEMES["qam, 2 bits"], faults, 2, [8, 18, 28, 38]) == 1


def test_a_guard_hides_a_boards_late_switches():
    faults = replace(USUAL, jitter=0.4)
    options = {"seeds": range(5), "rate": 12, "guard": 0.5}
    assert share_delivered(SCHEMES["qam, 4 bits"], faults, 2, **options) >= 0.9


def own_scheme(carrier=lambda state: 1):
    def design(state):
        aligned = np.exp(-1j * np.angle(state.cascade.ravel()))
        patterns = np.outer(1j ** np.arange(4), aligned)
        return ris.codebook(patterns, probe_carriers=np.full((4, 1), carrier(state)))

    return ris.custom_scheme(ris.surface(4, 8), design, bits=2)


@pytest.mark.parametrize(
    "scheme",
    [
        ris.qam(ris.surface(4, 8), bits=4),
        ris.qam(ris.surface(8, 8, phase_levels=4), focus=False),
        ris.qrm(ris.surface(8, 8), ris_bits=1, psk_bits=2, psk_from="surface"),
        *(
            ris.dpolsk(ris.surface(4, 8, polarizations=2), detector=d)
            for d in ("tracked", "coherent")
        ),
        own_scheme(),
    ],
    ids=["ideal qam", "blind qam", "QRM with PSK", "DPolSK", "coherent DPolSK", "custom"],
)
def test_every_scheme_with_a_steady_carrier_is_served(scheme):
    if scheme.name == "dpolsk":
        cascade = ris.polarized_channel(scheme.surface, rotation_deg=25).state().cascade
    else:
        cascade = 1 + complex_normal(np.random.default_rng(0), 1, scheme.elements, 1)
    link = ToneLink(scheme, cascade, replace(USUAL, direct_db=0))
    assert link.sound()
    for size in (0, 1, 77, 3000):
        assert link.send(link.rng.bytes(size))[1]
    assert link.send(b"uncoded", coded=False)[1]
    for _, carriers, _ in (link.sender.packet(b"Hi", True), link.sender.sounding()):
        assert np.all(carriers == carriers[:, :1])
        assert carriers.any()


@pytest.mark.parametrize(
    ("scheme", "options", "message"),
    [
        (ris.qrm(BOARD, psk_bits=1), {}, "qrm modulates its carrier: set `psk_from` to surface"),
        (ris.qam(BOARD, symbols_from="carrier"), {}, "set `symbols_from` to surface"),
        (ris.stcm(), {}, "stcm has no surface"),
        (ris.ssk(ris.surface(4, 8)), {}, "ssk switches or modulates its carriers"),
        (ris.kmeans(ris.surface(1, 4)), {}, "kmeans switches or modulates its carriers"),
        (ris.qam(BOARD), {"envelope": True}, "must be qam with `bits` of 1"),
        (ENVELOPE, {"envelope": True, "carrier": "own"}, "needs an external `carrier`"),
        (ENVELOPE, {"envelope": True, "sounding_groups": 4}, "`sounding_groups` has no use"),
        (ENVELOPE, {"carrier": "tone"}, "`carrier` must be one of own, external"),
    ],
)
def test_any_other_is_refused_with_the_reason(scheme, options, message):
    with pytest.raises(ValueError, match=message):
        ris.packet_format(scheme, **{"carrier": "external"} | options)


def test_a_carrier_that_follows_the_channel_is_refused_once_it_does():
    link = ToneLink(own_scheme(lambda state: state.cascade.flat[0]), np.full((1, 32, 1), 1j), USUAL)
    with pytest.raises(ValueError, match="an external `carrier` cannot follow the channel"):
        link.tell_channel()


def test_a_burst_is_what_the_manual_says():
    link = ToneLink(SCHEMES["qam, 2 bits"], SIGHT, Faults(), rate=16)
    link.tell_channel()
    book, _, patterns = link.sender.packet(b"Hi", False)
    beacon, opposite = patterns[-1], len(book) - 1
    assert opposite == 4
    assert np.all(book.coefficients[beacon] != book.coefficients[opposite])

    fields = (2 << 44 | 2).to_bytes(6)
    fields += binascii.crc_hqx(fields, 0xFFFF).to_bytes(2)
    header = scrambled(np.tile(convolved(np.unpackbits(np.frombuffer(fields, np.uint8))), 2), 0)
    codes = (
        [1 if sign == "+" else -1 for sign in code] for code in ("-++--+---++++-+-++", "+++--+-")
    )
    signs = np.r_[np.kron(*codes), 2 * header - 1, 1, -1, -1, 1]
    assert np.array_equal(patterns[:410], np.where(signs > 0, beacon, opposite))
    assert np.array_equal(patterns[410:470], np.arange(60) % 4)
    assert np.all(patterns[-16:] == beacon)


def test_a_receiver_takes_no_burst_of_the_other_format():
    formats = [ris.packet_format(ENVELOPE, carrier=each) for each in ("own", "external")]
    channel = ris.custom_channel(BOARD, lambda *_: ris.channel_state(np.ones(256)))
    for sent in formats:
        burst, _ = channel.propagate(*_ris.sender(sent).packet(b"Hi", True), 0)
        samples = np.pad(burst, ((0, 0), (8, 8)), "edge").repeat(4, 1)
        heard = [len(_ris.listener(each).hear(samples, last=True)[0]) for each in formats]
        assert heard == [each is sent for each in formats]


def test_the_metadata_and_a_sounding_are_those_of_the_air():
    link = ToneLink(SCHEMES["qam, 2 bits"], SIGHT, replace(USUAL, cfo=-0.37))
    link.tell_channel()
    metadata, _ = link.send(bytes(4000))
    assert metadata["frequency_offset"] == pytest.approx(-0.37, abs=1e-3)
    assert metadata["clock_offset_ppm"] == pytest.approx(100, abs=5)
    assert 22 < metadata["snr_db"] < 30  # The direct path does not count as signal.

    [answer] = map(pmt.to_python, link.hear(link.sender.sounding())[1])
    true, found = link.gains[0], answer["cascade"]
    factor = np.vdot(true, found) / np.vdot(true, true)
    assert abs(factor) == pytest.approx(1, rel=0.1)
    assert np.mean(abs(found - factor * true) ** 2) == pytest.approx(answer["error_power"], rel=0.4)
    assert answer["direct"] / factor == pytest.approx(link.direct[0], rel=0.1)


@pytest.mark.parametrize("flags", [["--carrier", "external"], ["--envelope"]])
def test_a_recording_says_which_kind_it_holds_and_a_raw_capture_can_be_told(flags, tmp_path):
    (tmp_path / "in").write_bytes(data := np.random.default_rng(0).bytes(1500))
    sent = ["qam", "--board", "opensourceris", *flags]
    gr_ris_json("link", *sent, "--input", "in", "--output", "a", "--record", "air", cwd=tmp_path)
    keys = json.loads((tmp_path / "air.sigmf-meta").read_text())["global"]
    kind = [keys[f"ris:{key}"] for key in ("format", "carrier", "envelope")]
    assert kind == [2, "external", flags == ["--envelope"]]

    (tmp_path / "air.cfile").symlink_to("air.sigmf-data")
    raw = ["air.cfile", "--samples-per-symbol", 4, "--scheme"]
    for name, arguments in [("b", ["air"]), ("c", [*raw, *sent])]:
        gr_ris_json("receive", *arguments, "--output", name, cwd=tmp_path)
        assert (tmp_path / name).read_bytes() == data
    untold = gr_ris("receive", *raw, "qam", "--output", "d", cwd=tmp_path)
    assert "check the sample format, the rates, the carrier" in untold.stderr
