"""Turning a table's cells into hertz, dB and degrees, whichever way their numbers are written."""

import math
import re
from dataclasses import dataclass

import numpy as np

from ..._numerics import Complexes, Floats
from .._input import number_or_nan
from ._columns import Column
from ._words import DECIBELS, UNIT_ROLES, UNITS

_LARGEST = 1e18
_REAL = r"[.,]?\d(?:[\d.,]|[ '](?=\d{3}))*(?:[eE][-+]?\d+)?"
_NUMBER = re.compile(rf"([-+]?{_REAL}) ?(\D*)")
_COMPLEX = re.compile(
    rf"\(?(?:([-+]?{_REAL}) ?(?=[-+]))?([-+]?) ?(?:({_REAL})[ij]|[ij]({_REAL}))\)?"
)
_DOUBTFUL_MARK = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_UNIT_CHOICES = {"frequency": "Hz, MHz or GHz", "magnitude": "dB or linear", "phase": "deg or rad"}


class UnclearUnit(ValueError):
    """A column states no unit, and its values fit more than one."""


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]

    def fault(self, column: Column, what: str) -> ValueError:
        cell = self.cells[column.index][:40]
        role = "value" if column.role == "complex" else column.role
        return ValueError(f"line {self.line}: the {role} {cell!r} {what}")


def is_number(cell: str) -> bool:
    match = _NUMBER.fullmatch(cell)
    return bool(match and (not match[2] or match[2].lower() in UNIT_ROLES)) or is_complex(cell)


def is_complex(cell: str) -> bool:
    return bool(_COMPLEX.fullmatch(cell))


def real_values(
    rows: list[Row], column: Column, marks: set[str] | None = None
) -> tuple[Floats, str]:
    """Returns the cells' values, and the unit that was assumed if the file states none.

    `marks` are the decimal marks ("." or ",") that the table's other columns use. They decide
    whether the comma in a frequency such as 5,500 is a decimal mark or a thousands separator.
    """
    parsed = [_parsed(row, column, marks) for row in rows]
    assumed = ""
    if column.role in UNITS and not column.unit and not all(unit for _, unit in parsed):
        assumed = _only_possible_unit(np.array([value for value, _ in parsed]), column)
    values = [
        _converted(value, unit or column.unit or assumed.lower(), row, column)
        for row, (value, unit) in zip(rows, parsed, strict=True)
    ]
    return np.array(values), assumed


def complex_values(rows: list[Row], column: Column) -> Complexes:
    """Parses cells such as 0.5-0.2i, (0.5-0.2j) and 0.5 - j0.2."""

    def value(row: Row) -> complex:
        if not (match := _COMPLEX.fullmatch(row.cells[column.index])):
            return _parsed(row, column, None)[0]
        real, imaginary = match[1] or "0", match[2] + (match[3] or match[4])
        return complex(_float(real, row, column), _float(imaginary, row, column))

    return np.array([value(row) for row in rows], np.complex128)


def _only_possible_unit(values: Floats, column: Column) -> str:
    """Infers a column's missing unit from its values, or raises `UnclearUnit` if it cannot."""
    if column.role == "frequency" and values.min() >= 1e8:
        return "Hz"
    if column.role == "magnitude" and values.max() <= 0:
        return "dB"
    if (
        column.role == "magnitude"
        and column.may_be_linear
        and 0 <= values.min() <= values.max() < 2
    ):
        return "linear"
    if column.role == "phase" and max(np.ptp(values), abs(values).max()) > 30:
        return "degrees"  # 30 radians would be almost five cycles.
    raise UnclearUnit(
        f"the unit of {column.heading!r} is not clear: add {_UNIT_CHOICES[column.role]} to its "
        "heading"
    )


def _parsed(row: Row, column: Column, marks: set[str] | None) -> tuple[float, str | None]:
    """Returns a cell's number, and its unit if the cell has one."""
    match = _NUMBER.fullmatch(row.cells[column.index])
    unit = match[2].lower() or None if match else None
    if not match or (unit and unit not in UNITS.get(column.role, ())):
        raise row.fault(column, "is not a number")
    text, in_gigahertz = match[1], (unit or column.unit) in ("ghz", "thz")
    if marks is not None and not in_gigahertz and (mark := _DOUBTFUL_MARK.fullmatch(text)):
        if len(marks) > 1 or (mark[1] == "," and not marks):
            raise row.fault(
                column, "may have a decimal mark or a thousands mark: leave the latter out"
            )
        if mark[1] not in (marks or "."):
            text = text.replace(mark[1], "")
    return _float(text, row, column), unit


def _float(text: str, row: Row, column: Column) -> float:
    if math.isnan(value := number_or_nan(text)):
        raise row.fault(column, "is not a number")
    if abs(value) > _LARGEST:
        raise row.fault(column, "is out of range")
    return value


def _converted(value: float, unit: str, row: Row, column: Column) -> float:
    """Converts a value to hertz, dB or degrees, according to the column's role."""
    if column.role != "magnitude":
        return value * UNITS[column.role][unit] if column.role in UNITS else value
    if unit in DECIBELS:
        return -abs(value) if column.is_loss else value
    if value < 0 or column.is_loss:
        raise row.fault(column, "cannot be a linear magnitude")
    return float((10 if unit == "squared" else 20) * np.log10(max(value, 1e-15)))
