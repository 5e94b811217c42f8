"""The exact error rate over channel draws, and which theory goes with which link."""

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris.study import dpolsk_ber, exact_ber, measure_ber, stcm_ber_bound, sweep
from gnuradio.ris.theory._spectra import EXACT_ML
from scipy import integrate, stats

from links import BINARY, LINKS, ONE, dpolsk_link, rayleigh_ber, stcm_link
from support import gray, psk

STILL = {"incident_k": np.inf, "reflected_k": np.inf}


def test_two_points_have_their_closed_forms_far_below_what_counting_reaches():
    snrs = np.array([0, 10, 16, 20])
    rates = exact_ber(BINARY, ris.fading_channel(ONE, **STILL), snrs, frames=20_000)
    assert rates == pytest.approx(stats.norm.sf(10 ** (snrs / 20)), rel=0.02, abs=0)
    assert rates[-1] < 1e-22
    faded = exact_ber(BINARY, ris.qrm_channel(ONE), snrs[:3])
    assert faded == pytest.approx(rayleigh_ber(snrs[:3]), rel=0.03)


@pytest.mark.parametrize("dimensions", [1, 2, 8, 9])
def test_the_noise_power_has_a_chi_squared_distribution(dimensions):
    ratios = np.geomspace(1e-3, 300, 50)
    low, high = (stats.chi2.sf(2 * ratios * edge, 2 * dimensions) for edge in (1 + 2**-10, 1))
    exceeds = EXACT_ML.probability(dimensions, ratios)
    assert np.all((low * (1 - 1e-12) <= exceeds) & (exceeds <= high * (1 + 1e-12)))


@pytest.mark.parametrize("snr_db", [-10, 3, 12])
def test_8psk_has_the_integral_of_its_phase_density(snr_db):
    """At low SNR, noise often crosses several decision boundaries, so a union bound is loose."""
    book = ris.codebook([[1]], probe_patterns=np.zeros(8), probe_carriers=psk(3)[:, None])
    scheme, snr = ris.custom_scheme(ONE, lambda _: book, bits=3), 10 ** (snr_db / 10)

    def density(angle):
        along = np.sqrt(2 * snr) * np.cos(angle)
        tail = along * np.exp(along**2 / 2 - snr) * stats.norm.cdf(along) / np.sqrt(2 * np.pi)
        return np.exp(-snr) / (2 * np.pi) + tail

    expected = sum(
        integrate.quad(density, (2 * k - 1) * np.pi / 8, (2 * k + 1) * np.pi / 8)[0]
        * np.mean([(gray(j) ^ gray((j + k) % 8)).bit_count() for j in range(8)])
        for k in range(8)
    )
    rate = exact_ber(scheme, ris.fading_channel(ONE, **STILL), snr_db, frames=5000)
    assert rate == pytest.approx(expected / 3, rel=0.01)


@pytest.mark.parametrize(
    "name", ["qrm", "qrm max-min", "stcm 3", "kmeans", "ssk in a room", "qam", "custom"]
)
@pytest.mark.filterwarnings("ignore:the channel decorrelates")
def test_it_is_what_counting_finds_on_the_same_frames(name):
    link = LINKS[name](256)
    assert exact_ber(*link, -6, frames=1000) == pytest.approx(
        measure_ber(*link, -6, frames=1000).ber, rel=0.02
    )


def test_points_that_coincide_make_an_error_floor():
    book = ris.codebook([[1], [1], [-1], [1j]])
    scheme = ris.custom_scheme(ONE, lambda _: book, bits=2)
    rate = exact_ber(scheme, ris.fading_channel(ONE, **STILL), 100, frames=2000)
    assert rate == pytest.approx(1 / 8, rel=0.02)


def test_it_is_nan_where_a_few_frames_decide_the_mean():
    assert np.isnan(exact_ber(BINARY, ris.qrm_channel(ONE), [0, 50], frames=2000)).tolist() == [
        0,
        1,
    ]


def test_what_it_cannot_do_is_refused():
    with pytest.raises(ValueError, match="one polarization"):
        exact_ber(*dpolsk_link(8, "coherent"), 0)
    with pytest.raises(ValueError, match="bits_per_symbol"):
        exact_ber(*stcm_link(8, 1, 6, "qpsk", 1), 0)


def test_a_sweeps_formulas_allow_for_the_channels_gain():
    [curve] = sweep(lambda: dpolsk_link(64, "differential", gain_db=-20), 26, frames=1).curves
    assert curve.theory[26] == pytest.approx(dpolsk_ber(6))
    scheme, channel = stcm_link(8, 2, 1, "qpsk", 2, gain_db=7)
    [curve] = sweep(lambda: (scheme, channel), 3, frames=1).curves
    assert curve.theory[3] == pytest.approx(stcm_ber_bound(scheme, 10))
