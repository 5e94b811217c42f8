"""What a paper needs beside the BER: the SER, Eb/N0, pilots, the published forms and tables."""

import json
import shutil
import warnings

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris.schemes import BUILT_IN, Description, Parameter, describe
from gnuradio.ris.study import measure_ber, read_results, sweep
from scipy import stats

from links import ONE
from support import ROOT, gr_ris, gr_ris_json

PLAIN = ris.fading_channel(ONE, incident_k=np.inf, reflected_k=np.inf)


def test_the_symbol_error_rate_of_16_qam_follows_its_closed_form():
    point = measure_ber(ris.qam(ONE, bits=4, symbols_from="carrier"), PLAIN, 10, frames=300)
    axis = 1.5 * stats.norm.sf(np.sqrt(10 / 5))
    assert point.ser == pytest.approx(1 - (1 - axis) ** 2, rel=0.01)
    assert point.ebn0_db == pytest.approx(10 - 10 * np.log10(4))


@pytest.mark.one_stack
@pytest.mark.parametrize(("bits", "snr_db"), [(1, -24), (1, -16.2), (2, -21), (2, -13.2)])
def test_focused_psk_follows_the_q_function_averaged_over_draws(bits, snr_db):
    rng = np.random.default_rng(bits)
    gains = np.sqrt(rng.exponential(size=(2, 200_000, 32)).prod(0)).sum(1)
    expected = stats.norm.sf(gains * np.sqrt(2 * 10 ** (snr_db / 10) / bits)).mean()
    link = describe("qam").link(shape="psk", channel="iot", elements=32, bits=bits)
    point = measure_ber(link.scheme, link.channel, snr_db, min_errors=1500, max_bits=3e8)
    assert point.ber == pytest.approx(expected, rel=0.15)
    assert snr_db < -20 or expected < 1e-4


@pytest.mark.parametrize(
    "options", [{"bits": 3, "shape": "psk"}, {"bits": 5, "symbols_from": "carrier"}]
)
def test_the_fast_kernel_and_the_blocks_estimate_qams_points_alike(options):
    link = describe("qam").link(elements=16, frame_length=20, pilots=3, **options)
    kernel, blocks = (
        measure_ber(link.scheme, link.channel, -6, frames=500, engine=engine)
        for engine in ("kernel", "flowgraph")
    )
    assert kernel == blocks


def test_one_pilot_for_each_of_two_points_follows_a_numpy_model():
    rng = np.random.default_rng(0)
    one, other, sample = [[1], [-1], [1]] + rng.normal(size=(3, 10**6, 2)) @ [0.5, 0.5j]
    expected = np.mean(abs(sample - one) > abs(sample - other))
    channel = ris.fading_channel(ONE, incident_k=np.inf, reflected_k=np.inf, frame_length=8)
    point = measure_ber(ris.qam(ONE, bits=1), channel, 10 * np.log10(2), pilots=1, frames=100_000)
    assert point.ber == pytest.approx(expected, rel=0.03)


def test_eb_n0_gives_each_curve_its_own_snrs():
    flags = ["--vary", "mirrors=0,3", "--vary", "fec=none,polar", "--ebn0", "1,2.5", "--frames", 2]
    printed = gr_ris_json("ber", "stcm", *flags)
    assert [point["ebn0_db"] for point in printed["points"]] == [1, 2.5] * 4
    gaps = [point["snr_db"] - point["ebn0_db"] for point in printed["points"][::2]]
    assert gaps == pytest.approx(10 * np.log10([2, 1, 5, 2.5]))
    assert gr_ris_json(*printed["command"].split()[1:]) == printed
    both = gr_ris("ber", "stcm", *flags, "--snr", 3)
    assert (both.returncode, "--ebn0 replaces --snr" in both.stderr) == (2, True)


def test_a_curve_ends_with_its_first_point_below_min_ber(tmp_path):
    link, snrs = describe("qrm").link, [-14, -26, -18, -22, -10]
    whole = sweep(link, snrs, vary={"ris_bits": [2, 3]}, frames=300)
    cut = sweep(link, snrs, vary={"ris_bits": [2, 3]}, frames=300, min_ber=0.01)
    for own, full, last in zip(cut.curves, whole.curves, [-18, -14], strict=True):
        assert own.points == [point for point in full.points if point.snr_db <= last]
        assert [point.snr_db for point in own.points if point.ber < 0.01] == [last]


@pytest.mark.parametrize(
    ("scheme", "flags", "departures"),
    [
        ("qrm", "--labels natural", "Gray labels"),
        ("dpolsk", "--detector differential", "tracked detector"),
        ("ssk", "--no-antenna-phase", "antenna phase"),
        ("qam --bits 4", "--shape psk", "best shape"),
        (
            "qrm --distance 3 --frequency 3e9",
            "--labels natural --axis fixed",
            "Gray labels and best axis",
        ),
    ],
)
def test_as_published_is_the_sources_form_and_any_other_is_marked(scheme, flags, departures):
    start = ["ber", *scheme.split(), "--frames", 3, "--theory-frames", 0]
    published = gr_ris_json(*start, "--as-published")
    assert published == gr_ris_json(*start, *flags.split())
    assert "departures" not in published
    assert gr_ris_json(*start)["departures"] == [departures]
    assert f"a variant of the published scheme, with {departures}." in gr_ris(*start).stdout
    assert "variant of" not in gr_ris(*start, "--as-published").stdout


@pytest.mark.parametrize(
    ("scheme", "setting"),
    [
        ("qrm", {"indexing": "max-min"}),
        ("ssk", {"antenna_phase": True}),
        ("kmeans", {"selection": "strongest"}),
    ],
)
def test_as_published_refuses_an_addition_of_ours(scheme, setting):
    with pytest.raises(ValueError, match="the source lacks that"):
        describe(scheme).link(as_published=True, **setting)


class Mine(Description):
    name = "mine"
    parameters = (Parameter("turn", float, 180, ""), Parameter("pilots", int, 7, ""))
    channel_parameters = (Parameter("nakagami", int, 1, ""),)
    published = {"turn": 90}  # noqa: RUF012

    def make_scheme(self, surface, turn, pilots):
        turns = np.exp(1j * np.radians([[0], [turn]])) * np.ones(surface.elements)
        return ris.custom_scheme(surface, lambda state: ris.codebook(turns), bits=1, name="mine")

    def make_channel(self, scheme, nakagami, **settings):
        return super().make_channel(scheme, **settings)


def test_a_users_scheme_has_a_published_form_and_keeps_its_own_parameters_names():
    vary = {"as_published": [True, False], "pilots": [3], "nakagami": [2], "rician_k": [5]}
    published, own = sweep(Mine().link, 0, vary=vary, frames=100, theory_frames=0).curves
    assert (published.departures, own.departures) == (None, "turn 180.0")
    assert (published.parameters["turn"], own.parameters["pilots"]) == (90, 3)
    assert Mine().link(pilots=3).channel.state()._pilots == 0


@pytest.mark.parametrize("scheme", BUILT_IN)
@pytest.mark.one_stack
def test_every_scheme_takes_pilots_and_a_code_from_the_command_line(scheme):
    flags = ["--pilots", 2, "--fec", "convolutional", "--frames", 16, "--snr", 30]
    printed = gr_ris_json("ber", scheme, *flags)
    assert (printed["points"][0]["bler"], "theory" in printed) == (0, False)


def test_results_of_the_first_release_gain_the_new_fields_when_they_go_on(tmp_path):
    saved = json.loads((ROOT / "tests/data/results-1.json").read_text())
    shutil.copy(ROOT / "tests/data/results-1.json", tmp_path / "a.json")
    assert {curve.departures for curve in read_results(tmp_path / "a.json").curves} == {
        "Gray labels"
    }
    points = gr_ris_json(*saved["command"].split()[1:], "--out", tmp_path / "a.json")["points"]
    assert [point["errors"] for point in points] == [point["errors"] for point in saved["points"]]
    assert points == gr_ris_json(*saved["command"].split()[1:])["points"]


def test_results_load_into_pandas_with_their_parameters(tmp_path):
    flags = ["--vary", "pilots=1,4", "--snr", "-20,-18", "--frames", 9, "--out", tmp_path / "a.csv"]
    points = gr_ris_json("ber", "qrm", *flags)["points"]
    with warnings.catch_warnings(action="ignore"):  # Importing pandas may warn of its own matters.
        table = read_results(tmp_path / "a.csv").to_pandas()
    assert table.pivot(index="pilots", columns="snr_db", values="ser")[-18][4] == points[3]["ser"]
    assert ",".join(table.columns) == (tmp_path / "a.csv").read_text().splitlines()[0]
