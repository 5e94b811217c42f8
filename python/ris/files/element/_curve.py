"""One state's reflection against frequency."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..._numerics import Complexes, Floats
from ._trace import ANY_FREQUENCY, Points


@dataclass(frozen=True)
class Curve:
    """A state's magnitude and unwrapped phase, sorted by frequency in hertz."""

    name: str
    frequency: Floats
    magnitude_db: Floats
    phase_deg: Floats

    @classmethod
    def of_parts(cls, name: str, parts: Mapping[str, list[Points]]) -> "Curve":
        """Makes a curve from its magnitude and phase, or from its real and imaginary parts.

        `parts` holds each quantity's points, in any order. Without a magnitude, it is lossless.
        """
        merged = {quantity: _merged(name, points) for quantity, points in parts.items()}
        hertz, *others = (points.frequency for points in merged.values())
        if any(len(other) != len(hertz) or not np.allclose(other, hertz, 1e-9) for other in others):
            raise ValueError(
                f"the state {name!r} has its {' and '.join(parts)} at other frequencies"
            )
        if "phase" in merged:
            degrees = merged["phase"].values
            decibels = merged["magnitude"].values if "magnitude" in merged else 0 * degrees
        else:
            values = merged["real"].values + 1j * merged["imaginary"].values
            decibels = 20 * np.log10(np.maximum(abs(values), 1e-15))
            degrees = np.angle(values, deg=True)
        if (peak := decibels.max()) > 60:
            raise ValueError(f"the state {name!r} reflects {peak:g} dB, but the limit is 60")
        return cls(name, hertz, decibels, np.unwrap(degrees, period=360))

    @property
    def band(self) -> tuple[float, float]:
        """The lowest and the highest frequency at which the curve holds."""
        low, high = self.frequency[[0, -1]]
        return 0 if low == ANY_FREQUENCY else low, high

    def at(self, frequency: Floats) -> Complexes:
        """Returns the reflection coefficient, interpolating dB and phase linearly in frequency."""
        magnitude = 10 ** (np.interp(frequency, self.frequency, self.magnitude_db) / 20)
        phase = np.radians(np.interp(frequency, self.frequency, self.phase_deg))
        return np.asarray(magnitude * np.exp(1j * phase))


def _merged(name: str, pieces: list[Points]) -> Points:
    """Joins the pieces, sorts their points by frequency, and drops exact duplicates."""
    hertz, values = np.unique(np.hstack([[p.frequency, p.values] for p in pieces]), axis=1)
    if len(hertz) == 0:
        raise ValueError(f"the state {name!r} has no values")
    if hertz[0] < 0:
        raise ValueError(f"the frequency {hertz[0]:g} Hz is negative")
    if len(twice := hertz[1:][hertz[1:] == hertz[:-1]]):
        place = "" if twice[0] == ANY_FREQUENCY else f" at {in_hertz(twice[0])}"
        raise ValueError(
            f"the state {name!r} has two values{place}: give each row's state, in a column of "
            "that name"
        )
    return Points(hertz, values)


def in_hertz(frequency: float) -> str:
    for unit, size in [("GHz", 1e9), ("MHz", 1e6)]:
        if abs(frequency) >= size:
            return f"{frequency / size:.9g} {unit}"
    return f"{frequency:.9g} Hz"
