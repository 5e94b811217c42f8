"""How close the methods come to the optimum of a lab in plain NumPy."""

import numpy as np
import pytest

from searches import NO_DIRECT, RAYLEIGH, SIGHT, Lab, median_db

# In Rayleigh fading, another CPU's rounding sends a search along another path, so the bounds leave
# room for the spread between rooms.
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def test_line_of_sight_takes_64_readings():
    assert median_db(SIGHT, 64, trials=9) < 1


@pytest.mark.one_stack
def test_a_small_board_is_focused_in_rayleigh_fading():
    assert median_db(RAYLEIGH | {"side": 8}, 192, trials=5) < 1.5


@pytest.mark.slow
@pytest.mark.parametrize(("lab", "most_db"), [(RAYLEIGH, 1), (NO_DIRECT, 1.5)])
def test_rayleigh_fading_takes_512_readings_and_greedy_flips_are_behind_from_256(lab, most_db):
    assert median_db(lab, 512, trials=7) < most_db
    assert median_db(lab, 256, trials=7) < median_db(lab, 256, trials=7, method="greedy")


@pytest.mark.slow
@pytest.mark.parametrize("scene", ["sight", "rayleigh"])
def test_a_direct_path_is_nulled_by_15_db_in_256_readings(scene):
    assert median_db({"scene": scene, "direct": 0.4}, 256, trials=5, goal="min") > 15


def test_a_small_board_nulls_a_direct_path():
    assert median_db({"scene": "rayleigh", "direct": 0.4, "side": 8}, 96, 3, goal="min") > 15


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lab", "readings"), [({"levels": 4}, 96), ({"boards": 2}, 128), ({"phase": True}, 48)], ids=str
)
def test_more_states_more_boards_and_the_phase_are_used(lab, readings):
    assert median_db(SIGHT | lab, readings, trials=3) < 1.5


@pytest.mark.parametrize("method", ["fit", "greedy", "codebook"])
@pytest.mark.parametrize("readings", [16, 50])
def test_the_best_pattern_stays_on_the_board_and_the_report_is_fresh(method, readings):
    lab = Lab("sight", 1, side=4, levels=3, boards=2)
    result = lab.search(readings, method=method)
    assert readings - 1 <= lab.count == result.readings <= readings
    assert np.array_equal(np.concatenate([board.held for board in lab.boards]), result.states)
    assert result.purposes[-2:] == ["before", "after"]
    true_db = [20 * np.log10(abs(lab.amplitude(own))) for own in (0 * result.states, result.states)]
    assert [result.before_db, result.after_db] == pytest.approx(true_db, abs=1)


@pytest.mark.parametrize("levels", [2, 4])
@pytest.mark.parametrize("goal", ["max", "min"])
def test_greedy_flips_end_where_no_single_change_helps(levels, goal):
    lab = Lab("rayleigh", 2, side=3, levels=levels, direct=2)
    lab.search(200, lambda: 20 * np.log10(abs(lab.amplitude())), method="greedy", goal=goal)
    sign, best = (1 if goal == "max" else -1), lab.boards[0].held
    for element, state in np.ndindex(9, levels):
        other = np.where(np.arange(9) == element, state, best)
        assert sign * abs(lab.amplitude(other)) <= sign * abs(lab.amplitude()) + 1e-3


def test_a_codebook_with_readings_to_spare_reaches_every_board():
    lab = Lab("sight", 0, side=2, boards=2)
    assert lab.search(400, method="codebook").readings < 400
    assert lab.loss_db() < 2


def test_a_whole_codebook_finds_a_beam_in_line_of_sight():
    assert median_db(SIGHT, 600, trials=5, method="codebook") < 2


# The best constant would be off by about 0.45.
@pytest.mark.parametrize(("phase", "error"), [(False, 0.25), (True, 0.05)])
def test_the_fitted_channel_predicts_patterns_that_were_not_read(phase, error):
    lab = Lab("rayleigh", 3, side=4, direct=0.3, phase=phase)
    channel = lab.search(200).channel()
    patterns = np.random.default_rng(0).integers(0, 2, (50, 16))
    predicted = abs(channel.direct.item() + lab.surface.states[patterns] @ channel.cascade.ravel())
    true = abs(np.array([lab.amplitude(pattern) for pattern in patterns]))
    assert np.linalg.norm(predicted - true) < error * np.linalg.norm(true)
