"""A board's wiring order and command, which are stored in its surface for the drivers."""

import json
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _ris
from ..._states import States, checked_states, control_count, with_stuck
from ._command import Command

ORDERS = ("rows", "columns", "serpentine")


@dataclass(frozen=True)
class Wiring:
    """The settings from a board file that are stored with the board's surface.

    A surface without a board file gets the defaults: it is wired row by row, and has no command.
    """

    polarizations: int = 1
    gain_db: float = 0
    order: str | list[int] = "rows"
    command: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, surface: _ris.surface) -> "Wiring":
        return cls(**json.loads(surface._wiring or "{}"))

    def as_text(self) -> str:
        return json.dumps(asdict(self))

    def chains(self, surface: _ris.surface) -> "Wire":
        """Returns the mapping from elements to positions in the board's shift registers."""
        return Wire(surface, self._places(surface, self.order))

    def commands(self, surface: _ris.surface) -> tuple[Command, "Wire"]:
        """Returns the board's command, and the mapping from elements to positions in it."""
        if not self.command:
            raise ValueError("this `controller` needs a `board` file that has a [command]")
        keys = dict(self.command)
        wire = Wire(surface, self._places(surface, keys.pop("order", self.order)))
        return Command(keys, len(wire), len(checked_states(surface))), wire

    def _places(self, surface: _ris.surface, order: Any) -> NDArray[np.intp]:
        count = surface.elements * max(self.polarizations, surface.polarizations)
        grids = np.arange(count).reshape(-1, surface.rows, surface.columns)
        if isinstance(order, list):
            _check_list(order, count)
            grids = np.array(order)
        elif order == "columns":
            grids = grids.transpose(0, 2, 1)
        elif order == "serpentine":
            grids[:, 1::2] = grids[:, 1::2, ::-1]
        elif order != "rows":
            raise ValueError(f"order must be {', '.join(ORDERS)} or a list, but is {order!r:.40}")
        # If a dual-polarized board is used with one polarization, both polarizations get the same
        # states.
        return grids.ravel() % control_count(surface)


def _check_list(order: list[Any], count: int) -> None:
    rule = f"order must list each number from 0 to {count - 1} once"
    for wrong in (each for each in order if type(each) is not int or not 0 <= each < count):
        raise ValueError(f"{rule}, but has {wrong!r:.40}")
    for missing in sorted(set(range(count)) - set(order)):
        raise ValueError(f"{rule}, but lacks {missing}")
    if len(order) != count:
        raise ValueError(f"{rule}, but has {len(order)} numbers")


class Wire:
    """Reorders a pattern into the order in which a board expects its states.

    `places[k]` is the index of the element whose state is sent in position k.
    """

    def __init__(self, surface: _ris.surface, places: NDArray[np.intp]) -> None:
        self._surface, self._places = surface, places
        self._firsts = np.unique(places, return_index=True)[1]

    def __len__(self) -> int:
        return len(self._places)

    def sent(self, patterns: States) -> States:
        """Reorders the last axis from row-by-row order to the board's order.

        Stuck elements are set to their fixed states.
        """
        return with_stuck(patterns, [self._surface])[..., self._places]

    def shown(self, sent: States) -> States:
        """Inverts `sent`: returns the row-by-row pattern that the board would show."""
        return with_stuck(sent[..., self._firsts], [self._surface])
