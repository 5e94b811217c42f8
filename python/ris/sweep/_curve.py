"""Measuring one curve of a sweep: its points, its crossing of a target BER, and its theory."""

import bisect
import dataclasses
import math
import warnings
from collections.abc import Callable

import numpy as np

from .._checks import warn_of_idle
from ..schemes._registry import description_of
from ..theory._spectra import EXACT_ML, Averaging
from ._ber import Counting, measured, warn_of_few_draws
from ._dispatch import Job, Point
from ._link import SweptLink
from ._path_loss import warn_if_drowned
from ._results import Curve
from ._tally import BerPoint, Sums
from ._target import find_crossing

_SCOUT_ERRORS = 30

Progress = Callable[[float, str], object]


@dataclasses.dataclass(frozen=True)
class CurvePlan:
    """What a sweep measures on each of its curves."""

    snrs: list[float]
    target_ber: float | None
    counting: Counting
    theory_frames: int | None


class CurveRun:
    """Fills a `curve`, and goes on from any sums that it has. `show` is called after each step."""

    def __init__(self, plan: CurvePlan, curve: Curve, link: SweptLink, show: Progress) -> None:
        self._plan, self._curve, self._link, self._show = plan, curve, link, show
        self._empty_tally = plan.counting.tally(link)
        # Points finish in any order, but keep the places that they have here.
        snrs = dict.fromkeys([*plan.snrs, *(point.snr_db for point in curve.points)])
        self._places = {snr_db: place for place, snr_db in enumerate(snrs)}
        curve.points.sort(key=self._place_of)
        self._shares: dict[float, float] = {}
        self._share = 0.0

    def job(self) -> Job[None]:
        curve, target = self._curve, self._plan.target_ber
        yield [self._point(snr_db) for snr_db in self._plan.snrs]
        if target:
            curve.crossing = yield from find_crossing(
                target, self._scout, lambda snr_db: measured(self._point(snr_db))
            )
            if curve.crossing.snr_db is None:
                warnings.warn(f"a curve never reaches a BER of {target:g}", stacklevel=1)
        else:
            yield from warn_if_drowned(curve.points, self._link)
        if len(curve.points) > len(self._plan.snrs):
            curve.points.sort(key=lambda point: point.snr_db)
        self._show(1, "theory")
        self._add_theory()

    def _point(self, snr_db: float) -> Point:
        """Returns a point that keeps its sums in the curve, and joins the curve when it is done."""
        snr_db = float(snr_db)
        tally = dataclasses.replace(self._empty_tally, sums=self._curve._sums.get(snr_db, Sums()))
        planned = len(self._plan.snrs) + (2 if self._plan.target_ber else 0)

        def keep() -> None:
            self._curve._sums[snr_db] = tally.sums
            done = tally.done
            share = 1 if done else tally.progress()
            self._share += (share - self._shares.get(snr_db, 0)) / planned
            self._shares[snr_db] = share
            if done:
                warn_of_few_draws(tally, self._link.channel)
                self._insert(tally.point(snr_db))

        def step() -> None:
            keep()
            self._show(min(self._share, 1), f"{snr_db:g} dB")

        if tally.done:
            keep()
        return Point(self._link, snr_db, tally, step)

    def _place_of(self, point: BerPoint) -> int:
        return self._places.setdefault(point.snr_db, len(self._places))

    def _insert(self, point: BerPoint) -> None:
        """Puts a point into the curve, in place of any earlier one at its SNR."""
        points, place = self._curve.points, self._place_of(point)
        first = bisect.bisect_left(points, place, key=self._place_of)
        last = bisect.bisect_right(points, place, first, key=self._place_of)
        points[first:last] = [point]

    def _scout(self, snr_db: float) -> Job[BerPoint]:
        """Measures a rough BER from a few errors, to guide the search for the target."""
        self._show(min(self._share, 1), f"trying {snr_db:g} dB")
        tally = self._plan.counting.tally(self._link)
        enough = math.ceil(_SCOUT_ERRORS / (self._plan.target_ber or 1) / tally.frame_bits)
        tally.min_errors, tally.most_frames = _SCOUT_ERRORS, min(tally.most_frames, enough)
        return measured(Point(self._link, snr_db, tally))

    def _add_theory(self) -> None:
        """Evaluates the theory at the measured SNRs, and between them for a smooth line."""
        curve, link, frames = self._curve, self._link, self._plan.theory_frames
        curve.theory_name, curve.theory = None, {}
        if frames == 0:
            return
        description = description_of(link.scheme)
        theory = description.theory(link.scheme, link.channel) if description else EXACT_ML
        if isinstance(theory, Averaging):
            most = max((point.frames for point in curve.points), default=0)
            theory = theory.theory(link.scheme, link.channel, frames, most)
        elif theory:
            warn_of_idle("this link's theory is a formula", theory_frames=frames)
        if not theory:
            warn_of_idle("this link has no theory", theory_frames=frames)
        if theory and (own := [point.snr_db for point in curve.points]):
            snrs = np.union1d(own, np.linspace(min(own) - 0.5, max(own) + 0.5, 40).round(3))
            rates = zip(snrs.tolist(), theory.ber(snrs).tolist(), strict=True)
            curve.theory_name = theory.name
            # This drops NaN, and a union bound that is too loose to mean anything.
            curve.theory = {snr_db: rate for snr_db, rate in rates if rate <= 0.5}
