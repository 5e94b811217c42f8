"""Each command that has the geometry flags takes a scene file too."""

import json
import shlex

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris.files import read_scene
from gnuradio.ris.study import measure_ber
from scipy.io import loadmat

from scenes import OFFICE, PLAIN, SECOND_SURFACE, saved_scene
from support import gr_ris, gr_ris_json

pytestmark = pytest.mark.one_stack
AT_ANGLES = """frequency = 3.5e9
transmitter = { position = [3, -3, 0], gain_dbi = 5 }
surfaces = [{ rows = 4, columns = 6, phase_levels = 4 }]
users = [{ position = [4, 3, 0], gain_dbi = 5 }]
"""
SAME_FLAGS = f"""--frequency 3.5e9 --rows 4 --phase-levels 4 --distance {18**0.5},5 --antenna-gain 5
    --source-angle -45 --target-angle {np.degrees(np.arctan(0.75))}""".split()
TWO = PLAIN + SECOND_SURFACE + "[paths]\ndirect = { gain_db = -35 }"


def power_db(scene, fields):
    states = np.concatenate([np.ravel(each) for each in fields["states"]])
    return 20 * np.log10(abs(scene.channel().state().response(scene.surface.states[states]).item()))


def test_the_geometry_flags_only_make_a_scene(tmp_path):
    scene, sweep = (
        ["--scene", saved_scene(tmp_path, AT_ANGLES)],
        ["ber", "qrm", "--snr", 85, "--frames", 20],
    )
    [point] = gr_ris_json(*sweep, *scene)["points"]
    assert (
        point["errors"]
        == gr_ris_json(*sweep, *SAME_FLAGS, "--elements", 24)["points"][0]["errors"]
        > 0
    )
    ours, theirs = (
        gr_ris_json("beam", *flags)["beams"][0] for flags in (scene, [*SAME_FLAGS, "--columns", 6])
    )
    assert np.allclose(ours["gain_db"][1:-1], theirs["gain_db"][1:-1], atol=0.01)
    assert ours["target_deg"] == pytest.approx(theirs["target_deg"])


def test_a_sweep_varies_keys_at_the_scenes_own_powers_and_resumes(tmp_path):
    path, vary = (
        saved_scene(tmp_path, TWO),
        {"transmitter.power_dbm": "-9,-4", "users[0].position.y": "1,4"},
    )
    flags = [word for key, values in vary.items() for word in ("--vary", f"{key}={values}")]
    sweep = ["ber", "qrm", "--scene", path, *flags, "--out", tmp_path / "a.mat", "--frames"]
    gr_ris_json(*sweep, 5)
    result = gr_ris_json(*sweep, 20, "--plot", tmp_path / "a.png")
    assert [point["snr_db"] for point in result["points"]] == [81, 81, 86, 86]
    for point in result["points"]:
        scene = read_scene(path, point["varied"])
        link = ris.qrm(scene.surface), scene.channel(frame_length=64)
        assert point["errors"] == measure_ber(*link, point["snr_db"], frames=20).errors > 0
    assert gr_ris_json(*shlex.split(result["command"])[1:])["points"] == result["points"]
    assert loadmat(tmp_path / "a.mat")["users_0_position_y"].ravel().tolist() == [1, 4, 1, 4]
    path.write_text(TWO.replace("-35", "-30"))
    assert "its channel, elements or design differ" in gr_ris(*sweep, 20).stderr


def test_a_k_factor_may_be_varied_up_to_infinity(tmp_path):
    sweep = ["ber", "qrm", "--scene", saved_scene(tmp_path), "--frames", 3]
    varied = gr_ris_json(*sweep, "--vary", "paths.reflected.k=0,inf")["points"]
    assert varied[0]["errors"] != varied[1]["errors"] == gr_ris_json(*sweep)["points"][0]["errors"]


def test_a_scheme_takes_its_number_of_antennas_from_the_scene(tmp_path):
    path = saved_scene(tmp_path, PLAIN.replace("power_dbm", "antennas = 2\npower_dbm"))
    result = gr_ris_json(
        "ber",
        "ssk",
        "--constellation",
        "bpsk",
        "--scene",
        path,
        "--power-dbm",
        "0,3",
        "--frames",
        1,
    )
    assert (result["parameters"]["antennas"], result["snr_list"]) == (2, [90, 93])


def test_a_beam_and_a_map_serve_a_user_with_two_surfaces_and_the_direct_path(tmp_path):
    scene = read_scene(path := saved_scene(tmp_path, TWO.replace("rows = 2", "rows = 4")))
    [beam] = (
        printed := gr_ris_json("beam", "--scene", path, "--angles", np.degrees(np.arctan2(4, 3)))
    )["beams"]
    assert [beam["target_gain_db"], *beam["gain_db"]] == pytest.approx([power_db(scene, beam)] * 2)
    (tmp_path / "beam.json").write_text(json.dumps(printed))
    held = ["--pattern", tmp_path / "beam.json", "--x", "3,5", "--y", "0,4", "--points", 2]
    floor = gr_ris_json("coverage", "--scene", path, *held, "--plot", tmp_path / "map.png")
    powers = floor["targets"][0]["with_surface_dbm"], floor["with_surface_dbm"][1][0]
    assert powers == pytest.approx([beam["target_gain_db"] - 5] * 2, abs=0.002)
    direct_db = 20 * np.log10(abs(scene.channel().state().direct.item()))
    assert floor["targets"][0]["without_surface_dbm"] == pytest.approx(direct_db - 5, abs=0.002)


def test_a_search_rehearses_a_scene_with_two_surfaces():
    flags = ["--controller", "virtual://", "--meter", "virtual?mismatch=0", "--readings", 256]
    found, [beam] = (
        gr_ris_json("search", "--scene", OFFICE, *flags),
        gr_ris_json("beam", "--scene", OFFICE)["beams"],
    )
    reached_db = power_db(read_scene(OFFICE), found)
    assert found["loss_db"] == pytest.approx(beam["target_gain_db"] - reached_db, abs=0.01)
    assert found["after_db"] == pytest.approx(reached_db - 10, abs=0.7)
    assert found["loss_db"] < 1


def test_a_searchs_log_goes_on_only_in_its_own_scene(tmp_path):
    flags = ["--controller", "virtual://", "--meter", "virtual", "--log", tmp_path / "log.csv"]
    search = [
        "search",
        "--scene",
        saved_scene(tmp_path, PLAIN + "antennas = 2"),
        *flags,
        "--readings",
    ]
    assert "hears only the scene's first antenna" in gr_ris(*search, 24).stderr
    assert gr_ris_json(*search, 32)["readings"] == 32
    saved_scene(tmp_path, PLAIN.replace("0.5]", "0.7]"))
    assert "it holds another search" in gr_ris(*search, 40).stderr


def test_a_fit_takes_its_antennas_heights_from_a_scene(tmp_path):
    scene, rng = (
        read_scene(path := saved_scene(tmp_path, PLAIN.replace("0.5]", "2]"))),
        np.random.default_rng(0),
    )
    rows, states = ["pattern_hex,angle_deg,power_db"], np.array([1, 0.7 * np.exp(2.4j)])
    for number, angle in zip(rng.integers(1 << 24, size=60), range(-60, 60, 2), strict=True):
        place = 5 * np.cos(np.radians(angle)), 5 * np.sin(np.radians(angle)), 2
        gain = scene.channel().gains_at(states[number >> np.arange(24)[::-1] & 1], place).item()
        rows.append(f"0x{number:06X},{angle},{20 * np.log10(abs(gain)):.2f}")
    (tmp_path / "powers.csv").write_text("\n".join(rows) + "\n")
    fitted = gr_ris_json("fit", tmp_path / "powers.csv", "--scene", path)["states"][1]
    assert (fitted["magnitude_db"], fitted["phase_deg"]) == pytest.approx((-3.1, 137.5), abs=0.2)


@pytest.mark.parametrize(
    "radio",
    [
        [],
        pytest.param(
            ["--usrp", "type=virtual", "--controller", "sequencer://virtual"],
            marks=pytest.mark.real_time,
        ),
    ],
)
def test_a_file_crosses_a_scene(radio, tmp_path):
    path = saved_scene(tmp_path, TWO.replace("-5", "25"))
    flags = ["--ris-bits", 1, "--scene", path, "--input", path, "--output", tmp_path / "copy"]
    assert gr_ris_json("link", "qrm", *flags, *radio)["complete"]
    assert (tmp_path / "copy").read_bytes() == path.read_bytes()


def test_the_scene_command_lists_the_parts_and_draws_them(tmp_path):
    parts = gr_ris_json("scene", saved_scene(tmp_path, TWO), "--plot", tmp_path / "plan.png")[
        "parts"
    ]
    assert [part["name"] for part in parts] == ["transmitter", "surface 0", "surface 1", "user 0"]
    assert (parts[3]["distance_m"], parts[3]["angle_deg"]) == pytest.approx((5, 53.13), abs=0.01)
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("ber qrm --scene a.toml --distance 3", "--scene and --distance cannot be given together"),
        ("beam --scene a.toml --rows 3", "--scene and --rows cannot be given together"),
        (
            "ber qrm --vary users.radius=1,2",
            "users.radius is a key of a --scene, but there is none",
        ),
        ("ber qrm --scene a.toml --vary users.count=1,2", "a.toml: it has 2 receivers"),
        (
            "ber qrm --scene a.toml --vary users.gain=1",
            "a.toml: there is no key 'gain' in users[0]",
        ),
        (
            "calibrate qrm --scene a.toml --usrp type=virtual,desk=0 --controller gpio://",
            "explicit --frequency",
        ),
    ],
)
def test_a_scene_that_does_not_fit_the_command_gets_one_line(command, message, tmp_path):
    saved_scene(tmp_path, name="a.toml")
    done = gr_ris(*command.split(), cwd=tmp_path)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert message in done.stderr
