"""The readings that a search method may use, and the errors of a prediction of them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._numerics import Complexes, Floats
from .._states import States


@dataclass(frozen=True)
class Observations:
    """Patterns, shaped (readings, elements), and the amplitudes that were read with them.

    The amplitudes are complex if the meter gives the phase. `noise` is the RMS error of each.
    """

    patterns: States
    amplitudes: NDArray[Any]
    noise: Floats

    def __len__(self) -> int:
        return len(self.amplitudes)

    def __getitem__(self, rows: Any) -> "Observations":
        return Observations(self.patterns[rows], self.amplitudes[rows], self.noise[rows])

    @property
    def has_phase(self) -> bool:
        return bool(np.iscomplexobj(self.amplitudes))

    def scaled(self, factor: float) -> "Observations":
        return replace(self, amplitudes=self.amplitudes * factor, noise=self.noise * factor)

    def errors(self, predicted: Complexes) -> Complexes:
        """Returns predictions minus readings. A reading without phase takes the predicted phase."""
        if self.has_phase:
            return np.asarray(predicted - self.amplitudes)
        sizes = np.maximum(abs(predicted), 1e-20)
        return np.asarray(predicted * (1 - self.amplitudes / sizes))

    def best_pattern(self, goal: str) -> States:
        """Copies the strongest reading's pattern, or the weakest's if `goal` is "min"."""
        sizes = abs(self.amplitudes)
        return np.array(self.patterns[sizes.argmax() if goal == "max" else sizes.argmin()])
