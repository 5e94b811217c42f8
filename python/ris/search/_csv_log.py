"""A CSV log to which each reading is appended at once, so that an interrupted run can resume."""

import io
import itertools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from .._files import ClaimedFile
from ..files import Record, records, text_lines

_MOST_BYTES = 1 << 28

Cells = Sequence[object]


class CsvLog:
    """The CSV log at `path`. Its first column numbers the rows.

    Error messages use `job` to name the kind of run, such as "search", and `argument` to name the
    parameter that gave the path.

    Each row ends with the `settings`, which must be the same when a run is resumed. The last
    setting is the format's version. Enter the context manager `file` before writing anything.
    """

    def __init__(
        self,
        path: Path,
        job: str,
        argument: str,
        columns: Sequence[str],
        settings: Mapping[str, float | str],
    ) -> None:
        self.file, self._job, self._argument = ClaimedFile(path), job, argument
        self._settings, self._names = settings, ["reading", *columns, *settings]
        self._numbers = itertools.count(1)
        self.has_rows = path.exists() and path.stat().st_size > 0

    def blocks(self, file: BinaryIO, block_bytes: int = _MOST_BYTES) -> Iterator[list[Record]]:
        """Yields the rows in blocks. Raises ValueError if the file is not this run's log."""
        header, skipped = b"", 0
        while content := file.read(block_bytes) + file.readline(1 << 20):
            content = header + content
            whole, _, last = content.rpartition(b"\n")
            is_whole = last.count(b",") == len(self._names) - 1 and not last.endswith(b",")
            if content.startswith(b"reading,") and whole and not is_whole:
                # Drop a last row that was cut short, so that its reading is taken again.
                content = whole + b"\n"
            try:
                rows = records(lines := text_lines(io.BytesIO(content), _MOST_BYTES), self._names)
            except ValueError as error:
                where = f", counted from line {skipped + 1}" * bool(skipped)
                raise ValueError(
                    f"it is not the whole log of a {self._job} ({error}{where})"
                ) from None
            if sum(bool(re.search(r"\w", line)) for line in lines) > 1 + len(rows):
                raise ValueError("going on would lose its remarks: go on from a copy without them")
            for row in rows:
                self._check(row)
            yield [replace(row, line=row.line + skipped) for row in rows]
            header, skipped = content[: content.find(b"\n") + 1], skipped + len(lines) - 1

    def rewrite(self, rows: Iterable[Cells]) -> None:
        """Rewrites the whole file, which may end in mid-row or have been saved by a spreadsheet."""
        with self.file.replacing() as file:
            file.write(f"{','.join(self._names)}\n".encode())
            file.writelines(map(self._line, rows))

    def append(self, *rows: Cells) -> None:
        self.file.append(b"".join(map(self._line, rows)))

    def another_run(self, difference: str) -> ValueError:
        return ValueError(
            f"it holds another {self._job} ({difference}): give `{self._argument}` a new name"
        )

    def _line(self, cells: Cells) -> bytes:
        values = [next(self._numbers), *cells, *self._settings.values()]
        return (",".join("" if each is None else str(each) for each in values) + "\n").encode()

    def _check(self, row: Record) -> None:
        for name in (name for name, cell in row.cells.items() if cell and name not in self._names):
            raise ValueError(
                f"going on would lose its column {name!r}: go on from a copy without it"
            )
        if row.number("format") != (ours := self._settings["format"]):
            raise ValueError(f"it has format {row.cells['format']}, and this gr-ris reads {ours}")
        for name, ours in self._settings.items():
            theirs = row.cells[name] if isinstance(ours, str) else row.number(name)
            if theirs != (ours if isinstance(ours, str) else float(ours)):
                raise self.another_run(f"{name} is {row.cells[name]} there, and {ours} here")


def time_in(row: Record) -> str:
    """Returns a row's time, without anything that a spreadsheet would take for a formula."""
    return re.sub(r"[^\w:.+/ -]|^[-+]+", " ", row.cells["time"])
