"""Turning reflection coefficients into the indices of a real element's states."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _ris
from ._numerics import Samples

States = NDArray[np.uint8]


def states_of(codebook: _ris.codebook, surface: _ris.surface | None) -> States:
    """Returns the state index of every element in every pattern of the codebook.

    The shape is (patterns, elements). With RF mirrors, `surface` is None and the shape is
    (patterns, antennas).
    """
    if surface is None:
        return codebook.settings.astype(np.uint8)
    return nearest_states(codebook.coefficients, surface)


def nearest_states(coefficients: NDArray[Any], surface: _ris.surface) -> States:
    """Returns the index of each coefficient in the surface's states, which must contain it."""
    states = checked_states(surface)
    table = np.full(coefficients.shape, -1, np.int16)
    # The loop runs backwards, so that the lowest index wins if two states are equal.
    for index, state in reversed(list(enumerate(states))):
        table[abs(coefficients - state) < 1e-4 * abs(states).max()] = index
    for lacking in coefficients[table < 0][:1]:
        listed = ", ".join(f"{state:.3g}" for state in states[:8])
        raise ValueError(
            f"the codebook needs the coefficient {lacking:.3g}, but the board has only {listed}: "
            "design for its surface"
        )
    return table.astype(np.uint8)


def checked_states(surface: _ris.surface) -> Samples:
    if surface.states is None:
        raise ValueError(
            "a real surface has few states, but this one takes any phase: give `phase_levels` or "
            "`board`"
        )
    return surface.states


def states_near(surface: _ris.surface, frequency: float) -> Samples:
    """Returns the states at `frequency` in hertz, which is clamped to the measured range."""
    if not (measured := surface._measured_at):
        return checked_states(surface)
    offset_hz = min(max(frequency, measured[0]), measured[-1]) - (surface.frequency or 0)
    return surface.coefficients_at(checked_states(surface), offset_hz)


def control_count(surface: _ris.surface) -> int:
    """Returns the length of a pattern, which has one entry per element and polarization."""
    return surface.elements * surface.polarizations


def with_stuck(patterns: States, surfaces: Sequence[_ris.surface]) -> States:
    """Returns a copy of `patterns` with each stuck element set to the state it is stuck in.

    The last axis concatenates the elements of all surfaces. All V-polarized elements come before
    the H-polarized ones.
    """
    patterns, first = patterns.copy(), 0
    for surface in list(surfaces) * surfaces[0].polarizations:
        for element, state in surface.stuck.items():
            patterns[..., first + element] = state
        first += surface.elements
    return patterns


def checked_pattern(states: Any, surface: _ris.surface) -> States:
    """Validates the pattern that is passed to a driver's `set`, and returns it as a flat array."""
    pattern, count = np.ravel(states), control_count(surface)
    if len(pattern) != count or not np.isin(pattern, range(len(checked_states(surface)))).all():
        raise ValueError(
            f"`states` must be one of 0 to {len(checked_states(surface)) - 1} for each of the "
            f"{count} elements"
        )
    return pattern.astype(np.uint8)


def grids_of(values: Any, surfaces: Sequence[_ris.surface]) -> list[Any]:
    """Reshapes a flat array of per-element values to a (rows, columns) nested list per surface."""
    parts = np.split(values, np.cumsum([each.elements for each in surfaces]))
    return [
        part.reshape(each.rows, -1).tolist() for part, each in zip(parts, surfaces, strict=False)
    ]


def kinds_in_words(surfaces: Sequence[_ris.surface]) -> str:
    """Names, for an error message, the first surface that is not passive and diagonal.

    If there is no such surface, the result is "a path between surfaces".
    """
    if (surface := next((each for each in surfaces if not each._is_plain), None)) is None:
        return "a path between surfaces"
    names = {"star": "a STAR surface", "active": "an active surface"}
    return names.get(
        surface.kind, "a connected surface" if surface.connected > 1 else "a coupled surface"
    )


def squarest_rows(elements: int) -> int:
    """Returns the number of rows that arranges the elements most nearly as a square."""
    return next(k for k in range(math.isqrt(elements), 0, -1) if elements % k == 0)


def check_rows(rows: int, elements: int) -> None:
    if rows < 1 or elements % rows:
        raise ValueError(f"`rows` must divide the {elements} `elements`, but is {rows}")
