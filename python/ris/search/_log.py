"""The CSV log of a search, which gets each reading as it is taken."""

import io
import itertools
import math
import re
from collections.abc import Callable
from pathlib import Path

from .._files import ClaimedFile
from .._states import States
from ..files import COLUMN, Record, as_hex, opened, patterns_in, records, text_lines
from ._history import LARGEST_DB, PURPOSES, Entry
from ._plan import Plan

_FORMAT = 1
_MOST_BYTES = 1 << 28
_COLUMNS = ["reading", "time", "purpose", "power_db", "phase_deg", COLUMN]


class Log:
    """A log at `path`, with the `entries` that it already has.

    Each row repeats the settings that a search must keep to go on, of which `meter` says whether
    the search is real, or where it is rehearsed. A ValueError is raised if the
    file holds another search, is no log, or is in use. `file` must be entered before `appender` is
    called.
    """

    def __init__(self, path: Path, plan: Plan, frequency: float, meter: str) -> None:
        self.file, self._panel = ClaimedFile(path), plan.panel
        self._settings: dict[str, float | str] = {
            "frequency_hz": round(frequency),
            "elements": plan.panel.elements,
            "states": plan.panel.levels,
            "goal": plan.goal,
            "method": plan.method,
            "seed": plan.seed,
            "meter": meter,
            "format": _FORMAT,
        }
        self._names = [*_COLUMNS, *self._settings]
        self.entries = self._read() if path.exists() and path.stat().st_size else []

    def appender(self) -> Callable[[Entry], None]:
        """Returns a function that adds an entry to the file at once.

        The file is first written anew, since it may end within a row or have been saved by a
        spreadsheet.
        """
        rows = [self._row(number, entry) for number, entry in enumerate(self.entries, 1)]
        self.file.replace("".join([",".join(self._names) + "\n", *rows]).encode())
        numbers = itertools.count(len(rows) + 1)
        return lambda entry: self.file.append(self._row(next(numbers), entry).encode())

    def _row(self, number: int, entry: Entry) -> str:
        power = "" if math.isnan(entry.power_db) else entry.power_db
        phase = "" if entry.phase_deg is None else entry.phase_deg
        cells = [
            number,
            entry.time,
            entry.purpose,
            power,
            phase,
            as_hex(entry.pattern, self._panel.levels),
        ]
        return ",".join(map(str, [*cells, *self._settings.values()])) + "\n"

    def _read(self) -> list[Entry]:
        with opened(self.file.path) as file:
            content = file.read(_MOST_BYTES + 1)
            whole, _, last = content.rpartition(b"\n")
            is_whole = last.count(b",") == len(self._names) - 1 and not last.endswith(b",")
            if content.startswith(b"reading,") and whole and not is_whole:
                content = whole + b"\n"  # A row that was cut short is read again.
            try:
                rows = records(lines := text_lines(io.BytesIO(content), _MOST_BYTES), self._names)
            except ValueError as error:
                raise ValueError(f"it is not the whole log of a search ({error})") from None
            if sum(bool(re.search(r"\w", line)) for line in lines) > 1 + len(rows):
                raise ValueError("going on would lose its remarks: go on from a copy without them")
            for row in rows:
                self._check(row)
            patterns = patterns_in(rows, self._panel.elements, self._panel.levels)
            entries = [_entry(row, pattern) for row, pattern in zip(rows, patterns, strict=True)]
            _check_order(entries)
            return entries

    def _check(self, row: Record) -> None:
        for name in (name for name, cell in row.cells.items() if cell and name not in self._names):
            raise ValueError(
                f"going on would lose its column {name!r}: go on from a copy without it"
            )
        if row.number("format") != _FORMAT:
            raise ValueError(
                f"it has format {row.cells['format']}, and this gr-ris reads {_FORMAT}"
            )
        for name, ours in self._settings.items():
            theirs = row.cells[name] if isinstance(ours, str) else row.number(name)
            if theirs != (ours if isinstance(ours, str) else float(ours)):
                raise ValueError(
                    f"it holds another search ({name} is {row.cells[name]} there, and {ours} "
                    "here): give `log` a new name"
                )


def _entry(row: Record, pattern: States) -> Entry:
    if (purpose := row.cells["purpose"]) not in PURPOSES:
        raise row.fault("purpose", f"but must be one of {', '.join(PURPOSES)}")
    power = math.nan if purpose == "failed" else row.number("power_db", LARGEST_DB)
    phase = row.number("phase_deg") if row.cells["phase_deg"] else None
    return Entry(
        purpose, pattern, power, phase, re.sub(r"[^\w:.+/ -]|^[-+]+", " ", row.cells["time"])
    )


def _check_order(entries: list[Entry]) -> None:
    """Refuses a log whose rows were sorted or deleted, so that one precedes a row that it needs."""
    purposes = [entry.purpose for entry in entries if entry.purpose != "failed"]
    for purpose, needed in [("second", "first"), ("reference", "second"), ("after", "before")]:
        if purpose in purposes and needed not in purposes[: purposes.index(purpose)]:
            raise ValueError("its rows are not in the order in which they were read")
