"""What the commands do with each kind of surface, and what they refuse."""

import json
import re

import numpy as np
import pytest
from gnuradio import ris

from downlinks import KIND_SCENE
from support import ROOT, gr_ris, gr_ris_json

COLUMNS = {
    "STAR": ('kind = "star"', "STAR"),
    "Active": ('kind = "active", power_dbm = 0, noise_dbm = -90', "active"),
    "Connected": ("connected = 4", "connected"),
    "Coupled": ('coupling = "dipoles"', "coupled"),
    "Between": ("element_exponent = 0.3", "between surfaces"),
}
COMMANDS = {
    "`rate`": "rate",
    "`rate --pilots`": "rate --pilots 4",
    "`coverage`": "coverage --points 3 --json",
    "`ber`": "ber qrm --frames 2",
    "`draws`": "draws --frames 1 --out d.npz",
    "`link`": "link qrm --input scene.toml --output copy",
    "`beam`": "beam",
    "`search`": "search --controller virtual --meter virtual",
}
KEYS = {
    "with coupling": 'coupling = "dipoles"',
    "with few states": "phase_levels = 2",
    "with stuck elements": 'board = "b.toml"',
}
TABLE = re.findall(
    r"^\| (.+?) \| ((?:(?:yes|no) \| ?){5})$",
    (ROOT / "docs/reference/kinds.md").read_text(),
    re.MULTILINE,
)


@pytest.mark.parametrize(("row", "cells"), TABLE, ids=[row for row, _ in TABLE])
def test_the_manual_says_what_runs_where(row, cells, tmp_path):
    assert len(TABLE) == len(COMMANDS) + len(KEYS) + 1
    (tmp_path / "b.toml").write_text(
        "rows = 4\ncolumns = 4\nfrequency = 3e9\nphase_levels = 2\nstuck = { 3 = 0 }"
    )
    for (column, (keys, name)), cell in zip(
        COLUMNS.items(), re.findall(r"\w+", cells), strict=True
    ):
        keys = ", ".join(dict.fromkeys(["rows = 4, columns = 4", keys, KEYS.get(row, keys)]))
        other = f", {{ {keys}, position = [1, -3, 0], orientation_deg = [90, 0, 0] }}"
        text = KIND_SCENE.format(keys, other * (column == "Between"), -2 if column == "STAR" else 2)
        (tmp_path / "scene.toml").write_text(
            text + "paths = { between = {} }" * (column == "Between")
        )
        if row in COMMANDS:
            done = gr_ris(*COMMANDS[row].split(), "--scene", "scene.toml", cwd=tmp_path)
            assert done.returncode == {"yes": 0, "no": 2}[cell], done.stderr
            assert cell == "yes" or name in done.stderr
        elif cell == "yes":
            channel = ris.files.read_scene(tmp_path / "scene.toml").channel()
            assert ris.reflector(channel, 1e3, focus=True).taps().all()
        else:
            with pytest.raises(ValueError, match=name):
                ris.files.read_scene(tmp_path / "scene.toml")


def test_a_map_shows_both_sides_of_a_star_surface(tmp_path):
    (path := tmp_path / "scene.toml").write_text(
        KIND_SCENE.format(
            'rows = 8, columns = 8, kind = "star", split = 0.2', "", "-2, 2, 0] }, { position = [2"
        )
    )
    printed = gr_ris_json("coverage", "--scene", path, "--x", "-2,2", "--y", "2,3", "--points", 2)
    behind, in_front = printed["with_surface_dbm"][0]
    assert behind - in_front == pytest.approx(10 * np.log10(4), abs=0.01)
    assert [each["with_surface_dbm"] for each in printed["targets"]] == [behind, in_front]


def test_one_command_compares_the_kinds_at_the_same_total_power():
    flags = "--vary kind=passive,star,active,connected,coupled --frames 10"
    points = gr_ris_json("rate", "--scene", ROOT / "examples/courtyard.toml", *flags.split())[
        "points"
    ]
    passive, star, active, connected, _ = (each["rate"] for each in points)
    assert passive < min(star, connected) < active
    assert [each["power_dbm"] for each in points] == pytest.approx(
        [20, 20, 16.99, 20, 20], abs=0.01
    )


def rate_in(text, tmp_path, *flags):
    (tmp_path / "scene.toml").write_text(text)
    return gr_ris("rate", "--scene", "scene.toml", "--frames", 2, "--json", *flags, cwd=tmp_path)


def test_the_baseline_keeps_the_power_that_amplifiers_would_take():
    flags = ["--vary", "kind=passive,active", "--method", "none", "--frames", "4"]
    passive, active = gr_ris_json("rate", "--scene", ROOT / "examples/courtyard.toml", *flags)[
        "points"
    ]
    assert active["rate"] == pytest.approx(passive["rate"], rel=1e-4)


def test_a_scenes_booleans_can_be_varied_and_its_errors_name_its_keys(tmp_path):
    text = KIND_SCENE.format(
        'rows = 4, columns = 4, kind = "star"', "", "-2, 2, 0] }, { position = [2"
    )
    varied = rate_in(text, tmp_path, "--snr", 90, "--vary", "surfaces.quadrature=false,yes")
    points = json.loads(varied.stdout)["points"]
    assert [each["varied"]["surfaces.quadrature"] for each in points] == [False, True]
    refused = rate_in(text, tmp_path, "--snr", 90, "--kind", "passive")
    assert "with the --kind passive, users[0].position must be in front" in refused.stderr
    assert "surfaces[0] is a STAR surface" in gr_ris("scene", tmp_path / "scene.toml").stdout
