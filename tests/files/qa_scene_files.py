"""Reading scene files, and refusing bad ones in one line."""

import re
import shutil

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris.files import read_scene
from gnuradio.ris.scenes import PathModel, Paths, PlacedSurface, Scene, Transmitter, User

from scenes import PLAIN, SECOND_SURFACE, grid, saved_scene
from support import ELEMENT_TABLE, gr_ris

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
USER, PATHS = "[[users]]\n", PLAIN + "[paths]\n"


def test_a_file_gives_the_gains_of_its_geometric_channel(tmp_path):
    text = """frequency = 5.53e9
        transmitter = { position = [2, -1, 0], gain_dbi = 9 }
        surfaces = [{ board = "opensourceris" }]
        users = [{ position = [3, 2, 0] }]
        paths.direct.gain_db = -35"""
    ours = read_scene(saved_scene(tmp_path, text)).channel(frame_length=7, seed=3)
    theirs = ris.geometric_channel(
        ris.board("opensourceris"), (2, -1, 0), (3, 2, 0), source_gain_dbi=9, direct_gain_db=-35
    )
    assert (ours.frame_length, ours.seed, ours.fades) == (7, 3, False)
    assert np.array_equal(ours.state().cascade, theirs.state().cascade)
    assert ours.state().direct == theirs.state().direct != 0


def test_a_file_equals_the_scene_that_python_builds(tmp_path):
    text = PLAIN + "count = 2\nbox = [1, 2, 0]\n" + SECOND_SURFACE + "[paths.reflected]\nk = 4"
    surfaces = [
        PlacedSurface(grid(phase_levels=2)),
        PlacedSurface(grid(2, 6, phase_levels=2), np.array([4, 7, 1]), (-90, -10, 0)),
    ]
    users = [User((3, 4, 0.5), count=2, box=(1, 2, 0))]
    built = Scene(
        Transmitter((3, -1, 0), power_dbm=-5), surfaces, users, Paths(reflected=PathModel(k=4)), -90
    )
    assert {read_scene(saved_scene(tmp_path, text))} == {built}


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: ("# B\u00fcro, 30\u00b0\n" + text).encode("cp1252"),
        lambda text: text.replace("-", "\N{MINUS SIGN}").replace(" ", "\N{NO-BREAK SPACE}"),
        lambda text: text.replace("rows = 4", "rows = 4.0").replace("3.5e9", "3_500_000_000"),
    ],
)
def test_a_file_as_people_save_it_reads_as_the_clean_one(saved, tmp_path):
    assert read_scene(saved_scene(tmp_path, saved(PLAIN), "a.toml")) == read_scene(
        saved_scene(tmp_path)
    )


def test_element_files_are_relative_to_the_scene_and_are_never_overwritten(tmp_path):
    (tmp_path / "lab").mkdir()
    shutil.copy(ELEMENT_TABLE, tmp_path / "lab/cell.csv")
    text = PLAIN.replace("phase_levels = 2", 'element_response = "cell.csv"').replace(
        "3.5e9", "5.5e9"
    )
    states = read_scene(saved_scene(tmp_path / "lab", text)).surface.states
    assert np.array_equal(states, ris.board("opensourceris", frequency=5.5e9).states)
    done = gr_ris("ber", "qrm", "--scene", "lab/scene.toml", "--out", "lab/cell.csv", cwd=tmp_path)
    assert (done.returncode, "are the same file" in done.stderr) == (2, True)


def test_states_may_be_numbers_pairs_or_text(tmp_path):
    text = PLAIN.replace("phase_levels = 2", 'states = [1, [0, 0.5], "-0.5+0.25j"]')
    assert read_scene(saved_scene(tmp_path, text)).surface.states.tolist() == [
        1,
        0.5j,
        -0.5 + 0.25j,
    ]


FAULTS = {
    "colour = 1\n" + PLAIN: "no key 'colour' at the top: the keys there are format, frequency",
    PLAIN + "gain_db = 3": "no key 'gain_db' in users[0]: the nearest is gain_dbi",
    PLAIN.replace("position = [3, -1", "positon = [3, -1"): "the nearest is position",
    PLAIN + "delay_spread = 1": "in users[0]: it belongs in paths",
    PATHS + "direct = { K = 1 }": "'K' in paths.direct: the nearest is k",
    "format = 2\n" + PLAIN: "format 2, and this gr-ris reads 1",
    PLAIN.replace("3.5e9", "3.5"): "frequency must be from 1e+06 to 1e+14 hertz",
    PLAIN.replace("3.5e9", '"3.5 GHz"'): "frequency must be a number",
    PLAIN.replace("frequency = 3.5e9", ""): "surfaces[0]: it needs the key frequency",
    PLAIN.replace("[[users]]", "[users]"): "each headed [[users]]",
    PLAIN.partition(USER)[0]: "a scene needs the key users",
    PLAIN + USER: "users[1] needs the key position",
    PLAIN + USER + "position = [1, 2]": "users[1].position must be three numbers",
    PLAIN + USER + "position = [1, 2, nan]": "users[1].position must be from -1e+09 to 1e+09",
    PLAIN + USER + "position = [-1, 2, 0]": "users[1].position must be in front of the surface",
    PLAIN + USER + "position = [3, -1, 0]\n[paths.direct]": "that of users[1].position is 0 m away",
    PLAIN + "antennas = 1.5": "users[0].antennas must be a whole number, but is 1.5",
    PLAIN + "antennas = true": "users[0].antennas must be a whole number, but is True",
    PLAIN + "antennas = 1000000000000": "users[0].antennas must be from 1 to 64",
    PLAIN + "count = 1000000000000": "users[0].count must be from 1 to 64",
    PLAIN + "count = 33\nantennas = 2": "users may have 64 antennas in all, but have 66",
    PLAIN + "radius = -1": "users[0].radius must be from 0",
    PLAIN + "radius = 1\nbox = [1, 1, 0]": "give users[0].radius or users[0].box, but not both",
    PLAIN + "weight = -1": "users[0].weight must be from 0",
    PLAIN + "gain_dbi = 99": "users[0].gain_dbi must be from -60 to 60",
    PLAIN.replace("-90", "nan"): "noise_dbm must be from -300 to 300",
    PLAIN.replace("rows = 4", "rows = 1000000"): "surfaces[0]: a surface has at most 1048576",
    PLAIN.replace("rows = 4", "rows = 1e30"): "surfaces[0]: rows must be a whole number from 1 to",
    PLAIN.replace("rows = 4", ""): "surfaces[0]: it needs a board, or rows and columns",
    PLAIN.replace("rows = 4", 'board = "mine"'): "board must be one of opensourceris, openris",
    PLAIN.replace(
        "rows = 4", 'board = "openris"'
    ): "board and phase_levels cannot be given together",
    PLAIN.replace("phase_levels = 2", "states = 2"): "surfaces[0]: states must be a list",
    PLAIN.replace("phase_levels = 2", 'element_response = "no.csv"'): "no.csv: No such file",
    PLAIN
    + SECOND_SURFACE.replace("-90", "90"): "transmitter.position must be in front of surfaces[1]",
    PLAIN + SECOND_SURFACE.replace("-90", "900"): "surfaces[1].orientation_deg must be from -360",
    PLAIN + SECOND_SURFACE + "polarizations = 2": "the same number of polarizations",
    PLAIN + SECOND_SURFACE.replace("rows = 2", "rows = 170000") * 2: "elements in all, but have",
    PLAIN + SECOND_SURFACE * 64: "surfaces must be 1 to 64 tables",
    PATHS + "direct = -40": "paths.direct must be a table of keys, but is -40",
    PATHS + "incident = { k = -1 }": "paths.incident.k must be from 0 to inf",
    PATHS + "reflected = { loss_db = 30 }": "paths.reflected.loss_db and paths.reflected.exponent",
    PATHS
    + "direct = { loss_db = -30, exponent = 2 }": "paths.direct.loss_db must be from 0 to 300",
    PATHS + "delay_spread = 1e-7": "delay_spread needs scattering",
    PATHS + "scatterers = 0": "scatterers must be from 1 to 4096",
    PLAIN + "radius = 2 m": "it is not TOML: ",
    "": "a scene needs the key transmitter",
}


@pytest.mark.parametrize(("text", "message"), FAULTS.items(), ids=FAULTS.values())
def test_a_bad_scene_gets_one_line_with_the_file_the_key_and_what_is_allowed(
    text, message, tmp_path
):
    with pytest.raises(ValueError, match=rf"scene\.toml: .*{re.escape(message)}") as error:
        read_scene(saved_scene(tmp_path, text))
    assert not set(str(error.value)) & set("\n`")


@pytest.mark.parametrize(
    ("text", "key"),
    [
        (PLAIN + "gain_dbi = 9\n[paths]\nreflected = { loss_db = 30, exponent = 2 }", "gain_dbi"),
        (PATHS + "scatterers = 9", "scatterers"),
        (PATHS + "doppler_per_frame = 0.1", "doppler_per_frame"),
        (PATHS + 'delay_profile = "TDL-A"', "delay_profile"),
    ],
)
def test_a_key_without_effect_is_named(text, key, tmp_path):
    with pytest.warns(UserWarning, match=f"scene.toml: {key} has no effect"):
        read_scene(saved_scene(tmp_path, text))


def test_surfaces_in_one_place_are_named(tmp_path):
    with pytest.warns(UserWarning, match=r"surfaces\[0] and surfaces\[1] have the same position"):
        read_scene(saved_scene(tmp_path, PLAIN + '[[surfaces]]\nboard = "openris"'))


def test_changes_reach_any_key(tmp_path):
    path = saved_scene(tmp_path, PLAIN + SECOND_SURFACE)
    changes = {"frequency": 4e9, "users[0].position.z": 2, "surfaces.0.position[1]": -1}
    scene = read_scene(path, changes | {"surfaces.columns": 3, "paths.direct.gain-db": -7})
    assert (scene.frequency, scene.users[0].position) == (4e9, (3, 4, 2))
    assert [(each.position, each.surface.columns) for each in scene.surfaces] == [
        ((0, -1, 0), 3),
        ((4, 7, 1), 3),
    ]
    assert scene.paths == Paths(direct=PathModel(gain_db=-7))
    for key, message in {
        "users[1].radius": "users has the entries 0 to 0",
        "users.radios": "the nearest is radius",
        "frequency.x": "frequency is one value",
        "users.position.w": "position has the entries 0 to 2",
    }.items():
        with pytest.raises(ValueError, match=message):
            read_scene(path, {key: 1})
