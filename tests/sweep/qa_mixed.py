"""Sweeps and plots whose curves differ in their scheme, or in their definition of the SNR."""

import csv
import json
import shutil

import pytest
from gnuradio import ris
from gnuradio.ris.study import plot_results, read_results, sweep
from scipy.io import loadmat

from support import ROOT, gr_ris, gr_ris_json

DEFINITIONS = {
    "qrm": "1/N0 for a unit-energy carrier",
    "kmeans": "1/N0 for a unit-energy carrier",
    "dpolsk": "signal over noise at each antenna",
}


def link(which):
    if which == "dpolsk":
        return ris.schemes.describe("dpolsk").link(frame_length=16)
    surface = ris.surface(1, 8, phase_levels=2)
    scheme = ris.qrm(surface, ris_bits=2) if which == "qrm" else ris.kmeans(surface, antennas=1)
    return scheme, ris.fading_channel(surface, frame_length=16)


def mixed(*schemes, frames=50, **options):
    return sweep(link, [0], vary={"which": schemes}, frames=frames, **options)


@pytest.mark.parametrize("schemes", [("qrm", "kmeans"), ("dpolsk", "kmeans", "qrm")])
def test_each_row_of_each_format_names_its_own_scheme_and_the_sweep_goes_on(schemes, tmp_path):
    expected = [(name, DEFINITIONS[name]) for name in schemes]
    for suffix in ("csv", "mat", "csv"):
        results = mixed(*schemes, out=tmp_path / f"a.{suffix}")
    assert results == mixed(*schemes) == read_results(tmp_path / "a.json")
    assert [curve.scheme for curve in results.curves] == list(schemes)

    with (tmp_path / "a.csv").open() as file:
        assert [(row["scheme"], row["snr_definition"]) for row in csv.DictReader(file)] == expected
    matlab = loadmat(tmp_path / "a.mat", simplify_cells=True)
    assert tuple(matlab["scheme"]) == schemes
    assert "dpolsk" not in schemes or list(matlab["snr_definition"]) == [x for _, x in expected]

    document = json.loads((tmp_path / "a.json").read_text())
    rows = [document | point for point in document["points"]]
    assert [(row["scheme"], row["snr_definition"]) for row in rows] == expected
    del document["curves"], document["checksum"]  # What is left is what --json prints.
    (tmp_path / "printed.json").write_text(json.dumps(document))
    assert tuple(c.scheme for c in read_results(tmp_path / "printed.json").curves) == schemes


def test_a_sweep_of_one_scheme_may_gain_another(tmp_path):
    mixed("qrm", out=tmp_path / "a.json")
    assert mixed("qrm", "kmeans", out=tmp_path / "a.json") == mixed("qrm", "kmeans")
    with pytest.raises(ValueError, match=r"another sweep \(of qrm, kmeans\)"):
        mixed("qrm", out=tmp_path / "a.json")


def test_a_file_that_names_only_its_last_scheme_goes_on_and_is_put_right(tmp_path):
    """The file was saved by mixed("qrm", "kmeans") of release 0.1.0."""
    out = shutil.copy(ROOT / "tests/data/results-1-mixed.json", tmp_path)
    assert read_results(out).scheme == "kmeans"
    resumed = mixed("qrm", "kmeans", frames=10, out=out)
    assert [(c.scheme, c.points[0].frames) for c in resumed.curves] == [("qrm", 50), ("kmeans", 50)]


def texts_of(picture):
    lines = picture.read_text().splitlines()
    return [line.strip()[5:-4] for line in lines if line.strip().startswith("<!--")]


def test_a_plot_of_qrm_and_dpolsk_says_that_the_snr_has_two_definitions(tmp_path):
    for name in ("qrm", "dpolsk"):
        gr_ris_json("ber", name, "--snr", "0,1", "--frames", 2, "--out", tmp_path / f"{name}.json")
    files = ["plot", "qrm.json", "dpolsk.json", "--out", "a.svg"]
    for flags, names in [([], ["QRM", "DPolSK"]), (["--label=A", "--label=$B"], ['"A"', '"$B"'])]:
        assert gr_ris(*files, *flags, cwd=tmp_path).stderr == ""
        texts = texts_of(tmp_path / "a.svg")
        assert any(text.startswith("The SNR has two definitions") for text in texts)
        assert f"For {names[0]}: {DEFINITIONS['qrm']}." in texts
        assert f"For {names[1]}: {DEFINITIONS['dpolsk']}." in texts


@pytest.mark.parametrize("what", [{"snr_db": [0, 1]}, {"snr_db": 0}, {"target_ber": 0.2}])
@pytest.mark.parametrize("other", ["kmeans", "dpolsk"])
def test_a_plot_of_one_mixed_sweep_names_its_schemes_and_definitions(other, what, tmp_path):
    vary = {"which": ["qrm", other], "run": [1, 2]}
    results = sweep(lambda which, run: link(which), vary=vary, frames=20, **what)
    plot_results(results, tmp_path / "a.svg")
    texts = texts_of(tmp_path / "a.svg")
    assert {"QRM", {"kmeans": "K-means", "dpolsk": "DPolSK"}[other]} <= {
        text.partition(",")[0] for text in texts
    }
    assert any("two definitions" in text for text in texts) == (other == "dpolsk")
