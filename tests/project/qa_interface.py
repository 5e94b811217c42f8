"""Tests that released names, signatures, blocks, flags, tag keys and saved files keep working.

`data/interface.txt` may only grow. `./run python tests/interface.py` adds new entries to it.
"""

import json
import shutil

import pytest
from gnuradio import ris
from gnuradio.ris.schemes import Parameter, describe
from gnuradio.ris.study import read_results, write_results

from interface import interface, pinned
from support import ROOT, gr_ris, gr_ris_json

DATA = ROOT / "tests/data"
# The values assumed for parameters that a file of format 1 lacks. A parameter's default may change,
# but its `stored_default` must then keep the value given here.
STORED_DEFAULTS = {
    "qrm": {
        "ris_bits": 3,
        "psk_bits": 0,
        "psk_from": "carrier",
        "groups": None,
        "indexing": "incremental",
        "labels": "gray",
        "csi": "element",
        "detector": "ml",
        "candidates": None,
        "axis": "fixed",
    },
    "dpolsk": {"detector": "tracked"},
    "stcm": {"variant": 1, "mirrors": 2, "constellation": "qpsk", "receivers": 2},
    "kmeans": {
        "patterns": 4,
        "antennas": 3,
        "groups": None,
        "selection": "kmeans",
        "symmetry": True,
        "labels": "gray",
    },
    "ssk": {"antennas": 4, "constellation": "qpsk", "feedback": "full", "antenna_phase": True},
}


def words(lines):
    return {(subject, word) for subject, own in lines.items() for word in ["", *own]}


def test_the_interface_is_what_was_pinned():
    before, present = words(pinned()), words(interface())
    assert not before - present, "this breaks what was released"
    assert not present - before, "run tests/interface.py to pin what is new, or keep it private"


@pytest.mark.parametrize("scheme", ["qrm", "dpolsk", "stcm", "kmeans", "ssk"])
def test_a_recording_of_format_1_gives_its_file(scheme, tmp_path):
    gr_ris_json("receive", DATA / f"recording-1-{scheme}.sigmf-meta", "--output", tmp_path / "out")
    assert (tmp_path / "out").read_bytes() == b"Hi\n"


@pytest.mark.parametrize("scheme", STORED_DEFAULTS)
def test_a_missing_parameter_keeps_its_meaning(scheme):
    stored = {each.name: each.stored_default for each in describe(scheme).parameters}
    assert stored.items() >= STORED_DEFAULTS[scheme].items()


@pytest.mark.parametrize("scheme", STORED_DEFAULTS)
def test_a_recording_that_lacks_parameters_is_read_as_its_release_meant_it(scheme, tmp_path):
    metadata = json.loads((DATA / f"recording-1-{scheme}.sigmf-meta").read_text())
    parameters = metadata["global"]["ris:parameters"]
    usual = [name for name, value in parameters.items() if value == STORED_DEFAULTS[scheme][name]]
    for name in usual:
        del parameters[name]
    (tmp_path / "a.sigmf-meta").write_text(json.dumps(metadata))
    (tmp_path / "a.sigmf-data").symlink_to(DATA / f"recording-1-{scheme}.sigmf-data")
    done = gr_ris("receive", tmp_path / "a", "--output", tmp_path / "out")
    assert (tmp_path / "out").read_bytes() == b"Hi\n"
    assert f"{usual[0]} is taken as" in done.stderr


def test_a_new_parameter_takes_its_stored_default_and_not_todays(monkeypatch):
    given = []

    def later_ssk(surface, *, dither, **parameters):
        given.append(dither)
        return ris.ssk(surface, **parameters)

    ssk, dither = describe("ssk"), Parameter("dither", bool, True, "", stored_default=False)
    monkeypatch.setattr(type(ssk), "make_scheme", staticmethod(later_ssk))
    monkeypatch.setattr(type(ssk), "parameters", (*ssk.parameters, dither))
    with pytest.warns(UserWarning, match="dither is taken as False"):
        assert ris.link.receive(DATA / "recording-1-ssk").data == b"Hi\n"
    assert given == [False]


def test_a_sweep_goes_on_from_results_that_lack_a_parameter(tmp_path):
    flags = ["ber", "ssk", "--snr", -15, "--theory-frames", 0, "--frames"]
    gr_ris_json(*flags, 50, "--out", out := tmp_path / "a.json")
    older = read_results(out)
    del older.curves[0].parameters["antenna_phase"]
    write_results(older, out)
    shutil.copy(out, other := tmp_path / "b.json")
    assert gr_ris_json(*flags, 100, "--out", out) == gr_ris_json(*flags, 100)
    refused = gr_ris(*flags, 100, "--no-antenna-phase", "--out", other)
    assert "antenna_phase is True there, and False here" in refused.stderr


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
