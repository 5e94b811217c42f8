"""An element's measured states."""

import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ... import _ris
from ..._numerics import Floats
from ...optimizer import element_loss_db
from .._reading import Reading
from ._curve import Curve, in_hertz
from ._trace import ANY_FREQUENCY

# This relative error is allowed in a frequency that was converted from other units.
_ROUNDING = 1e-12


class ElementResponse:
    """The reflection coefficient of each state against frequency, as `read_element` returns it."""

    def __init__(
        self, curves: Sequence[Curve], source: str, readings: Sequence[Reading] = ()
    ) -> None:
        self._curves, self._source, self._readings = curves, source, readings
        self._low = max(curve.band[0] for curve in curves) * (1 - _ROUNDING)
        self._high = min(curve.band[1] for curve in curves) * (1 + _ROUNDING)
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
        """The name of each state, in the order of `states`."""
        return [curve.name for curve in self._curves]

    @property
    def readings(self) -> list[Reading]:
        """Reports, for each element file, which columns or S-parameters gave the states."""
        return list(self._readings)

    @property
    def frequencies(self) -> Floats:
        """The measured frequencies in hertz, within the range that all states cover.

        It is empty for a table without frequencies, whose states hold at any frequency.
        """
        measured = np.unique(np.concatenate([curve.frequency for curve in self._curves]))
        measured = measured[measured != ANY_FREQUENCY]
        return np.extract((measured >= self._low) & (measured <= self._high), measured)

    def states(self, frequency: ArrayLike | None) -> NDArray[np.complex128]:
        """Returns each state's reflection coefficient at `frequency` hertz, along the last axis.

        Between measured frequencies, the magnitude in dB and the phase are interpolated linearly.
        `frequency` may be None only for a table without frequencies.
        """
        if frequency is None and self._high != ANY_FREQUENCY:
            raise ValueError(f"{self._source}: its states need the `frequency`, in hertz")
        hertz = np.asarray(0 if frequency is None else frequency, np.float64)
        for outside in hertz[~((hertz >= self._low) & (hertz <= self._high))]:
            raise ValueError(
                f"{self._source}: `frequency` {in_hertz(outside)} is outside the measured range, "
                f"{in_hertz(self._low)} to {in_hertz(self._high)}"
            )
        return np.stack([curve.at(hertz) for curve in self._curves], axis=-1)


def least_loss_frequency(response: ElementResponse) -> float | None:
    """Returns the measured frequency in hertz with the least loss, or None if there is none."""
    if len(response.frequencies) == 0:
        return None
    tried = response.frequencies[:: len(response.frequencies) // 2000 + 1]
    return float(tried[np.argmin([element_loss_db(states) for states in response.states(tried)])])
