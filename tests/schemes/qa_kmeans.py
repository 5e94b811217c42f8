"""K-means index modulation, against the paper's Table I written out in NumPy."""

import itertools

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris.study import kmeans_ber_bound, measure_ber
from matplotlib.image import imread
from scipy import stats

from links import antenna_link
from support import assert_decides_as, complex_normal, gr_ris_json, gray, max_log_llrs, random_bits

SELECTIONS = ["kmeans", "strongest", "sum-distance", "single-element", "random"]


def state_of(elements, antennas=3, seed=0, gain=1):
    rng = np.random.default_rng(seed)
    return ris.channel_state(gain * complex_normal(rng, 1, elements, antennas), frame=seed)


def responses(codebook, state):
    """Each probe's R[p], shaped (probes, antennas)."""
    return (state.direct + codebook.coefficients @ state.cascade[0])[codebook.probe_patterns]


def received_points(codebook, state):
    return (responses(codebook, state) * codebook.probe_carriers).sum(1)


def ranks_of(chosen, candidates):
    gaps = abs(chosen[:, None] - candidates)
    assert np.all(gaps.min(1) < 1e-5 * abs(candidates).max())
    return gaps.argmin(1)


@pytest.mark.parametrize(("levels", "elements"), [(2, 7), (3, 5), (4, 4), (256, 1)])
@pytest.mark.parametrize("direct", [0, 1.5])
def test_the_candidates_are_every_pattern_by_falling_gain_in_opposite_pairs(
    levels, elements, direct
):
    state = ris.channel_state(state_of(elements).cascade, direct * np.array([1, 1j, 0]))
    scheme = ris.kmeans(ris.surface(1, elements, phase_levels=levels))
    candidates, _, _ = scheme.candidates(state)
    phases = np.exp(2j * np.pi * np.arange(levels) / levels)
    patterns = np.array(list(itertools.product(phases, repeat=elements)))
    gains = np.linalg.norm(state.direct + patterns @ state.cascade[0], axis=1)
    assert np.allclose(abs(candidates), np.sort(gains)[::-1], atol=1e-5)
    symbols = candidates / abs(candidates)
    assert np.allclose(symbols[1::2], -symbols[:-1:2], atol=1e-6)
    assert stats.kstest(np.angle(symbols[::2]), "uniform", (0, np.pi)).pvalue > 1e-3


def test_without_symmetry_the_phases_are_independent():
    candidates, _, _ = ris.kmeans(ris.surface(1, 12), symmetry=False).candidates(state_of(12))
    for angles in (np.angle(candidates), np.angle(candidates[::2] / candidates[1::2])):
        assert stats.kstest(angles, "uniform", (-np.pi, 2 * np.pi)).pvalue > 1e-3


def table_one(points, count, first):
    """Runs the paper's Table I from point `first`. Returns the clusters and the chosen indices."""
    centroids = [points[first]]
    while len(centroids) < count:
        centroids.append(points[abs(points[:, None] - centroids).min(1).argmax()])
    clusters = None
    while not np.array_equal(clusters, nearest := abs(points[:, None] - centroids).argmin(1)):
        clusters = nearest
        centroids = [points[clusters == k].mean() for k in range(count)]
    distances = abs(points[:, None] - centroids)
    others = distances.sum(1) - distances[np.arange(len(points)), clusters]
    return clusters.tolist(), [np.where(clusters == k, others, -1).argmax() for k in range(count)]


@pytest.mark.parametrize(("elements", "count"), [(4, 4), (6, 8)])
@pytest.mark.parametrize("seed", range(4))
def test_the_design_is_the_sources_from_some_starting_point(target, elements, count, seed):
    scheme = ris.kmeans(ris.surface(1, elements), patterns=count, labels="natural")
    candidates, clusters, chosen = scheme.candidates(state_of(elements, seed=seed))
    designs = [table_one(candidates.astype(complex), count, k) for k in range(len(candidates))]
    assert (clusters.tolist(), ranks_of(chosen, candidates).tolist()) in designs


@pytest.mark.parametrize("selection", ["kmeans", "sum-distance", "single-element", "random"])
@pytest.mark.parametrize("seed", range(3))
def test_gray_labels_follow_a_chain_of_nearest_neighbours(selection, seed):
    natural, labelled = (
        ris.kmeans(ris.surface(2, 4), patterns=16, selection=selection, labels=labels).candidates(
            state_of(8, seed=seed)
        )[2]
        for labels in ("natural", "gray")
    )
    assert set(natural) == set(labelled)
    assert len(set(natural)) == 16
    chain = labelled[gray(np.arange(16))]
    assert [abs(chain[k + 1 :] - chain[k]).argmin() for k in range(15)] == [0] * 15


@pytest.mark.parametrize("selection", SELECTIONS)
@pytest.mark.parametrize("gain", [1, 1e-24])
def test_the_carriers_are_maximum_ratio_weights_of_unit_energy(selection, gain):
    scheme = ris.kmeans(ris.surface(4, 6), groups=6, antennas=5, selection=selection)
    state = ris.channel_state(state_of(24, 5, gain=gain).cascade, gain * np.arange(5))
    codebook = scheme.design(state)
    points = received_points(codebook, state).astype(complex)
    assert np.allclose(np.linalg.norm(codebook.probe_carriers, axis=1), 1)
    assert np.allclose(
        abs(points), np.linalg.norm(responses(codebook, state).astype(complex), axis=1), atol=0
    )
    assert np.allclose(points, scheme.candidates(state)[2], rtol=1e-4, atol=0)
    carriers, patterns = scheme.modulate(codebook, [1, 0, 0, 1])
    assert np.array_equal(carriers.T, codebook.probe_carriers[[2, 1]])
    assert np.array_equal(patterns, codebook.probe_patterns[[2, 1]])


def test_summed_distance_adds_the_farthest_to_the_strongest():
    scheme = ris.kmeans(
        ris.surface(1, 7), patterns=8, selection="sum-distance", symmetry=False, labels="natural"
    )
    candidates, clusters, chosen = scheme.candidates(state_of(7))
    ranks = [0]
    while len(ranks) < 8:
        sums = abs(candidates[:, None] - candidates[ranks]).sum(1)
        sums[ranks] = 0
        ranks.append(sums.argmax())
    assert (ranks_of(chosen, candidates).tolist(), len(clusters)) == (ranks, 0)


@pytest.mark.parametrize(
    ("elements", "lit", "signs"), [(5, [0, 1, 2, 3], [1] * 4), (3, [0, 0, 1, 1], [1, -1] * 2)]
)
def test_single_element_reflects_from_one_at_a_time_with_a_random_phase(elements, lit, signs):
    scheme = ris.kmeans(ris.surface(1, elements), selection="single-element", labels="natural")
    symbols = []
    for state in (state_of(elements, seed=seed) for seed in range(1000)):
        codebook = scheme.design(state)
        assert np.array_equal(codebook.coefficients, np.eye(elements)[lit])
        gains = np.linalg.norm(state.cascade[0, lit], axis=1)
        symbols.append(received_points(codebook, state) / gains / signs)
    symbols = np.array(symbols)
    own = symbols[:, np.unique(lit, return_index=True)[1]]
    assert np.allclose(abs(own), 1)
    assert np.allclose(symbols, own[:, lit], atol=1e-5)
    # For independent uniform phases, the phasors and their squares average to zero, and different
    # phasors are uncorrelated.
    assert max(abs(own.mean(0)).max(), abs((own**2).mean(0)).max()) < 0.1
    assert np.allclose(own.T @ own.conj() / len(own), np.eye(own.shape[1]), atol=0.1)


@pytest.mark.parametrize(("antennas", "snr_db"), [(1, 22.7), (3, 15.9), (5, 13.4)])
def test_single_element_needs_the_snr_of_an_independent_model(antennas, snr_db):
    flags = ["--selection", "single-element", "--no-symmetry", "--labels", "natural"]
    flags += ["--antennas", antennas, "--frames", 100_000, "--theory-frames", 0]
    [target] = gr_ris_json("ber", "kmeans", *flags, "--target-ber", 0.01)["targets"]
    assert target["snr_db"] == pytest.approx(snr_db, abs=0.4)


def test_strongest_sends_psk_on_the_best_pattern():
    scheme = ris.kmeans(ris.surface(1, 6), patterns=8, selection="strongest")
    candidates, _, chosen = scheme.candidates(state_of(6))
    assert (scheme.index_bits, len(scheme.design(state_of(6)))) == (0, 1)
    assert np.allclose(
        chosen[gray(np.arange(8))], abs(candidates[0]) * np.exp(2j * np.pi * np.arange(8) / 8)
    )


def test_random_choices_are_uniform_and_follow_seed_and_frame():
    scheme, cascade = ris.kmeans(ris.surface(1, 3), selection="random"), state_of(3).cascade

    def ranks(**when):
        candidates, _, chosen = scheme.candidates(ris.channel_state(cascade, **when))
        return tuple(ranks_of(chosen, candidates))

    draws = [ranks(frame=frame) for frame in range(500)]
    assert all(len(set(draw)) == 4 for draw in draws)
    assert stats.chisquare(np.bincount(np.ravel(draws))).pvalue > 0.01
    assert ranks(frame=7) == draws[7] != ranks(frame=7, seed=2)


@pytest.mark.parametrize("selection", SELECTIONS)
@pytest.mark.parametrize("cascade", [np.zeros(6), np.ones(6), np.eye(6)[0], np.full(6, 1e-44)])
@pytest.mark.parametrize("patterns", [2, 8])
def test_equal_or_zero_gains_give_distinct_patterns_and_no_nan(selection, cascade, patterns):
    scheme = ris.kmeans(ris.surface(1, 6), antennas=1, patterns=patterns, selection=selection)
    state = ris.channel_state(cascade)
    codebook, (candidates, clusters, chosen) = scheme.design(state), scheme.candidates(state)
    assert np.allclose(abs(codebook.probe_carriers), 1)
    assert np.all(np.isfinite([*candidates, *chosen]))
    if selection == "kmeans":
        assert set(clusters) == set(range(patterns))
    if selection not in ("strongest", "single-element"):
        assert len(np.unique(codebook.settings, axis=0)) == patterns


def test_as_many_patterns_as_candidates_are_all_used():
    codebook = ris.kmeans(ris.surface(1, 5), patterns=32).design(state_of(5))
    assert len(np.unique(codebook.coefficients, axis=0)) == 32


def test_groups_act_as_large_elements():
    state = state_of(256)
    scheme = ris.kmeans(ris.surface(16, 16, phase_levels=2), groups=8, patterns=8)
    codebook = scheme.design(state)
    sums = np.eye(8)[codebook.element_groups].T @ state.cascade[0]
    small = ris.kmeans(ris.surface(1, 8), patterns=8).candidates(
        ris.channel_state(sums[None], frame=0)
    )
    assert np.allclose(received_points(codebook, state), small[2], rtol=1e-4)
    assert set(codebook.coefficients.flat) == {1, -1}


@pytest.mark.parametrize("snr_db", [-10, 80])
def test_the_detector_decides_as_brute_force(target, snr_db):
    scheme, channel = antenna_link(ris.kmeans, 1001, patterns=16, groups=7)
    codebook = scheme.design(channel.state())
    received, csi = channel.propagate(
        codebook, *scheme.modulate(codebook, random_bits(4004)), snr_db
    )
    distances = abs(received.T - received_points(codebook, channel.state()).astype(complex)) ** 2
    assert_decides_as(scheme.detect(csi, received), distances)
    expected = max_log_llrs(distances, csi.noise_power)
    assert np.allclose(scheme.detect(csi, received, soft=True), expected, rtol=1e-3, atol=1e-3)


def test_the_bound_is_the_sources_sum():
    scheme, channel = antenna_link(ris.kmeans, 1, patterns=8, groups=5)
    points = np.array([scheme.candidates(channel.state(frame))[2] for frame in range(300)])
    wrong = np.array([[(a ^ b).bit_count() for a in range(8)] for b in range(8)])
    gaps = abs(points[:, None] - points[..., None])
    expected = [
        (wrong * stats.norm.sf(gaps * np.sqrt(snr / 2))).mean(0).sum() / 24 for snr in (0.1, 1)
    ]
    assert kmeans_ber_bound(scheme, channel, [-10, 0], frames=300) == pytest.approx(
        expected, rel=0.005
    )


def test_the_bound_lies_above_the_measurement_and_meets_it_at_high_snr():
    surface = ris.surface(1, 4)
    link = ris.kmeans(surface), ris.fading_channel(surface, transmitters=3, frame_length=2048)
    bounds = kmeans_ber_bound(*link, [-8, -2, 8], frames=20_000)
    ratios = bounds / [measure_ber(*link, snr, frames=20_000).ber for snr in (-8, -2, 8)]
    assert ratios[0] > ratios[1] > 1.05
    assert ratios[2] == pytest.approx(1, abs=0.05)


def test_the_clusters_command_prints_and_draws_the_design(tmp_path):
    flags = ["--elements", 7, "--patterns", 8, "--frame", 3, "--plot", tmp_path / "a.png"]
    rows = gr_ris_json("clusters", *flags)["chosen"]
    surface = ris.surface(1, 7)
    state = ris.fading_channel(surface, transmitters=3).state(3)
    points = received_points(ris.kmeans(surface, patterns=8).design(state), state)
    assert np.allclose([row["real"] + 1j * row["imag"] for row in rows], points)
    colours, counts = np.unique(
        imread(tmp_path / "a.png").reshape(-1, 4), axis=0, return_counts=True
    )
    assert (
        np.count_nonzero((np.ptp(colours[:, :3], axis=1) > 0.2) & (counts > 100)) >= 7
    )  # The eighth cluster is grey, and so is not counted.


@pytest.mark.parametrize(
    ("surface", "options", "message"),
    [
        (ris.surface(16, 16), {}, r"2\^256 candidates .* at most 20 `groups`"),
        (ris.surface(1, 11, phase_levels=4), {}, "at most 10 `groups`"),
        (ris.surface(1, 15), {"patterns": 4096}, "at most 14 `groups`"),
        (ris.surface(1, 4), {"groups": 5}, "`groups` must be from 1 to 4"),
        (ris.surface(1, 4), {"patterns": 1}, "`patterns`"),
        (ris.surface(1, 4), {"selection": "best"}, "`selection`"),
        (ris.surface(1, 4, phase_levels=2), {"selection": "single-element"}, "ideal surface"),
        (ris.surface(1, 3), {"selection": "single-element", "patterns": 8}, "needs 4 elements"),
        (ris.surface(1, 4, polarizations=2), {}, "`polarizations`"),
    ],
)
def test_what_cannot_be_designed_is_refused(surface, options, message):
    with pytest.raises(ValueError, match=message):
        ris.kmeans(surface, **options)
