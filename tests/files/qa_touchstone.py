"""Touchstone files of both versions and any number of ports."""

import pickle

import numpy as np
import pytest
from gnuradio.ris.files import read_element

from elements import EXPECTED, ROWS, saved, table
from support import CASES, advice_in, complex_normal, gr_ris, gr_ris_json, outside_data

TOUCHSTONE = {
    "dB": ("# MHz S DB R 50", "{mhz} {db} {deg}"),
    "defaults": ("! 20 \N{DEGREE SIGN}C\n#", "{ghz}\t{size}\t{deg} ! fine"),
    "any order": ("# r 75 ri hz", "{hz} {z.real} {z.imag}"),
    "version 2": (
        "[Version] 2.0\n# GHz S DB\n[Number of Ports] 1\n[Number of Frequencies] "
        "2\n[Reference]\n50\n[Network Data]",
        "{ghz} {db} {deg}",
    ),
}


@pytest.mark.parametrize("form", TOUCHSTONE.values(), ids=TOUCHSTONE)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_touchstone_files_give_a_state_each_in_their_order(form, encoding, tmp_path):
    paths = [
        saved(tmp_path, table(*form, ROWS[k::2]).encode(encoding), name)
        for k, name in [(1, "on.S1P"), (0, "off.s1p")]
    ]
    response = read_element(*paths)
    assert response.names == ["on", "off"]
    assert np.allclose(response.states([5.15e9, 5.875e9]), EXPECTED[:, ::-1])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("# MHz Y RI R 50\n1 1 0", "Y-parameters"),
        ("# z MHz\n1 1 0", "Z-parameters"),
        ("# MHz S XY\n1 1 0", "line 1: 'xy' does not belong"),
        ("# MHz\n1 1 0\n2 1", "line 3 is cut short"),
        ("# MHz\n1 nan 0", "line 2: 'nan' is not a number"),
        ("# MHz DB\n1 9999 0", "out of range"),
        ("# MHz\n" + "1 " * 9, "not from one port"),
        (
            "# MHz\n[Number of Frequencies] 3\n[Network Data]\n1 1 0",
            "declares 3 frequencies, but has 1",
        ),
        ("# MHz RI\n1 -inf 0", "line 2 has -inf"),
        ("# MHz DB\n1 -3 -inf", "line 2 has -inf"),
        ("# MHz MA\n1 -5 0", "line 2 has a negative magnitude"),
        ("# MHz\n1 1 0\n# GHz\n2 1 0", "a second option line"),
        ("1 1 0", "no option line"),
        ("# MHz\n[Number of Ports] 65\n[Network Data]\n1 1 0", "65 ports, but must have 1 to 64"),
        ("# MHz\n[Number of Ports] 2\n[Network Data]\n" + "1 1 0\n" * 3, "not from 2 ports"),
        ("# MHz\n[Mixed-Mode Order] D1,2\n[Network Data]\n1 1 0", "mixed-mode"),
        ("# MHz", "no data"),
        (pickle.dumps(print, 0), "line 1"),
    ],
)
def test_a_faulty_touchstone_file_gets_its_name_and_the_cause(content, message, tmp_path):
    with pytest.raises(ValueError, match=f"on.s1p: .*{message}"):
        read_element(saved(tmp_path, content, "on.s1p"))


def test_the_touchstone_files_of_scikit_rf():
    folder = outside_data("touchstone")
    assert read_element(folder / "ex_8.s1p").states(2e6) == pytest.approx(
        [0.894 * np.exp(-1j * np.radians(12.136))]
    )
    assert read_element(folder / "ring slot measured.s1p").states(75e9) == pytest.approx(
        [-0.067684517179 + 0.659208635995j]
    )
    with pytest.raises(ValueError, match="Z-parameters"):
        read_element(folder / "ex_9.s1p")


def network(matrices, entries, keywords=""):
    """Writes matrices at 1, 2, ... GHz. `entries` lists each line's (row, column) pairs."""
    text = "# GHz S RI R 50\n" + keywords
    for ghz, matrix in enumerate(matrices, 1):
        lines = [" ".join(f"{matrix[at].real} {matrix[at].imag}" for at in own) for own in entries]
        text += f"{ghz} " + "\n  ".join(lines) + "\n"
    return text


def version_2(ports, keyword):
    return f"[Number of Ports] {ports}\n{keyword}\n[Number of Frequencies] 2\n[Network Data]\n"


BY_COLUMN, BY_ROW = [[(0, 0), (1, 0), (0, 1), (1, 1)]], [[(0, 0), (0, 1), (1, 0), (1, 1)]]
FULL = [[(i, j) for j in range(3)] for i in range(3)]
LOWER, UPPER = (
    [[at for at in row if keep(*at)] for row in FULL] for keep in (int.__ge__, int.__le__)
)
WRAPPED = [[(i, j) for j in part] for i in range(5) for part in (range(4), [4])]
NOISE = "1 0.7 0.6 40 0.2\n2 0.9 0.5 50 0.3\n"
NETWORKS = {
    "two ports": ("a.s2p", BY_COLUMN, "", ""),
    "no suffix": ("a.txt", BY_COLUMN, "", ""),
    "noise": ("a.S2P", BY_COLUMN, "", NOISE),
    "21_12": ("a.ts", BY_COLUMN, version_2(2, "[Two-Port Data Order] 21_12"), "[End]\n"),
    "12_21": (
        "a.s2p",
        BY_ROW,
        version_2(2, "[Two-Port Data Order] 12_21"),
        "[Noise Data]\n" + NOISE,
    ),
    "three ports": ("a.s3p", FULL, "", ""),
    "three ports, no suffix": ("a.dat", FULL, "", ""),
    "lower": ("a.ts", LOWER, version_2(3, "[Matrix Format] Lower"), ""),
    "upper": ("a.ts", UPPER, version_2(3, "[Matrix Format] Upper\n[Reference] 50\n50 50"), ""),
    "five ports": ("a.s5p", WRAPPED, "", ""),
}


@pytest.mark.parametrize(("name", "entries", "keywords", "end"), NETWORKS.values(), ids=NETWORKS)
def test_each_entry_of_the_matrix_is_found(name, entries, keywords, end, tmp_path):
    ports = entries[-1][-1][0] + 1
    matrices = 0.2 * complex_normal(np.random.default_rng(0), 2, ports, ports)
    if entries in (LOWER, UPPER):
        matrices += matrices.transpose(0, 2, 1)
    path = saved(tmp_path, network(matrices, entries, keywords) + end, name)
    assert np.allclose(read_element(path).states([1e9, 2e9])[:, 0], matrices[:, 0, 0])
    for i, j in np.ndindex(ports, ports):
        response = read_element(path, parameter=f"s{i + 1}{j + 1}")
        assert np.allclose(response.states([1e9, 2e9])[:, 0], matrices[:, i, j])
        assert response.readings[0].used == [f"S{i + 1}{j + 1}"]
        assert len(response.readings[0].passed_over) == ports**2 - 1


def test_two_antennas_get_a_warning_whose_advice_gives_the_states(tmp_path):
    paths = []
    for name, mismatch, echo in [("off", 0.2, 0.01), ("on", 0.201, -0.01j)]:
        matrices = np.array([[[mismatch, echo], [echo, 0.1]]] * 2)
        paths.append(saved(tmp_path, network(matrices, BY_COLUMN), f"{name}.s2p"))
    done = gr_ris("element", *paths)
    assert done.returncode == 0
    assert "S11 hardly differs between the states, but S21 does" in done.stderr
    assert "off.s2p: used S11. Passed over S12, S21 and S22." in done.stdout

    advice = advice_in(done.stderr)
    assert gr_ris("element", *paths, *advice).stderr == ""
    states = gr_ris_json("element", *paths, *advice)["states"]
    assert [(s["magnitude_db"], s["phase_deg"]) for s in states] == [(-40, 0), (-40, -90)]
    flags = [word for path in paths for word in ("--element-response", path)]
    sweep = gr_ris_json("ber", "qrm", *flags, *advice, "--frequency", 1e9, "--frames", 1)
    assert [file["used"] for file in sweep["files"]] == [["S21"], ["S21"]]


def test_segments_that_meet_at_one_frequency_are_one_state():
    paths = [CASES / f"repeated-frequency/segments-{state}.s1p" for state in ("off", "on")]
    result = gr_ris_json("element", *paths, "--frequency", 5.5e9)
    found = [(state["magnitude_db"], state["phase_deg"]) for state in result["states"]]
    assert np.allclose(found, [(-0.8, 150), (-1.9, -25)])
    assert "the first of its values at 5.4 GHz" in result["files"][0]["used"]


SWEEP_FORMS = [
    ("a.s1p", "# GHz S DB R 50", "{} {} {}"),
    ("a.csv", "Freq (GHz),S11 (dB),S11 (deg)", "{},{},{}"),
]


@pytest.mark.parametrize(("name", "header", "row"), SWEEP_FORMS)
def test_segments_may_overlap_and_their_phase_may_wrap(name, header, row, tmp_path):
    rows = [(1, -1, 170), (2, -1, 179.9), (3, -1, -170)]
    rows += [(2, -1.1, -179.8), (3, -1.1, -171), (4, -2, -160)]
    response = read_element(
        saved(tmp_path, "\n".join([header, *(row.format(*r) for r in rows)]), name)
    )
    expected = 10 ** (np.array([-1, -1.5]) / 20) * np.exp(1j * np.radians([179.9, -165]))
    assert np.allclose(response.states([2e9, 3.5e9]).ravel(), expected)


@pytest.mark.parametrize(("name", "header", "row"), SWEEP_FORMS)
@pytest.mark.parametrize(
    "rows",
    [
        [(1, -1, 10), (2, -1, 20), (2, -1, 110), (3, -1, 120)],
        [(1, -1, 10), (3, -1, 20), (1, -1, 12), (2, -1, 150), (3, -1, 22)],
    ],
)
def test_a_jump_or_a_second_sweep_is_not_taken_for_a_segment(name, header, row, rows, tmp_path):
    text = "\n".join([header, *(row.format(*values) for values in rows)])
    with pytest.raises(ValueError, match=r"two values at . GHz: .* give each its own file"):
        read_element(saved(tmp_path, text, name))


def test_a_magnitude_of_minus_infinity_db_is_no_reflection(tmp_path):
    (path := tmp_path / "absorbing.s1p").write_text("# GHz S DB\n5 -inf 0\n6 -inf 0\n")
    assert abs(read_element(path).states(5.5e9)) < 1e-12
