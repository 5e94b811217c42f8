"""What a search notices about its meter and its surface."""

import numpy as np
import pytest
from gnuradio import ris

from searches import Lab

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SEEDS = range(3)


def notices(lab, meter, readings=96, **options):
    return lab.search(readings, meter, **options).notices


@pytest.mark.parametrize("method", ["greedy", "codebook"])
@pytest.mark.parametrize("scene", ["sight", "rayleigh"])
def test_sound_readings_get_no_notice(scene, method):
    for seed in range(10):
        lab = Lab(scene, seed, direct=0.2)
        assert notices(lab, lab.read, 200, method=method, seed=seed) == []


def test_a_strong_direct_path_is_not_taken_for_a_dead_surface():
    lab = Lab("sight", 0, direct=2)
    assert notices(lab, lab.read, 128) == []


@pytest.mark.parametrize("seed", SEEDS)
def test_a_drifting_gain_is_noticed_and_allowed_for(seed):
    lab = Lab("sight", seed)
    [notice] = notices(lab, lambda: lab.read() - lab.count / 20, 128)
    assert "the readings drift: the same pattern has changed by -" in notice
    assert lab.loss_db() < 1.5


def test_a_drifting_phase_is_noticed():
    lab = Lab("sight", 0, phase=True)
    [notice] = notices(lab, lambda: lab.read() * np.exp(0.01j * lab.count))
    assert "degrees" in notice


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("method", ["fit", "greedy"])
def test_readings_that_lag_by_a_pattern_are_noticed(seed, method):
    lab, queue = Lab("sight", seed), [-90]

    def lagging():
        queue.append(lab.read())
        return queue.pop(0)

    result = lab.search(64, lagging, method=method, seed=seed)
    assert ["lag by one pattern" in notice for notice in result.notices] == [True]
    assert result.after_db == pytest.approx(20 * np.log10(abs(lab.amplitude())), abs=1)
    assert lab.count <= 64


@pytest.mark.parametrize("seed", SEEDS)
def test_a_clipped_meter_is_noticed(seed):
    lab = Lab("sight", seed)
    ceiling = 20 * np.log10(lab.optimum()) - 12
    found = notices(lab, lambda: min(lab.read(), ceiling))
    assert any(f"seems to clip at {ceiling:.1f} dB" in notice for notice in found)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(
    ("reading", "message"),
    [
        (lambda rng: -40 + 0.2 * rng.standard_normal(), "the readings stay within"),
        (lambda rng: 0.05 + 0.02 * rng.standard_normal(), "the readings stay within"),
        (lambda rng: -95 + 10 * np.log10(rng.exponential()), "may be silent and hear only noise"),
        (lambda rng: -120, "every reading is -120 dB"),
    ],
    ids=["dead surface", "dead surface near 0 dB", "noise", "stuck"],
)
def test_a_surface_that_changes_nothing_and_a_silent_meter_are_noticed(reading, message, seed):
    rng = np.random.default_rng(seed)
    found = notices(Lab("sight", 0, side=4), lambda: reading(rng), 64, method="greedy")
    assert any("the surface changes nothing" in notice and message in notice for notice in found)


@pytest.mark.parametrize(
    ("convert", "message"),
    [
        (lambda db: 1e-12 * 10 ** (db / 10), "as watts or volts would"),
        (lambda db: 1e-3 * 10 ** (db / 20), "as watts or volts would"),
        (lambda db: 0.05 * 10 ** (db / 20), "as watts or volts would"),
        (lambda db: 0, "as watts or volts would"),
        (lambda db: 1, "may be clipped, silent or stuck"),
    ],
    ids=["watts", "volts", "more volts", "zero", "one"],
)
def test_readings_that_mean_nothing_are_blamed_on_the_meter(convert, message):
    lab = Lab("sight", 0, side=4)
    [notice] = notices(lab, lambda: convert(lab.read()), 64, method="greedy")
    assert notice.startswith("the meter")
    assert (message in notice, "wiring" in notice) == (True, False)


@pytest.mark.parametrize(
    "setting", ["noise=100", "direct=50", "jitter=-1", "mismatch=2", "scene=moon"]
)
def test_a_wrong_setting_of_the_virtual_meter_is_named_as_the_urls(setting):
    with pytest.raises(ValueError, match=f"^the URL's {setting.partition('=')[0]} must be"):
        ris.search.find_pattern("openris://virtual", f"virtual?{setting}", 3.5e9)


def test_a_setting_of_the_instant_board_is_not_ignored_in_silence():
    surface = ris.surface(2, 2, phase_levels=2)
    with pytest.warns(UserWarning, match="has no settings, so 'noise=-20' does nothing"):
        ris.search.find_pattern("virtual://?noise=-20", "virtual", 3.5e9, surface=surface)


@pytest.mark.parametrize("goal", ["max", "min"])
def test_the_fit_survives_readings_that_never_change(goal):
    assert "changes nothing" in notices(Lab("sight", 0, side=4), lambda: -120, 64, goal=goal)[0]


def test_a_meter_that_returns_no_number_is_named():
    with pytest.raises(ValueError, match="must return a number, but returned None"):
        Lab("sight", 0).search(64, lambda: None)
    with pytest.raises(RuntimeError, match="no valid reading in 3 tries"):
        Lab("sight", 0).search(64, lambda: -np.inf)
