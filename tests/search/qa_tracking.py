"""Finding, following and locating a user, in a room that shares no code with gr-ris."""

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris.search import Location
from walks import FREQUENCY, Walk

from support import gr_ris, gr_ris_json


@pytest.mark.parametrize("seed", range(100, 104))
def test_it_finds_a_user_within_100_readings_and_follows_within_2_db(seed):
    result = (walk := Walk(seed, step_deg=0.1)).tracked(600)
    [found] = result.found_at
    assert found <= 100
    assert np.mean(walk.losses_db[found:]) < 2
    assert walk.error_deg(result.locations) < 2
    assert (result.readings, len(walk.losses_db)) == (600, 600)
    assert walk.pattern.tolist() == result.states.tolist()


@pytest.mark.parametrize("length", [5, 58, 61, 150])
@pytest.mark.one_stack
def test_it_finds_the_user_again_after_a_blockage(length):
    result = (walk := Walk(length, step_deg=0.1, blocked=range(150, 150 + length))).tracked(
        400 + length
    )
    assert (len(result.found_at) > 1) == (length > 10)
    assert np.mean(walk.losses_db[250 + length :]) < 2


@pytest.mark.one_stack
def test_a_user_is_seldom_lost_a_second_time_after_a_long_blockage():
    meter, board = "virtual?walk=0.1&block=100&block_for=150", ris.board("openris")
    found = [
        len(ris.search.track("virtual", meter, 3.5e9, surface=board, readings=360, seed=k).found_at)
        for k in range(12)
    ]
    assert found.count(2) >= 10


def test_it_follows_beside_a_direct_path_whose_phase_turns():
    result = (walk := Walk(4, step_deg=0.1, direct_db=-15)).tracked(500)
    assert np.mean(walk.losses_db[result.found_at[0] :]) < 2.5


def test_it_follows_through_a_meter_that_lags():
    with pytest.warns(UserWarning, match="lag by one pattern"):
        result = (walk := Walk(7, step_deg=0.05, lags=True)).tracked(500)
    assert np.mean(walk.losses_db[result.found_at[0] :]) < 2


@pytest.mark.parametrize(
    ("levels", "distances", "answers"), [(2, (1, 1.2), 1), (2, (300, 400), 2), (4, (300, 400), 1)]
)
def test_a_search_tells_the_direction_and_what_it_cannot_tell(levels, distances, answers):
    walk = Walk(3, levels=levels, distances=distances)
    walk.source[:2], walk.user[:2] = (10, 0), (-35, 8)
    places = walk.searched(64).locations
    assert len(places) == answers
    assert walk.error_deg(places) < 2
    assert places[0].distance_m == (
        pytest.approx(walk.user[2], rel=0.25) if walk.user[2] < 2 else None
    )


@pytest.mark.parametrize("meter", ["virtual", "virtual?phase=1"])
def test_a_scene_gives_the_source_and_the_axes_are_the_scenes(meter):
    parts = ris.scenes
    placed = parts.PlacedSurface(ris.board("opensourceris"), (1, 1, 2), (90, 0, 0))
    scene = parts.Scene(parts.Transmitter((1, 2, 2)), [placed], [parts.User((0.5, 2, 2.3))])
    place, *_ = ris.search.find_pattern(
        "virtual", meter, 5.53e9, surface=scene, readings=80
    ).locations
    assert [place.angle_deg, place.elevation_deg] == pytest.approx([26.57, 15.02], abs=1)
    assert place.distance_m == pytest.approx(1.158, rel=0.2)


@pytest.mark.parametrize("readings", [64, 200])
def test_rich_scattering_gives_no_place(readings):
    options = {"surface": ris.board("openris"), "readings": readings, "source": Location(20)}
    assert (
        ris.search.find_pattern(
            "virtual", "virtual?scene=rayleigh", 3.5e9, seed=11, **options
        ).locations
        == []
    )


def test_one_row_tells_no_elevation():
    surface, source = ris.surface(1, 28, phase_levels=4, frequency=FREQUENCY), Location(20, 0, 3)
    result = ris.search.track(
        "virtual", "virtual", FREQUENCY, surface=surface, readings=120, source=source
    )
    assert [each.elevation_deg for each in result.locations] == [None]


def test_the_command_follows_the_virtual_user(tmp_path):
    flags = "track --controller virtual --board openris --readings 300 --source-angle 5"
    result = gr_ris_json(
        *flags.split(), "--meter", "virtual?walk=0.1", "--plot", tmp_path / "a.png"
    )
    assert result["found_after"] <= 100
    assert result["loss_db"] < 2
    first, last = (result["path"][k] for k in (0, -1))
    walked = 0.1 * (last["reading"] - first["reading"])
    steps = [b["angle_deg"] - a["angle_deg"] for a in first["locations"] for b in last["locations"]]
    assert min(abs(np.array(steps) - walked)) < 2


@pytest.mark.one_stack
def test_rich_scattering_is_reported_and_not_followed():
    flags = (
        "track --controller virtual --board openris --readings 200 --meter virtual?scene=rayleigh"
    )
    done = gr_ris(*flags.split())
    assert done.returncode == 1
    assert "no line of sight" in done.stderr
    assert "no user was found in 200 --readings" in done.stderr


def test_ctrl_c_ends_it_with_the_beam_on_the_user():
    walk = Walk(1)

    def read():
        if len(walk.losses_db) == 120:
            raise KeyboardInterrupt
        return walk.read()

    assert ris.search.track(walk, read, FREQUENCY, surface=walk.surface).is_following
    walk.read()
    assert walk.losses_db[-1] < 1
