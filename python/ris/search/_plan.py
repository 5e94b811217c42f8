"""The settings of a search, and their limits."""

import numbers
from dataclasses import dataclass

from .._checks import check_choice, checked_count
from ._methods import METHODS
from ._panel import Panel

GOALS = ("max", "min")
_LEAST_READINGS, _MOST_READINGS = 16, 1 << 16
_MOST_CELLS = 1 << 26  # This limits readings x elements.


def check_seed(seed: int) -> None:
    if not isinstance(seed, numbers.Integral) or seed < 0:
        raise ValueError(f"`seed` must be a whole number from 0 on, but is {seed!r:.40}")


@dataclass(frozen=True)
class Plan:
    """A search's settings. If `readings` is None, the budget depends on the element count."""

    panel: Panel
    goal: str
    method: str
    readings: int | None
    seed: int

    def __post_init__(self) -> None:
        check_choice("goal", self.goal, GOALS)
        check_choice("method", self.method, METHODS)
        check_seed(self.seed)
        if self.readings is not None:
            checked_count("readings", self.readings, self._most_readings)
            if self.readings < _LEAST_READINGS:
                raise ValueError(
                    f"`readings` must be at least {_LEAST_READINGS}, but is {self.readings}"
                )

    @property
    def _most_readings(self) -> int:
        return min(_MOST_READINGS, _MOST_CELLS // self.panel.elements)

    def budget(self, has_phase: bool) -> int:
        usual = self.panel.elements + 32 if has_phase else max(2 * self.panel.elements, 64)
        return int(self.readings or min(usual, self._most_readings))
