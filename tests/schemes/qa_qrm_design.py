"""QRM's codebooks, against the definitions worked out by brute force."""

import itertools
import math

import numpy as np
import pytest
from gnuradio import ris
from hypothesis import given
from hypothesis import strategies as st

from support import bits_of, complex_normal, gray, psk

INDEXINGS = [
    "incremental",
    "decremental",
    "quantile",
    "proximity",
    "exhaustive",
    "max-min",
    "balanced",
]


def in_phase(gains, ris_bits, indexing, labels="natural"):
    """Which groups are in phase, shaped (patterns, groups), with one element a group."""
    scheme = ris.qrm(
        ris.surface(1, len(gains)),
        ris_bits=ris_bits,
        groups=len(gains),
        indexing=indexing,
        labels=labels,
    )
    coefficients = scheme.design(ris.channel_state(gains)).coefficients
    assert np.all(np.isclose(coefficients, 1) | np.isclose(coefficients, 1j))
    return np.isclose(coefficients, 1).astype(int)


def random_gains(groups, seed):
    rng = np.random.default_rng(seed)
    spread = [rng.rayleigh(size=groups), 10 + rng.normal(size=groups), rng.integers(1, 4, groups)]
    return spread[seed % 3].astype(np.float32).astype(float)


def falling_sums(gains):
    return np.sort(bits_of(np.arange(2 ** len(gains)), len(gains)) @ gains)[::-1]


def unevenness(sums):
    gaps = -np.diff(sums)
    return 1 - gaps.min(-1) / np.maximum(gaps.max(-1), 1e-300)


def test_the_sources_tables():
    steps = [[1, 0, 0, 0], [1, 1, 0, 0], [1, 1, 1, 0], [1, 1, 1, 1]]
    assert in_phase(np.ones(4), 2, "incremental").tolist() == steps
    assert (1 - in_phase(np.ones(4), 2, "decremental")).tolist() == steps


@pytest.mark.parametrize(
    ("groups", "counts"), [(3, [0, 1, 2, 3]), (8, [2, 4, 6, 8]), (10, [2, 5, 7, 10])]
)
def test_incremental_spreads_its_steps_over_the_groups(groups, counts):
    expected = np.arange(groups) < np.array(counts)[:, None]
    assert np.array_equal(in_phase(np.ones(groups), 2, "incremental"), expected)


@pytest.mark.parametrize("ris_bits", range(1, 13))
def test_balanced_takes_the_first_halves_of_the_fewest_groups(ris_bits):
    groups = next(n for n in itertools.count(1) if math.comb(n, n // 2) >= 2**ris_bits)
    scheme = ris.qrm(ris.surface(1, 64), ris_bits=ris_bits, indexing="balanced")
    assert scheme.parameters["groups"] == groups
    chosen = [tuple(np.flatnonzero(row)) for row in in_phase(np.ones(groups), ris_bits, "balanced")]
    assert chosen == list(itertools.combinations(range(groups), groups // 2))[: 2**ris_bits]


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(("groups", "ris_bits"), [(3, 3), (4, 2), (8, 3), (9, 6)])
def test_quantile_takes_equal_steps_of_rank(groups, ris_bits, seed):
    gains = random_gains(groups, seed)
    expected = falling_sums(gains)[:: 2 ** (groups - ris_bits)]
    assert np.allclose(in_phase(gains, ris_bits, "quantile") @ gains, expected)


@pytest.mark.parametrize("seed", [0, 1, 3, 4, 6, 7, 9, 10])
@pytest.mark.parametrize(("groups", "ris_bits"), [(3, 3), (4, 2), (5, 4), (8, 3), (9, 7)])
def test_proximity_takes_the_unused_pattern_nearest_each_target(groups, ris_bits, seed):
    gains = random_gains(groups, seed)
    unused, expected = list(falling_sums(gains)), []
    for share in 1 - np.arange(2**ris_bits) / 2**ris_bits:
        # Complementary patterns are equally far from half the total gain. The stronger one wins.
        misses = np.round(abs(np.array(unused) - share * gains.sum()), 9)
        expected.append(unused.pop(misses.argmin()))
    assert np.allclose(in_phase(gains, ris_bits, "proximity") @ gains, sorted(expected)[::-1])


@pytest.mark.parametrize("seed", range(15))
@pytest.mark.parametrize(("groups", "ris_bits"), [(2, 2), (3, 1), (3, 2), (4, 3), (5, 2), (7, 2)])
@pytest.mark.one_stack
def test_exhaustive_and_max_min_reach_the_cost_of_brute_force(groups, ris_bits, seed):
    gains = random_gains(groups, seed)
    sums = falling_sums(gains)
    others = np.array(list(itertools.combinations(sums[1:], 2**ris_bits - 1)))
    sets = np.insert(others, 0, sums[0], axis=1)

    even = in_phase(gains, ris_bits, "exhaustive") @ gains
    assert even[0] == pytest.approx(sums[0])
    assert unevenness(even) == pytest.approx(unevenness(sets).min(), abs=1e-9)
    wide = in_phase(gains, ris_bits, "max-min") @ gains
    assert min(-np.diff(wide)) == pytest.approx((-np.diff(sets)).min(1).max(), abs=1e-9)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("groups", "ris_bits"), [(5, 3), (6, 3), (6, 4)])
def test_exhaustive_reaches_the_cost_of_trying_every_least_gap(groups, ris_bits, seed):
    gains = random_gains(groups, seed)
    sums = falling_sums(gains)
    gaps = sums[:, None] - sums
    costs = []
    for least in np.unique(gaps[gaps > 0]):
        steps = np.where(gaps >= least, gaps, np.inf)
        # For each pattern: the largest gap on a path to it from the strongest, minimised over
        # paths.
        largest = steps[0]
        for _ in range(2**ris_bits - 2):
            largest = np.maximum(largest[:, None], steps).min(0)
        costs.append(1 - least / largest.min())
    even = in_phase(gains, ris_bits, "exhaustive") @ gains
    assert unevenness(even) == pytest.approx(min(costs), abs=1e-9)


@pytest.mark.parametrize("indexing", INDEXINGS)
@pytest.mark.parametrize(
    "gains", [np.zeros(8), np.ones(8), np.arange(8) % 2, np.logspace(-30, 30, 8)]
)
def test_patterns_differ_even_where_gains_are_equal_or_zero(indexing, gains):
    assert len(np.unique(in_phase(gains, 3, indexing), axis=0)) == 8


@pytest.mark.parametrize("indexing", ["quantile", "proximity", "exhaustive", "max-min"])
def test_all_subsets_of_twenty_groups_can_be_listed(indexing):
    gains = random_gains(20, 0)
    assert np.all(np.diff(in_phase(gains, 4, indexing) @ gains) < 0)


@pytest.mark.parametrize("indexing", INDEXINGS)
def test_gray_labels_renumber_the_same_patterns(indexing):
    gains = random_gains(8, 0)
    relabelled = in_phase(gains, 3, indexing, "gray")[gray(np.arange(8))]
    assert np.array_equal(relabelled, in_phase(gains, 3, indexing))


@pytest.mark.parametrize("gain", [1, 1e-12, 1e-25])
@pytest.mark.parametrize("csi", ["element", "group"])
@pytest.mark.parametrize("psk_from", ["carrier", "surface"])
def test_points_are_the_direct_path_plus_the_two_sums(target, psk_from, csi, gain):
    rng = np.random.default_rng(2)
    cascade, direct = gain * complex_normal(rng, 35), gain * (2 - 1j)
    scheme = ris.qrm(
        ris.surface(5, 7), ris_bits=2, psk_bits=3, psk_from=psk_from, csi=csi, labels="natural"
    )
    codebook = scheme.design(ris.channel_state(cascade, direct))
    [carriers], patterns = scheme.modulate(codebook, bits_of(np.arange(32), 5).ravel())
    points = (direct + codebook.coefficients @ cascade)[patterns] * carriers

    groups = [cascade[codebook.element_groups == group] for group in range(4)]
    sums = np.cumsum([abs(c).sum() if csi == "element" else abs(c.sum()) for c in groups])
    reflected = sums + 1j * (sums[-1] - sums)
    if psk_from == "carrier":
        expected = np.outer(abs(direct) + reflected, psk(3))
    else:
        expected = abs(direct) + np.outer(reflected, psk(3))
        assert np.all(carriers == 1)
    assert np.allclose(points, expected.ravel() * direct / abs(direct), rtol=1e-5, atol=0)
    assert np.allclose(abs(codebook.coefficients), 1)


def groups_on(rows, columns, groups):
    scheme = ris.qrm(ris.surface(rows, columns), ris_bits=1, groups=groups)
    state = ris.channel_state(np.ones(rows * columns))
    return scheme.design(state).element_groups.reshape(rows, columns)


@given(rows=st.integers(1, 20), columns=st.integers(1, 20), data=st.data())
def test_groups_are_rectangles(rows, columns, data):
    count = data.draw(st.integers(1, rows * columns))
    grid = groups_on(rows, columns, count)
    assert np.array_equal(np.unique(grid), np.arange(count))
    for group in range(count):
        down, across = np.nonzero(grid == group)
        assert len(down) == (np.ptp(down) + 1) * (np.ptp(across) + 1)
    sizes = np.bincount(grid.ravel())
    if min(rows, columns) == 1:
        assert np.ptp(sizes) <= 1
    if any(
        rows % bands == 0 and count % bands == 0 and columns % (count // bands) == 0
        for bands in range(1, rows + 1)
    ):
        assert np.ptp(sizes) == 0


def test_groups_are_square_where_they_can_be():
    assert np.array_equal(groups_on(8, 16, 8), np.kron(np.arange(8).reshape(2, 4), np.ones((4, 4))))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ris_bits": 5, "groups": 8}, "`ris_bits` 5 needs at least 31 groups .* `groups` is 8"),
        ({"ris_bits": 8}, "at least 255 groups .* only 128 elements"),
        ({"ris_bits": 0}, "`ris_bits` must be from 1 to 12"),
        ({"psk_bits": -1}, "`psk_bits`"),
        ({"groups": 129}, "only 128 elements"),
        ({"groups": 21, "indexing": "quantile"}, "at most 20 groups"),
        ({"groups": 2, "indexing": "max-min"}, "at least 3 groups"),
        ({"groups": 4, "indexing": "balanced"}, "at least 5 groups"),
        ({"indexing": "best"}, "`indexing` must be one of incremental, .* but is 'best'"),
        ({"axis": "auto"}, "`axis` must be one of fixed, best"),
        ({"candidates": 2}, "two-stage"),
        ({"detector": "two-stage", "candidates": 9}, "`candidates` must be from 1 to 8"),
        ({"ris_bits": 7, "psk_bits": 10}, "add up to 16"),
        ({"psk_bits": 10, "psk_from": "surface"}, "add up to 12"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        ris.qrm(ris.surface(8, 16), **options)
