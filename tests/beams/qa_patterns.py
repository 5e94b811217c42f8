"""Patterns that users give to `gr-ris beam`, as hexadecimal text or as a file."""

import json

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris.beams import read_pattern

from mocks import TcpMock
from support import gr_ris, gr_ris_json

SURFACE = ris.surface(2, 4, states=[0.5, -1])
STATES = [1, 0, 1, 0, 0, 0, 1, 1]


@pytest.mark.parametrize("text", ["A3", "0xa3", "!0xA3", "#0XA3", " 0xA3\n"])
def test_the_top_bit_is_the_top_left_element(text):
    assert np.array_equal(read_pattern(text, SURFACE), SURFACE.states[STATES])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "# From the board\r\n!0xA3\r\n",
        '"0xA3"',
        "1,0,1,0\n0,0,1,1\n,,,\n",
        'sep=;\n"1";"0";"1";"0"\r0;0;1;1',
        "1.000000e+00 0.000000e+00 1 0\n\n0\t0\t1\t1\n",
        "1,0;0,0;1,0;0,0\n0,0;0,0;1,0;1,0\n",
        "1010\n0011\n",
        "1 0 1 0 0 0 1 1",
        "1\n0\n1\n0\n0\n0\n1\n1\n",
        "[[1, 0, 1, 0],\n [0, 0, 1, 1]]",
        '{"pattern_hex": "0xA3", "gain_db": 3}',
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(text, encoding, tmp_path):
    (path := tmp_path / "pattern").write_bytes(text.encode(encoding))
    assert np.array_equal(read_pattern(path, SURFACE), SURFACE.states[STATES])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0xA", "has 1 digits, but 8 elements need 2"),
        ("0xA3F", "must be 2 hexadecimal digits"),
        ("1,0\n1,0\n0,0\n1,1", "4 rows of 2 values, but the surface has 2 rows of 4"),
        ("1,0,1,0\n0,0,1", "rows of 3 or 4 values"),
        ("1,0,,1,0\n0,0,1,1,", "4 or 5 values"),
        ("1,0,1,0\n0,0,1,-1", "the state -1, but the states are 0 to 1"),
        ("1,0,1,0\n0,0,1,0.5", "the state 0.5"),
        ("1,0,1,0\n0,0,1,on", "element 7 is 'on'"),
        ("#DIV/0!,0,1,0,0,0,1,1\n1,0,1,0,0,0,1,1", "element 0 of pattern 0 is '#DIV/0!'"),
        ("0,1,0,1,0,0,0,1,1", "one row of 9 values"),
        ("# Nothing", "holds no pattern"),
        ('{"beams": [{"pattern_hex": "A3"}, {"pattern_hex": "A4"}]}', "it has 2 patterns"),
        ('{"phases_deg": [0, 0, 0, 0, 0, 0, 0, 0]}', "only a few states"),
        ('{"states": [[{}, 0, 0, 0], [0, 0, 0, 0]]}', "is not a number"),
        ("{}", "none of the keys"),
        ("[1, 0", "is not JSON"),
    ],
)
def test_a_wrong_file_is_named_with_its_fault(text, message, tmp_path):
    (path := tmp_path / "pattern").write_text(text)
    with pytest.raises(ValueError, match=f"pattern: .*{message}"):
        read_pattern(path, SURFACE)


@pytest.mark.parametrize("flags", [[], ["--board", "opensourceris"], ["--phase-levels", 4]])
def test_a_steered_pattern_gives_the_same_beam_when_it_is_given_back(flags, tmp_path):
    common = ["beam", *flags, "--angles", "-35:5:35"]
    steered = gr_ris_json(*common, "--target-angle", -20)
    (tmp_path / "beam.json").write_text(json.dumps(steered, indent=2))
    [beam] = steered["beams"]
    for source in filter(None, [tmp_path / "beam.json", beam.get("pattern_hex")]):
        [again] = gr_ris_json(*common, "--pattern", source)["beams"]
        assert again["gain_db"] == pytest.approx(beam["gain_db"], abs=0.01)


def test_states_need_a_surface_that_has_some():
    done = gr_ris("beam", "--pattern", "0x" + "F" * 64)
    assert (done.returncode, "give --phase-levels or --board" in done.stderr) == (2, True)


def test_a_given_pattern_reaches_a_board_as_the_steered_one_does():
    with TcpMock() as steered:
        [beam] = gr_ris_json("beam", "--controller", steered.url)["beams"]
    with TcpMock() as given:
        gr_ris_json(
            "beam",
            "--controller",
            given.url,
            "--pattern",
            beam["pattern_hex"],
            "--target-angle",
            "0,9",
        )
    assert given.heard == steered.heard
