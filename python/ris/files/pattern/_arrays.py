"""Finding the patterns in an array or in nested lists, by their shape."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _ris
from ..._numerics import Complexes
from ..._states import checked_states
from .._input import number_or_nan


def is_shaped_for(shape: tuple[int, ...], surface: _ris.surface) -> bool:
    return bool(_pattern_axes(shape, surface))


def coefficients_of(values: Any, surface: _ris.surface, is_matlab: bool = False) -> Complexes:
    """Converts state indices or coefficients to coefficients shaped (patterns, elements)."""
    numbers = _by_pattern(values, surface, is_matlab)
    if surface.states is None and np.iscomplexobj(numbers):
        for wrong in numbers[abs(abs(numbers) - 1) > 1e-3][:1]:
            raise ValueError(f"it has the coefficient {wrong:.3g}, whose magnitude is not 1")
        return numbers.astype(np.complex128)
    states = checked_states(surface).astype(np.complex128)
    distinct, places = np.unique(numbers, return_inverse=True)
    if not len(wrong := distinct[~np.isin(distinct, range(len(states)))]):
        return np.asarray(states[numbers.real.astype(int)])
    gaps = abs(distinct[: 4 * len(states), None] - states)
    if len(gaps) == len(distinct) and gaps.min(1).max() < 1e-3:
        return np.asarray(states[gaps.argmin(1)][places].reshape(numbers.shape))
    raise ValueError(f"it has the state {wrong[0]:g}, but the states are 0 to {len(states) - 1}")


def phases_of(degrees: Any, surface: _ris.surface) -> Complexes:
    if surface.states is not None:
        raise ValueError("it has any phases, but these elements have only a few states")
    return np.asarray(np.exp(1j * np.radians(_by_pattern(degrees, surface, is_matlab=False))))


def _pattern_axes(shape: tuple[int, ...], surface: _ris.surface) -> list[int | None]:
    """Returns the axes that could index the patterns. [None] means the array is one pattern."""
    forms = ((surface.rows, surface.columns), (surface.elements,))
    if shape in forms:
        return [None]
    return [
        axis for axis, rest in ((0, shape[1:]), (-1, shape[:-1])) if rest in forms and all(shape)
    ]


def _by_pattern(values: Any, surface: _ris.surface, is_matlab: bool) -> NDArray[Any]:
    """Reshapes one pattern or several to (patterns, elements)."""
    cells = values if isinstance(values, np.ndarray) else np.array(values, object)
    if not (axes := _pattern_axes(cells.shape, surface)):
        raise ValueError(
            f"it has {_size_of(cells)}, but the surface has {surface.rows} rows of "
            f"{surface.columns} elements"
        )
    # The shape is ambiguous if both the first and the last axis could index the patterns. Other
    # formats then use the first axis, but MATLAB files commonly use either.
    if len(axes) > 1 and is_matlab:
        other = (surface.rows, surface.columns) if cells.ndim == 2 else (surface.elements,)
        raise ValueError(
            f"its first or its last axis could count the {len(cells)} patterns: save them as "
            f"{' x '.join(map(str, (len(cells), *other)))}, with the elements row by row"
        )
    cells = np.moveaxis(cells, axes[0] or 0, 0).reshape(-1, surface.elements)
    numbers = np.vectorize(number_or_nan, [float])(cells) if cells.dtype == object else cells
    for k, n in np.argwhere(~np.isfinite(numbers))[:1]:
        where = f"element {n}" + f" of pattern {k}" * (len(cells) > 1)
        raise ValueError(
            f"the value for {where} is {cells.item(k, n)!r:.24}, which is not a number"
        )
    return np.asarray(numbers)


def _size_of(cells: NDArray[Any]) -> str:
    if cells.ndim not in (1, 2):
        return f"{' x '.join(map(str, cells.shape)) or 1} values"
    widths = sorted({len(row) if isinstance(row, list | np.ndarray) else 1 for row in cells})
    rows = "one row" if len(cells) == 1 else f"{len(cells)} rows"
    return f"{rows} of {' or '.join(map(str, widths[:3])) or 0} values"
