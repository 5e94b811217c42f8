"""Turning a text table into traces. The states may be in separate rows or in separate columns."""

import functools
import itertools
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._analysers import with_full_headings
from ._blocks import Block, blocks_of
from ._cells import Row, UnclearUnit, complex_values, is_complex, is_number, real_values
from ._columns import DATA_ROLES, Column, column_of, is_swept_angle, with_partners
from ._parameters import split_parameter
from ._trace import ANY_FREQUENCY, Points, Trace
from ._variables import essential, is_counter, names_state, plain

_MOST_VARIABLES = 16
_MOST_TRACES = 1 << 16
_SUMMARIES = ("total", "sum", "average", "mean")

Indices = NDArray[np.intp]


def read_table(lines: list[str]) -> list[Trace]:
    traces: list[Trace] = []
    for block in blocks_of(with_full_headings(lines)):
        for trace in _Table(block).traces():
            traces.append(trace)
            if len(traces) > _MOST_TRACES:
                raise ValueError(f"it holds more curves than the limit of {_MOST_TRACES}")
    return traces


class _Table:
    """One block of a table. Its columns are parsed when they are first needed."""

    def __init__(self, block: Block) -> None:
        self._rows, self._variables = block.rows, block.variables
        columns = [self._real_or_complex(column) for column in block.columns]
        self._columns = with_partners(
            [
                replace(column, role="unknown")
                if is_swept_angle(column, columns, self._is_constant(column))
                else column
                for column in columns
            ]
        )
        self._frequencies = [column for column in self._columns if column.role == "frequency"]
        self._data = [column for column in self._columns if column.role in DATA_ROLES]
        self._parsed: dict[int, tuple[NDArray[Any], str]] = {}
        self._checked: set[str] = set()

    def traces(self) -> Iterator[Trace]:
        """Yields a trace for each column of data, at each setting of the swept variables."""
        axes = {column.index: self._axis(column) for column in self._data}
        taken = {column.index for column in [*self._data, *axes.values()] if column}
        others = [column for column in self._columns if column.index not in taken]
        swept = self._swept(others, next(iter(axes.values()), None))
        others = [column for column in others if column not in swept]
        fixed = [column for column in others if len(set(self._cells(column))) == 1]
        for setting, rows in self._groups(swept + fixed):
            stated = _take_parameter(setting)
            for column in self._data:
                axis, variables = (
                    axes[column.index],
                    self._variables | setting | {**column.variables},
                )
                frequency = axis or _take_frequency(variables)
                context = tuple(each.heading for each in [axis, *swept] if each)
                details = column.parameter or stated, variables, column.label, column.doubt, context
                is_complex = column.role == "complex"
                for quantity in ("real", "imaginary") if is_complex else (column.role,):
                    points = functools.partial(self._points, column, quantity, rows, frequency)
                    yield Trace(column.heading, quantity, points, *details)
        for column in (column for column in others if any(self._cells(column))):
            quantity = "unknown" if self._may_be_data(column) else "other"
            yield Trace(column.heading, quantity, lambda: Points(np.empty(0), np.empty(0)))

    def _cells(self, column: Column) -> list[str]:
        return [row.cells[column.index] for row in self._rows]

    def _is_constant(self, column: Column) -> bool:
        return len(self._rows) > 1 and len(set(self._cells(column))) == 1

    def _may_be_data(self, column: Column) -> bool:
        is_free = column.role == "unknown" and not is_counter(column.as_variable()[0])
        # A constant column is a setting, unless it may be the magnitude that the table lacks.
        has_magnitude = any(other.role != "phase" for other in self._data)
        is_setting = self._is_constant(column) and (has_magnitude or "[" in column.heading)
        return is_free and not is_setting and any(map(is_number, self._cells(column)))

    def _real_or_complex(self, column: Column) -> Column:
        """Decides from its cells whether a column such as "S11" is complex or a magnitude."""
        if column.role not in ("complex", "unknown"):
            return column
        if any(map(is_complex, self._cells(column))):
            return column if column.role == "complex" else replace(column, role="complex", doubt=2)
        return replace(column, role="magnitude") if column.role == "complex" else column

    def _axis(self, column: Column) -> Column | None:
        """Returns the frequency column that belongs to a data column, or None if there is none.

        A column with the same label and parameter is preferred. Next comes the one whose heading
        names a frequency most clearly, and then the nearest on the left.
        """

        def rank(axis: Column) -> tuple[int, ...]:
            is_own = (axis.label, axis.parameter) == (column.label, column.parameter)
            is_own &= bool(axis.label or axis.parameter)
            is_after, distance = axis.index > column.index, abs(axis.index - column.index)
            return not is_own, bool(axis.label), axis.doubt, is_after, distance

        return min(self._frequencies, key=rank) if self._frequencies else None

    def _swept(self, others: list[Column], axis: Column | None) -> list[Column]:
        """Returns the state column, and any others that distinguish rows at the same frequency."""
        states = [column for column in others if column.role == "state"]
        named = sorted(states, key=lambda column: (bool(column.label), column.doubt))[:1]
        hertz = self._cells(axis) if axis else [""] * len(self._rows)
        curves = max(Counter(hertz).values())
        counts = {column.index: len(set(self._cells(column))) for column in others}
        varying = [c for c in others if 1 < counts[c.index] <= curves and c not in named]
        by_name = {column.as_variable()[0]: column for column in varying[:_MOST_VARIABLES]}

        def count(names: list[str]) -> int:
            columns = named + [by_name[name] for name in names]
            return len(set(zip(hertz, *map(self._cells, columns), strict=True)))

        needed = [by_name[name] for name in essential(by_name, count)]
        for column in named:
            for row in (row for row in self._rows if not row.cells[column.index]):
                raise row.fault(column, "is empty")
        for column in named + needed:
            if not (axis or column.heading):
                raise ValueError(
                    f"column {column.index + 1} has no heading: call it state or frequency"
                )
            if (last := self._rows[-1]).cells[column.index].lower() in _SUMMARIES:
                raise ValueError(f"line {last.line} sums up the rows above it: delete it")
        return named + needed

    def _groups(self, swept: list[Column]) -> Iterator[tuple[dict[str, str], Indices]]:
        """Yields each setting of the swept variables, with the indices of its rows."""
        groups: dict[tuple[str, ...], list[int]] = {}
        for index, row in enumerate(self._rows):
            key = tuple(row.cells[column.index].casefold() for column in swept)
            groups.setdefault(key, []).append(index)
        variables = [(column.index, *column.as_variable()) for column in swept]
        for rows in groups.values():
            cells = self._rows[rows[0]].cells
            setting = {name: plain(cells[index]) + unit for index, name, unit in variables}
            yield setting, np.array(rows)

    def _points(self, column: Column, quantity: str, rows: Indices, axis: Column | float) -> Points:
        """Returns a trace's points. `axis` is its frequency column, or its one frequency."""
        self._check_units(column.parameter)
        values, assumed = self._values(column)
        rows = rows[~np.isnan(values[rows])]
        is_second_part = (column.role, quantity) == ("complex", "imaginary")
        part = values[rows].imag if is_second_part else values[rows].real
        if not isinstance(axis, Column):
            return Points(np.full(len(rows), axis), part, assumed)
        hertz = self._values(axis)[0][rows]
        for index in rows[np.isnan(hertz)]:
            raise self._rows[index].fault(axis, "is not a number")
        return Points(hertz, part, assumed)

    def _check_units(self, parameter: str) -> None:
        """Raises a single ValueError if several columns of this parameter have unclear units."""
        if parameter in self._checked:
            return
        faults = []
        for column in self._frequencies[:1] + self._data:
            if column.role == "frequency" or (column.parameter, column.label) == (parameter, ""):
                try:
                    self._values(column)
                except ValueError as fault:  # Any other fault matters only if the column is used.
                    faults += [str(fault)] * isinstance(fault, UnclearUnit)
        if len(faults) > 1:
            raise ValueError("; and ".join(faults[:3]))
        self._checked.add(parameter)

    def _values(self, column: Column) -> tuple[NDArray[Any], str]:
        """Parses a column. In a wide table, a curve may have empty cells, which become NaN."""
        if column.index not in self._parsed:
            has_gaps = bool(column.label or column.variables) and any(self._cells(column))
            filled = [bool(cell) or not has_gaps for cell in self._cells(column)]
            rows = list(itertools.compress(self._rows, filled))
            numbers: NDArray[Any]
            if column.role == "complex":
                numbers, assumed = complex_values(rows, column), ""
            else:
                marks = self._decimal_marks if column.role == "frequency" else None
                numbers, assumed = real_values(rows, column, marks)
            values = np.full(len(filled), np.nan, numbers.dtype)
            values[filled] = numbers
            self._parsed[column.index] = values, assumed
        return self._parsed[column.index]

    @functools.cached_property
    def _decimal_marks(self) -> set[str]:
        text = "".join(cell for column in self._data for cell in self._cells(column))
        return {mark for mark in ".," if mark in text}


def _take_parameter(variables: dict[str, str]) -> str:
    """Removes a variable whose value is a parameter such as S21, and returns the parameter."""
    for name, value in variables.items():
        parameter, rest = split_parameter(value)
        if parameter and not rest.strip() and not names_state(name):
            del variables[name]
            return parameter
    return ""


def _take_frequency(variables: dict[str, str]) -> float:
    """Removes a frequency such as Freq='5GHz' from the variables, and returns it in hertz."""
    for name, value in variables.items():
        if (column := column_of(0, name)).role == "frequency" and value.lower().endswith("hz"):
            del variables[name]
            return float(real_values([Row(1, [value])], column)[0][0])
    return ANY_FREQUENCY
