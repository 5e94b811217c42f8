"""Sweeps of rates, their estimators and their files, in Python and from the command line."""

import csv
import dataclasses
import json
import tracemalloc

import h5py
import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris.rates import Downlink, design, draws, quality, write_draws
from gnuradio.ris.study import plot_results, read_results, sweep_rate
from scipy.io import loadmat
from scipy.special import exp1

from downlinks import THREE_USERS, plain_rates, rayleigh
from support import gr_ris, gr_ris_json

SCENE = ris.files.read_scene(THREE_USERS)
METHODS = ["joint", "random", "none"]


def points_of(*arguments, **settings):
    return [point for curve in sweep_rate(*arguments, **settings).curves for point in curve.points]


def test_without_a_surface_it_is_the_ergodic_capacity_of_rayleigh_fading():
    [point] = points_of(
        rayleigh(4, 1, 1, direct_db=0), 10, methods="none", frames=4000, outage_rate=2
    )
    assert (
        point.rate_low < np.exp(0.1) * exp1(0.1) / np.log(2) < point.rate_high < point.rate + 0.05
    )
    assert point.outage_low < 1 - np.exp(-0.3) < point.outage_high < point.outage + 0.02
    assert point.sinr_db == pytest.approx([10], abs=0.2)
    assert (point.method, point.power_dbm, point.nmse_db) == ("none", None, None)


def test_random_patterns_add_the_elements_powers_even_in_a_line_of_sight():
    board = ris.surface(8, 8, phase_levels=2, frequency=5e9)
    channel = ris.geometric_channel(board, source=(3, 1, 0), receiver=(4, -3, 0))
    joint, random, none = points_of(channel, 90, methods=METHODS)
    assert (joint.frames, random.frames, none.rate, none.sinr_db) == (1, 1000, 0, [-400])
    expected = 90 + 10 * np.log10((abs(channel.state().cascade) ** 2).sum())
    assert random.sinr_db == pytest.approx([expected], abs=0.4)
    focused = channel.state().response(ris.optimizer.optimize(board, channel.state()).coefficients)
    assert joint.sinr_db == pytest.approx([90 + 20 * np.log10(abs(focused.item()))], abs=0.05)


def test_the_scene_of_three_users_has_the_published_rates():
    points = points_of(SCENE, power_dbm=[5, 10], methods=["joint", "random"], frames=600)
    assert [each.rate for each in points[:3]] == pytest.approx([5.45, 8.53, 2.79], rel=0.05)
    assert [(each.power_dbm, each.snr_db) for each in points[:2]] == [(5, 105), (10, 110)]


@pytest.mark.slow
def test_lmmse_has_the_published_rates_and_waves_do_better():
    rates = [each.rate for each in points_of(SCENE, vary={"pilots": [15, 30, 60, 120]})]
    assert rates == pytest.approx([3.36, 3.70, 4.18, 4.60], rel=0.05)
    assert points_of(SCENE, pilots=30, estimator="waves")[0].rate > 5


def test_least_squares_has_its_closed_form_error_and_lmmse_has_its_own():
    # Every gain has a power of 1, and each of the 2 x 17 pilots has an SNR of -10 dB.
    levels = {"power_dbm": 0, "noise_dbm": 0, "pilot_power_dbm": -10, "pilots": 34, "frames": 400}
    downlink = rayleigh(16, 3, 2, direct_db=0)
    ls, lmmse = points_of(downlink, vary={"estimator": ["ls", "lmmse"]}, **levels)
    assert ls.nmse_db == pytest.approx(-10 * np.log10(3.4), abs=0.15)
    assert lmmse.nmse_db == pytest.approx(-10 * np.log10(4.4), abs=0.15)
    assert points_of(downlink, methods="none", **levels)[0].nmse_db == pytest.approx(
        ls.nmse_db, abs=0.4
    )


@pytest.mark.parametrize("levels", [None, 2])
def test_strong_pilots_give_the_rate_of_exact_csi(levels):
    downlink = rayleigh(16, 3, 2, direct_db=0, phase_levels=levels)
    settings = {"power_dbm": -70, "noise_dbm": -60, "frames": 30, "methods": METHODS}
    exact, estimated = (
        points_of(downlink, **settings),
        points_of(downlink, pilots=34, estimator="ls", **settings),
    )
    assert [each.rate for each in estimated] == pytest.approx(
        [each.rate for each in exact], rel=0.005
    )
    assert estimated[0].nmse_db < -75


def test_waves_find_users_of_a_turned_one_bit_board_in_a_line_of_sight():
    changes = {
        "surfaces.phase_levels": 2,
        "surfaces.orientation_deg": [-15, -20, 30],
        "paths.reflected.k": "inf",
    }
    scene = ris.files.read_scene(THREE_USERS, changes)
    exact, fitted = points_of(scene, vary={"pilots": [None, 45]}, estimator="waves", frames=40)
    assert 0.97 * exact.rate < fitted.rate < exact.rate


def test_an_estimator_of_ones_own_gets_the_pilots():
    def least_squares(pilots):
        inverse = np.linalg.pinv(np.insert(pilots.patterns, 0, 1, axis=1))
        gains = np.einsum("np,fprt->frnt", inverse, pilots.received)
        assert pilots.noise_power == pytest.approx(0.5)
        return gains[:, :, 0], gains[:, :, 1:]

    downlink = rayleigh(8, 2, 2)
    ours, own = (
        points_of(downlink, 0, pilots=20, estimator=x, frames=20)[0] for x in ("ls", least_squares)
    )
    assert (own.rate, own.nmse_db) == pytest.approx((ours.rate, ours.nmse_db), rel=1e-3)
    with pytest.raises(ValueError, match=r"must return \(direct, cascade\) in the shapes"):
        sweep_rate(downlink, 0, pilots=20, estimator=lambda pilots: pilots.received)


def test_imperfect_feedback_designs_for_the_old_channel():
    channel = rayleigh(32, 2, 1).channel
    stale = ris.imperfect_feedback(channel, delay_frames=1)
    [fresh], [old] = (points_of(each, -20, frames=100) for each in (channel, stale))
    assert old.rate < fresh.rate / 4


def test_an_algorithm_of_ones_own_runs_on_the_same_draws():
    def maximum_ratio(batch, snr_db):
        pattern = np.ones((len(batch), batch.elements))
        row = batch.response(pattern)
        return pattern, row.conj().swapaxes(1, 2) / np.linalg.norm(row, axis=2)[..., None] * 10 ** (
            snr_db / 20
        )

    methods = {
        "joint": "joint",
        "copy": design,
        "mrt": maximum_ratio,
        "flat": lambda *given: maximum_ratio(*given)[0],
    }
    joint, copy, mrt, flat = points_of(rayleigh(9, 3, 1), 0, methods=methods, frames=30)
    assert (copy.method, copy.rate) == ("copy", pytest.approx(joint.rate))
    assert mrt.rate == pytest.approx(flat.rate)
    assert mrt.rate < joint.rate


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda c, p: (2 * c, p), "frame 0, element 0 is to reflect"),
        (lambda c, p: (1j * c, p), "one of its element's states"),
        (lambda c, p: (c * np.nan, p), "is to reflect nan"),
        (lambda c, p: (c, 1.01 * p), "squared norm of 10.201, but .* is 10$"),
        (lambda c, p: (c, p * np.nan), "squared norm of nan"),
        (lambda c, p: (c[0], p), r"shape \(frames, elements\)"),
        (lambda c, p: (c, p.swapaxes(1, 2)), r"\(frames, transmitters, streams\) = \(1, 3, 2\)"),
        (lambda c, p: "pattern", "is not valid"),
    ],
)
def test_a_design_that_breaks_a_constraint_is_refused(change, cause):
    with pytest.raises(ValueError, match=cause):
        sweep_rate(
            rayleigh(8, 3, 2, phase_levels=2), 10, methods=lambda *given: change(*design(*given))
        )


def test_threads_and_resuming_change_nothing(tmp_path):
    settings = {"methods": METHODS, "pilots": 12, "estimator": "waves", "outage_rate": 3}
    whole = points_of(SCENE, frames=50, jobs=1, **settings)
    sweep_rate(SCENE, frames=13, jobs=3, out=tmp_path / "r.json", **settings)
    assert points_of(SCENE, frames=50, jobs=3, out=tmp_path / "r.json", **settings) == whole
    assert [curve.points[0] for curve in read_results(tmp_path / "r.json").curves] == whole
    with pytest.raises(ValueError, match="objective is sum there, and min here"):
        sweep_rate(SCENE, out=tmp_path / "r.json", objective="min", **settings)
    coarse = ris.files.read_scene(THREE_USERS, {"surfaces.phase_levels": 2})
    with pytest.raises(ValueError, match="elements or design differ"):
        sweep_rate(coarse, out=tmp_path / "r.json", **settings)


def test_a_changed_algorithm_does_not_resume(tmp_path):
    def mine(steps):
        return {"mine": lambda *given: design(*given, steps=steps)}

    for steps in (2, 2):
        sweep_rate(SCENE, methods=mine(steps), frames=5, out=tmp_path / "r.json")
    with pytest.raises(ValueError, match="gave other values"):
        sweep_rate(SCENE, methods=mine(30), frames=9, out=tmp_path / "r.json")


def test_memory_does_not_grow_with_the_frames(tmp_path):
    def peak(frames):
        tracemalloc.start()
        write_draws(rayleigh(256, 8, 8), frames, tmp_path / "d.npz")
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(2000) < 1.2 * peak(200)


@pytest.mark.parametrize("objective", ["sum", "min"])
def test_the_reported_rate_is_that_of_the_saved_draws_and_designs(tmp_path, objective):
    link = "--scene", THREE_USERS, "--weights", "1,2,1", "--elements", 36, "--phase-levels", 4
    command = "rate", *link, "--objective", objective, "--out", "r.csv", "--designs", "designs.npz"
    gr_ris_json(*command, "--frames", 7, cwd=tmp_path)
    [point] = gr_ris_json(*command, "--frames", 30, cwd=tmp_path)["points"]
    gr_ris_json("draws", *link, "--frames", 30, "--out", "draws.npz", cwd=tmp_path)
    saved, made = (np.load(tmp_path / name) for name in ("draws.npz", "designs.npz"))
    assert made["coefficients"].shape == (30, 36)
    assert (abs(made["precoder"]) ** 2).sum((1, 2)) == pytest.approx(np.full(30, 10**10.5))
    responses = saved["D"] + saved["G"] * made["coefficients"][:, None] @ saved["H"]
    rates = np.array(
        [plain_rates(*each, [1] * 3) for each in zip(responses, made["precoder"], strict=True)]
    )
    goal = rates @ [1, 2, 1] if objective == "sum" else (rates / [1, 2, 1]).min(1)
    assert [point["rate"], *point["user_rates"]] == pytest.approx(
        [goal.mean(), *rates.mean(0)], rel=1e-5
    )
    [row] = csv.DictReader((tmp_path / "r.csv").read_text().splitlines())
    assert (row["method"], float(row["rate"]), row["power_dbm"]) == ("joint", point["rate"], "5.0")


@pytest.mark.parametrize("band", [{}, {"bandwidth": 20e6, "subcarriers": 5}])
@pytest.mark.parametrize("suffix", [".npz", ".mat", ".h5"])
def test_saved_draws_are_read_back(tmp_path, suffix, band):
    scene = ris.files.read_scene(
        THREE_USERS, {"users.weight": 2, "surfaces.rows": 1, "surfaces.columns": 8}
    )
    downlink, path = Downlink(scene, **band), tmp_path / f"d{suffix}"
    write_draws(downlink, 8, path)  # Three axes have the length 8.
    ours, back = draws(downlink, 8), draws(ris.files.read_channel(path), 8)
    assert (back.antennas, back.weights, back.offsets_hz) == ([1] * 3, [2] * 3, ours.offsets_hz)
    for name in ("direct", "cascade"):
        assert getattr(back, name) == pytest.approx(
            getattr(ours, name), abs=1e-5 * abs(getattr(ours, name)).max()
        )
    positions = {".npz": np.load, ".mat": loadmat, ".h5": h5py.File}[suffix](path)["positions"][:]
    assert positions[5] == pytest.approx(scene.channel().receiver_positions(5))
    assert quality(back, design(back, 110)).rates.mean() == pytest.approx(
        quality(ours, design(ours, 110)).rates.mean(), rel=2e-3
    )


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"ris_draws_format": 2}, "it has format 2"),
        ({"antennas": [1, 1]}, "antennas must divide the 3"),
        ({"weights": [1, np.nan, 1]}, "finite"),
        ({"offsets_hz": [0, 1, 3]}, "equal steps"),
        ({"offsets_hz": [0, 1]}, r"needs \(frames, 2 subcarriers"),
        ({"G": "text"}, "no array G"),
    ],
)
def test_a_changed_file_of_draws_is_refused_with_the_cause(tmp_path, changes, cause):
    write_draws(SCENE, 2, tmp_path / "d.npz")
    np.savez(tmp_path / "e.npz", **dict(np.load(tmp_path / "d.npz")) | changes)
    with pytest.raises(ValueError, match=cause):
        ris.files.read_channel(tmp_path / "e.npz")


def test_a_file_of_another_tool_may_have_64_antennas_and_is_divided_among_users(tmp_path):
    own = draws(rayleigh(20, 64, 4), 3)
    np.savez(
        tmp_path / "c.npz", H=own.incident.transpose(1, 2, 0), G=own.reflected.transpose(1, 2, 0)
    )
    command = "rate", "--channel-file", tmp_path / "c.npz", "--snr", -20
    [point] = gr_ris_json(*command, "--users", 4)["points"]
    assert point["user_rates"] == pytest.approx(quality(own, design(own, -20)).rates.mean(0))
    assert "are taken as one user's" in gr_ris(*command).stderr


def test_the_command_sweeps_plots_and_exports_with_an_algorithm_from_a_file(tmp_path):
    (tmp_path / "own.py").write_text(
        "def flat(draws, snr_db):\n    return [[1] * draws.elements] * len(draws)"
    )
    flags = (
        "--method joint,none,own.py:flat --vary elements=16,64 --frames 20 --out r.mat --plot r.png"
    )
    printed = gr_ris_json("rate", "--scene", THREE_USERS, *flags.split(), cwd=tmp_path)
    rows = [(each["varied"], each["method"]) for each in printed["points"]]
    assert rows == [({"elements": n}, m) for n in (16, 64) for m in ("joint", "none", "flat")]
    assert loadmat(tmp_path / "r.mat")["user_rates"].shape == (6, 3)
    (tmp_path / "printed.json").write_text(json.dumps(printed))
    axes = plot_results(read_results(tmp_path / "printed.json"))
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Elements", "Sum rate (bit/s/Hz)")
    legend = axes.get_legend()
    assert [x.get_text() for x in [legend.get_title(), *legend.get_texts()]] == [
        "5 dBm",
        "joint design",
        "no surface",
        "flat",
    ]
    again = gr_ris_json(*printed["command"].split()[1:], cwd=tmp_path)
    assert again["points"] == printed["points"]


def test_a_plot_runs_across_the_power_and_can_show_the_outage():
    results = sweep_rate(SCENE, power_dbm=[0, 10], outage_rate=3.5, frames=20)
    axes = plot_results(results, y_axis="outage")
    assert (axes.get_xlabel(), axes.get_yscale()) == ("Transmit power (dBm)", "log")
    with pytest.raises(ValueError, match="has no nmse_db: measure it with `pilots`"):
        plot_results(results, y_axis="nmse_db")
    assert dataclasses.asdict(results.curves[0].points[0]).keys() <= set(results.to_pandas())


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "give --snr"),
        ("--snr 0 --method best", "--method must be one of joint, random, none"),
        ("--snr 0,1 --designs d.npz", "--designs holds one point"),
        ("--snr 0 --users 3 --pilots 10", "--pilots must be a multiple of the 3"),
        ("--snr 0 --pilots 10 --estimator ls", "ls needs 65 --pilots"),
        ("--snr 0 --pilots 10 --estimator waves", "waves needs a --scene"),
        ("--snr 0 --antennas 65", "--antennas must be a whole number from 1 to 64"),
        ("--snr 0 --users 5 --precoder zf", "zf needs a transmit antenna"),
        (f"--scene {THREE_USERS} --users 2", "the scene has 3"),
        (f"--scene {THREE_USERS} --antennas 2", "has 8: leave it out"),
        (f"--scene {THREE_USERS} --bandwidth 1e6 --pilots 3", "cannot go with a --bandwidth"),
    ],
)
def test_a_mistake_gets_one_line(flags, cause, tmp_path):
    done = gr_ris("rate", *flags.split(), cwd=tmp_path)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert cause in done.stderr
    assert not list(tmp_path.iterdir())


def test_an_error_in_a_users_file_names_its_line(tmp_path):
    (tmp_path / "own.py").write_text(
        "def wrong(draws, snr_db):\n    return draws.reflected @ draws.direct\n"
    )
    done = gr_ris("rate", "--snr", 0, "--method", "own.py:wrong", cwd=tmp_path)
    assert done.returncode == 2
    assert done.stderr.startswith("gr-ris: own.py, line 2, in wrong: matmul")


def test_a_precoder_of_unit_norm_gets_a_warning():
    def unit(draws, snr_db):
        return np.ones((len(draws), 4)), np.ones((len(draws), 1, 1))

    with pytest.warns(UserWarning, match="less than a thousandth of the transmit power"):
        sweep_rate(ris.fading_channel(ris.surface(2, 2)), 40, methods=unit, frames=2)


def test_lmmse_says_that_it_knows_a_constant_channel_already():
    still = ris.fading_channel(ris.surface(2, 2), incident_k=np.inf, reflected_k=np.inf)
    with pytest.warns(UserWarning, match="needs no pilots for a channel that never changes"):
        sweep_rate(still, 0, pilots=1, frames=2)
