"""Channels with a frequency response: true delays, measured elements and delay profiles."""

import math

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris.files import read_element
from gnuradio.ris.study import best_coefficients, exact_ber, measure_ber

from support import ELEMENT_TABLE, gr_ris
from waves import LIGHT, around, gains_of_tones, reflected, spherical_waves

pytestmark = pytest.mark.one_stack

PROFILES = ["exponential", "TDL-A", "TDL-B", "TDL-C", "TDL-D", "TDL-E"]
OFFSETS = np.arange(-200e6, 201e6, 10e6)
INF = math.inf


def decibels(gains):
    return 20 * np.log10(abs(gains))


@pytest.mark.parametrize("name", ["openris", "opensourceris"])
@pytest.mark.parametrize("direct_gain_db", [None, -20])
@pytest.mark.parametrize("receiver_deg", [-50, 53, 60])
def test_tones_match_a_sum_of_spherical_waves_over_400_mhz(name, direct_gain_db, receiver_deg):
    surface, source, receiver = ris.board(name), around(8.3, 30), around(6, receiver_deg)
    design, _ = spherical_waves(surface, source, around(6, 60), surface.frequency)
    pattern = best_coefficients(surface, design)
    is_on = abs(pattern - surface.states[1]) < 1e-6
    expected = []
    for hertz in surface.frequency + OFFSETS:
        states = (
            np.array([1, -1]) if name == "openris" else read_element(ELEMENT_TABLE).states(hertz)
        )
        cascade, direct = spherical_waves(surface, source, receiver, hertz)
        expected.append(states[1 * is_on] @ cascade + (direct / 10 if direct_gain_db else 0))
    expected = np.array(expected)

    channel = ris.geometric_channel(surface, source, receiver, direct_gain_db=direct_gain_db)
    measured = gains_of_tones(ris.reflector(channel, 500e6, pattern=pattern), OFFSETS / 500e6)
    assert np.ptp(decibels(expected)) > 0.4  # A flat model would fail.
    assert decibels(measured) == pytest.approx(decibels(expected), abs=0.3)
    computed = channel.response(pattern, OFFSETS)[:, 0, 0]
    assert abs(abs(computed) - abs(expected)).max() < 0.005 * abs(expected).max()


def test_the_reflectors_phases_lack_only_the_earliest_paths_time_of_flight():
    source, receiver = around(8, 30), around(6, -20)
    channel = ris.geometric_channel(
        ris.board("opensourceris"), source, receiver, direct_gain_db=-30
    )
    reflector = ris.reflector(channel, 500e6, focus=True)
    flight = np.linalg.norm(source - receiver) / LIGHT
    expected = channel.response(reflector.pattern(), OFFSETS)[:, 0, 0]
    measured = gains_of_tones(reflector, OFFSETS / 500e6) * np.exp(-2j * np.pi * OFFSETS * flight)
    assert abs(measured - expected).max() < 0.01 * abs(expected).max()


def test_the_direct_path_arrives_early_by_its_shorter_distance():
    source, receiver = around(30, 30), around(30, -30)  # The direct path is 30 m shorter.
    channel = ris.geometric_channel(ris.board("openris"), source, receiver, direct_gain_db=-20)
    reflector = ris.reflector(channel, LIGHT / 3, focus=True)
    [response], _ = reflected(reflector, np.eye(1, 80))
    assert sorted(np.argsort(abs(response))[-2:]) == [reflector.delay(), reflector.delay() + 10]


@pytest.mark.parametrize("passband", [0.1, 0.5, 0.9, 0.98])
def test_a_fractional_delay_is_accurate_within_the_passband(passband):
    cycles = np.arange(-10, 11) * passband / 20
    for delay in (0.25, 1.5, 7.993):
        # Only the second ray has a gain, and the time of flight that both share is left out.
        channel = ris.custom_channel(
            ris.surface(1, 1), lambda *key: ris.channel_state([key[2]]), delays=[5000, 5000 + delay]
        )
        measured = gains_of_tones(ris.reflector(channel, 1, passband=passband), cycles)
        assert decibels(measured - np.exp(-2j * np.pi * cycles * delay)).max() < -50


@pytest.mark.parametrize(("quality", "passband"), [(50, 0.5), (200, 0.9)])
def test_an_element_that_rings_for_a_long_time_gets_more_taps(quality, passband, tmp_path):
    hertz = np.arange(3e9, 4e9, 2.5e5)
    for name, centre in [("off", 3.49e9), ("on", 3.52e9)]:
        detuning = 2j * quality * (hertz - centre) / centre
        states = 0.9 * (1 - detuning) / (1 + detuning)
        np.savetxt(
            tmp_path / f"{name}.s1p", np.c_[hertz, states.real, states.imag], header="Hz S RI"
        )
    element = read_element(tmp_path / "off.s1p", tmp_path / "on.s1p")
    surface = ris.surface(1, 1, frequency=3.5e9, element_response=element)
    channel = ris.custom_channel(surface, lambda *_: ris.channel_state([1]))
    cycles = np.arange(-25, 26) * passband / 50
    measured = gains_of_tones(ris.reflector(channel, 400e6, passband=passband), cycles)
    assert decibels(measured - element.states(3.5e9 + 400e6 * cycles)[:, 0]).max() < -50


SQUARE, DUAL = ris.surface(2, 2, frequency=3e9), ris.surface(2, 2, polarizations=2)
FAR = {"source": (900, 0, 0), "receiver": (900, 90, 0)}
# With a line of sight of phase 0 on both hops, the elements would add coherently in the first ray.
MODELS = {
    "Rayleigh": lambda **own: ris.fading_channel(SQUARE, **own),
    "only the incident hop fades": lambda **own: ris.fading_channel(SQUARE, reflected_k=INF, **own),
    "Rician": lambda **own: ris.fading_channel(SQUARE, reflected_k=2, **own),
    "direct": lambda **own: ris.fading_channel(SQUARE, direct_ratio=1e6, **own),
    "polarized": lambda **own: ris.polarized_channel(DUAL, **own),
    "geometric": lambda **own: ris.geometric_channel(
        ris.surface(1, 1, frequency=3e9), **FAR, reflected_k=1, scatterers=4, **own
    ),
}


def rms_spread(powers):
    delays = np.arange(len(powers))
    mean = np.average(delays, weights=powers)
    return np.sqrt(np.average((delays - mean) ** 2, weights=powers))


@pytest.mark.parametrize(
    ("model", "profile"),
    [("Rayleigh", each) for each in PROFILES] + [(each, "TDL-C") for each in list(MODELS)[1:]],
)
def test_the_measured_delay_spread_is_the_one_asked_for(model, profile):
    length, frames = 256, 3000
    channel = MODELS[model](delay_spread=8e-6, delay_profile=profile, frame_length=length)
    impulses = np.zeros((channel.transmitters, frames, length))
    impulses[0, :, 0] = 1
    reflector = ris.reflector(channel, 1e6)
    received, _ = reflected(reflector, impulses.reshape(channel.transmitters, -1))
    powers = np.mean(abs(received[0].reshape(frames, length)) ** 2, 0)
    assert rms_spread(powers) == pytest.approx(8, rel=0.03)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("profile", ["TDL-A", "tdl-d"])
def test_a_delay_spread_keeps_the_mean_power(model, profile):
    def power(channel):
        states = [channel.state(frame, offset_hz=3e5) for frame in range(1500)]
        return np.mean([abs(s.cascade[0, 0, 0]) ** 2 + abs(s.direct[0, 0]) ** 2 for s in states])

    spread = MODELS[model](delay_spread=1e-6, delay_profile=profile)
    assert power(spread) == pytest.approx(power(MODELS[model]()), rel=0.15)


def test_an_exponential_profile_has_its_closed_form_correlation_across_frequency():
    channel = ris.mirror_channel(mirrors=6, receivers=16, delay_spread=1e-6)
    at = [
        np.ravel([channel.state(k, offset_hz=f).cascade for k in range(20)]) for f in (0, 1e5, 3e5)
    ]
    for hertz, gains in zip((1e5, 3e5), at[1:], strict=True):
        expected = 1 / abs(1 + 2j * np.pi * hertz * 1e-6)
        assert abs(np.mean(gains * at[0].conj())) == pytest.approx(expected, abs=0.025)


def test_tdl_d_has_the_line_of_sight_of_its_table():
    channel = ris.mirror_channel(mirrors=6, receivers=16, delay_spread=1e-6, delay_profile="TDL-D")
    gains = np.ravel([channel.state(frame).cascade for frame in range(10)])
    # TR 38.901 gives the whole profile a K-factor of 9 dB.
    assert 10 * np.log10(abs(gains.mean()) ** 2 / gains.var()) == pytest.approx(9, abs=0.15)


def test_every_ray_follows_the_doppler_shift():
    channel = ris.mirror_channel(mirrors=6, receivers=16, delay_spread=1e-6, doppler_per_frame=0)
    first, later = (channel.state(frame, offset_hz=1e6).cascade for frame in (0, 9))
    assert np.array_equal(first, later)
    assert not channel.fades


def test_imperfect_feedback_keeps_the_frequency_response():
    channel = ris.fading_channel(SQUARE, delay_spread=1e-6)
    wrapped = ris.imperfect_feedback(channel, delay_frames=1)
    assert np.array_equal(*(each.response([1] * 4, [0, 2e5], 3) for each in (channel, wrapped)))
    assert np.array_equal(wrapped.feedback(3).cascade, channel.state(2).cascade)


WIDE = ris.fading_channel(SQUARE, delay_spread=1e-6)
QRM = ris.qrm(SQUARE, ris_bits=1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: measure_ber(QRM, WIDE, 0),
            "a sweep cannot use a wideband channel.*`delay_spread`",
        ),
        (lambda: exact_ber(QRM, WIDE, 0), "a sweep cannot use a wideband channel"),
        (lambda: WIDE.propagate(QRM.design(WIDE.state()), [1], [0], 0), "propagate cannot"),
        (lambda: ris.channel_emulator(WIDE, 0), "give its `sample_rate`"),
        (lambda: ris.hardware.Desk(SQUARE, WIDE, "gpio", 0, 50), "an emulated radio cannot"),
        (lambda: ris.fading_channel(SQUARE, delay_spread=-1), "`delay_spread` is in seconds"),
        (lambda: ris.fading_channel(SQUARE, delay_spread=math.nan), "`delay_spread` is in"),
        (lambda: ris.mirror_channel(delay_profile="TDL-F"), "one of exponential, TDL-A"),
        (lambda: ris.geometric_channel(SQUARE, **FAR, delay_spread=1), "needs scattering"),
        (lambda: ris.custom_channel(SQUARE, print, delays=[]), "1 to 256 rays"),
        (lambda: ris.custom_channel(SQUARE, print, delays=[-1]), "`delays` must be from 0"),
        (lambda: WIDE.state(offset_hz=-3e9), "`offset_hz` must be from"),
        (lambda: WIDE.response([1], [0]), "each of the 4 elements"),
        (lambda: ris.board("opensourceris").coefficients_at([1], 1e9), "measured from 5.15 to"),
        (
            lambda: ris.surface(1, 1, element_response=[1, -1]),
            "what ris.files.read_element returns",
        ),
        (
            lambda: ris.reflector(
                ris.polarized_channel(DUAL, delay_spread=1, rotation_deg_per_slot=1), 1
            ),
            "cannot have a `rotation_deg_per_slot`",
        ),
    ],
)
def test_what_cannot_work_is_refused_by_name(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--delay-profile TDL-A", "--delay-profile needs a --delay-spread"),
        ("--board openris --distance 3 --delay-spread 1e-7", "give a finite --rician-k"),
    ],
)
def test_the_commands_name_the_flag(flags, message, tmp_path):
    done = gr_ris("link", "qrm", *flags.split(), "--input", __file__, "--output", tmp_path / "out")
    assert (done.returncode, message in done.stderr) == (2, True), done.stderr
