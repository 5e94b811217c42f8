"""The boards of a search, taken together as one list of elements."""

from collections.abc import Sequence

import numpy as np

from .. import _ris
from .._checks import check_type
from .._numerics import Complexes, Floats
from .._states import States, checked_states, with_stuck
from ..optimizer import Section

_MOST_ELEMENTS = 1 << 14


class Panel:
    """One or more boards, treated as a single list of elements.

    A pattern lists the state of each element of the first board, then of the second, and so on.

    `states` has one row of reflection coefficients for each board. `free` lists the elements
    that are not stuck.
    """

    def __init__(self, surfaces: Sequence[_ris.surface]) -> None:
        for surface in surfaces:
            check_type("surface", surface, _ris.surface, "a ris.surface")
            if surface.polarizations != 1:
                raise ValueError("a search works on one polarization, but this surface has two")
        if len({len(checked_states(surface)) for surface in surfaces}) != 1:
            raise ValueError("a search needs one or more boards, with the same number of states")
        sizes = [surface.elements for surface in surfaces]
        if sum(sizes) > _MOST_ELEMENTS:
            raise ValueError(
                f"a search takes {_MOST_ELEMENTS} elements, but there are {sum(sizes)}"
            )
        self.surfaces = list(surfaces)
        self.coordinates = [_coordinates(surface) for surface in surfaces]
        self.states = np.array([checked_states(surface) for surface in surfaces], np.complex128)
        self.elements, self.levels = sum(sizes), self.states.shape[1]
        self.board_of = np.repeat(np.arange(len(sizes)), sizes)
        ends = np.cumsum(sizes).tolist()
        stuck = [
            end - size + n
            for end, size, own in zip(ends, sizes, surfaces, strict=True)
            for n in own.stuck
        ]
        self.free = np.setdiff1d(np.arange(self.elements), stuck)
        self.boards = [slice(end - size, end) for end, size in zip(ends, sizes, strict=True)]

    def sections(self, states: Complexes) -> list[Section]:
        """Returns an optimizer `Section` for each board, with that board's row of `states`."""
        parts = zip(self.boards, states, self.surfaces, strict=True)
        return [Section(elements, own, stuck=surface.stuck) for elements, own, surface in parts]

    def possible(self, patterns: States) -> States:
        """Returns a copy of the patterns with each stuck element in the state it is stuck in."""
        return with_stuck(patterns, self.surfaces)

    def random(self, rng: np.random.Generator) -> States:
        return self.possible(rng.integers(self.levels, size=self.elements, dtype=np.uint8))

    def blank(self) -> States:
        """Returns the pattern with every element in state 0, unless it is stuck."""
        return self.possible(np.zeros(self.elements, np.uint8))

    def shuffled(self, pattern: States, count: int, rng: np.random.Generator) -> States:
        """Returns the pattern with `count` random elements moved to other, random states."""
        chosen, changed = (
            rng.choice(self.free, min(count, len(self.free)), replace=False),
            pattern.copy(),
        )
        changed[chosen] = (
            pattern[chosen] + rng.integers(1, self.levels, len(chosen))
        ) % self.levels
        return changed


def _coordinates(surface: _ris.surface) -> Floats:
    """Returns one row per element: its column, its row and its quadratic phase.

    Columns and rows count from the board's centre. The phase is that of a curved wavefront which
    lags by 1 radian at the corners.
    """
    rows, columns = np.indices((surface.rows, surface.columns), np.float64).reshape(2, -1)
    across, down = columns - columns.mean(), rows - rows.mean()
    width, height = surface.pitch or (1, 1)
    squares = (across * width) ** 2 + (down * height) ** 2
    return np.column_stack([across, down, (squares.mean() - squares) / max(squares.max(), 1e-30)])
