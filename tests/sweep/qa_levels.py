"""Sweeps against the transmit power, and the advice when the SNRs miss the curve."""

import re
import warnings

import pytest
from gnuradio import ris
from gnuradio.ris.study import plot_results, read_results, sweep

from support import ROOT, gr_ris_json


def test_errors_against_the_transmit_power_are_saved_and_plotted_against_it(tmp_path):
    scene = ["--scene", ROOT / "examples/office.toml", "--vary", "noise_dbm=-95,-90"]
    flags = ["ber", "qrm", *scene, "--frames", 5, "--out", tmp_path / "a.json"]
    gr_ris_json(*flags, "--power-dbm", "-20")
    points = gr_ris_json(*flags, "--power-dbm", "-20,-15")["points"]
    levels = [(point["power_dbm"], point["snr_db"]) for point in points]
    assert levels == [(-20, 75), (-15, 80), (-20, 70), (-15, 75)]
    axes = plot_results(read_results(tmp_path / "a.json"))
    assert axes.get_xlabel() == "Transmit power (dBm)"
    assert -22 < axes.get_xlim()[0] < axes.get_xlim()[1] < -13


@pytest.mark.parametrize(
    ("scheme", "settings", "snrs_db", "finding"),
    [
        ("qrm", {}, [0, 10], "no SNR gave any error"),
        ("sm", {"board": "opensourceris", "distance": [3, 5]}, [80, 83], "near 0.5 at every SNR"),
    ],
)
def test_snrs_that_miss_the_curve_get_a_range_that_shows_it(scheme, settings, snrs_db, finding):
    def link():
        return ris.schemes.describe(scheme).link(**settings)

    with pytest.warns(match=finding) as said:
        sweep(link, snrs_db, frames=200)
    low, step, high = map(int, re.search(r"(-?\d+):(5):(-?\d+)", str(said[0].message)).groups())
    with warnings.catch_warnings(action="error"):
        first, *_, last = sweep(link, range(low, high + 1, step), frames=200).curves[0].points
    assert first.ber > 0.1
    assert last.ber < 3e-3
