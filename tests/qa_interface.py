"""What was released stays: names, signatures, blocks, flags, tag keys and saved files.

`data/interface.txt` only ever gains words. `./run python tests/interface.py` prints today's.
"""

import pytest
from gnuradio.ris.study import read_results

from interface import interface
from support import ROOT, gr_ris_json

DATA = ROOT / "tests/data"


def words(lines):
    return {(subject, word) for subject, own in lines.items() for word in ["", *own]}


def test_the_interface_is_what_was_pinned():
    rows = [line.split("\t") for line in (DATA / "interface.txt").read_text().splitlines()]
    pinned, present = words({row[0]: row[1:] for row in rows}), words(interface())
    assert not pinned - present, "this breaks what was released"
    assert not present - pinned, "pin what is new, or keep it private"


@pytest.mark.parametrize("scheme", ["qrm", "dpolsk", "stcm", "kmeans", "ssk"])
def test_a_recording_of_format_1_gives_its_file(scheme, tmp_path):
    gr_ris_json("receive", DATA / f"recording-1-{scheme}.sigmf-meta", "--output", tmp_path / "out")
    assert (tmp_path / "out").read_bytes() == b"Hi\n"


def test_a_recording_may_have_been_edited_in_another_code_page(tmp_path):
    text = (DATA / "recording-1-qrm.sigmf-meta").read_text().replace('format": 1', 'format": 1.0')
    (tmp_path / "a.sigmf-meta").write_text(text.replace("packet 1", "paquet n\u00b0 1"), "cp1252")
    (tmp_path / "a.sigmf-data").symlink_to(DATA / "recording-1-qrm.sigmf-data")
    assert gr_ris_json("receive", tmp_path / "a", "--output", tmp_path / "out")["complete"]


def test_results_of_format_1_open_whole():
    results = read_results(DATA / "results-1.json")
    assert [curve.varied for curve in results.curves] == [{"ris_bits": 2}, {"ris_bits": 3}]
    assert [round(curve.crossing.snr_db, 1) for curve in results.curves] == [-22.0, -16.4]
    assert all(curve.theory and len(curve.points) >= 3 for curve in results.curves)
