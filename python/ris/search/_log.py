"""The CSV log of a search, which gets each reading as it is taken."""

import math
from collections.abc import Callable
from pathlib import Path

from .._states import States
from ..files import COLUMN, Record, as_hex, opened, patterns_in
from ._csv_log import Cells, CsvLog, time_in
from ._history import LARGEST_DB, PURPOSES, Entry
from ._plan import Plan

_FORMAT = 1
_COLUMNS = ["time", "purpose", "power_db", "phase_deg", COLUMN]


class Log(CsvLog):
    """A search's CSV log at `path`. `entries` holds the readings that were already in the file.

    `meter` says whether the meter is real, or names its virtual room. A ValueError is raised if the
    file holds another search, is not a log, or is in use.
    """

    def __init__(self, path: Path, plan: Plan, frequency: float, meter: str) -> None:
        settings: dict[str, float | str] = {
            "frequency_hz": round(frequency),
            "elements": plan.panel.elements,
            "states": plan.panel.levels,
            "goal": plan.goal,
            "method": plan.method,
            "seed": plan.seed,
            "meter": meter,
            "format": _FORMAT,
        }
        super().__init__(path, "search", "log", _COLUMNS, settings)
        self._panel = plan.panel
        self.entries = self._read() if self.has_rows else []

    def appender(self) -> Callable[[Entry], None]:
        """Returns a function that adds an entry to the file at once."""
        self.rewrite(map(self._cells, self.entries))
        return lambda entry: self.append(self._cells(entry))

    def _cells(self, entry: Entry) -> Cells:
        power = None if math.isnan(entry.power_db) else entry.power_db
        pattern = as_hex(entry.pattern, self._panel.levels)
        return [entry.time, entry.purpose, power, entry.phase_deg, pattern]

    def _read(self) -> list[Entry]:
        with opened(self.file.path) as file:
            rows = [row for block in self.blocks(file) for row in block]
            patterns = patterns_in(rows, self._panel.elements, self._panel.levels)
            entries = [_entry(row, pattern) for row, pattern in zip(rows, patterns, strict=True)]
            _check_order(entries)
            return entries


def _entry(row: Record, pattern: States) -> Entry:
    if (purpose := row.cells["purpose"]) not in PURPOSES:
        raise row.fault("purpose", f"but must be one of {', '.join(PURPOSES)}")
    power = math.nan if purpose == "failed" else row.number("power_db", LARGEST_DB)
    phase = row.number("phase_deg") if row.cells["phase_deg"] else None
    return Entry(purpose, pattern, power, phase, time_in(row))


def _check_order(entries: list[Entry]) -> None:
    """Rejects a log whose readings are out of order, as after rows were sorted or deleted."""
    purposes = [entry.purpose for entry in entries if entry.purpose != "failed"]
    for purpose, needed in [("second", "first"), ("reference", "second"), ("after", "before")]:
        if purpose in purposes and needed not in purposes[: purposes.index(purpose)]:
            raise ValueError("its rows are not in the order in which they were read")
