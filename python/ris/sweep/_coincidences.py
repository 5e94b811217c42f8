"""Warns if a sweep's errors come from symbols that arrive at the same constellation point."""

import warnings
from collections.abc import Sequence

from .. import _ris
from ._error_tally import BerPoint
from ._link import SweptLink
from ._results import Curve

_NAMED_CURVES = 4


def coincidence_warning(link: SweptLink, measured: Sequence[BerPoint]) -> str | None:
    """Returns a warning with advice, if symbols coincide in the frames that were `measured`."""
    frames = max((point.frames for point in measured), default=0)
    if any(point.errors == 0 and point.frames == frames for point in measured):
        return None
    return _ris.coincidence_in(link.scheme, link.channel, frames)


class Coincidences:
    """Collects the curves whose symbols coincide, so that one warning can name them all."""

    def __init__(self) -> None:
        self._warnings: dict[str, str | None] = {}

    def look(self, curve: Curve, link: SweptLink) -> None:
        self._warnings[_name(curve)] = coincidence_warning(link, curve.points)

    def warn(self, curves: Sequence[Curve]) -> None:
        names = [name for name in map(_name, curves) if self._warnings.get(name)]
        if not names:
            return
        first, *others = names
        warning = f"with {first}, {self._warnings[first]}" if first else str(self._warnings[first])
        if others:
            warning += f". Points also coincide with {'; with '.join(others[:_NAMED_CURVES])}"
        if unnamed := others[_NAMED_CURVES:]:
            warning += f"; and on {len(unnamed)} more of the curves"
        warnings.warn(warning, stacklevel=1)


def _name(curve: Curve) -> str:
    return ", ".join(f"{name} {value}" for name, value in curve.varied.items())
