"""Reading an element's states from a table, as spreadsheets and instruments save it."""

import csv
import re
from dataclasses import dataclass
from itertools import product

import numpy as np

from .._numerics import Floats
from ._columns import UNITS, Column, best, columns_of, is_units, missing_roles, words_of
from ._curve import Curve

_SEPARATORS = "\t;,| "
_HEADER_LINES = 200
# A spreadsheet's error values start with these prefixes, and are not comments.
_ERRORS = ("#N/A", "#DIV", "#REF", "#VALUE", "#NUM", "#NAME", "#NULL")
_NUMBER = re.compile(r"([-+]?[.,]?\d(?:[\d.,]|[ '](?=\d{3}))*(?:[eE][-+]?\d+)?) ?(\D*)")
_GROUPED = r"[-+]?[1-9]\d{0,2}(?:[%s]\d{3})+"


@dataclass(frozen=True)
class _Row:
    line: int
    cells: list[str]

    def fault(self, column: Column, what: str) -> ValueError:
        cell = self.cells[column.index][:40]
        return ValueError(f"line {self.line}: the {column.role} {cell!r} {what}")


def read_table(lines: list[str], name: str) -> list[Curve]:
    """Returns one curve per state, sorted by name. A single unnamed state is called `name`."""
    columns, rows = _table(lines)
    state = best(columns, "state")
    if state:
        groups: dict[str, list[_Row]] = {}
        for row in rows:
            if not row.cells[state.index]:
                raise row.fault(state, "is empty")
            groups.setdefault(row.cells[state.index].casefold(), []).append(row)
        states = [(own[0].cells[state.index], own, columns) for own in groups.values()]
    else:
        states = [(key or name, rows, own) for key, own in _columns_by_state(columns).items()]

    numbers = _Numbers(rows)
    return sorted((numbers.curve(*each) for each in states), key=lambda c: _sort_key(c.name))


def _columns_by_state(columns: list[Column]) -> dict[str, list[Column]]:
    """Groups the columns by the state that their headings name, as in "Phase on" and "Phase off".

    This is for a table that has no state column.
    """
    names = {column.others for column in columns if column.role != "frequency"}
    groups = {name: [column for column in columns if column.others == name] for name in names}
    shared = [column for column in columns if column.role == "frequency"]
    whole = [name for name, own in groups.items() if not missing_roles(own + shared)]
    if whole in ([], [""]):
        return {"": columns}
    for name in names - set(whole):
        raise ValueError(
            f"{groups[name][0].heading!r} has no partner: name each state alike in its two headings"
        )
    return {name: own + shared * bool(missing_roles(own)) for name, own in groups.items()}


def _sort_key(name: str) -> list[str | float]:
    """Returns a natural sort key, so that "state 2" comes before "state 10"."""
    parts = re.split(r"((?:^-)?\d+(?:\.\d+)?)", name.casefold())
    return [float(part) if k % 2 else part for k, part in enumerate(parts)]


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        cells = re.findall(r'"[^"]*"|[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?|\S+', line)
        return [cell.strip('"') for cell in cells]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        return [cell.strip() for cell in cells]
    except csv.Error as error:
        raise ValueError(str(error)) from None


def _find_header(lines: list[str]) -> tuple[int, str, list[str]]:
    """Returns the header's line index, separator and headings.

    A title line may contain the same words as the header, so the candidate with the most numeric
    rows below it is chosen.
    """
    found, most, closest = None, 0, ["frequency", "magnitude", "phase"]
    for (index, line), separator in product(enumerate(lines[:_HEADER_LINES]), _SEPARATORS):
        headings = _split(line.lstrip("#%! "), separator)
        closest = min(closest, missing := missing_roles(columns := columns_of(headings)), key=len)
        if missing or (found and (found[0] == index or all(map(is_units, headings)))):
            continue
        below = (_split(row, separator) for row in lines[index + 1 : 2 * _HEADER_LINES])
        numbers = [c.index for c in columns if c.role != "state"]
        rows = sum(
            all(k < len(cells) and _NUMBER.fullmatch(cells[k]) for k in numbers) for cells in below
        )
        if rows >= most:
            found, most = (index, separator, headings), rows
    if not found:
        raise ValueError(
            f"no header names a {' and a '.join(closest)} column: it needs one such as "
            "frequency_ghz,state,magnitude_db,phase_deg"
        )
    return found


def _table(lines: list[str]) -> tuple[list[Column], list[_Row]]:
    """Returns the table's columns and data rows, skipping comments, notes and a row of units."""
    start, separator, headings = _find_header(lines)
    columns = columns_of(headings)
    rows: list[_Row] = []
    states, note = [c.index for c in columns if c.role == "state"], None
    width = max(column.index for column in columns) + 1
    for number, line in enumerate(lines[start + 1 :], start + 2):
        cells = _split(line, separator)
        filled = [cell for cell in cells if words_of(cell)]
        is_comment = line.lstrip().startswith(("#", "%", "!")) and not line.startswith(_ERRORS)
        is_comment &= not (states[:1] == [0] and re.match(r"#\w", line))
        if not filled or cells == headings or is_comment:
            continue
        has_numbers = re.match(r"[-+\d]", filled[0]) or len(re.findall(r"\d+\.\d", line)) >= 2
        is_note = len(filled) == 1 and not has_numbers
        if not rows and all(
            is_units(cells[c.index]) for c in columns if c.role != "state" and c.index < len(cells)
        ):
            columns = [c.with_unit(cells[c.index]) if c.index < len(cells) else c for c in columns]
        elif is_note:
            note = number
        elif note and not states:
            raise ValueError(f"line {note} may name a state: give it on each row, in a column")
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

    def curve(self, name: str, rows: list[_Row], columns: list[Column]) -> Curve:
        roles = ["magnitude", "phase"]
        if not set(roles) <= {column.role for column in columns}:
            roles = ["real", "imaginary"]
        frequency, *parts = filter(None, (best(columns, role) for role in ["frequency", *roles]))
        first, second = (self.values(rows, column) for column in parts)
        marks = set(re.findall("[.,]", "".join(row.cells[c.index] for c in parts for row in rows)))
        hertz = self.values(rows, frequency, marks)
        if roles[0] == "real":
            return Curve.of_coefficients(name, hertz, first + 1j * second)
        return Curve.of_points(name, hertz, first, second)

    def values(self, rows: list[_Row], column: Column, marks: set[str] | None = None) -> Floats:
        values, column_unit = [], column.unit
        for row in rows:
            value, unit = _parsed(row, column, marks)
            if unit is None and column.role in UNITS:
                unit = column_unit = column_unit or self._only_possible_unit(column)
            values.append(_converted(value, unit, row, column))
        return np.array(values)

    def _only_possible_unit(self, column: Column) -> str:
        """Infers a column's missing unit from its values, or raises a ValueError if it cannot."""
        values = np.array([_parsed(row, column, {"."})[0] for row in self.rows])
        if column.role == "frequency" and values.min() >= 1e8:
            return "hz"
        if column.role == "magnitude" and values.max() <= 0:
            return "db"
        if (
            column.role == "phase" and np.ptp(values) > 30
        ):  # A span of 30 radians would be almost five cycles.
            return "deg"
        units = {"frequency": "Hz, MHz or GHz", "magnitude": "dB or linear", "phase": "deg or rad"}
        raise ValueError(
            f"the unit of {column.heading!r} is not clear: add {units[column.role]} to its heading"
        )


def _parsed(row: _Row, column: Column, marks: set[str] | None) -> tuple[float, str | None]:
    """Returns a cell's number, and its unit if the cell has one.

    `marks` are the decimal marks ("." or ",") that the table's other columns use. They decide
    whether a frequency such as 5,500 has a decimal mark or a thousands separator.
    """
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
        if len(own) == 1 and not in_gigahertz and (len(marks) > 1 or own + list(marks) == [","]):
            raise row.fault(
                column, "may have a decimal mark or a thousands mark: leave the latter out"
            )
        if len(own) > 1 or not (in_gigahertz or own[0] in (marks or ".")):
            text = text.replace(own[0], "")
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        raise row.fault(column, "is not a number") from None
    if abs(value) > 1e18:
        raise row.fault(column, "is out of range")
    return value, unit


def _converted(value: float, unit: str | None, row: _Row, column: Column) -> float:
    """Converts a value to hertz, dB or degrees, according to the column's role."""
    if column.role != "magnitude":
        return value * UNITS[column.role][unit] if unit else value
    if unit == "db":
        return -abs(value) if column.is_loss else value
    if value < 0 or column.is_loss:
        raise row.fault(column, "cannot be a linear magnitude")
    return float(20 * np.log10(max(value, 1e-15)))
