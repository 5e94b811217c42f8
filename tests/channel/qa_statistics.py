"""Nakagami fading, correlation, phase noise, a fixed direct path, and the detector's CSI errors."""

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris.schemes import describe
from gnuradio.ris.study import exact_ber, measure_ber
from scipy import integrate, stats

from support import gr_ris

SURFACE = ris.surface(4, 5)
WAVELENGTH = 299_792_458 / 3e9


def drawn(channel, part, frames=1500):
    return np.array([getattr(channel.state(frame), part).ravel() for frame in range(frames)])


def fits(values, distribution):
    return stats.kstest(np.ravel(values), distribution.cdf).pvalue > 1e-3


@pytest.mark.parametrize("m", [0.5, 1, 2.5, 40])
def test_nakagami_hops_have_scipys_distribution_and_uniform_phases(m):
    channel = ris.fading_channel(SURFACE, nakagami_m=m, reflected_gain_db=-20)
    assert fits(abs(drawn(channel, "incident")), stats.nakagami(m))
    assert fits(abs(reflected := drawn(channel, "reflected")), stats.nakagami(m, scale=0.1))
    assert fits(np.angle(reflected), stats.uniform(-np.pi, 2 * np.pi))
    mirrors = ris.mirror_channel(nakagami_m=m, gain_db=20)
    assert fits(abs(drawn(mirrors, "cascade")), stats.nakagami(m, scale=10))


def test_the_direct_ratio_allows_for_nakagami_hops():
    channel = ris.qrm_channel(SURFACE, "iot", direct_ratio=0.5, nakagami_m=0.6)
    focused = np.mean(abs(drawn(channel, "cascade", 6000)).sum(1) ** 2)
    assert np.mean(abs(drawn(channel, "direct", 6000)) ** 2) == pytest.approx(focused / 2, rel=0.04)


@pytest.mark.parametrize(
    ("setting", "distribution"),
    [({"rician_k": 4}, stats.rice(8**0.5, scale=0.1**0.5)), ({"nakagami": 3}, stats.nakagami(3))],
)
def test_a_setting_changes_only_the_hops_that_fade(setting, distribution):
    ap, iot = (describe("qrm").link(elements=16, channel=each, **setting) for each in ("ap", "iot"))
    assert np.all(drawn(ap.channel, "incident", 3) == 1)
    assert fits(abs(drawn(ap.channel, "reflected")), distribution)
    assert fits(abs(drawn(iot.channel, "incident")), distribution)
    assert fits(abs(drawn(describe("ssk").link(**setting).channel, "incident", 99)), distribution)
    assert fits(abs(drawn(describe("stcm").link(**setting).channel, "cascade")), distribution)


@pytest.mark.parametrize("pitch", [None, (0.25, 0.25), (0.05, 0.4)])
def test_the_correlation_is_the_sinc_of_the_distance(pitch):
    size = {"pitch": np.multiply(pitch, WAVELENGTH), "frequency": 3e9} if pitch else {}
    gains = drawn(
        ris.fading_channel(ris.surface(4, 5, **size), spatial_correlation=True), "reflected", 8000
    )
    places = np.indices((4, 5))[::-1].reshape(2, -1).T * (pitch or 0.5)
    expected = np.sinc(2 * np.linalg.norm(places[:, None] - places, axis=2))
    assert abs(gains.T @ gains.conj() / len(gains) - expected).max() < 0.045
    assert fits(abs(gains.sum(1)), stats.rayleigh(scale=np.sqrt(expected.sum() / 2)))


def test_the_command_correlates_a_square_surface_without_any_path_loss():
    link = describe("qam").link(elements=64, spatial_correlation=True, pitch=0.02, frequency=3e9)
    gains = drawn(link.channel, "cascade")
    assert np.mean(abs(gains) ** 2) == pytest.approx(1, abs=0.05)
    for other in (1, 8):
        correlation = np.mean(gains[:, 0] * gains[:, other].conj())
        assert correlation == pytest.approx(np.sinc(0.04 / WAVELENGTH), abs=0.08)


@pytest.mark.parametrize("elements", [4, 256])
def test_the_direct_gain_does_not_grow_with_the_surface(elements):
    channel = describe("qam").link(elements=elements, direct_gain=10).channel
    assert fits(abs(drawn(channel, "direct")), stats.rayleigh(scale=5**0.5))


def test_with_a_geometry_the_direct_gain_counts_from_free_space():
    link = describe("qam").link(distance=3, target_angle=60, frequency=3e9, direct_gain=-20)
    assert abs(link.channel.state().direct.item()) == pytest.approx(0.1 * WAVELENGTH / (12 * np.pi))


def test_phase_noise_turns_each_element_alike_for_all_antennas_and_not_in_the_feedback():
    plain = ris.fading_channel(SURFACE, receivers=2, transmitters=3)
    noisy = ris.imperfect_feedback(plain, phase_noise_deg=20)
    turns = (drawn(noisy, "cascade") / drawn(plain, "cascade")).reshape(-1, 2, 20, 3)
    assert abs(turns - turns[:, :1, :, :1]).max() < 1e-5
    assert abs(abs(turns) - 1).max() < 1e-5
    assert fits(np.angle(turns[:, 0, :, 0], deg=True), stats.norm(scale=20))
    assert np.array_equal(noisy.feedback(7).cascade, plain.state(7).cascade)
    state = noisy.state(7)
    assert state.reflected[..., None] * state.incident == pytest.approx(state.cascade, rel=1e-5)


@pytest.mark.parametrize("pilots", [1, 5])
def test_pilots_add_noise_of_n0_over_their_number_to_the_csi_alone(pilots):
    scheme, plain = ris.sm(SURFACE), ris.fading_channel(SURFACE, receivers=4)
    book = scheme.design(plain.state())
    slots, errors = scheme.modulate(book, [0, 1, 1, 0]), []
    for frame in range(500):
        received, exact = plain.propagate(book, *slots, -10, frame)
        same, csi = ris.imperfect_csi(plain, pilots=pilots).propagate(book, *slots, -10, frame)
        assert np.array_equal(received, same)
        errors.append(csi.probes - exact.probes)
    assert fits(np.abs(errors), stats.rayleigh(scale=np.sqrt(10 / pilots / 2)))


def test_the_theory_refuses_pilots():
    channel = ris.imperfect_csi(ris.qrm_channel(SURFACE), pilots=1)
    with pytest.raises(ValueError, match="exact CSI"):
        exact_ber(ris.qrm(SURFACE), channel, 0)
    with pytest.raises(ValueError, match="`pilots` already"):
        ris.channel_emulator(channel, 0, pilots=2)


def test_a_rotation_error_on_a_geometry_gives_the_floor_of_a_turn_beyond_45_degrees():
    """Without noise, the coherent detector fails where twice the error has a negative cosine."""
    settings = {"detector": "coherent", "distance": 5, "frequency": 3e9, "frame_length": 4}
    link = describe("dpolsk").link(rotation_error=30, **settings)
    floor = 2 * integrate.quad(stats.norm(scale=30).pdf, 45, 135)[0]
    assert measure_ber(link.scheme, link.channel, 200, frames=20_000).ber == pytest.approx(
        floor, rel=0.06
    )


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("qrm --nakagami 0.4", "--nakagami must be from 0.5"),
        ("qrm --nakagami 2 --rician-k 1", "cannot go with a Rician"),
        ("qrm --nakagami 2 --rician-k 1 --distance 3 --frequency 3e9", "--distance and --nakagami"),
        ("dpolsk --nakagami 2", "--nakagami changes hops that fade"),
        ("qrm --spatial-correlation --pitch 0.01", "needs the --frequency"),
        ("qrm --spatial-correlation --elements 5000", "at most 4096 elements"),
        ("qrm --pitch 0.01 --frequency 3e9", "--spatial-correlation"),
        ("qrm --channel iot --direct-ratio 1 --direct-gain 3", "--direct-ratio or --direct-gain"),
        ("qrm --phase-noise -1", "--phase-noise must be from 0"),
        ("qrm --pilots 0", "--pilots must be from 1"),
    ],
)
def test_settings_that_do_not_fit_are_refused_by_name(flags, message):
    done = gr_ris("ber", *flags.split())
    assert (done.returncode, message in done.stderr) == (2, True), done.stderr
