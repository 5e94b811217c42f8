"""Measures a BER curve, finds the SNR for a target BER, and adds the theoretical curve."""

import dataclasses
import math
import warnings
from typing import cast

import numpy as np

from .. import _ris
from .._checks import warn_of_idle
from ..schemes import description_of
from ..theory import EXACT_ML, Averaging
from ._ber import MAX_BITS, BitErrors, measured
from ._curve import CurveRun
from ._dispatch import Job, Point
from ._error_tally import BerPoint, ErrorTally
from ._link import SweptLink
from ._missed_curve import warn_if_curve_is_missed
from ._target import find_crossing

_SCOUT_ERRORS = 30


class BerCurveRun(CurveRun):
    _link: SweptLink

    def job(self) -> Job[None]:
        yield from self._complete_older_points()
        yield from super().job()
        self._show(1, "theory")
        self._add_theory()

    def _complete_older_points(self) -> Job[None]:
        """Fills in the fields that are missing from points saved by an earlier release.

        Counting the symbol errors means simulating the same frames again, so that count is skipped
        for points with very many bits.
        """
        curve, empty = self._curve, cast(ErrorTally, self._empty_tally)
        again = {
            snr_db: dataclasses.replace(empty, most_frames=sums.frames, min_errors=math.inf)
            for snr_db, sums in curve._sums.items()
            if sums.symbol_errors is None and 0 < sums.frames * empty.size.bits <= 2 * MAX_BITS
        }
        yield [Point(self._link, snr_db, tally) for snr_db, tally in again.items()]
        for snr_db, tally in again.items():
            curve._sums[snr_db].symbol_errors = tally.sums.symbol_errors
        for place, point in enumerate(curve.points):
            if point.ebn0_db is None:
                saved = dataclasses.replace(empty, sums=curve._sums[point.snr_db])
                curve.points[place] = saved.point(point.snr_db)

    def _planned_points(self) -> Job[None]:
        if self._plan.min_ber is None:
            yield from super()._planned_points()
            return
        for snr_db in sorted(self._plan.snrs):
            if (yield from measured(self._point(snr_db))).ber < self._plan.min_ber:
                return

    def _further_points(self) -> Job[None]:
        curve, target = self._curve, self._plan.target_ber
        if target:
            curve.crossing = yield from find_crossing(
                target, self._scout, lambda snr_db: measured(self._point(snr_db))
            )
            if curve.crossing.snr_db is None:
                warnings.warn(f"a curve never reaches a BER of {target:g}", stacklevel=1)
            else:
                ebn0_db = curve.crossing.snr_db + self._link.size.ebn0_less_snr_db
                curve.crossing = dataclasses.replace(curve.crossing, ebn0_db=ebn0_db)
        else:
            yield from warn_if_curve_is_missed(curve.points, self._link)

    def _scout(self, snr_db: float) -> Job[BerPoint]:
        """Measures a rough BER from a few errors, to guide the search for the target."""
        self._show(min(self._share, 1), f"trying {snr_db:g} dB")
        tally = cast(BitErrors, self._plan.metric).tally(self._link)
        enough = math.ceil(_SCOUT_ERRORS / (self._plan.target_ber or 1) / tally.size.bits)
        tally.min_errors, tally.most_frames = _SCOUT_ERRORS, min(tally.most_frames, enough)
        return measured(Point(self._link, snr_db, tally))

    def _add_theory(self) -> None:
        """Evaluates the theory at the measured SNRs, and between them for a smooth line."""
        curve, link, frames = self._curve, self._link, self._plan.theory_frames
        curve.theory_name, curve.theory = None, {}
        if frames == 0:
            return
        description = description_of(link.scheme)
        if link.code or link.channel.state()._pilots or isinstance(link.scheme, _ris.with_detector):
            theory = None  # The theory assumes the scheme's own detector, exact CSI and no code.
        elif not link.channel._is_plain:
            theory = None  # The formulas are for passive, diagonal surfaces.
        else:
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
