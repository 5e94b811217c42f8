"""Figures of sweeps: their quantities, their size and their legends."""

import functools
import re

import pytest
from gnuradio.ris.schemes import describe
from gnuradio.ris.study import plot_results, sweep, write_results
from matplotlib.figure import Figure

from support import gr_ris, gr_ris_json


@functools.cache
def qrm(**options):
    vary = {"ris_bits": [1, 3]}
    return sweep(describe("qrm").link, [-26, -18, 10], vary=vary, frames=300, **options)


def legend_of(axes):
    legend = axes.get_legend()
    return [
        text.get_text().replace("\n", " ") for text in [legend.get_title(), *legend.get_texts()]
    ]


def marked(axes, marker):
    return next(line.get_xydata().tolist() for line in axes.lines if line.get_marker() == marker)


@pytest.mark.parametrize("y_axis", ["ber", "ser", "bler", "index_ber", "mutual_information"])
@pytest.mark.parametrize("x_axis", ["snr", "ebn0"])
def test_it_draws_the_chosen_quantities_on_the_callers_axes(x_axis, y_axis):
    results, axes = qrm(fec="convolutional"), Figure().subplots()
    assert plot_results(results, axes=axes, x_axis=x_axis, y_axis=y_axis, x_limits=(-30, 0)) is axes
    pairs = [[getattr(p, f"{x_axis}_db"), getattr(p, y_axis)] for p in results.curves[1].points]
    assert marked(axes, "s") == [pytest.approx(pair) for pair in pairs if pair[1]]
    assert axes.get_xlim() == (-30, 0)
    assert axes.get_xlabel().startswith({"snr": "SNR", "ebn0": "Eb/N0"}[x_axis])
    assert (axes.get_yscale() == "linear") == (y_axis == "mutual_information")


def test_a_varied_parameter_can_run_across_with_one_series_for_each_snr():
    axes = plot_results(
        qrm(mutual_information=True), x_axis="ris-bits", y_axis="mutual_information"
    )
    assert legend_of(axes)[1:] == ["-26 dB", "-18 dB", "10 dB"]
    assert marked(axes, "^") == [[1, pytest.approx(1)], [3, pytest.approx(3)]]
    assert axes.get_xlabel() == "Pattern bits"


def test_the_legend_names_schemes_parameters_variants_and_each_kind_of_mark():
    stcm = sweep(describe("stcm").link, [10, 14], frames=50)
    ssk = sweep(describe("ssk").link, [0, 4], frames=50, pilots=2)
    axes = plot_results([qrm(), stcm, ssk])
    assert legend_of(axes)[1:] == [
        "QRM, 1 pattern bit, exact CSI",
        "QRM, 3 pattern bits, exact CSI, variant with Gray labels",
        "STCM, exact CSI",
        "Alamouti SSK, 2 pilots, variant with antenna phase",
        "no errors: at most",
        "exact ML rate over channel draws",
        "union bound",
    ]
    assert [line.get_linestyle() for line in axes.get_legend().get_lines()[-2:]] == ["-", "--"]
    assert legend_of(plot_results(ssk))[0] == "Alamouti SSK, 2 pilots, variant with antenna phase"


def test_points_without_errors_can_be_hidden():
    assert marked(plot_results(qrm()), "v")
    axes = plot_results(qrm(), error_free=False)
    assert "v" not in [line.get_marker() for line in axes.lines]
    assert "no errors" not in "".join(legend_of(axes))


@pytest.mark.parametrize(("width", "points"), [("one-column", 252), ("two-columns", 515.52)])
def test_a_journals_figure_has_its_width_and_a_legend_that_hides_no_curve(width, points, tmp_path):
    axes = plot_results(qrm(), tmp_path / "a.pdf", width=width, y_limits=(1e-6, 1))
    assert (
        float(re.search(rb"MediaBox \[ 0 0 (\S+)", (tmp_path / "a.pdf").read_bytes())[1]) == points
    )
    assert (axes.xaxis.label.get_fontsize(), axes.get_ylim()) == (8, (1e-6, 1))
    axes.figure.draw_without_rendering()
    box = axes.get_legend().get_window_extent()
    assert all(axes.figure.bbox.contains(*corner) for corner in box.corners())
    assert not box.count_contains(axes.transData.transform(marked(axes, "o") + marked(axes, "s")))


def test_mathematics_is_set_only_if_asked_and_wrong_choices_are_refused(tmp_path):
    write_results(qrm(), tmp_path / "a.json")
    start = ["plot", "a.json", "--out", "a.svg", "--label", "$N_r$", "--label"]
    for flags, is_set in [([], False), (["--math"], True)]:
        assert gr_ris(*start, "b", *flags, cwd=tmp_path).returncode == 0
        assert ("Oblique" in (tmp_path / "a.svg").read_text()) == is_set
    for flags, message in [
        ([r"$\nonsense$", "--math"], "cannot be set"),
        (["b", "--y-axis", "bler"], "measure it with a --fec"),
        (["b", "--x-axis", "elements"], "--x-axis must be"),
        (["b", "--y-limits", "0:1"], "logarithmic"),
        (["b", "--x-limits", "3:1"], "rising"),
    ]:
        done = gr_ris(*start, *flags, cwd=tmp_path)
        assert (done.returncode, message in done.stderr, done.stderr.count("\n")) == (2, True, 1)


def test_none_leaves_a_varied_flag_out_and_our_own_rules_are_marked():
    flags = "ber qrm --as-published --vary pilots=none,4 --receivers 2 --snr -20 --frames 5"
    printed = gr_ris_json(*flags.split())
    assert [point["varied"] for point in printed["points"]] == [{"pilots": None}, {"pilots": 4}]
    assert printed["departures"] == ["our design for several receivers"]


def test_a_plot_across_a_parameter_names_its_level_or_shows_the_ebn0_at_a_target():
    link, vary = describe("qrm").link, {"ris_bits": [2, 3]}
    axes = plot_results(sweep(link, ebn0_db=-20, vary=vary, frames=5))
    assert "Eb/N0 -20 dB" in axes.get_legend().get_title().get_text()
    results = sweep(link, vary=vary, target_ber=0.1, frames=20)
    heights = max(
        (
            x.get_ydata()
            for x in plot_results(results, y_axis="ebn0").lines
            if x.get_linestyle() == ":"
        ),
        key=len,
    )
    assert heights == pytest.approx([curve.crossing.ebn0_db for curve in results.curves])
