"""Channel models and propagation, on NumPy arrays."""

import numpy as np
import pytest
from gnuradio import ris
from scipy import stats
from scipy.special import k1

from support import complex_normal

INF = np.inf


def draws(channel, frames):
    states = [channel.state(frame) for frame in range(frames)]
    return np.array([s.cascade for s in states]), np.array([s.direct for s in states])


@pytest.mark.parametrize(
    ("transmitters", "receivers", "elements"), [(1, 1, 1), (1, 1, 131), (3, 2, 37), (16, 16, 5)]
)
@pytest.mark.filterwarnings("ignore:.*a passive element cannot")
def test_propagation_is_the_matrix_product(target, transmitters, receivers, elements):
    rng = np.random.default_rng(1)
    channel = ris.fading_channel(
        ris.surface(1, elements), transmitters=transmitters, receivers=receivers, direct_ratio=0.3
    )
    coefficients = complex_normal(rng, 5, elements)
    carriers, patterns = complex_normal(rng, transmitters, 1001), rng.integers(0, 5, 1001)
    codebook = ris.codebook(coefficients, transmitters)
    received, csi = channel.propagate(codebook, carriers, patterns, INF, frame=9)

    state = channel.state(9)
    response = state.direct + np.einsum("rnt,pn->prt", state.cascade, coefficients)
    assert np.allclose(received, np.einsum("srt,ts->rs", response[patterns], carriers), atol=1e-4)
    probes = np.einsum("krt,kt->kr", response[codebook.probe_patterns], codebook.probe_carriers)
    assert np.allclose(csi.probes, probes, atol=1e-4)
    assert np.allclose(csi.probes, response.transpose(0, 2, 1).reshape(-1, receivers), atol=1e-4)
    assert (csi.noise_power, csi.frame) == (0, 9)


def test_each_elements_cascade_is_a_product_of_two_hops(target):
    cascade = ris.fading_channel(ris.surface(3, 100), transmitters=3, receivers=4).state().cascade
    singular = np.linalg.svd(cascade.transpose(1, 0, 2), compute_uv=False)
    assert np.all(singular[:, 1] < 1e-6 * singular[:, 0])


@pytest.mark.parametrize("k", [0, 0.5, 10])
@pytest.mark.parametrize(("hop", "still"), [("incident", "reflected"), ("reflected", "incident")])
def test_each_hop_is_rician(hop, still, k):
    options = {f"{hop}_k": k, f"{hop}_gain_db": -20, f"{still}_k": INF}
    cascade, _ = draws(ris.fading_channel(ris.surface(10, 30), **options), 100)
    sigma = 0.1 / np.sqrt(2 * (k + 1))
    law = stats.rice(np.sqrt(2 * k), scale=sigma)
    assert stats.kstest(abs(cascade).ravel(), law.cdf).pvalue > 1e-3


def test_paths_and_frames_are_independent():
    channel = ris.fading_channel(
        ris.surface(1, 3), transmitters=2, receivers=2, direct_ratio=1, direct_k=0
    )
    cascade, direct = draws(channel, 20001)
    gains = np.hstack([cascade.reshape(20001, -1), direct.reshape(20001, -1)])
    correlation = np.corrcoef(np.hstack([gains[1:], gains[:-1]]).T)
    assert abs(correlation - np.eye(32)).max() < 0.04
    powers = abs(cascade[:, 0, :, 0]) ** 2
    assert (
        stats.kstest(powers.ravel(), lambda x: 1 - 2 * np.sqrt(x) * k1(2 * np.sqrt(x))).pvalue
        > 1e-3
    )


@pytest.mark.parametrize("k", [0, 2, 999, 5000, INF])
def test_the_direct_path_has_its_share_of_power_and_its_k(k):
    channel = ris.fading_channel(
        ris.surface(2, 2), incident_k=k, reflected_gain_db=-30, direct_ratio=0.2, direct_k=3
    )
    cascade, direct = draws(channel, 40000)
    focused = np.mean(abs(cascade).sum(2) ** 2)
    assert np.mean(abs(direct) ** 2) / focused == pytest.approx(0.2, rel=0.02)
    assert abs(direct.mean()) ** 2 / direct.var() == pytest.approx(3, rel=0.04)


def test_noise_has_the_power_of_the_snr_at_each_receiver():
    channel = ris.fading_channel(ris.surface(1, 4), receivers=3, frame_length=100_000)
    silence = np.zeros(100_000)
    received, csi = channel.propagate(ris.codebook(np.ones((1, 4))), silence, silence, -7)
    assert csi.noise_power == pytest.approx(10**0.7)
    assert np.allclose(np.cov(received) / 10**0.7, np.eye(3), atol=0.015)


def test_a_frame_is_a_function_of_seed_and_number():
    def cascade(seed, frame):
        return ris.fading_channel(ris.surface(4, 4), seed=seed).state(frame).cascade

    assert np.array_equal(cascade(5, 2**50), cascade(5, 2**50))
    assert not np.any(cascade(5, 1) == cascade(6, 1))
    assert not np.any(cascade(5, 1) == cascade(5, 2))


def test_a_state_keeps_the_arrays_that_it_was_given():
    rng = np.random.default_rng(0)
    cascade, direct = complex_normal(rng, 2, 5, 3), complex_normal(rng, 2, 3)
    state = ris.channel_state(cascade, direct)
    assert np.allclose(state.cascade, cascade)
    assert np.allclose(state.direct, direct)


def test_counts_may_be_any_whole_number():
    assert ris.surface(1e2, np.int8(3)).elements == 300


SURFACE = ris.surface(2, 2)
CHANNEL = ris.fading_channel(SURFACE, frame_length=4)
CODEBOOK = ris.codebook(np.ones((2, 4)))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ris.surface(0, 4), "`rows` must be from 1 to 1048576, but is 0"),
        (lambda: ris.surface(np.float32(8.5), 4), "8.5 is not a whole number"),
        (lambda: ris.fading_channel(SURFACE, seed=2**63), "not a whole number below 2"),
        (lambda: ris.surface(np.inf, 4), "inf is not a whole number"),
        (lambda: ris.surface(2**20, 2**20), "at most 1048576 elements"),
        (lambda: ris.fading_channel(SURFACE, receivers=65), "`receivers`.* 64, but is 65"),
        (lambda: ris.fading_channel(SURFACE, frame_length=2**24 + 1), "`frame_length`"),
        (lambda: ris.fading_channel(SURFACE, seed=-1), "`seed`"),
        (lambda: ris.fading_channel(SURFACE, incident_k=np.nan), "`incident_k`"),
        (lambda: ris.fading_channel(SURFACE, direct_ratio=-1), "`direct_ratio`"),
        (lambda: ris.fading_channel(SURFACE, reflected_gain_db=INF), "`reflected_gain_db`"),
        (
            lambda: ris.fading_channel(ris.surface(1024, 1024), receivers=16, transmitters=2),
            "at most",
        ),
        (lambda: ris.qrm_channel(SURFACE, "lab"), "ap, iot"),
        (lambda: ris.qrm_channel(SURFACE, direct_ratio=1), "needs the iot channel"),
        (lambda: ris.channel_state([1, np.nan]), "`cascade` holds NaN"),
        (lambda: ris.channel_state(np.ones((2, 2))), r"`cascade`.* \(2, 2\)"),
        (lambda: ris.channel_state([1, 1], [1, 1]), "`direct`"),
        (lambda: ris.codebook(np.ones(4)), "`coefficients`"),
        (lambda: ris.codebook(np.ones((4097, 1))), "`patterns`"),
        (lambda: ris.csi([1], -1), "`noise_power`"),
        (lambda: CHANNEL.state(-1), "`frame`"),
        (lambda: CHANNEL.propagate(CODEBOOK, [1], [2], 0), "from 0 to 1, but item 0 is 2"),
        (lambda: CHANNEL.propagate(CODEBOOK, [1], [0.5], 0), "whole numbers"),
        (lambda: CHANNEL.propagate(CODEBOOK, [1, 1], [0], 0), "`patterns` has 1"),
        (lambda: CHANNEL.propagate(CODEBOOK, [1] * 5, [0] * 5, 0), "`frame_length` is 4"),
        (lambda: CHANNEL.propagate(CODEBOOK, [1], [0], np.nan), "`snr_db`"),
        (lambda: CHANNEL.propagate(ris.codebook([[1]]), [1], [0], 0), "number of elements"),
    ],
)
def test_bad_values_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
