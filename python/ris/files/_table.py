"""Reading an element's states from a table, as spreadsheets and instruments save it."""

import csv
import re
from dataclasses import dataclass

import numpy as np

from ._columns import UNITS, Column, best, columns_of, is_units, missing_roles, words_of
from ._curve import Curve, Floats

_SEPARATORS = "\t;,| "
_HEADER_LINES = 200
_ERRORS = (
    "#N/A",
    "#DIV",
    "#REF",
    "#VALUE",
    "#NUM",
    "#NAME",
    "#NULL",
)  # A spreadsheet's, not comments.
_NUMBER = re.compile(r"([-+]?[.,]?\d(?:[\d.,]|[ '](?=\d{3}))*(?:[eE][-+]?\d+)?) ?(\D*)")
_GROUPED = r"[-+]?[1-9]\d{0,2}(?:[%s]\d{3})+"


@dataclass(frozen=True)
class _Row:
    line: int
    cells: list[str]

    def fault(self, column: Column, what: str) -> ValueError:
        return ValueError(
            f"line {self.line}: the {column.role} {self.cells[column.index][:40]!r} {what}"
        )


def read_table(lines: list[str], name: str) -> list[Curve]:
    """The states, in the order of their names. A table of one state alone gets `name`."""
    columns, rows = _table(lines)
    frequency, state = best(columns, "frequency"), best(columns, "state")
    assert frequency
    if state:
        groups: dict[str, list[_Row]] = {}
        for row in rows:
            if not row.cells[state.index]:
                raise row.fault(state, "is empty")
            groups.setdefault(row.cells[state.index].casefold(), []).append(row)
        states = [(own[0].cells[state.index], own, columns) for own in groups.values()]
    else:
        # Then each state has its own columns, and their headings name it.
        parts = {c.others: [k for k in columns if k.others == c.others] for c in columns}
        whole = {key: own for key, own in parts.items() if not missing_roles([frequency, *own])}
        states = [(key or name, rows, own) for key, own in (whole or {"": columns}).items()]

    numbers = _Numbers(rows)
    curves = [numbers.curve(*each, frequency) for each in states]
    return sorted(
        curves, key=lambda curve: re.sub(r"\d+", lambda n: n[0].zfill(20), curve.name.casefold())
    )


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        cells = re.findall(r'"[^"]*"|[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?|\S+', line)
        return [cell.strip('"') for cell in cells]
    try:
        return [
            cell.strip()
            for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        ]
    except csv.Error as error:
        raise ValueError(str(error)) from None


def _find_header(lines: list[str]) -> tuple[int, str, list[str]]:
    """Its index, separator and headings. A title may have the same words, but no numbers follow."""
    found, closest = None, ["frequency", "magnitude", "phase"]
    for index, line in enumerate(lines[:_HEADER_LINES]):
        if found and sum(bool(_NUMBER.fullmatch(cell)) for cell in _split(line, found[1])) >= 3:
            break
        for separator in _SEPARATORS:
            headings = _split(line.lstrip("#%! "), separator)
            closest = min(closest, missing := missing_roles(columns_of(headings)), key=len)
            if not missing and not (found and all(map(is_units, headings))):
                found = index, separator, headings
                break
    if not found:
        raise ValueError(
            f"no header names a {' and a '.join(closest)} column: it needs one such as "
            "frequency_ghz,state,magnitude_db,phase_deg"
        )
    return found


def _table(lines: list[str]) -> tuple[list[Column], list[_Row]]:
    start, separator, headings = _find_header(lines)
    columns = columns_of(headings)
    rows: list[_Row] = []
    width = max(column.index for column in columns) + 1
    for number, line in enumerate(lines[start + 1 :], start + 2):
        cells = _split(line, separator)
        filled = [cell for cell in cells if words_of(cell)]
        is_note = len(filled) == 1 and not _NUMBER.fullmatch(filled[0])
        if (
            not filled
            or cells == headings
            or (line.lstrip()[0] in "#%!" and not line.startswith(_ERRORS))
        ):
            continue
        if not rows and all(
            is_units(cells[c.index]) for c in columns if c.role != "state" and c.index < len(cells)
        ):
            columns = [c.with_unit(cells[c.index]) if c.index < len(cells) else c for c in columns]
        elif is_note:
            continue
        elif len(cells) < width:
            raise ValueError(
                f"line {number} is cut short: it has {len(cells)} of {len(headings)} cells"
            )
        elif any(cells[len(headings) :]):
            advice = ": decimal commas need quotes or another separator" if separator == "," else ""
            raise ValueError(
                f"line {number} has {len(cells)} cells, but the header has {len(headings)}{advice}"
            )
        else:
            rows.append(_Row(number, cells))
    if not rows:
        raise ValueError("it has a header, but no rows")
    return columns, rows


class _Numbers:
    """Turns cells into values in hertz, dB and degrees."""

    def __init__(self, rows: list[_Row]) -> None:
        self.rows = rows

    def curve(self, name: str, rows: list[_Row], columns: list[Column], frequency: Column) -> Curve:
        roles = ["magnitude", "phase"]
        if not set(roles) <= {column.role for column in columns}:
            roles = ["real", "imaginary"]
        parts = [column for role in roles if (column := best(columns, role))]
        first, second = (self.values(rows, column) for column in parts)
        marks = {
            mark for c in parts for row in rows for mark in re.findall("[.,]", row.cells[c.index])
        }
        hertz = self.values(rows, frequency, marks)
        if roles[0] == "real":
            return Curve.of_coefficients(name, hertz, first + 1j * second)
        return Curve.of_points(name, hertz, first, second)

    def values(self, rows: list[_Row], column: Column, marks: set[str] | None = None) -> Floats:
        values, usual = [], column.unit
        for row in rows:
            value, unit = _parsed(row, column, marks)
            if unit is None and column.role in UNITS:
                unit = usual = usual or self._only_possible_unit(column)
            values.append(_converted(value, unit, row, column))
        return np.array(values)

    def _only_possible_unit(self, column: Column) -> str:
        values = np.array([_parsed(row, column, {"."})[0] for row in self.rows])
        if column.role == "frequency" and values.min() >= 1e8:
            return "hz"
        if column.role == "magnitude" and values.max() <= 0:
            return "db"
        if column.role == "phase" and np.ptp(values) > 30:  # No element turns by five cycles.
            return "deg"
        units = {"frequency": "Hz, MHz or GHz", "magnitude": "dB or linear", "phase": "deg or rad"}
        raise ValueError(
            f"the unit of {column.heading!r} is not clear: add {units[column.role]} to its heading"
        )


def _parsed(row: _Row, column: Column, marks: set[str] | None) -> tuple[float, str | None]:
    """A cell's number and its own unit. `marks` are the table's decimal marks, for a frequency."""
    match = _NUMBER.fullmatch(row.cells[column.index])
    unit = match[2].lower() or None if match else None
    if not match or (unit and unit not in UNITS.get(column.role, ())):
        raise row.fault(column, "is not a number")
    text = re.sub("[ ']", "", match[1])
    if both := re.fullmatch(_GROUPED % "." + r"(,)\d+|" + _GROUPED % "," + r"(\.)\d+", text):
        text = text.replace("." if both[1] else ",", "")
    elif marks is not None and re.fullmatch(_GROUPED % ".,", text):
        own = re.findall("[.,]", text)
        in_gigahertz = (unit or column.unit) in ("ghz", "thz")
        if len(own) == 1 and not in_gigahertz and len(marks) != 1:
            raise row.fault(
                column, "may have a decimal mark or a thousands mark: leave the latter out"
            )
        if len(own) > 1 or not (in_gigahertz or own[0] in marks):
            text = text.replace(own[0], "")
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        raise row.fault(column, "is not a number") from None
    if abs(value) > 1e18:
        raise row.fault(column, "is out of range")
    return value, unit


def _converted(value: float, unit: str | None, row: _Row, column: Column) -> float:
    if column.role != "magnitude":
        return value * UNITS[column.role][unit] if unit else value
    if unit == "db":
        return -abs(value) if column.is_loss else value
    if value < 0 or column.is_loss:
        raise row.fault(column, "cannot be a linear magnitude")
    return float(20 * np.log10(max(value, 1e-15)))
