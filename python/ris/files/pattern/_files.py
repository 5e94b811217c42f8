"""Reading the patterns that a user gives as text, as a table, as JSON or as arrays."""

import itertools
import os
import re
from collections.abc import Sequence
from typing import Any, BinaryIO

import numpy as np

from ... import _ris
from ..._numerics import Complexes
from ..._states import checked_states
from ..._text import listed
from .._array_files import holds_arrays, read_arrays
from .._columns import is_comment, records
from .._input import (
    FilePath,
    errors_naming,
    number_or_nan,
    opened,
    parsed_json,
    split_cells,
    text_lines,
)
from ._arrays import coefficients_of, is_shaped_for, phases_of
from ._hex import COLUMN, HEADINGS, from_texts, has_prefix, is_hex

_MOST_VALUES = 1 << 24
_PATTERN_KEYS = f"states|(?:{HEADINGS}|codebook)s?"


def read_patterns(source: FilePath, surface: _ris.surface) -> Complexes:
    """Returns the reflection coefficients of the patterns in `source`, as (patterns, elements).

    `source` is a board's hexadecimal text, or the name of a file. The file holds such texts, or
    tables with the number of each element's state, as text, CSV, JSON, .mat, .npy or .npz. It may
    also be the JSON of `gr-ris beam`, `coverage` or `search`.
    """
    # Unlike Path.is_file, os.path.isfile accepts text that is too long to be a file's name.
    if isinstance(source, str) and is_hex(source.strip()) and not os.path.isfile(source):  # noqa: PTH113
        return _of_texts([source.strip()], surface)
    with opened(source) as file:
        if holds_arrays(file):
            return _of_arrays(file, surface)
        lines = ["" if _is_remark(line) else line.strip() for line in text_lines(file)]
        if not any(lines):
            raise ValueError("it holds no pattern")
        if (text := "".join(lines)).startswith(("{", "[")):
            return _of_json(parsed_json(text.encode()), surface)
        return _of_table(lines, surface)


def read_pattern(source: FilePath, surface: _ris.surface) -> Complexes:
    """Returns the reflection coefficients of the one pattern in `source`, row by row.

    `source` has any of the forms that `read_patterns` takes.
    """
    first, *others = read_patterns(source, surface)
    if others:
        with errors_naming(source):
            raise ValueError(f"it has {len(others) + 1} patterns: read them with read_patterns")
    return np.asarray(first)


def _is_remark(line: str) -> bool:
    """Whether a line is a comment, or has only separators."""
    is_remark = is_comment(line) or line.lstrip().startswith(("%", "//", "sep=", "```"))
    return is_remark or not re.search(r"[\w{}\[\]]", line)


def _of_texts(texts: Sequence[str], surface: _ris.surface) -> Complexes:
    def fault(k: int, what: str) -> ValueError:
        subject = f"pattern {k}" if len(texts) > 1 else "the pattern"
        return ValueError(f"{subject} is {texts[k]!r:.24}, {what}")

    states = checked_states(surface)
    _check_count(len(texts), surface)
    return states[from_texts(texts, surface.elements, len(states), fault)].astype(np.complex128)


def _check_count(patterns: int, surface: _ris.surface) -> None:
    if patterns > (most := _MOST_VALUES // surface.elements):
        raise ValueError(f"it has {patterns} patterns, but the limit for this surface is {most}")


def _of_arrays(file: BinaryIO, surface: _ris.surface) -> Complexes:
    is_matlab = file.read(6) == b"MATLAB"
    file.seek(0)
    arrays = read_arrays(file, _MOST_VALUES)
    fitting = [name for name, array in arrays.items() if is_shaped_for(array.shape, surface)]
    if len(fitting) > 1:
        raise ValueError(f"its arrays {listed(fitting)} could each be patterns: save one alone")
    if not fitting:
        shapes = listed(f"{name} {array.shape}" for name, array in arrays.items())
        raise ValueError(
            f"none of its arrays fits {surface.rows} rows of {surface.columns} elements: it has "
            f"{shapes}"
        )
    return coefficients_of(arrays[fitting[0]], surface, is_matlab)


def _of_json(value: Any, surface: _ris.surface) -> Complexes:
    match value:
        case str():
            return _of_texts([value.strip()], surface)
        case {"beams": [_, *_] as beams}:
            patterns = _of_json(beams, surface)
            return patterns[:1] if np.all(patterns == patterns[0]) else patterns
        case {"phases_deg": list() as rows}:
            return phases_of(rows, surface)
        case {"states": list() as rows}:
            return _of_json(rows, surface)
        case {"pattern_hex": str() as text}:
            return _of_json(text, surface)
        case dict():
            return _of_json(_patterns_under(value), surface)
        case [str(), *_] if all(isinstance(each, str) and len(each) > 1 for each in value):
            return _of_rows([[text.strip()] for text in value], surface)
        case [dict(), *_]:
            _check_count(len(value), surface)
            return np.concatenate([_of_json(each, surface) for each in value])
    return coefficients_of(value, surface)


def _patterns_under(fields: dict[str, Any]) -> Any:
    """Finds the patterns in a JSON object.

    They are under a key such as "patterns", or else they are the values that start with 0x.
    """
    named = [
        key
        for key, value in fields.items()
        if re.fullmatch(_PATTERN_KEYS, key.lower()) and isinstance(value, str | list | dict)
    ]
    if len(named) > 1:
        raise ValueError(f"its keys {listed(named)} could each hold the patterns: keep one")
    if named:
        return fields[named[0]]
    if texts := [each for each in fields.values() if isinstance(each, str) and has_prefix(each)]:
        return texts
    raise ValueError(
        f"its JSON has none of the keys beams, codebook, patterns, states, phases_deg and {COLUMN}"
    )


def _of_table(lines: list[str], surface: _ris.surface) -> Complexes:
    """Reads patterns from a text table.

    The table may have a column with a heading such as "pattern", or hexadecimal strings that start
    with 0x, or grids of state indices.
    """
    if column := _headed_column(lines):
        return _of_rows([[text] for text in column], surface)
    start = next((k for k, line in enumerate(lines) if line and _has_values(line)), 0)
    runs = itertools.groupby(lines[start:], bool)
    blocks = [list(map(_cells, block)) for is_filled, block in runs if is_filled]
    rows = list(itertools.chain(*blocks))
    marked = [[cell for cell in row if has_prefix(cell)] for row in rows]
    if all(marked) and (len(rows) == 1 or all(len(cells) == 1 for cells in marked)):
        return _of_texts(list(itertools.chain(*marked)), surface)
    if len(blocks) > 1 and all(len(block) == surface.rows for block in blocks):
        return np.concatenate([_of_rows(block, surface) for block in blocks])
    return _of_rows(rows, surface)


def _headed_column(lines: list[str]) -> list[str] | None:
    """Returns the cells of the column with a heading such as "pattern".

    The result is None if there is no such column, or if it holds only names or serial numbers.
    """
    try:
        rows = records(lines, [COLUMN], {COLUMN: HEADINGS})
    # A word such as "pattern" may have come from a title line rather than a header.
    except ValueError:
        return None
    texts = [row.cells[COLUMN] for row in rows]
    return texts if texts and is_hex(texts[0]) and len(texts[0]) > 1 else None


def _cells(line: str) -> list[str]:
    """Splits a row at the first separator that it has."""
    separator = next((each for each in ";\t|," if each in line), " ")
    return split_cells(line.strip(separator), separator) or [""]


def _has_values(line: str) -> bool:
    """Returns whether a line holds data (a pattern or mostly numbers) rather than a heading."""
    cells = _cells(line)
    numbers = np.isfinite([number_or_nan(cell) for cell in cells])
    return (
        any(map(has_prefix, cells))
        or (is_hex("".join(cells)) and len(cells) == 1)
        or numbers.mean() > 0.5
    )


def _unlabelled(rows: list[list[str]], surface: _ris.surface) -> list[list[str]]:
    """Drops a first row or column of labels, if the table fits the surface without them."""

    def are_labels(cells: list[str]) -> bool:
        """Returns whether the cells are words, or serial numbers too many to be state indices."""
        numbers = np.array([number_or_nan(cell) for cell in cells])
        is_count = numbers[0] in (0, 1) and np.all(np.diff(numbers) == 1)
        return bool(np.isnan(numbers).all() or (is_count and len(cells) > levels))

    levels = len(checked_states(surface))
    body = rows[1:] if len(rows) > 1 and are_labels(rows[0]) else rows
    tables = [body, [row[1:] for row in body]] if are_labels([row[0] for row in body]) else [body]
    fitting = (each for each in tables if is_shaped_for(np.array(each, object).shape, surface))
    return next(fitting, rows)


def _of_rows(rows: list[list[str]], surface: _ris.surface) -> Complexes:
    """Reads rows of state numbers, or rows that each have a whole pattern in one cell."""
    if any(len(row) != 1 for row in rows):
        return coefficients_of(_unlabelled(rows, surface), surface)
    texts = [text for [text] in rows]
    if len(texts) == surface.rows and all(
        len(text) == surface.columns and text.isdecimal() for text in texts
    ):
        return coefficients_of([list(text) for text in texts], surface)
    levels = len(checked_states(surface))
    is_column = len(texts) == surface.elements and all(
        number_or_nan(each) < levels for each in texts
    )
    if is_column or (len(texts) > 1 and not any(len(text) > 1 and is_hex(text) for text in texts)):
        return coefficients_of(rows, surface)
    return _of_texts(texts, surface)
