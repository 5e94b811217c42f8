"""Reading a table whose columns have fixed names, however a spreadsheet has saved it."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from .._text import listed
from ._input import float_or_nan, split_cells


@dataclass(frozen=True)
class Record:
    """One row, with its cells under their columns' names."""

    line: int
    cells: dict[str, str]

    def fault(self, name: str, what: str) -> ValueError:
        return ValueError(f"line {self.line}: {name} is {self.cells[name]!r:.40}, {what}")

    def number(self, name: str, limit: float = math.inf) -> float:
        """Parses a finite number of at most the size `limit`. It may have a decimal comma."""
        value = float_or_nan(self.cells[name].replace(",", "."))
        if not math.isfinite(value):
            raise self.fault(name, "which is not a number")
        if abs(value) > limit:
            raise self.fault(name, f"but must be from {-limit:g} to {limit:g}")
        return value


def records(lines: list[str], names: Sequence[str]) -> list[Record]:
    """Returns the rows below the first line that has all `names`, in any order, case and spelling.

    "Power (dB)" counts as power_db. Empty rows, comments and repeats of the header are skipped.
    """
    for start, line in enumerate(lines[:200]):
        for separator in ",;\t| ":
            headings = list(map(_key, split_cells(line.lstrip("# "), separator)))
            if set(names) <= set(headings):
                return _rows(lines, start, separator, headings, names)
    raise ValueError(f"no header names the columns {listed(names)}")


def _rows(
    lines: list[str], start: int, separator: str, headings: list[str], names: Sequence[str]
) -> list[Record]:
    for name in (name for name in names if headings.count(name) > 1):
        raise ValueError(f"it has two columns {name}: rename one")
    rows, width = [], 1 + max(map(headings.index, names))
    for number, line in enumerate(lines[start + 1 :], start + 2):
        cells = split_cells(line, separator)
        is_comment = re.match(r"\s*#(?![A-Z/]+[!?/])", line)  # A spreadsheet's #REF! is no comment.
        if is_comment or not re.search(r"\w", line) or list(map(_key, cells)) == headings:
            continue
        if len(cells) < width or any(cells[len(headings) :]):
            raise ValueError(
                f"line {number} has {len(cells)} cells, but the header has {len(headings)}"
            )
        rows.append(Record(number, dict(zip(headings, cells, strict=False))))
    return rows


def _key(heading: str) -> str:
    return "_".join(re.findall(r"[a-z0-9]+", heading.lower())).replace("_dbm", "_db")
