"""Files of several patterns, patterns in arrays, and patterns as one digit for each element."""

import json

import numpy as np
import pytest
from gnuradio import ris
from scipy.io import savemat

from mocks import TcpMock
from support import CASES, gr_ris, gr_ris_json

FOLDER = CASES / "pattern-files"
BEAM = ["beam", "--board", "opensourceris", "--pattern"]
CODEBOOK = FOLDER / "codebook.json"
SURFACE = ris.surface(2, 4, states=[0.5, -1])
TEXTS = ["0xA3", "0x0F", "0x71"]
STATES = np.array([[1, 0, 1, 0, 0, 0, 1, 1], [0, 0, 0, 0, 1, 1, 1, 1], [0, 1, 1, 1, 0, 0, 0, 1]])
GRIDS = STATES.reshape(3, 2, 4)


def lines(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def test_a_matlab_file_gives_the_beam_of_its_text():
    done, reference = (
        gr_ris(*BEAM, FOLDER / name) for name in ("one-pattern.mat", "reference.txt")
    )
    assert (done.stdout, done.stderr) == (reference.stdout, "")
    assert done.stdout.split()[-2:] == ["20.5", "-92.60"]


def test_a_codebook_gives_a_beam_for_each_pattern(tmp_path):
    beams = gr_ris_json(*BEAM, CODEBOOK, "--plot", tmp_path / "a.svg")["beams"]
    texts = [entry["hex"] for entry in json.loads(CODEBOOK.read_text())["codebook"]]
    assert [beam["pattern_hex"] for beam in beams] == texts
    [first] = gr_ris_json(*BEAM, FOLDER / "reference.txt")["beams"]
    assert beams[0]["gain_db"] == pytest.approx(first["gain_db"])
    assert "pattern 2" in (tmp_path / "a.svg").read_text()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("coverage", "has 3 patterns, but a map takes one: choose it with --pattern-index 0 to 2"),
        ("beam --pattern-index 3", "--pattern-index must be from 0 to 2"),
        ("beam --target-angle 10,20", "3 patterns and 2 targets"),
    ],
)
def test_several_patterns_are_refused_where_they_do_not_fit(flags, message):
    done = gr_ris(*flags.split(), *BEAM[1:], CODEBOOK)
    assert (done.returncode, message in done.stderr) == (2, True), done.stderr


def test_a_board_and_a_map_get_only_the_pattern_that_is_chosen():
    with TcpMock() as board:
        flags = ["beam", "--controller", board.url, "--pattern", CODEBOOK]
        assert "--pattern-index" in gr_ris(*flags).stderr
        assert not board.heard
        [beam] = gr_ris_json(*flags, "--pattern-index", 1)["beams"]
    floor = gr_ris_json("coverage", *BEAM[1:], CODEBOOK, "--pattern-index", 1, "--points", 2)
    assert beam["pattern_hex"] == floor["pattern_hex"] == "0x" + "C" * 64


LISTS = {
    "texts": "\n".join(TEXTS),
    "texts without 0x": "A3\n0F\n71",
    "texts in one line": ", ".join(TEXTS),
    "named texts": "Codebook\nleft,0xA3\nmiddle,0x0F\nright,0x71",
    "a headed column": "id;Pattern (hex);angle\n10;A3;-20\n11;0F;0\n12;71;20",
    "digits": lines(STATES, ""),
    "rows": lines(STATES),
    "rows with a header": "a,b,c,d,e,f,g,h\n" + lines(STATES),
    "named rows": lines([name, *row] for name, row in zip("xyz", STATES, strict=True)),
    "from pandas": ",0,1,2,3,4,5,6,7\n" + lines(np.c_[range(3), STATES]),
    "columns": lines(STATES.T, " "),
    "tables": "\n".join(map(lines, GRIDS)),
    "tables under comments": "".join(f"# Beam\n{lines(grid, '')}" for grid in GRIDS),
    "JSON texts": json.dumps(TEXTS),
    "JSON rows": json.dumps(STATES.tolist()),
    "JSON tables": json.dumps({"board": "mine", "patterns": GRIDS.tolist()}),
    "JSON names": json.dumps(dict(zip("xyz", TEXTS, strict=True))),
    "JSON records": json.dumps([{"id": 1, "pattern": row} for row in STATES.tolist()]),
}


@pytest.mark.parametrize("form", LISTS)
def test_a_list_reads_the_same_in_any_form(form, tmp_path):
    (path := tmp_path / "list").write_text(LISTS[form])
    assert np.array_equal(ris.beams.read_patterns(path, SURFACE), SURFACE.states[STATES])


def saved(path, **arrays):
    if path.suffix == ".mat":
        savemat(path, arrays)
    elif path.suffix == ".npz":
        np.savez(path, **arrays)
    else:
        np.save(path, *arrays.values())
    return path


@pytest.mark.parametrize(
    ("name", "arrays", "count"),
    [
        ("a.npy", {"a": STATES[0]}, 1),
        ("a.npy", {"a": np.asfortranarray(GRIDS, bool)}, 3),
        ("a.npz", {"a": SURFACE.states[STATES], "frequency": 5e9}, 3),
        ("a.mat", {"a": GRIDS[0].astype(bool), "note": "left"}, 1),
        ("a.mat", {"a": GRIDS.transpose(1, 2, 0) * 1.0, "angles": [1, 2, 3]}, 3),
        ("a.mat", {"a": STATES.T}, 3),
    ],
)
def test_an_array_is_read_by_its_shape(name, arrays, count, tmp_path):
    patterns = ris.beams.read_patterns(saved(tmp_path / name, **arrays), SURFACE)
    assert np.array_equal(patterns, SURFACE.states[STATES[:count]])


@pytest.mark.parametrize(
    ("name", "arrays", "message"),
    [
        ("a.mat", {"a": GRIDS[0], "b": GRIDS[1]}, "a and b could each be patterns"),
        ("a.mat", {"a": np.eye(8)}, "first or its last axis .* save them as 8 x 2 x 4"),
        ("a.npy", {"a": GRIDS[0].T}, r"fits 2 rows of 4 elements: it has array \(4, 2\)"),
        ("a.npy", {"a": 180 * GRIDS}, "it has the state 180"),
        ("a.npy", {"a": np.array([{}], object)}, "object"),
    ],
)
def test_an_unclear_array_is_refused(name, arrays, message, tmp_path):
    with pytest.raises(ValueError, match=f"{name}: .*{message}"):
        ris.beams.read_pattern(saved(tmp_path / name, **arrays), SURFACE)


def test_the_shape_that_is_advised_for_a_square_array_reads(tmp_path):
    path = saved(tmp_path / "a.mat", a=np.tri(8).reshape(8, 2, 4))
    assert np.array_equal(
        ris.beams.read_patterns(path, SURFACE), SURFACE.states[np.tri(8, dtype=int)]
    )


@pytest.mark.parametrize(
    ("text", "levels", "states"),
    [
        ("0000000000001011", 2, [1, 0, 1, 1]),
        ("0b0000000000001011", 2, [1, 0, 1, 1]),
        ("0000000000001023", 4, [1, 0, 2, 3]),
        ("0x0011", 2, [1, 0, 0, 0, 1]),
        ("0011", 2, [1, 0, 0, 0, 1]),
    ],
)
def test_one_digit_for_each_element_is_its_state(text, levels, states, tmp_path):
    surface = ris.surface(4, 4, phase_levels=levels)
    (path := tmp_path / "p.txt").write_text(text + "\n")
    expected = surface.states[[0] * (16 - len(states)) + states]
    assert np.array_equal(ris.beams.read_pattern(text, surface), expected)
    assert np.array_equal(ris.beams.read_pattern(path, surface), expected)


def test_a_column_of_states_above_9_is_one_pattern(tmp_path):
    surface, states = ris.surface(2, 2, phase_levels=16), [12, 3, 10, 15]
    (path := tmp_path / "a.txt").write_text(lines([state] for state in states))
    assert np.array_equal(ris.beams.read_pattern(path, surface), surface.states[states])


def test_binary_digits_of_the_wrong_number_are_not_taken_for_hexadecimal():
    with pytest.raises(ValueError, match="has 15 digits, but 16 elements need one each"):
        ris.beams.read_pattern("000000000001011", ris.surface(4, 4, phase_levels=2))
