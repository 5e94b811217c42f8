"""The readings of a search, in the order in which they were taken."""

import cmath
import math
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._numerics import Floats
from .._states import States
from ._observations import Observations

# Each reading has one of these purposes. "first" and "second" are two readings of one pattern that
# check the meter, and the search uses only the second. "reference" repeats an earlier pattern to
# reveal drift. "stale" is discarded to flush a lagging meter. "before" and "after" are the final
# readings of the blank pattern and of the best one.
PURPOSES = ("first", "second", "search", "reference", "stale", "failed", "before", "after")
LARGEST_DB = 300
# A reading's error is modelled in two parts. One is at least `_LEAST_JITTER` times the reading's
# own amplitude, and the other at least `_LEAST_FLOOR` times the median amplitude.
_LEAST_JITTER, _LEAST_FLOOR = 0.03, 0.04


@dataclass(frozen=True)
class Entry:
    """One reading. `power_db` is NaN if it failed, and `phase_deg` is None without a phase."""

    purpose: str
    pattern: States
    power_db: float
    phase_deg: float | None
    time: str

    @classmethod
    def of(cls, purpose: str, pattern: States, value: float | complex) -> "Entry":
        """Makes an entry from what a meter has just returned."""
        phase = None
        if isinstance(value, complex | np.complexfloating):
            phase = round(math.degrees(cmath.phase(value)), 3)
            value = 20 * math.log10(abs(value)) if value else -math.inf
        if not abs(power := round(float(value), 4)) <= LARGEST_DB:
            purpose, power, phase = "failed", math.nan, None
        return cls(purpose, pattern, power, phase, datetime.now(UTC).isoformat("T", "milliseconds"))

    @property
    def amplitude(self) -> float | complex:
        size: float = 10 ** (self.power_db / 20)
        return size if self.phase_deg is None else cmath.rect(size, math.radians(self.phase_deg))


class History:
    """Stores every reading in `entries`. `usable` indexes those that a search method may use."""

    def __init__(self, elements: int, capacity: int) -> None:
        self.entries: list[Entry] = []
        self.usable: list[int] = []
        self._by_purpose: dict[str, list[int]] = {purpose: [] for purpose in PURPOSES}
        self._patterns = np.zeros((capacity, elements), np.uint8)
        self._amplitudes: list[float | complex] = []

    def add(self, entry: Entry) -> None:
        self._by_purpose[entry.purpose].append(len(self.entries))
        if entry.purpose in ("second", "search"):
            self._patterns[len(self.usable)] = entry.pattern
            self._amplitudes.append(entry.amplitude)
            self.usable.append(len(self.entries))
        self.entries.append(entry)

    def indices(self, purpose: str) -> list[int]:
        return self._by_purpose[purpose]

    def usable_powers_db(self) -> Floats:
        return np.array([self.entries[k].power_db for k in self.usable])

    def checks(self) -> tuple[NDArray[Any], NDArray[Any]]:
        """Returns the first and the second amplitude of each check."""
        seconds = self.indices("second")
        firsts = np.array(self.indices("first"))[
            np.searchsorted(self.indices("first"), seconds) - 1
        ]
        first, second = (
            np.array([self.entries[k].amplitude for k in own]) for own in (firsts, seconds)
        )
        return first, second

    def drift(self) -> tuple[list[int], NDArray[Any]]:
        """Returns the indices and the amplitudes of the reference pattern's readings.

        The amplitudes are divided by the first one.
        """
        if not (references := self.indices("reference")):
            return [0], np.ones(1)
        pattern = self.entries[references[0]].pattern
        first = (k for k in self.usable if np.array_equal(self.entries[k].pattern, pattern))
        times = [next(first, references[0]), *references]
        amplitudes = np.array([self.entries[k].amplitude for k in times])
        return times, amplitudes / amplitudes[0]

    def observations(self, jitter: float, has_drifted: bool) -> Observations:
        """Returns the usable readings, with any drift of the gain taken out.

        `jitter` is the RMS error of a reading, relative to its amplitude.
        """
        amplitudes = np.array(self._amplitudes)
        if has_drifted:
            times, gains = self.drift()
            logarithms = np.log(abs(gains)) + 1j * np.unwrap(np.angle(gains))
            gains = np.exp(np.interp(self.usable, times, logarithms))
            amplitudes = amplitudes / (gains if np.iscomplexobj(amplitudes) else gains.real)
        floor = max(jitter, _LEAST_FLOOR) * np.median(abs(amplitudes[:32]))
        noise = np.hypot(max(jitter / 2, _LEAST_JITTER) * abs(amplitudes), floor)
        return Observations(self._patterns[: len(amplitudes)], amplitudes, noise)
