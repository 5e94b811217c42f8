"""Sweeps of a user's own metric."""

import csv
import functools
import itertools

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris.plots import draw_results
from gnuradio.ris.study import plot_results, read_results, sweep
from matplotlib.figure import Figure
from scipy import special, stats
from scipy.io import loadmat

from support import gr_ris


def rayleigh(seed=1, **settings):
    """One element with one fading hop, so that its power is exponential."""
    return ris.fading_channel(ris.surface(1, 1), incident_k=np.inf, seed=seed, **settings)


def capacity(state, snr_db):
    return np.log2(1 + 10 ** (snr_db / 10) * abs(state.cascade.item()) ** 2)


def outage(state, snr_db, rate):
    return capacity(state, snr_db) < rate


def points_of(results):
    return [point for curve in results.curves for point in curve.points]


def test_the_mean_and_its_interval_are_students_for_any_number_of_threads():
    values = [capacity(rayleigh().state(frame), 5) for frame in range(1000)]
    interval = stats.t.interval(0.95, 999, np.mean(values), stats.sem(values))
    [point], [again] = (
        points_of(sweep(rayleigh, 5, metric=capacity, jobs=jobs)) for jobs in (1, 3)
    )
    assert point == again
    assert (point.mean, point.mean_low, point.mean_high, point.frames) == pytest.approx(
        (np.mean(values), *interval, 1000)
    )


@pytest.mark.parametrize("settings", [{}, {"doppler_per_frame": 0.4}])
def test_the_interval_covers_the_ergodic_capacity(settings):
    exact = np.exp(0.1) * special.exp1(0.1) / np.log(2)
    link = functools.partial(rayleigh, **settings)
    points = points_of(
        sweep(link, 10, vary={"seed": range(60)}, metric=capacity, frames=410, jobs=1)
    )
    assert 52 <= sum(point.mean_low < exact < point.mean_high for point in points) < 60


def test_an_interval_is_given_only_where_it_means_something(tmp_path):
    [never] = points_of(sweep(rayleigh, 90, metric=functools.partial(outage, rate=1), frames=50))
    assert (never.mean, never.mean_low, never.mean_high) == (0, 0, pytest.approx(1 - 0.025**0.02))
    [rare] = points_of(sweep(rayleigh, 25, metric=functools.partial(outage, rate=1)))
    exact = stats.binomtest(round(1000 * rare.mean), 1000).proportion_ci()
    assert 0 < rare.mean_low == pytest.approx(exact.low, rel=0.01)
    [capped] = points_of(sweep(rayleigh, 90, metric=lambda *each: min(capacity(*each), 6)))
    assert (capped.mean, capped.mean_low, capped.mean_high) == (6, None, None)
    [steady] = points_of(sweep(lambda: rayleigh(reflected_k=np.inf), 0, metric=capacity))
    assert (steady.mean_low, steady.mean_high, steady.frames) == (1, 1, 1)
    np.savez(tmp_path / "a.npz", C=np.arange(1, 41).reshape(1, 2, 1, 20) * 1j)

    def run(frames):
        link = functools.partial(
            ris.files.read_channel, tmp_path / "a.npz", arrays="C=C(elements,draws)"
        )
        return points_of(
            sweep(link, 0, metric=lambda state, _: abs(state.cascade).sum(), frames=frames)
        )[0]

    with pytest.warns(UserWarning, match="reuses them"):
        once, often = run(None), run(2000)
    assert (once.frames, once.mean_high) == (20, pytest.approx(often.mean_high))


def test_an_interrupted_sweep_goes_on_to_the_same_results(tmp_path):
    run = functools.partial(
        sweep, rayleigh, [0, 9], vary={"doppler_per_frame": [1, 2]}, metric=capacity
    )
    calls = itertools.count()

    def interrupt(*_):
        if next(calls) == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(frames=301, out=tmp_path / "a.json", progress=interrupt)
    assert len(points_of(read_results(tmp_path / "a.json"))) < 4
    run(frames=301, out=tmp_path / "a.json")
    longer = run(frames=500, out=tmp_path / "a.json")
    assert points_of(longer) == points_of(run(frames=500))
    assert read_results(tmp_path / "a.json") == longer


def test_a_sweep_does_not_go_on_with_another_function_or_channel(tmp_path):
    def run(link=rayleigh, metric=None):
        sweep(link, 0, metric=metric, frames=40, out=tmp_path / "a.json")

    opposite = functools.wraps(outage)(lambda *given, rate: not outage(*given, rate))
    run(metric=(first := functools.partial(outage, rate=1)))
    for message, settings in {
        "other numbers in it": {"metric": functools.partial(outage, rate=1.00001)},
        "gave other values": {"metric": functools.partial(opposite, rate=1)},
        "of outage": {"metric": capacity},
        "its channel": {"metric": first, "link": lambda: rayleigh(reflected_k=1)},
        "another sweep": {"link": ris.schemes.describe("qrm").link},
    }.items():
        with pytest.raises(ValueError, match=message):
            run(**settings)


def test_results_are_exported_and_plotted(tmp_path):
    link = ris.schemes.describe("qrm").link

    def mean_power(state, snr_db):
        return np.mean(abs(state.cascade) ** 2) + snr_db

    for name in ("a.csv", "a.mat"):
        results = sweep(
            link, 3, vary={"elements": [8, 16]}, metric=mean_power, frames=30, out=tmp_path / name
        )
    means = [point.mean for point in points_of(results)]
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert (
        [float(row["mean"]) for row in rows]
        == loadmat(tmp_path / "a.mat")["mean"].ravel().tolist()
        == means
    )
    draw_results(axes := Figure().subplots(), [results])
    assert (axes.get_xlabel(), axes.get_ylabel(), axes.get_yscale()) == (
        "Elements",
        "mean power",
        "linear",
    )
    assert axes.lines[-1].get_xydata().tolist() == [[8, means[0]], [16, means[1]]]
    assert gr_ris("plot", tmp_path / "a.json", "--out", tmp_path / "a.svg").returncode == 0
    with pytest.raises(ValueError, match="cannot share a plot"):
        plot_results([results, sweep(link, -20, frames=1)], tmp_path / "b.svg")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"metric": lambda state: 1}, r"a function of \(state, snr_db\)"),
        ({"metric": "capacity"}, r"a function of \(state, snr_db\)"),
        ({"metric": lambda state, _: state.cascade}, "one finite real number"),
        ({"metric": lambda state, _: [1, 2]}, "one finite real number"),
        ({"metric": lambda state, _: np.nan if state.frame == 7 else 1}, "for frame 7 at 0 dB"),
        ({"metric": capacity, "target_ber": 0.1}, "are for bit errors"),
        ({"metric": capacity, "link": lambda: 3}, "must return a channel model"),
    ],
)
def test_a_bad_metric_is_named(settings, message):
    with pytest.raises(ValueError, match=message):
        sweep(**{"link": rayleigh, "snr_db": 0} | settings)
