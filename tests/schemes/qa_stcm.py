"""STCM: its codewords, its decoders against brute force, and its union bound."""

import itertools
import math

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris.study import measure_ber, stcm_ber_bound
from scipy import integrate, stats

from links import stcm_link
from support import assert_decides_as, bits_of, gray, max_log_llrs, psk, random_bits

BITS = {"bpsk": 1, "qpsk": 2, "8psk": 3, "16psk": 4, "16qam": 4, "64qam": 6}


def points_of(name):
    if name.endswith("psk"):
        return psk(BITS[name])
    side = np.arange(2 ** (BITS[name] // 2))
    levels = (2 * side - side[-1])[np.argsort(gray(side))]
    grid = (levels[:, None] + 1j * levels).ravel()
    return grid / np.sqrt(np.mean(abs(grid) ** 2))


def codewords(variant, mirrors, constellation):
    """The patent's matrices Z in label order, shaped (labels, antennas x states, slots)."""
    states, points = 2**mirrors, points_of(constellation)
    pairs = itertools.product(range(states), repeat=2)
    pairs = [(one, two) for one, two in pairs if variant != 2 or one == two]
    code = np.zeros((len(pairs), len(points), len(points), 2 * states, 2), complex)
    x1, x2 = points[:, None], points
    for words, (one, two) in zip(code, pairs, strict=True):
        later_one, later_two = (two, one) if variant == 3 else (one, two)
        words[..., one, 0], words[..., states + two, 0] = x1, x2
        words[..., later_one, 1], words[..., states + later_two, 1] = -x2.conj(), x1.conj()
    return code.reshape(-1, 2 * states, 2) / np.sqrt(2)


def gains_of(channel):
    """Returns the gains of frame 0, shaped (receivers, antennas x states)."""
    return channel.state().cascade.transpose(0, 2, 1).reshape(channel.receivers, -1).astype(complex)


def noisy_frame(code, receivers, snr_db, count, **options):
    scheme, channel = stcm_link(count, *code, receivers, **options)
    codebook = scheme.design(channel.state())
    slots = scheme.modulate(codebook, random_bits(count * scheme.bits_per_symbol))
    return scheme, channel, *channel.propagate(codebook, *slots, snr_db)


def check_against_brute_force(scheme, code, gains, received, csi):
    clean = (gains @ codewords(*code)).reshape(-1, 2 * len(gains))
    words = received.reshape(len(gains), -1, 2).transpose(1, 0, 2).reshape(-1, clean.shape[1])
    distances = np.array([(abs(word - clean) ** 2).sum(1) for word in words])
    assert_decides_as(scheme.detect(csi, received), distances)
    llrs = scheme.detect(csi, received, soft=True)
    assert np.allclose(llrs, max_log_llrs(distances, csi.noise_power), rtol=1e-5, atol=1e-4)


@pytest.mark.parametrize("constellation", BITS)
@pytest.mark.parametrize("variant", [1, 2, 3])
def test_what_arrives_is_the_gains_times_the_sources_matrix(variant, constellation):
    code = codewords(variant, 2, constellation)
    scheme, channel = stcm_link(len(code), variant, 2, constellation, 3)
    assert 2**scheme.bits_per_symbol == len(code)
    assert scheme.index_bits == (2 if variant == 2 else 4)
    codebook = scheme.design(channel.state())
    slots = scheme.modulate(codebook, bits_of(np.arange(len(code)), scheme.bits_per_symbol).ravel())
    received, _ = channel.propagate(codebook, *slots, np.inf)
    assert np.allclose(received, np.hstack(gains_of(channel) @ code), atol=1e-5)


@pytest.mark.parametrize("variant", [1, 2, 3])
@pytest.mark.parametrize(
    ("mirrors", "constellation", "receivers"),
    [
        (0, "64qam", 1),
        (0, "bpsk", 16),
        (1, "16psk", 2),
        (1, "64qam", 2),
        (2, "16qam", 3),
        (3, "8psk", 1),
        (4, "qpsk", 4),
        (5, "bpsk", 7),
        (6, "bpsk", 2),
    ],
)
@pytest.mark.one_stack
def test_the_decoders_decide_as_brute_force(target, variant, mirrors, constellation, receivers):
    code = variant, mirrors, constellation
    scheme, channel, received, csi = noisy_frame(code, receivers, 8 - receivers, 37)
    check_against_brute_force(scheme, code, gains_of(channel), received, csi)


@pytest.mark.parametrize("gain_db", [0, -240])
@pytest.mark.parametrize("code", [(1, 2, "qpsk"), (1, 2, "bpsk"), (2, 2, "qpsk"), (3, 2, "qpsk")])
def test_states_a_noise_width_apart_are_told_apart_at_80_db(target, code, gain_db):
    rng, amplitude = np.random.default_rng(1), 10 ** (gain_db / 20)
    scheme = ris.stcm(variant=code[0], constellation=code[2], receivers=1)

    def jitter(count):
        return 1e-4 * rng.standard_normal((1, count, 2)) @ [1, 1j]

    gains = (amplitude * (np.repeat([1 + 0.5j, -0.3j], 4) + jitter(8))).astype(np.complex64)
    sent = np.hstack(gains @ rng.choice(codewords(*code), 101))
    received = (sent + amplitude * jitter(202)).astype(np.complex64)
    check_against_brute_force(scheme, code, gains, received, ris.csi(gains.T, 2e-8 * amplitude**2))


@pytest.mark.parametrize("variant", [1, 3])
def test_the_largest_codewords_come_back(variant):
    scheme, _, received, csi = noisy_frame((variant, 6, "64qam"), 16, 30, 21)
    assert np.array_equal(scheme.detect(csi, received), random_bits(21 * 24))
    assert np.array_equal(scheme.detect(csi, received, soft=True) > 0, random_bits(21 * 24))


@pytest.mark.parametrize("code", [(1, 1, "16qam"), (1, 3, "qpsk"), (3, 2, "8psk"), (2, 0, "bpsk")])
def test_samples_that_are_not_finite_tell_nothing_and_harm_no_other(target, code):
    scheme, _, received, csi = noisy_frame(code, 2, 10, 30)
    expected = [scheme.detect(csi, received, soft).reshape(30, -1) for soft in (False, True)]
    received[0, 6], received[1, 41] = np.nan, np.inf
    for soft, clean in enumerate(expected):
        clean[[3, 20]] = 0
        assert np.array_equal(scheme.detect(csi, received, bool(soft)), clean.ravel())


@pytest.mark.parametrize(("variant", "rank"), [(1, 1), (2, 2), (3, 2)])
@pytest.mark.parametrize(("mirrors", "constellation"), [(1, "8psk"), (2, "qpsk")])
def test_the_least_rank_of_a_difference(variant, rank, mirrors, constellation):
    scheme = ris.stcm(variant=variant, mirrors=mirrors, constellation=constellation, receivers=1)
    labels, states = np.arange(2**scheme.bits_per_symbol), 2**mirrors
    codebook = scheme.design(ris.channel_state(np.ones((1, states, 2))))
    carriers, patterns = scheme.modulate(codebook, bits_of(labels, scheme.bits_per_symbol).ravel())
    slots = np.eye(states)[codebook.settings[patterns]] * carriers.T[..., None]
    code = slots.reshape(len(labels), 2, -1)
    one, other = np.triu_indices(len(code), 1)
    assert np.linalg.matrix_rank(code[one] - code[other], tol=1e-5).min() == rank


def test_mirror_gains_are_independent_and_rayleigh():
    channel = ris.mirror_channel(mirrors=2, receivers=3, gain_db=-20)
    gains = 10 * np.array([channel.state(frame).cascade.ravel() for frame in range(10000)])
    assert abs(np.cov(gains.T) - np.eye(24)).max() < 0.045
    assert stats.kstest(abs(gains.ravel()) ** 2, "expon").pvalue > 1e-3


@pytest.mark.parametrize("variant", [1, 2, 3])
@pytest.mark.parametrize(("constellation", "receivers", "snr_db"), [("bpsk", 1, 8), ("qpsk", 2, 6)])
def test_without_mirrors_the_ber_is_alamoutis(variant, constellation, receivers, snr_db):
    branch = 10 ** (snr_db / 10) / 2 / BITS[constellation]
    p, branches = (1 - np.sqrt(branch / (1 + branch))) / 2, 2 * receivers
    exact = p**branches * sum(
        math.comb(branches - 1 + k, k) * (1 - p) ** k for k in range(branches)
    )
    link = stcm_link(8, variant, 0, constellation, receivers)
    assert measure_ber(*link, snr_db, frames=200_000).ber == pytest.approx(exact, rel=0.025)


@pytest.mark.parametrize("variant", [1, 2, 3])
@pytest.mark.parametrize(
    ("mirrors", "constellation"), [(0, "16qam"), (1, "8psk"), (2, "qpsk"), (3, "bpsk")]
)
def test_the_union_bound_is_the_sum_over_every_pair(variant, mirrors, constellation):
    code = codewords(variant, mirrors, constellation)
    bits = bits_of(np.arange(len(code)), len(code).bit_length() - 1)
    gains = np.linalg.svd(code[:, None] - code, compute_uv=False) ** 2 * 10**1.2 / 4
    wrong = (bits[:, None] != bits).sum(-1)

    def craig(angle):
        return np.sum(wrong * np.prod(1 + gains / np.sin(angle) ** 2, axis=-1) ** -2.0)

    expected = integrate.quad(craig, 0, np.pi / 2)[0] / np.pi / bits.size
    scheme = ris.stcm(variant=variant, mirrors=mirrors, constellation=constellation, receivers=2)
    assert stcm_ber_bound(scheme, 12) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("variant", "high_db"), [(1, 22), (2, 15), (3, 16)])
@pytest.mark.one_stack
def test_the_union_bound_lies_above_the_curve_and_meets_it(variant, high_db):
    scheme, channel = stcm_link(16, variant, 2, "qpsk", 2)
    low, high = (measure_ber(scheme, channel, snr, frames=300_000) for snr in (4, high_db))
    assert 1.5 * low.ber < stcm_ber_bound(scheme, 4)
    assert high.ber_low < stcm_ber_bound(scheme, high_db) < 1.3 * high.ber


MIRRORS = ris.stcm().design(ris.mirror_channel().state())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ris.stcm(variant=4), "`variant` must be from 1 to 3"),
        (lambda: ris.stcm(mirrors=7), "`mirrors` must be from 0 to 6"),
        (lambda: ris.stcm(receivers=0), "`receivers`"),
        (lambda: ris.stcm(constellation="256qam"), "`constellation`"),
        (lambda: ris.mirror_channel(mirrors=64), "`mirrors`"),
        (lambda: ris.stcm_encoder(ris.stcm(), ris.mirror_channel(mirrors=3)), "mirror states is 4"),
        (lambda: ris.stcm_encoder(ris.stcm(), ris.mirror_channel(frame_length=7)), "multiple of 2"),
        (
            lambda: ris.stcm_encoder(ris.stcm(), ris.fading_channel(ris.surface(2, 2))),
            "for mirrors",
        ),
        (lambda: ris.mirror_channel(mirrors=1).propagate(MIRRORS, [[1], [1]], [0], 0), "below 2"),
        (lambda: ris.stcm().detect(ris.csi(np.ones((8, 2)), 1), np.ones((2, 3))), "2 slots"),
        (lambda: MIRRORS.coefficients, "no coefficients"),
    ],
)
def test_bad_values_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
