"""The CSV file of a campaign, which has one row for each pattern, frequency and position."""

import itertools
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..files import COLUMN, Record, as_hex, opened
from ._campaign import FORMAT, POSITION_COLUMNS, Campaign
from ._csv_log import Cells, CsvLog, time_in
from ._history import LARGEST_DB, Entry

_BLOCK_BYTES = 1 << 18  # The file is read in blocks, so that a large one needs little memory.

Place = tuple[int, int, int]  # These are the indices of a pattern, a frequency and a position.


class CampaignLog(CsvLog):
    """A campaign's CSV log. `meter` says whether the meter is real, or names its virtual room."""

    def __init__(self, path: Path, campaign: Campaign, meter: str, has_phase: bool) -> None:
        self._campaign, self._has_phase = campaign, has_phase
        self._position = [POSITION_COLUMNS[campaign.unit]] * bool(len(campaign.positions))
        columns = [
            "time",
            "pattern_index",
            *campaign._labels,
            COLUMN,
            "frequency_hz",
            *self._position,
        ]
        columns += ["power_db", *["phase_deg"] * has_phase]
        super().__init__(path, "campaign", "out", columns, {"meter": meter, "format": FORMAT})
        self._frequencies, self._positions = (
            {value: k for k, value in enumerate(values)}
            for values in (campaign.frequencies_hz.tolist(), campaign.positions.tolist())
        )
        self._latest_hex = -1, ""

    def go_on(self) -> None:
        """Loads the file's readings into the campaign. A ValueError leaves the file unchanged."""
        self.rewrite(self._earlier_rows() if self.has_rows else ())

    def add(self, readings: list[tuple[Place, Entry]]) -> None:
        self.append(*(self._cells(place, e.time, e.power_db, e.phase_deg) for place, e in readings))

    def _earlier_rows(self) -> Iterator[Cells]:
        campaign = self._campaign
        with opened(self.file.path) as file:
            for row in itertools.chain.from_iterable(self.blocks(file, _BLOCK_BYTES)):
                place, power = self._place_of(row), row.number("power_db", LARGEST_DB)
                phase = row.number("phase_deg") if row.cells.get("phase_deg") else None
                if not np.isnan(campaign.power_db[place]):
                    raise ValueError(f"line {row.line} repeats a reading: delete one of the two")
                campaign._store(place, power, phase)
                campaign.resumed += 1
                yield self._cells(place, time_in(row), power, phase)

    def _place_of(self, row: Record) -> Place:
        index = row.number("pattern_index")
        frequency = self._frequencies.get(row.number("frequency_hz"))
        position = self._positions.get(row.number(self._position[0])) if self._position else 0
        if frequency is None or position is None:
            name = "frequency_hz" if frequency is None else self._position[0]
            raise self.another_run(
                f"line {row.line} has the {name} {row.cells[name]}, which this lacks"
            )
        is_ours = index % 1 == 0 and 0 <= index < len(self._campaign._patterns)
        if not is_ours or row.cells[COLUMN].lower() != self._hex(int(index)).lower():
            cause = ", as when beams are designed for another frequency or place"
            raise self.another_run(
                f"line {row.line} has another pattern{cause * bool(self._campaign._labels)}"
            )
        return int(index), frequency, position

    def _hex(self, index: int) -> str:
        if self._latest_hex[0] != index:
            patterns = self._campaign._patterns
            self._latest_hex = index, as_hex(patterns[index], patterns.panel.levels)
        return self._latest_hex[1]

    def _cells(self, place: Place, time: str, power_db: float, phase_deg: float | None) -> Cells:
        campaign, (index, frequency, position) = self._campaign, place
        labels = [f"{values[index]:.9g}" for values in campaign._labels.values()]
        where = [
            round(campaign.frequencies_hz[frequency]),
            *campaign.positions[position:][:1].tolist(),
        ]
        return [
            time,
            index,
            *labels,
            self._hex(index),
            *where,
            power_db,
            *[phase_deg] * self._has_phase,
        ]
