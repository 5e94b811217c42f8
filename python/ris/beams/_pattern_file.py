"""Reading one pattern that a user gives as hexadecimal text, as a table or as JSON."""

import os
import re
from typing import Any

import numpy as np

from .. import _ris
from .._numerics import Complexes, Floats
from ..files._input import FilePath, float_or_nan, opened, parsed_json, split_cells, text_lines
from ._hex import COLUMN, check_length, from_hex, is_hex
from ._states import checked_states


def read_pattern(source: FilePath, surface: _ris.surface) -> Complexes:
    """Returns the reflection coefficients of the pattern in `source`, row by row.

    `source` is a board's hexadecimal text, or the name of a file. The file holds such text, or a
    table with the number of each element's state, or the JSON of `gr-ris beam` or `gr-ris search`.
    """
    # Unlike Path.is_file, os.path.isfile accepts text that is too long to be a file's name.
    if isinstance(source, str) and is_hex(source.strip()) and not os.path.isfile(source):  # noqa: PTH113
        return _of_hex(source.strip(), surface)
    with opened(source) as file:
        lines = [line.strip() for line in text_lines(file)]
        lines = [line for line in lines if re.search(r"[\w{}\[\]]", line) and not _is_comment(line)]
        if not lines:
            raise ValueError("it holds no pattern")
        if lines[0].startswith(("{", "[")):
            return _of_json(parsed_json("".join(lines).encode()), surface)
        rows = list(map(_cells, lines))
        if len(rows) == len(rows[0]) == 1:
            return _of_hex(rows[0][0], surface)
        if len(rows) == surface.rows and all(_is_packed(row, surface) for row in rows):
            rows = [list(row[0]) for row in rows]
        return _of_states(rows, surface)


def _is_comment(line: str) -> bool:
    return line.startswith(("#", "%", "//", "sep=")) and not is_hex(line)


def _cells(line: str) -> list[str]:
    """Splits a row at the first separator that it has. Any other comma is a decimal comma."""
    separator = next((each for each in ";\t|," if each in line), " ")
    cells = split_cells(line.rstrip(separator), separator)
    return [cell.replace(",", ".") for cell in cells]


def _is_packed(row: list[str], surface: _ris.surface) -> bool:
    """Whether a row has one digit for each column, with nothing between them."""
    return len(row) == 1 and len(row[0]) == surface.columns and row[0].isdecimal()


def _of_hex(text: str, surface: _ris.surface) -> Complexes:
    states = checked_states(surface)
    try:
        numbers = from_hex(text, surface.elements, len(states))
    except ValueError as error:
        raise ValueError(f"the pattern is {text!r:.24}, {error}") from None
    check_length([text], surface.elements, len(states))
    return states[numbers].astype(np.complex128)


def _of_json(value: Any, surface: _ris.surface) -> Complexes:
    match value:
        case {"beams": [dict() as first, *others]}:
            keys = ("states", "phases_deg")
            if any(
                not isinstance(b, dict) or b.get(k) != first.get(k) for b in others for k in keys
            ):
                raise ValueError(
                    f"it has {len(others) + 1} beams with different patterns: keep one"
                )
            return _of_json(first, surface)
        case {"phases_deg": list() as rows}:
            if surface.states is not None:
                raise ValueError("it has any phases, but these elements have only a few states")
            return np.asarray(np.exp(1j * np.radians(_numbers(rows, surface))))
        case {"states": list() as rows} | (list() as rows):
            return _of_states(rows, surface)
        case {"pattern_hex": str() as text}:
            return _of_hex(text, surface)
    raise ValueError(f"its JSON has none of the keys beams, states, phases_deg and {COLUMN}")


def _of_states(rows: list[Any], surface: _ris.surface) -> Complexes:
    states, numbers = checked_states(surface), _numbers(rows, surface)
    for wrong in numbers[~np.isin(numbers, range(len(states)))][:1]:
        raise ValueError(f"it has the state {wrong:g}, but the states are 0 to {len(states) - 1}")
    return np.asarray(states[numbers.astype(int)], np.complex128)


def _numbers(rows: list[Any], surface: _ris.surface) -> Floats:
    """Flattens a table of the surface's shape, or one row or column of all elements."""
    rows = [row if isinstance(row, list) else [row] for row in rows]
    elements, widths = surface.elements, sorted({len(row) for row in rows})
    if (len(rows), *widths) not in ((surface.rows, surface.columns), (1, elements), (elements, 1)):
        raise ValueError(
            f"it has {len(rows)} rows of {' or '.join(map(str, widths[:3])) or 0} values, but the "
            f"surface has {surface.rows} rows of {surface.columns} elements"
        )
    cells = [cell for row in rows for cell in row]
    numbers = np.array([float_or_nan(cell) for cell in cells])
    for n in np.flatnonzero(~np.isfinite(numbers)):
        raise ValueError(f"the value for element {n} is {cells[n]!r:.24}, which is not a number")
    return numbers
