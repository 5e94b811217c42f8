"""Measuring the points of one curve of a sweep."""

import bisect
import copy
import dataclasses
from collections.abc import Callable
from typing import Any

from ._dispatch import Job, Point, warn_of_few_draws
from ._link import SweptChannel
from ._metric import Metric
from ._results import Curve

Progress = Callable[[float, str], object]


@dataclasses.dataclass(frozen=True)
class CurvePlan:
    """The settings for measuring one curve. The last three apply only to BER sweeps."""

    snrs: list[float]
    metric: Metric
    target_ber: float | None = None
    theory_frames: int | None = None
    min_ber: float | None = None


class CurveRun:
    """Measures a `curve`, resuming from any saved sums. `show` gets the progress at each step."""

    def __init__(self, plan: CurvePlan, curve: Curve, link: SweptChannel, show: Progress) -> None:
        self._plan, self._curve, self._link, self._show = plan, curve, link, show
        self._empty_tally = plan.metric.tally(link)
        # Points finish in any order, but are stored in the order of this list.
        snrs = dict.fromkeys([*plan.snrs, *(point.snr_db for point in curve.points)])
        self._places = {snr_db: place for place, snr_db in enumerate(snrs)}
        curve.points.sort(key=self._place_of)
        self._shares: dict[float, float] = {}
        self._share = 0.0

    def job(self) -> Job[None]:
        yield from self._planned_points()
        yield from self._further_points()
        if len(self._curve.points) > len(self._plan.snrs):
            self._curve.points.sort(key=lambda point: float(point.snr_db))

    def _planned_points(self) -> Job[None]:
        yield [self._point(snr_db) for snr_db in self._plan.snrs]

    def _further_points(self) -> Job[None]:
        yield from ()

    def _point(self, snr_db: float) -> Point:
        """Returns a point to measure, which stores its running sums and result in the curve."""
        snr_db = float(snr_db)
        tally = copy.copy(self._empty_tally)
        tally.sums = self._curve._sums.get(snr_db, tally.sums)
        planned = len(self._plan.snrs) + (2 if self._plan.target_ber else 0)

        def keep() -> None:
            self._curve._sums[snr_db] = tally.sums
            done = tally.done
            share = 1 if done else tally.progress()
            self._share += (share - self._shares.get(snr_db, 0)) / planned
            self._shares[snr_db] = share
            if done:
                warn_of_few_draws(tally, self._link)
                self._insert(tally.point(snr_db))

        def step() -> None:
            keep()
            self._show(min(self._share, 1), f"{snr_db:g} dB")

        if tally.done:
            keep()
        return Point(self._link, snr_db, tally, step)

    def _place_of(self, point: Any) -> int:
        return self._places.setdefault(point.snr_db, len(self._places))

    def _insert(self, point: Any) -> None:
        """Puts a point into the curve, in place of any earlier one at its SNR."""
        points, place = self._curve.points, self._place_of(point)
        first = bisect.bisect_left(points, place, key=self._place_of)
        last = bisect.bisect_right(points, place, first, key=self._place_of)
        points[first:last] = [point]
