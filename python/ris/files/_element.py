"""An element's measured states."""

import os
import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _ris
from .._numerics import Floats
from ._curve import Curve, in_hertz
from ._input import FilePath, opened, text_lines
from ._table import read_table
from ._touchstone import is_touchstone, read_touchstone

_ROUNDING = (
    1e-12  # This relative error is allowed in a frequency that was converted from other units.
)


class ElementResponse:
    """The reflection coefficient of each state against frequency, as `read_element` returns it."""

    def __init__(self, curves: Sequence[Curve], source: str) -> None:
        self._curves, self._source = curves, source
        self._low = max(curve.frequency[0] for curve in curves) * (1 - _ROUNDING)
        self._high = min(curve.frequency[-1] for curve in curves) * (1 + _ROUNDING)
        if len(curves) > _ris.most_states:
            raise ValueError(
                f"{source}: there are {len(curves)} states, but the limit is {_ris.most_states}"
            )
        if self._low > self._high:
            raise ValueError(f"{source}: the states were measured at no common frequency")
        if (gain_db := max(curve.magnitude_db.max() for curve in curves)) > 1:
            warnings.warn(
                f"{source}: a state gains {gain_db:.3g} dB, which no passive element can: is it a "
                "loss?",
                stacklevel=3,
            )

    @property
    def names(self) -> list[str]:
        return [curve.name for curve in self._curves]

    @property
    def frequencies(self) -> Floats:
        """The measured frequencies in hertz, within the range that all states cover."""
        measured = np.unique(np.concatenate([curve.frequency for curve in self._curves]))
        return np.extract((measured >= self._low) & (measured <= self._high), measured)

    def states(self, frequency: ArrayLike) -> NDArray[np.complex128]:
        """Returns each state's reflection coefficient at `frequency` hertz, along the last axis.

        Between measured frequencies, the magnitude in dB and the phase are interpolated linearly.
        """
        hertz = np.asarray(frequency, np.float64)
        for outside in hertz[~((hertz >= self._low) & (hertz <= self._high))]:
            raise ValueError(
                f"{self._source}: `frequency` {in_hertz(outside)} is outside the measured range, "
                f"{in_hertz(self._low)} to {in_hertz(self._high)}"
            )
        return np.stack([curve.at(hertz) for curve in self._curves], axis=-1)


def read_element(*paths: FilePath) -> ElementResponse:
    """Reads one table of all states, or one Touchstone file or table for each state.

    A table's states are sorted by name, and files keep the order given. Whatever is wrong with a
    file raises a ValueError that names it.
    """
    if not 1 <= len(paths) <= _ris.most_states:
        raise ValueError(f"an element takes 1 to {_ris.most_states} files, but got {len(paths)}")
    stems = [Path(path).stem for path in paths]
    curves: list[Curve] = []
    for path, stem in zip(paths, stems, strict=True):
        name = stem if stems.count(stem) == 1 else os.fspath(path)
        with opened(path) as file:
            lines = text_lines(file)
            if re.fullmatch(r"\.([syz]\d+p|ts)", Path(path).suffix.lower()) or is_touchstone(lines):
                curves.append(read_touchstone(lines, name))
            else:
                curves += read_table(lines, name)
    printable = [
        replace(c, name="".join(x if x.isprintable() else "?" for x in c.name)) for c in curves
    ]
    return ElementResponse(printable, ", ".join(os.fspath(path) for path in paths))
