"""Sweeps over any parameter, and the SNR at a target rate."""

import itertools
import shlex

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris.study import measure_ber, sweep
from scipy import optimize, stats

from links import BINARY, ONE, qrm_link, rayleigh_ber
from support import ELEMENT_TABLE, gr_ris, gr_ris_json


def test_each_combination_gets_the_points_that_it_has_alone():
    vary = {"ris_bits": np.arange(1, 3), "labels": ["gray", "natural"]}
    results = sweep(lambda **own: qrm_link(9, **own), [-8, -12], vary=vary, min_errors=50)
    assert [tuple(curve.varied.values()) for curve in results.curves] == list(
        itertools.product(*vary.values())
    )
    for curve in results.curves:
        link = qrm_link(9, **curve.varied)
        assert curve.points == [measure_ber(*link, snr, min_errors=50) for snr in (-8, -12)]
    assert results.parameters["indexing"] == "incremental"
    assert not results.parameters.keys() & {"ris_bits", "groups", "labels"}


@pytest.mark.parametrize(
    ("scheme", "name", "values", "flags"),
    [
        ("qrm", "elements", "16:8:24", ["--elements 16", "--elements 24"]),
        ("qrm", "seed", "4,5", ["--seed 4", "--seed 5"]),
        ("stcm", "frame_length", "1,3", ["--frame-length 1", "--frame-length 3"]),
        ("ssk", "antenna-phase", "yes,no", ["--antenna-phase", "--no-antenna-phase"]),
        ("ssk", "feedback", "full, 3", ["--feedback full", "--feedback 3"]),
        ("qrm --frequency 3e9", "distance", "0.1,0.15", ["--distance 0.1", "--distance 0.15"]),
        ("qrm --frequency 5.5e9", "element-response", "a.csv", ["--element-response a.csv"]),
    ],
)
def test_any_flag_can_be_varied_and_the_command_repeats_it(scheme, name, values, flags, tmp_path):
    (tmp_path / "a.csv").write_bytes(ELEMENT_TABLE.read_bytes())
    common = ["ber", *scheme.split(), "--snr", -13, "--frames", 200]
    result = gr_ris_json(*common, "--vary", f"{name}={values}", cwd=tmp_path)
    assert gr_ris_json(*shlex.split(result["command"])[1:], cwd=tmp_path) == result
    for point, own in zip(result["points"], flags, strict=True):
        assert list(point.pop("varied")) == [name.replace("-", "_")]
        assert [point] == gr_ris_json(*common, *own.split(), cwd=tmp_path)["points"]


@pytest.mark.parametrize(("gain_db", "ber"), [(0, 1e-2), (-130, 1e-4), (57.3, 1e-5), (0, 0.3)])
@pytest.mark.one_stack
def test_the_target_is_found_on_a_waterfall_wherever_it_lies(gain_db, ber):
    still = ris.fading_channel(ONE, incident_k=np.inf, reflected_k=np.inf, incident_gain_db=gain_db)
    [curve] = sweep(lambda: (BINARY, still), target_ber=ber, frames=100_000).curves
    expected = 20 * np.log10(stats.norm.isf(ber)) - gain_db
    assert curve.crossing.snr_db == pytest.approx(expected, abs=0.07)
    assert curve.crossing.snr_low_db < curve.crossing.snr_db < curve.crossing.snr_high_db


@pytest.mark.slow
def test_the_targets_interval_covers_the_true_snr_in_fading():
    def link(seed):
        return BINARY, ris.qrm_channel(ONE, frame_length=200, seed=seed)

    results = sweep(
        link, vary={"seed": range(200)}, target_ber=0.02, frames=1000, theory_frames=0, jobs=1
    )
    true = optimize.brentq(lambda snr_db: rayleigh_ber(snr_db) - 0.02, 0, 40)
    covered = [c.crossing.snr_low_db < true < c.crossing.snr_high_db for c in results.curves]
    assert 0.9 <= np.mean(covered) <= 0.99


def test_an_error_floor_is_reported_as_no_snr():
    flags = "qrm --psk-bits 2 --detector two-stage --candidates 1 --elements 8 --rows 1"
    floor = gr_ris(
        "ber", *flags.split(), "--estimation-error", 0, "--phase-levels", 2, "--target-ber", 1e-4
    )
    assert (floor.returncode, floor.stdout.split()[-4:]) == (0, ["0.0001", "-", "-", "-"])
    assert "never reaches" in floor.stderr


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"link": qrm_link(1)}, "must be a function"),
        ({"link": lambda: 3}, "must return"),
        ({"snr_db": []}, "`snr_db`, `target_ber` or both"),
        ({"snr_db": [np.inf]}, "finite"),
        ({"snr_db": "low"}, "snr_db"),
        ({"vary": {"a": []}}, "needs finite numbers"),
        ({"vary": {"a": [ONE]}}, "needs finite numbers"),
        ({"vary": {"a": itertools.count()}}, "1000 curves"),
        ({"jobs": 2, "client": object()}, "jobs"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(ValueError, match=message):
        sweep(**{"link": lambda **_: qrm_link(1), "snr_db": 0} | settings)


def test_an_interval_that_cannot_be_placed_is_left_open():
    flags = "kmeans --vary seed=1:1:6 --target-ber 1e-4 --frames 15 --frame-length 4096"
    targets = gr_ris_json("ber", *flags.split())["targets"]
    assert None in [target["snr_low_db"] for target in targets]
    for target in targets:
        ends = [target[end] for end in ("snr_low_db", "snr_high_db") if target[end] is not None]
        assert all(abs(end - target["snr_db"]) <= 10 for end in ends)


def test_the_usual_snrs_suit_every_curves_path_loss():
    flags = ["--vary", "distance=1,10", "--frequency", 5e9, "--frames", 20]
    points = gr_ris_json("ber", "qrm", *flags)["points"]
    for distance in (1, 10):
        assert any(1e-3 < p["ber"] < 0.05 for p in points if p["varied"]["distance"] == distance)


def test_power_and_noise_give_the_snr_that_one_would_type():
    flags = ["--power-dbm", -90.1, "--noise-dbm", -80.3, "--frames", 1]
    assert gr_ris_json("ber", "qrm", *flags)["snr_list"] == [-9.8]


@pytest.mark.parametrize(
    "flags",
    ["qrm --detector two-stage", "dpolsk --detector coherent --rotation-error 25", "stcm"],
)
def test_theory_that_says_nothing_of_the_link_is_left_out(flags):
    [point] = gr_ris_json("ber", *flags.split(), "--snr", -10, "--frames", 200)["points"]
    assert point.get("theory") is None
