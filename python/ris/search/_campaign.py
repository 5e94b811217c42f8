"""The patterns, frequencies and positions of a measurement campaign, and its readings so far."""

import numbers
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._checks import check_range, checked_count
from .._numerics import Floats
from .._states import States, nearest_states
from ..files import FilePath, read_patterns, write_arrays
from ._panel import Panel

FORMAT = 1
POSITION_COLUMNS = {"deg": "angle_deg", "m": "position_m"}
_MOST_READINGS = 1 << 24


class Patterns:
    """A list of patterns. Random patterns are drawn on demand, so they take no memory."""

    def __init__(self, given: FilePath | int | ArrayLike, panel: Panel, seed: int) -> None:
        self.panel, self._seed, [surface] = panel, seed, panel.surfaces
        self._table: States | None = None
        self._count: int
        if isinstance(given, numbers.Integral):
            self._count = checked_count("random", int(given), _MOST_READINGS)
            return
        if isinstance(given, str | os.PathLike):
            given = nearest_states(read_patterns(given, surface), surface)
        table = np.atleast_2d(given)
        if table[0].size != panel.elements or not np.isin(table, range(panel.levels)).all():
            raise ValueError(
                f"`patterns` must have a state from 0 to {panel.levels - 1} for each of "
                f"{panel.elements} elements, in each row"
            )
        self._table, self._count = table.reshape(len(table), -1).astype(np.uint8), len(table)

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, index: int) -> States:
        if self._table is None:
            return self.panel.random(np.random.default_rng([self._seed, 3, index]))
        return self.panel.possible(self._table[index])


@dataclass
class Campaign:
    """The readings of every pattern at every frequency and position.

    power_db: shaped (patterns, frequencies, positions). Without a positioner, there is one
        position.
    phase_deg: the phases in the same shape, or None if the meter does not measure phase.
    positions: in the `unit` "deg" or "m". It is empty without a positioner.
    resumed: how many readings were in the file already.
    notices: descriptions of the faults that were detected. Each was also issued as a warning.
    """

    frequencies_hz: Floats
    positions: Floats
    unit: str
    power_db: NDArray[np.float32]
    phase_deg: NDArray[np.float32] | None
    resumed: int
    notices: list[str]
    _patterns: Patterns = field(repr=False)
    _labels: dict[str, Floats] = field(repr=False)

    @property
    def states(self) -> States:
        """The patterns, as each element's state, shaped (patterns, elements)."""
        return np.array([self._patterns[k] for k in range(len(self._patterns))])

    def _store(self, place: tuple[int, int, int], power_db: float, phase_deg: float | None) -> None:
        if self.phase_deg is None and phase_deg is not None:
            self.phase_deg = np.full_like(self.power_db, np.nan)
        self.power_db[place] = power_db
        if self.phase_deg is not None:
            self.phase_deg[place] = np.nan if phase_deg is None else phase_deg

    def _save(self, path: Path) -> None:
        arrays: dict[str, Any] = {"power_db": self.power_db, "frequency_hz": self.frequencies_hz}
        if self.phase_deg is not None:
            arrays["phase_deg"] = self.phase_deg
        if len(self.positions):
            arrays[POSITION_COLUMNS[self.unit]] = self.positions
        write_arrays(path, arrays | self._labels | {"states": self.states, "format": FORMAT})


def empty_campaign(
    patterns: Patterns, frequencies: Floats, positions: Floats, labels: dict[str, Any]
) -> Campaign:
    shape = len(patterns), len(frequencies), max(len(positions), 1)
    if np.prod(shape, dtype=float) > _MOST_READINGS:
        raise ValueError(
            f"a campaign takes up to {_MOST_READINGS} readings, but this has {shape[0]} patterns, "
            f"{shape[1]} frequencies and {shape[2]} positions"
        )
    columns = {name: np.ravel(values).astype(float) for name, values in labels.items()}
    for name, values in columns.items():
        if (
            not (name.startswith("target_") and name.isidentifier() and name.islower())
            or len(values) != shape[0]
        ):
            raise ValueError(
                "`targets` must have names such as target_deg, and a number for each pattern"
            )
    powers = np.full(shape, np.nan, np.float32)
    return Campaign(frequencies, positions, "deg", powers, None, 0, [], patterns, columns)


def checked_list(
    name: str, values: float | Sequence[float], low: float, high: float, decimals: int
) -> Floats:
    """Checks the range of the values, rounds them as the log does, and refuses duplicates."""
    for value in (given := np.ravel(np.array(values, object))):
        check_range(name, value, low, high)
    rounded = given.astype(float).round(decimals) + 0
    if len(set(rounded)) < len(rounded):
        raise ValueError(f"`{name}` has a value twice")
    return np.asarray(rounded)
