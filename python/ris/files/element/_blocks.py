"""Splitting a text table into blocks, each with a header and its rows."""

import re
from dataclasses import dataclass, field
from itertools import product

from .._input import split_cells
from ._cells import Row, is_number
from ._columns import DATA_ROLES, Column, columns_of
from ._variables import split_variables
from ._words import is_units

_WIDE_GAP = "  "  # This separates the headings of a table with fixed widths.
_SEPARATORS = ["\t", ";", ",", "|", _WIDE_GAP, " "]
_HEADER_LINES = 200
_MOST_COLUMNS = 4096
_MOST_HEADER_CHARACTERS = 256 * _MOST_COLUMNS
_MOST_HEADING_CHARACTERS = 2000
_MOST_BLOCKS = 4096
# A spreadsheet's error values start with these prefixes, and are not comments.
_ERRORS = ("#N/A", "#DIV", "#REF", "#VALUE", "#NUM", "#NAME", "#NULL")


@dataclass
class Block:
    """A header and its rows. `variables` holds the settings that CST lists above a curve."""

    columns: list[Column]
    variables: dict[str, str]
    rows: list[Row] = field(default_factory=list)
    # This is the line number of the latest remark, which is a line with one cell of plain text.
    note: int | None = None

    def add(self, number: int, line: str, separator: str) -> None:
        """Adds the line as a row, unless it is empty, a comment, a remark or part of the header."""
        cells = _cells(line, separator, len(self.columns))
        filled = [cell for cell in cells if re.search(r"[^\W_]|°", cell)]
        if not filled or self._is_comment(line) or re.match(r"(BEGIN|END)\b", filled[0]):
            return
        has_numbers = re.match(r"[-+\d]", filled[0]) or len(re.findall(r"\d+\.\d", line)) >= 2
        if not self.rows and self._extend_header(cells):
            return
        if len(filled) == 1 and not has_numbers:
            self.note = number
        else:
            self._check(number, cells, separator)
            self.rows.append(Row(number, cells + [""] * (len(self.columns) - len(cells))))

    def _extend_header(self, cells: list[str]) -> bool:
        """Merges a second header line of units or variables into the column headings.

        Returns False, and changes nothing, if the cells are not such a line.
        """
        padded = cells + [""] * len(self.columns)
        units = [padded[c.index] for c in self.columns if c.role in ("frequency", *DATA_ROLES)]
        if any(units) and all(map(is_units, units)):
            self.columns = [column.with_unit(padded[column.index]) for column in self.columns]
            return True
        if any(split_variables(cell)[1].strip() for cell in cells):
            return False
        # HFSS's text reports write each curve's variables below its heading.
        below = [""] * (len(self.columns) - len(cells)) + cells
        self.columns = _columns([f"{c.heading} {below[c.index]}".strip() for c in self.columns])
        return True

    def _is_comment(self, line: str) -> bool:
        is_state = self.columns[0].role == "state" and re.match(r"#\w", line)
        is_marked = line.lstrip('" \t').startswith(("#", "%", "!"))
        return is_marked and not is_state and not line.lstrip('"').startswith(_ERRORS)

    def _check(self, number: int, cells: list[str], separator: str) -> None:
        if self.note and not any(column.role == "state" for column in self.columns):
            raise ValueError(f"line {self.note} may name a state: give it on each row, in a column")
        has, needs = len(cells), len(self.columns)
        if any(column.role not in ("unknown", "other") for column in self.columns[has:]):
            raise ValueError(f"line {number} is cut short: it has {has} of {needs} cells")
        if any(cells[needs:]):
            advice = ": decimal commas need quotes or another separator" if separator == "," else ""
            raise ValueError(f"line {number} has {has} cells, but the header has {needs}{advice}")


def blocks_of(lines: list[str]) -> list[Block]:
    """Returns the table's blocks. Each later header starts with the same heading as the first."""
    start, separator, first = _find_header(lines)
    blocks: list[Block] = []
    variables: dict[str, str] = {}
    for index, line in enumerate(lines):
        if match := re.match(r"\W*Parameters ?= ?\{(.*)", line):
            variables = split_variables(match[1])[0]
            if blocks:
                blocks.append(Block(blocks[-1].columns, variables))
        elif index == start or (index > start and _is_header(line, separator, first)):
            blocks.append(Block(_columns(_headings(line, separator)), variables))
        elif blocks:
            blocks[-1].add(index + 1, line, separator)
        if len(blocks) > 2 * _MOST_BLOCKS:
            raise ValueError(f"it has more headers than the limit of {_MOST_BLOCKS}")
    if not any(block.rows for block in blocks):
        raise ValueError("it has a header, but no rows")
    return [block for block in blocks if block.rows]


def _is_header(line: str, separator: str, first: list[str]) -> bool:
    shared = first[:1] if first[0] else first[:2]
    if shared[-1] not in line:
        return False
    headings = _headings(line, separator)
    return len(headings) > 1 and headings[: len(shared)] == shared and not is_number(headings[-1])


def _find_header(lines: list[str]) -> tuple[int, str, list[str]]:
    """Returns the first header's line index, separator and headings.

    A title line may contain the same words as the header, so the candidate with the most numeric
    rows below it is chosen. Ties go to the candidate with the most rows of matching width, then to
    the one with the most kinds of recognised column, and then to the last.
    """
    found, most, lacking = None, (0, 0, 0, 0), "a frequency, a magnitude or a phase"
    for (index, line), separator in product(enumerate(lines[:_HEADER_LINES]), _SEPARATORS):
        if not re.search(r"[^\W\d_]{2}|[Ss]\W?\d", line) or len(line) > _MOST_HEADER_CHARACTERS:
            continue
        headings = _headings(line, separator)
        if len(headings) < 2 or any(map(is_number, headings[-1:])):
            continue
        if found and found[0] != index and all(map(is_units, headings)):
            continue
        columns = _columns(headings[:_MOST_COLUMNS])
        roles = {column.role for column in columns} - {"unknown", "other"}
        lacking = "a magnitude or a phase" if "frequency" in roles else lacking
        if not (data := [column.index for column in columns if column.role in DATA_ROLES]):
            continue
        below = lines[index + 1 : 2 * _HEADER_LINES]
        rows = [
            cells
            for cells in (_cells(row, separator, len(headings)) for row in below)
            if len(cells) > 1 and not any(cells[len(headings) :])
            if any(is_number(cells[k]) for k in data if k < len(cells))
        ]
        full = sum(len(cells) == len(headings) for cells in rows)
        if (score := (len(rows), full, len(roles), index)) > most:
            found, most = (index, separator, headings), score
    if not found:
        raise ValueError(
            f"no header names {lacking} column: it needs one such as "
            "frequency_ghz,state,magnitude_db,phase_deg"
        )
    return found


def _columns(headings: list[str]) -> list[Column]:
    if len(headings) > _MOST_COLUMNS:
        raise ValueError(f"it has {len(headings)} columns, but the limit is {_MOST_COLUMNS}")
    return columns_of([heading[:_MOST_HEADING_CHARACTERS] for heading in headings])


def _headings(line: str, separator: str) -> list[str]:
    """Splits a header. The comma in an S(1,1) without quotes does not end a heading."""
    headings: list[str] = []
    # COMSOL may leave only one space between long headings, so widen that gap.
    if separator == _WIDE_GAP and line.startswith("%"):
        line = re.sub(r"\) (?=[^\s(])", f"){_WIDE_GAP}", line)
    for cell in _split(line.lstrip("#%! "), separator):
        if separator == "," and headings and re.search(r"St?\([^(),]*$", headings[-1][-80:]):
            headings[-1] += f",{cell}"
        else:
            headings.append(cell)
    # A spreadsheet saves CST's #"Frequency" within quotes of its own.
    return [re.sub(r'^#"(.*)"$', r"\1", heading) for heading in headings]


def _cells(line: str, separator: str, columns: int) -> list[str]:
    """Splits a row. Long numbers may leave only one space between columns of a fixed width."""
    cells = _split(line, separator)
    return _split(line, " ") if separator == _WIDE_GAP and len(cells) != columns else cells


def _split(line: str, separator: str) -> list[str]:
    if separator == _WIDE_GAP:
        return [cell.strip('"') for cell in re.split(r"\s{2,}", line.strip())]
    if separator == " ":
        cells = re.findall(r'"[^"]*"|\S+(?:\s[(\[][^)\]]{0,40}[)\]])?', line)
        return [cell.strip('"') for cell in cells]
    return split_cells(line, separator)
