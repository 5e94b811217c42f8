"""One state's reflection against frequency."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Curve:
    """By rising frequency in hertz, with the phase unwrapped."""

    name: str
    frequency: Floats
    magnitude_db: Floats
    phase_deg: Floats

    @classmethod
    def of_coefficients(cls, name: str, frequency: Floats, values: NDArray[Any]) -> "Curve":
        return cls.of_points(
            name,
            frequency,
            20 * np.log10(np.maximum(abs(values), 1e-15)),
            np.angle(values, deg=True),
        )

    @classmethod
    def of_points(
        cls, name: str, frequency: Floats, magnitude_db: Floats, phase_deg: Floats
    ) -> "Curve":
        """From points in any order. One that is there twice counts once."""
        hertz, decibels, degrees = np.unique([frequency, magnitude_db, phase_deg], axis=1)
        if hertz[0] < 0:
            raise ValueError(f"the frequency {hertz[0]:g} Hz is negative")
        if len(twice := hertz[1:][np.diff(hertz) == 0]):
            raise ValueError(
                f"the state {name!r} has two values at {in_hertz(twice[0])}: give each row's "
                "state, in a column of that name"
            )
        if decibels.max() > 60:
            raise ValueError(
                f"the state {name!r} reflects {decibels.max():g} dB, but the limit is 60"
            )
        return cls(name, hertz, decibels, np.unwrap(degrees, period=360))

    def at(self, frequency: Floats) -> NDArray[np.complex128]:
        """Magnitude in dB and phase are each interpolated linearly."""
        magnitude = 10 ** (np.interp(frequency, self.frequency, self.magnitude_db) / 20)
        return np.asarray(
            magnitude
            * np.exp(1j * np.radians(np.interp(frequency, self.frequency, self.phase_deg)))
        )


def in_hertz(frequency: float) -> str:
    for unit, size in [("GHz", 1e9), ("MHz", 1e6)]:
        if abs(frequency) >= size:
            return f"{frequency / size:.9g} {unit}"
    return f"{frequency:.9g} Hz"
