"""Reading a table whose columns have fixed names, however a spreadsheet has saved it."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from .._text import listed
from ._input import number_or_nan, split_cells


@dataclass(frozen=True)
class Record:
    """One row of a table.

    `cells` maps each column's standard name to the cell's text, and `headings` maps that name to
    the heading that the file uses.
    """

    line: int
    cells: dict[str, str]
    headings: dict[str, str]

    def names_like(self, expression: str) -> list[str]:
        return [name for name in self.headings if re.fullmatch(expression, name)]

    def fault(self, name: str, what: str) -> ValueError:
        cell = self.cells.get(name, "")
        return ValueError(f"line {self.line}: {self.headings[name]} is {cell!r:.40}, {what}")

    def number(self, name: str, limit: float = math.inf, unit: str = "") -> float:
        """Parses the cell in column `name` as a finite number of magnitude at most `limit`.

        `unit` is a regular expression for a unit that may follow the number.
        """
        value = number_or_nan(re.sub(rf"(?i)\s*(?:{unit})$", "", self.cells.get(name, "")))
        if not math.isfinite(value):
            raise self.fault(name, "which is not a number")
        if abs(value) > limit:
            raise self.fault(name, f"but must be from {-limit:g} to {limit:g}")
        return value


def records(
    lines: list[str], names: Sequence[str], synonyms: Mapping[str, str] | None = None
) -> list[Record]:
    """Finds the first line that has a heading for each of `names`, and returns the rows below it.

    The order, case and punctuation of the headings do not matter: "Power (dB)" matches power_db.
    `synonyms` maps a name to a regular expression for other headings that are accepted for it.
    Empty rows, comments and repeats of the header are skipped.
    """
    for others in (dict[str, str](), synonyms or {}):
        for start, line in enumerate(lines[:200]):
            for separator in ",;\t| ":
                headings = list(map(heading_key, split_cells(line.lstrip("# "), separator)))
                found = {name: _headings_for(name, headings, others) for name in names}
                if all(found.values()):
                    return _rows(lines, start, separator, headings, found)
    raise ValueError(f"no header names the columns {listed(names)}")


def is_comment(line: str) -> bool:
    """Returns whether a line is a # comment.

    A spreadsheet error such as #REF! is not a comment, and neither is a board's reply #0X....
    """
    return bool(re.match(r"\s*#(?![A-Z/]+[!?/]|0[xX][0-9A-Fa-f]+\b)", line))


def _headings_for(name: str, headings: list[str], synonyms: Mapping[str, str]) -> list[str]:
    expression = name if name in headings else synonyms.get(name, name)
    return [heading for heading in headings if re.fullmatch(expression, heading)]


def _rows(
    lines: list[str], start: int, separator: str, headings: list[str], found: dict[str, list[str]]
) -> list[Record]:
    for name, rivals in found.items():
        if len(rivals) > 1:
            raise ValueError(f"it has two columns {name}, headed {listed(rivals)}: rename one")
    name_of = {heading: name for name, [heading] in found.items()}
    names = [name_of.get(heading, heading) for heading in headings]
    heading_of = dict(zip(names, headings, strict=True))
    rows, width = [], 1 + max(map(names.index, found))
    for number, line in enumerate(lines[start + 1 :], start + 2):
        cells = split_cells(line, separator)
        if (
            is_comment(line)
            or not re.search(r"\w", line)
            or list(map(heading_key, cells)) == headings
        ):
            continue
        if len(cells) < width or any(cells[len(headings) :]):
            raise ValueError(
                f"line {number} has {len(cells)} cells, but the header has {len(headings)}"
            )
        rows.append(Record(number, dict(zip(names, cells, strict=False)), heading_of))
    return rows


def heading_key(heading: str) -> str:
    """Returns a heading's words in lower case, such as power_uw for "Power (µW)"."""
    words = re.findall(r"[a-z0-9]+", heading.lower().replace("\N{GREEK SMALL LETTER MU}", "u"))
    return "_".join(words).replace("_dbm", "_db")
