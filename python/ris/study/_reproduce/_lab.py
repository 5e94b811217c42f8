"""Running the commands behind a report, and keeping their data and figures."""

import contextlib
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from .. import _plots
from .._results import Curve, Results
from .._results_file import write_results
from .._tally import BerPoint
from ._claims import Section, Value

_EFFORTS = {"quick": 1.0, "full": 20.0}


class Lab:
    """`measure` takes the arguments of `gr-ris ber`, and the file that it saves to."""

    def __init__(
        self, measure: Callable[[list[str], Path], Results], folder: Path, quick: bool, seed: int
    ) -> None:
        self._measure, self._folder = measure, folder
        self.quick, self.seed = quick, seed
        self._effort = _EFFORTS["quick" if quick else "full"]
        try:
            for name in ("data", "figures"):
                (folder / name).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise ValueError(f"cannot write to {folder}: {error.strerror}") from None

    def scaled(self, quick_count: int) -> int:
        return round(quick_count * self._effort)

    def command(self, *schemes: str) -> str:
        """That writes the report on these."""
        flags = ["--quick"] * self.quick + ["--seed", str(self.seed), "--out", "report"]
        return " ".join(["gr-ris reproduce", *schemes, *flags])

    def ber(self, section: Section, name: str, flags: str) -> Results:
        flags += f" --seed {self.seed}"
        section.commands.append(f"gr-ris ber {flags}")
        path = self._folder / "data" / f"{flags.split()[0]}-{name}.json"
        results = self._measure(flags.split(), path)
        write_results(results, path.with_suffix(".csv"))
        return results

    def needed(self, section: Section, name: str, flags: str, ber: float, frames: int) -> Results:
        """Finds SNRs for `ber`, on `frames` when quick. Curves that are compared share those."""
        counts = f"--target-ber {ber:g} --frames {self.scaled(frames)} --theory-frames 0"
        return self.ber(section, name, f"{flags} {counts}")

    def curves(self, section: Section, name: str, flags: str, bits: int) -> Results:
        """For a figure: at most `bits` a point when quick, and no point vaguer than a decade."""
        counts = f"--min-errors {self.scaled(1000)} --max-bits {self.scaled(bits)}"
        results = self.ber(section, name, f"{flags} {counts}")
        for curve in results.curves:
            curve.points = [point for point in curve.points if point.ber_high < 10 * point.ber_low]
        return results

    @contextlib.contextmanager
    def figure(
        self, section: Section, name: str, caption: str, panels: int = 1, rows: int = 1
    ) -> Iterator[list[Any]]:
        figure = _plots.blank_figure(2 + 4.4 * panels, 0.4 + 4 * rows)
        yield list(figure.subplots(rows, panels, squeeze=False).flat)
        section.figures.append((path := self._folder / "figures" / f"{name}.png", caption))
        _plots.save(figure, path, dpi=130)


def curve_of(results: Results, **varied: Any) -> Curve:
    [curve] = [curve for curve in results.curves if curve.varied == varied]
    return curve


def snr_of(results: Results, **varied: Any) -> Value:
    """At which the curve with these values reaches its target."""
    found = curve_of(results, **varied).crossing
    if not found or found.snr_db is None or found.snr_low_db is None or found.snr_high_db is None:
        return Value(math.nan)
    return Value(found.snr_db, (found.snr_high_db - found.snr_low_db) / 2)


def ber_of(point: BerPoint) -> Value:
    return Value(point.ber, (point.ber_high - point.ber_low) / 2)


def ber_db(point: BerPoint) -> Value:
    """10 log10 of its rate."""
    if not point.ber_low:
        return Value(math.nan)
    return Value(10 * math.log10(point.ber), 5 * math.log10(point.ber_high / point.ber_low))
