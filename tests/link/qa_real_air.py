"""The packet link under DC, spurs, large CFOs, echoes and fading, from its first sounding on."""

import numpy as np
import pmt
import pytest
from gnuradio import ris
from gnuradio.ris import _ris
from scipy import signal

from faults import SCHEMES, USUAL, Faults, SimulatedMedium, share_delivered, usual_air
from links import LINKS
from radio import default_link
from support import complex_normal, gr_ris, gr_ris_json

pytestmark = pytest.mark.one_stack

ALL_AT_ONCE = Faults(((0.75, -6), (3.25, -12)), 8, (-0.37, -3), 0.41)


@pytest.mark.parametrize("case", USUAL.values(), ids=USUAL)
@pytest.mark.parametrize("name", SCHEMES)
def test_packets_survive_the_usual_faults(name, case):
    assert share_delivered(name, case, range(2)) >= 0.9


def drawn(kind, seed):
    rng = np.random.default_rng([seed, *kind.encode()])
    between = rng.uniform
    echoes = [(between(0.1, 4), between(-15, -5)), (between(0.1, 4), between(-20, -8))]
    faults = {
        "echoes": tuple(echoes[: rng.integers(1, 3)]),
        "dc_db": between(-20, 10),
        "spur": (between(-2, 2) * rng.choice([1, 0.25, 0.01]), between(-15, 0)),
        "cfo": between(-0.5, 0.5),
    }
    if kind == "all":
        return Faults(**faults)
    faults["doppler"] = between(0, 1e-4)
    return Faults(**{"cfo": between(-0.02, 0.02) * rng.integers(2), kind: faults[kind]})


@pytest.mark.parametrize("seeds", [4, pytest.param(60, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", ["echoes", "dc_db", "spur", "cfo", "doppler", "all"])
@pytest.mark.parametrize("name", SCHEMES)
def test_packets_survive_faults_that_are_drawn_at_random(name, kind, seeds):
    assert share_delivered(name, lambda seed: drawn(kind, seed), range(seeds), packets=3) >= 0.9


@pytest.mark.parametrize(("rate", "guard"), [(2, 0), (7, 0.3), (16, 0.1), (100, 0)])
@pytest.mark.parametrize("case", [Faults(dc_db=10), ALL_AT_ONCE], ids=["DC", "all"])
def test_that_holds_at_other_sample_rates(case, rate, guard):
    assert share_delivered("stcm", case, range(3), packets=2, rate=rate, guard=guard) == 1


def test_with_long_slots_the_carrier_is_found_beside_stronger_steady_tones():
    air = usual_air("stcm", Faults(dc_db=10, spur=(-2.1, 6), cfo=3.3), 0, rate=40)
    reports = air.send(3, size=50)
    assert [report["frequency_offset"] for report in reports] == pytest.approx([3.3] * 3, abs=1e-3)
    assert reports[0]["dc_offset_db"] == pytest.approx(10, abs=1)
    assert reports[0]["spur_frequency"] == pytest.approx(-2.1, abs=1e-3)


@pytest.mark.parametrize("name", sorted(LINKS.keys() - {"qrm two-stage"}))  # It has an error floor.
def test_every_link_carries_its_longest_packet_under_all_faults_at_once(name):
    air = SimulatedMedium(LINKS[name](200_000), 35, ALL_AT_ONCE, seed=0)
    assert air.sound()
    assert len(air.send(1, size=8192)) == 1


def test_a_users_own_scheme_survives_too():
    def design(state):
        focused = np.exp(-1j * np.angle(state.cascade[0, :, 0]))
        return ris.codebook([focused * (np.arange(32) < count) for count in (8, 16, 24, 32)])

    surface = ris.surface(4, 8)
    link = ris.custom_scheme(surface, design, bits=2), ris.qrm_channel(surface, frame_length=10**6)
    air = SimulatedMedium(link, 3, ALL_AT_ONCE, seed=0)
    assert air.sound()
    assert len(air.send(5)) == 5


@pytest.mark.parametrize("case", [ALL_AT_ONCE, Faults(doppler=3e-4), Faults(dc_db=10)])
def test_a_sounding_measures_the_cascade_through_the_faults(case):
    air = SimulatedMedium(default_link("qrm"), 10, case, seed=1)
    [answer] = air.hear([air.sender.sounding()])[1]
    estimate, true = pmt.to_python(answer)["cascade"], air.channel.state(1).cascade.ravel()
    match = abs(np.vdot(estimate, true)) / np.linalg.norm(estimate) / np.linalg.norm(true)
    assert match**2 > 0.99


@pytest.mark.parametrize("cfo", [0, 0.01])
def test_a_surfaces_own_carrier_line_is_no_dc_offset(cfo):
    """Without PSK, QRM's points all lie on one side, so most of its power is in that line."""
    clean, with_dc = (
        SimulatedMedium(default_link("qrm"), 0, Faults(dc_db=db, cfo=cfo), 2) for db in (None, 0)
    )
    reports = [air.sound() and air.send(3, coded=False) for air in (clean, with_dc)]
    assert [report["dc_offset_db"] for report in reports[0]] == [None] * 3
    assert [report["dc_offset_db"] for report in reports[1]] == pytest.approx([0] * 3, abs=0.5)
    assert reports[1][0]["snr_db"] == pytest.approx(reports[0][0]["snr_db"], abs=1)


def test_the_metadata_says_what_was_found():
    air = usual_air("qrm", Faults(((2, -6),), -7, (1.3, -12), -0.27), 0, margin_db=10)
    air.sound()
    [report] = air.send(1)
    echo = 10**-0.6
    with_echo_db = 10 * np.log10(1 + echo)  # The levels are against the signal with its echo.
    assert report["frequency_offset"] == pytest.approx(-0.27, abs=1e-4)
    assert report["dc_offset_db"] == pytest.approx(-7 - with_echo_db, abs=0.5)
    assert report["spur_db"] == pytest.approx(-12 - with_echo_db, abs=0.5)
    assert report["spur_frequency"] == pytest.approx(1.3, abs=1e-4)
    assert report["delay_spread"] == pytest.approx(2 * np.sqrt(echo) / (1 + echo), abs=0.03)

    air.faults = Faults()
    [report] = air.send(1)
    found = [report[key] for key in ("dc_offset_db", "spur_db", "spur_frequency", "delay_spread")]
    assert found == [None, None, None, 0]


def test_the_llrs_allow_for_what_the_equalizer_leaves():
    """An echo of nearly equal strength has nulls that no linear filter can undo."""
    air = usual_air("qrm", Faults(((1, -0.1),)), 0, margin_db=30)
    air.sound()
    [(metadata, _)], _ = air.hear([air.sender.packet(bytes(500), True)])
    report = pmt.to_python(metadata)
    assert report["snr_db"] < -20 * np.log10(report["evm"]) - 3


def test_a_huge_spike_beside_an_equalized_burst_does_no_harm():
    air = usual_air("stcm", Faults(((1, -5),)), 0)
    samples = air.samples([air.sender.packet(b"Hi", False)])
    samples[:, -4 * 212] = 1e20  # This lies in the gap.
    [(_, payload)], _ = air.listener.hear(samples, last=True)
    assert payload == b"Hi"


@pytest.mark.parametrize("rotation", [10, 30, 60, 80, 110])
def test_dpolsk_survives_one_antenna_being_20_db_weaker(rotation):
    air = SimulatedMedium(
        default_link("dpolsk", detector="differential", rotation=rotation), 45, Faults(), 0
    )
    balanced = air.samples
    air.samples = lambda bursts: balanced(bursts) * [[1], [0.1]]
    assert air.sound()
    assert len(air.send(4, coded=False)) == 4


HARMLESS = {
    "a radio's filter": lambda x, _: signal.lfilter(signal.firwin(41, 0.4), 1, x),
    "8-bit samples": lambda x, _: np.round(100 * x / abs(x).max()),
    "IQ imbalance": lambda x, _: x + 0.08j * x.conj(),
    "phase noise": lambda x, rng: (
        x * np.exp(1j * rng.normal(0, np.radians(0.5), x.shape[1]).cumsum())
    ),
}


@pytest.mark.parametrize("fault", HARMLESS.values(), ids=HARMLESS)
@pytest.mark.parametrize("name", SCHEMES)
def test_a_radios_small_faults_do_no_harm(name, fault):
    air = usual_air(name, Faults(cfo=0.01), 0)
    unimpaired = air.samples
    air.samples = lambda bursts: fault(unimpaired(bursts), air.rng)
    air.sound()
    assert len(air.send(4)) == 4


def test_a_direct_path_20_db_above_the_surfaces_does_no_harm():
    surface = ris.surface(8, 16)
    channel = ris.fading_channel(surface, direct_ratio=100, frame_length=10**6)
    air = SimulatedMedium((ris.qrm(surface, ris_bits=2), channel), 0, Faults(cfo=0.01), 0)
    assert air.sound()
    assert len(air.send(4)) == 4


@pytest.mark.parametrize("millions", [2, pytest.param(100, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("frequency", "noise"), [(0, 0), (0, 0.3), (0.77, 0), (0.01, 0.3)])
def test_dc_or_a_tone_alone_delivers_nothing(frequency, noise, millions):
    listener = _ris.listener(ris.packet_format(ris.qrm(ris.surface(1, 8))))
    rng, tone = np.random.default_rng(0), np.exp(1j * frequency * np.arange(10**6))
    for million in range(millions):
        samples = tone * np.exp(1e6j * frequency * million)
        assert listener.hear(samples + noise * complex_normal(rng, 10**6)) == ([], [])


def test_the_command_makes_the_faults_at_the_levels_that_it_is_given(tmp_path):
    (tmp_path / "in").write_bytes(content := np.random.default_rng(0).bytes(5000))
    flags = "--echo 1:-8 --echo 2.5:-12 --dc-offset 5 --spur -0.7:-3 --frequency-offset 0.3"
    files = "--input in --output out --record take"
    gr_ris_json("link", "qrm", "--psk-bits", 2, *flags.split(), *files.split(), cwd=tmp_path)
    assert (tmp_path / "out").read_bytes() == content
    samples = np.fromfile(tmp_path / "take.sigmf-data", np.complex64)
    [(metadata, _), *_], _ = _ris.listener(
        ris.packet_format(ris.qrm(ris.surface(8, 16), psk_bits=2))
    ).hear(samples, last=True)
    report, powers = pmt.to_python(metadata), 10 ** np.array([0, -0.8, -1.2])
    with_echoes_db, weights = 10 * np.log10(powers.sum()), powers / powers.sum()
    assert report["dc_offset_db"] == pytest.approx(5 - with_echoes_db, abs=1)
    assert report["spur_db"] == pytest.approx(-3 - with_echoes_db, abs=1)
    assert report["spur_frequency"] == pytest.approx(-0.7, abs=1e-3)
    spread = np.sqrt(np.cov([0, 1, 2.5], aweights=weights, ddof=0))
    assert report["delay_spread"] == pytest.approx(spread, abs=0.1)


def test_the_simulated_noise_comes_after_the_echoes(tmp_path):
    scheme, channel = default_link("stcm", 1 << 22)
    packet_format = ris.packet_format(scheme)
    ris.link.send(
        b"", packet_format, channel, -30, echoes=[(1, 0)], record=tmp_path / "a", timeout=0.3
    )
    samples = np.fromfile(tmp_path / "a.sigmf-data", np.complex64)
    assert np.mean(abs(samples) ** 2) == pytest.approx(4 * 1000, rel=0.05)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--echo 1", "'1' is not DELAY:DB"),
        ("--echo 1:x", "'x' is not a number"),
        ("--echo -1:-3", "--echo takes a delay from 0 to 16 slots"),
        ("--spur 3:0", "--spur takes a frequency from -2 to 2 cycles per slot"),
        ("--dc-offset 500", "--dc-offset must be from -100 to 100 dB"),
        ("--dc-offset 0 --usrp type=virtual", "do nothing on a radio"),
    ],
)
def test_a_bad_fault_is_refused_in_one_line(flags, message, tmp_path):
    (tmp_path / "in").write_text("Hi")
    done = gr_ris("link", "qrm", *flags.split(), "--input", "in", "--output", "out", cwd=tmp_path)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
    assert message in done.stderr
