"""One state's reflection against frequency."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._numerics import Complexes, Floats


@dataclass(frozen=True)
class Curve:
    """A state's magnitude and unwrapped phase, sorted by frequency in hertz."""

    name: str
    frequency: Floats
    magnitude_db: Floats
    phase_deg: Floats

    @classmethod
    def of_coefficients(cls, name: str, frequency: Floats, values: NDArray[Any]) -> "Curve":
        magnitude_db = 20 * np.log10(np.maximum(abs(values), 1e-15))
        return cls.of_points(name, frequency, magnitude_db, np.angle(values, deg=True))

    @classmethod
    def of_points(cls, name: str, frequency: Floats, level_db: Floats, phase: Floats) -> "Curve":
        """Makes a curve from unsorted points (Hz, dB, degrees), and drops exact duplicates."""
        hertz, decibels, degrees = np.unique([frequency, level_db, phase], axis=1)
        if hertz[0] < 0:
            raise ValueError(f"the frequency {hertz[0]:g} Hz is negative")
        if len(twice := hertz[1:][np.diff(hertz) == 0]):
            raise ValueError(
                f"the state {name!r} has two values at {in_hertz(twice[0])}: give each row's "
                "state, in a column of that name"
            )
        if (peak := decibels.max()) > 60:
            raise ValueError(f"the state {name!r} reflects {peak:g} dB, but the limit is 60")
        return cls(name, hertz, decibels, np.unwrap(degrees, period=360))

    def at(self, frequency: Floats) -> Complexes:
        """Returns the reflection coefficient, interpolating dB and phase linearly in frequency."""
        magnitude = 10 ** (np.interp(frequency, self.frequency, self.magnitude_db) / 20)
        phase = np.radians(np.interp(frequency, self.frequency, self.phase_deg))
        return np.asarray(magnitude * np.exp(1j * phase))


def in_hertz(frequency: float) -> str:
    for unit, size in [("GHz", 1e9), ("MHz", 1e6)]:
        if abs(frequency) >= size:
            return f"{frequency / size:.9g} {unit}"
    return f"{frequency:.9g} Hz"
