"""One state's reflection against frequency."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..._numerics import Complexes, Floats
from ._trace import ANY_FREQUENCY, Points

# Where two segments of a frequency sweep share a frequency, their magnitudes and phases may differ
# by these many dB and degrees. Real and imaginary parts may differ by `_LARGEST_RELATIVE_STEP`
# times the largest such part.
_LARGEST_STEPS = {"magnitude": 1.5, "phase": 10}
_LARGEST_RELATIVE_STEP = 0.15


@dataclass(frozen=True)
class Curve:
    """A state's magnitude and unwrapped phase, sorted by frequency in hertz."""

    name: str
    frequency: Floats
    magnitude_db: Floats
    phase_deg: Floats
    # These frequencies had several slightly different values, of which the first was kept.
    repeated: Floats

    @classmethod
    def of_parts(cls, name: str, parts: Mapping[str, list[Points]]) -> "Curve":
        """Makes a curve from its magnitude and phase, or from its real and imaginary parts.

        `parts` maps each quantity to its points, in any order. If there is a phase but no
        magnitude, the magnitude is taken as 0 dB.
        """
        joined = {
            quantity: Points(*np.hstack([[p.frequency, p.values] for p in pieces]))
            for quantity, pieces in parts.items()
        }
        peak = max(abs(points.values).max(initial=0) for points in joined.values())
        merged, repeated = {}, np.empty(0)
        for quantity, points in joined.items():
            step = _LARGEST_STEPS.get(quantity, _LARGEST_RELATIVE_STEP * peak)
            merged[quantity], twice = _merged(name, points, step)
            repeated = np.union1d(repeated, twice)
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
        return cls(name, hertz, decibels, np.unwrap(degrees, period=360), repeated)

    @property
    def band(self) -> tuple[float, float]:
        """The lowest and the highest frequency at which the curve is valid, in hertz."""
        low, high = self.frequency[[0, -1]]
        return 0 if low == ANY_FREQUENCY else low, high

    def at(self, frequency: Floats) -> Complexes:
        """Returns the reflection coefficient, interpolating dB and phase linearly in frequency."""
        magnitude = 10 ** (np.interp(frequency, self.frequency, self.magnitude_db) / 20)
        phase = np.radians(np.interp(frequency, self.frequency, self.phase_deg))
        return np.asarray(magnitude * np.exp(1j * phase))


def _merged(name: str, points: Points, largest_step: float) -> tuple[Points, Floats]:
    """Sorts the points by frequency, and keeps only the first value at each frequency.

    Also returns the frequencies at which a different value was dropped. Overlapping segments of one
    sweep may differ by up to `largest_step`. If both the lowest and the highest frequency repeat,
    the points come from separate sweeps, and any difference raises a ValueError.
    """
    hertz, firsts, places, counts = np.unique(
        points.frequency, return_index=True, return_inverse=True, return_counts=True
    )
    if len(hertz) == 0:
        raise ValueError(f"the state {name!r} has no values")
    if hertz[0] < 0:
        raise ValueError(f"the frequency {hertz[0]:g} Hz is negative")
    values = points.values[firsts]
    steps = abs((points.values - values[places] + 180) % 360 - 180)  # A phase may have wrapped.
    are_segments = min(counts[0], counts[-1]) == 1
    for twice in np.sort(points.frequency[steps > largest_step * are_segments]):
        place = "" if twice == ANY_FREQUENCY else f" at {in_hertz(twice)}"
        raise ValueError(
            f"the state {name!r} has two values{place}: if they are of two states, give each its "
            "own file, or its name in a table's column headed state. Otherwise delete one of them"
        )
    return Points(hertz, values), points.frequency[steps > 0]


def in_hertz(frequency: float) -> str:
    for unit, size in [("GHz", 1e9), ("MHz", 1e6)]:
        if abs(frequency) >= size:
            return f"{frequency / size:.9g} {unit}"
    return f"{frequency:.9g} Hz"
