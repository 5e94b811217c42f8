"""The optimizer's objectives, against brute force and closed forms."""

import copy
import itertools

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris.optimizer import Focus, MaxMin, MeanRate, Null, optimize

from support import complex_normal

UNEQUAL = [ris.surface(1, 4, states=[1, -0.5, 0.1, 0.8j]), ris.surface(2, 2, phase_levels=2)]


def channel(seed, receivers=1, transmitters=1, elements=8, direct=1, gain=1):
    rng = np.random.default_rng(seed)
    sizes = (receivers, elements, transmitters), (receivers, transmitters)
    cascade, bypass = (gain * complex_normal(rng, *size) for size in sizes)
    return ris.channel_state(cascade, direct * bypass)


def powers_of(state, patterns):
    """Returns each link's power in a column for each pattern."""
    gains = state.direct + np.einsum("pn,rnt->prt", np.atleast_2d(patterns), state.cascade)
    return (abs(gains.astype(complex)) ** 2).sum(2).T


def every_pattern(surfaces):
    return list(
        itertools.product(*(each.states for each in surfaces for _ in range(each.elements)))
    )


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("direct", [0, 2])
def test_focusing_surfaces_with_different_states_is_exact_and_gives_the_states(direct, seed):
    best = optimize(UNEQUAL, state := channel(seed, direct=direct))
    assert powers_of(state, best.coefficients) == pytest.approx(
        powers_of(state, every_pattern(UNEQUAL)).max()
    )
    own = [
        surface.states[part]
        for surface, part in zip(UNEQUAL, np.split(best.states, 2), strict=True)
    ]
    assert np.array_equal(best.coefficients, np.concatenate(own))


def test_a_surface_of_any_phase_adds_all_its_paths_to_those_of_a_real_board():
    best = optimize([UNEQUAL[0], ris.surface(1, 4)], state := channel(0))
    board = ris.channel_state(state.cascade[:, :4], state.direct)
    most = (
        powers_of(board, every_pattern(UNEQUAL[:1])).max() ** 0.5 + abs(state.cascade[0, 4:]).sum()
    )
    assert (powers_of(state, best.coefficients) ** 0.5, best.states) == (pytest.approx(most), None)


def difference(powers):
    return powers[0] - powers[1:].sum(0)


@pytest.mark.parametrize("gain", [1, 1e-7])
@pytest.mark.parametrize(
    ("objective", "value"),
    [
        (lambda gain: Focus(), lambda powers: powers.sum(0)),
        (lambda gain: MaxMin(), lambda powers: powers.min(0)),
        (lambda gain: MeanRate(-20 * np.log10(gain)), lambda powers: np.log1p(powers).mean(0)),
        (lambda gain: difference, difference),
    ],
    ids=["focus", "max-min", "rate", "own"],
)
def test_a_local_search_comes_near_brute_force_at_any_path_loss(objective, value, gain):
    found, possible = [], []
    for seed in range(6):
        best = optimize(UNEQUAL, channel(seed, 2, 2, gain=gain), objective(gain))
        found.append(value(powers_of(channel(seed, 2, 2), best.coefficients)))
        possible.append(value(powers_of(channel(seed, 2, 2), every_pattern(UNEQUAL))).max())
    assert np.mean(found) > 0.95 * np.mean(possible)


@pytest.mark.parametrize("receivers", [1, 3])
@pytest.mark.parametrize(
    ("levels", "depth_db"),
    [([None, None], 60), ([2, 2], 20), ([2, None], 60)],
    ids=["any", "one bit", "mixed"],
)
def test_a_null_takes_the_direct_path_away(levels, depth_db, receivers):
    state = channel(1, receivers, elements=128, direct=20)
    best = optimize([ris.surface(8, 8, phase_levels=each) for each in levels], state, Null())
    assert (
        powers_of(state, best.coefficients).sum()
        < 10 ** (-depth_db / 10) * (abs(state.direct) ** 2).sum()
    )
    assert np.allclose(abs(best.coefficients), 1)


def test_a_null_that_is_out_of_reach_opposes_the_direct_path_with_every_element():
    state = channel(0, direct=100)
    least = abs(state.direct).sum() - abs(state.cascade).sum()
    assert powers_of(
        state, optimize(ris.surface(2, 4), state, Null()).coefficients
    ) == pytest.approx(least**2, 1e-4)


def test_a_band_of_states_gives_what_the_arrays_do():
    board, offsets = ris.board("opensourceris", rows=4, columns=4), np.linspace(-2e8, 2e8, 5)
    room = ris.geometric_channel(board, (3, -1, 0), (1, 2, 0), reflected_k=1, delay_spread=1e-8)
    band = [room.state(offset_hz=each) for each in offsets]
    arrays = ris.study.best_coefficients(
        board, [each.cascade.ravel() for each in band], snr_db=90, offsets_hz=offsets
    )
    assert np.array_equal(
        board.states[optimize(board, band, MeanRate(90), offsets_hz=offsets).states], arrays
    )


@pytest.mark.parametrize("objective", [Focus(), Null(), MaxMin(), MeanRate(0), difference])
def test_a_silent_channel_gives_a_valid_pattern(objective):
    assert optimize(UNEQUAL, ris.channel_state(np.zeros((2, 8, 1))), objective).states.shape == (8,)


def test_an_objective_without_a_slope_gets_a_warning():
    with pytest.warns(UserWarning, match="no slope"):
        best = optimize(UNEQUAL, channel(0), lambda powers: powers[0] < 1e-9)
    assert best == copy.deepcopy(best) != optimize(UNEQUAL, channel(1))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((UNEQUAL[0], channel(0)), "the surfaces' 4 elements"),
        (([], channel(0)), "`surfaces` must be a ris.surface"),
        ((UNEQUAL, ris.fading_channel(ris.surface(1, 8))), "model's `state` returns"),
        ((UNEQUAL, [channel(0), channel(0, 2)]), "the same antennas"),
        ((UNEQUAL, channel(0), "max"), "a function of the powers"),
        ((UNEQUAL, channel(0), Null), r"give Null\(\)"),
        ((UNEQUAL, channel(0, 2), np.sum), "a number for each column"),
        (
            (UNEQUAL, channel(0), lambda p: np.where(p[0] < 1, p[0], -np.inf)),
            "finite, but gave -inf",
        ),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        optimize(*arguments)
