"""A sweep keeps many points under way, and counts the same in whatever order its tasks finish."""

import contextlib
import random
from concurrent.futures import Future

import numpy as np
import pytest
from gnuradio.ris.study import measure_ber
from gnuradio.ris.sweep._ber import BitErrors
from gnuradio.ris.sweep._metric import timed
from gnuradio.ris.sweep._sweep import Sweep
from gnuradio.ris.sweep._workers import Tasks, Threads

from links import LINKS


class Shuffled:
    """Workers that finish their tasks in a random order, and claim random times for them."""

    task_seconds = 0.005, 0.2

    def __init__(self, parallel_tasks, seed=0):
        self.parallel_tasks, self.random = parallel_tasks, random.Random(seed)
        self.waiting, self.most_links, self.most_snrs = [], 0, 0

    def working(self, metric):
        self.waiting = []
        return contextlib.nullcontext(self)

    def __len__(self):
        return len(self.waiting)

    def start(self, link, ranges, label):
        self.waiting.append((link, ranges, label))
        links = {id(link) for link, *_ in self.waiting}
        snrs = {snr_db for _, ranges, _ in self.waiting for snr_db, _ in ranges}
        self.most_links = max(self.most_links, len(links))
        self.most_snrs = max(self.most_snrs, len(snrs))

    def next_finished(self):
        link, ranges, label = self.waiting.pop(self.random.randrange(len(self)))
        frames = sum(len(own) for _, own in ranges)
        outcome = timed(COUNTING.simulator(link), ranges)
        return label, outcome._replace(seconds=frames * self.random.uniform(1e-5, 1e-3))


SNRS, COUNTING = np.arange(-4, -16, -1), BitErrors(min_errors=200, max_bits=40_000)


def link(symbols):
    return LINKS["qrm"](symbols)


def planned(target_ber=None):
    return Sweep(link, {"symbols": [1, 2, 5]}, SNRS, target_ber, COUNTING, 0)


def test_many_points_and_curves_are_under_way_and_each_counts_as_it_does_alone():
    (sweep := planned()).run(workers := Shuffled(16))
    assert workers.most_links == 3
    assert workers.most_snrs > len(SNRS) / 2
    for curve in sweep.results.curves:
        alone = [
            measure_ber(*link(**curve.varied), snr_db, min_errors=200, max_bits=40_000, jobs=1)
            for snr_db in SNRS
        ]
        assert curve.points == alone


@pytest.mark.parametrize(("workers", "steps"), [(1, 9), (5, 40), (64, 150)])
def test_an_interrupted_search_for_a_target_goes_on_to_the_same_results(workers, steps, tmp_path):
    (whole := planned(0.05)).run(Threads(1))
    shares = []

    def interrupt(share, text):
        shares.append(share)
        if len(shares) == steps:
            raise KeyboardInterrupt

    (first := planned(0.05)).save_to(tmp_path / "a.json")
    with pytest.raises(KeyboardInterrupt):
        first.run(Shuffled(workers), interrupt)
    (second := planned(0.05)).save_to(tmp_path / "a.json")
    assert any(curve._sums for curve in second.results.curves)
    second.run(Shuffled(3, seed=workers), interrupt)
    for ours, theirs in zip(second.results.curves, whole.results.curves, strict=True):
        assert (ours.points, ours.crossing) == (theirs.points, theirs.crossing)
    assert (min(shares) >= 0, max(shares), shares[-1]) == (True, 1, 1)


def test_the_failure_of_the_earliest_task_is_raised_whichever_comes_first():
    futures = [Future() for _ in range(4)]
    unstarted = iter(futures)

    def wait(finished):
        future = finished.get_nowait()
        return future, future.exception() or future.result()

    tasks = Tasks(lambda *_: next(unstarted), wait)
    for number in range(4):
        tasks.start(None, [], number)
    futures[2].set_exception(ValueError("third"))
    futures[1].set_exception(ValueError("second"))
    futures[0].set_result("counts")
    with pytest.raises(ValueError, match="second"):
        tasks.next_finished()
