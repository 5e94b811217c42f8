"""Running the sweeps behind a report, and keeping their data and figures."""

import contextlib
import math
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from .._files import write_whole
from ..files import read_scene
from ..plots import blank_figure, save
from ..rates import Downlink, Recipe
from ..schemes import Levels
from ..sweep import (
    BerPoint,
    BitErrors,
    Curve,
    Progress,
    RateSweep,
    Results,
    Sweep,
    Workers,
    named_sweep,
    write_results,
)
from ._claims import Section, Value

_FULL_EFFORT = 20  # The full report simulates this many times as much as the quick report.


class Links:
    """A scheme's name and settings. A setting that is a list gives one curve per value."""

    def __init__(self, scheme: str, **settings: Any) -> None:
        self.scheme, self.settings = scheme, settings

    def but(self, **settings: Any) -> "Links":
        """Returns a copy with these settings added or replaced."""
        return Links(self.scheme, **self.settings | settings)


class Runner:
    """Runs and saves each sweep of a report, and notes the command that repeats it."""

    def __init__(
        self, folder: Path, quick: bool, seed: int, workers: Workers, progress: Progress
    ) -> None:
        if seed < 0:
            raise ValueError(f"`seed` must be 0 or more, but is {seed}")
        self._folder, self._workers, self._progress = folder, workers, progress
        self.quick, self.seed = quick, seed
        try:
            for name in ("data", "figures"):
                (folder / name).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise ValueError(f"cannot write to {folder}: {error.strerror}") from None

    def scaled(self, quick_count: int) -> int:
        return quick_count if self.quick else quick_count * _FULL_EFFORT

    def command(self, *schemes: str) -> str:
        """Returns the command that writes the report on these schemes."""
        flags = ["--quick"] * self.quick + ["--seed", str(self.seed), "--out", "report"]
        return " ".join(["gr-ris reproduce", *schemes, *flags])

    def sweep(
        self,
        section: Section,
        name: str,
        links: Links,
        metric: BitErrors,
        snr_db: Iterable[float] = (),
        target_ber: float | None = None,
        theory_frames: int | None = None,
    ) -> Results:
        """Runs one sweep, saves it under `name`, and adds its command line to `section`."""
        vary = {key: value for key, value in links.settings.items() if isinstance(value, list)}
        fixed = {key: value for key, value in links.settings.items() if key not in vary}
        sweep, _ = named_sweep(
            links.scheme,
            fixed | {"seed": self.seed},
            vary,
            Levels(snr=list(snr_db) or None),
            target_ber,
            metric,
            theory_frames,
        )
        return self._run(section, sweep, f"{links.scheme}-{name}")

    def rates(
        self,
        section: Section,
        name: str,
        scene: Path,
        methods: list[str],
        powers_dbm: list[float],
        vary: Mapping[str, Iterable[Any]],
        frames: int,
    ) -> Results:
        """Runs a sweep of achievable rates.

        The `scene` file is copied into the report's data, so that the printed command can be rerun.
        """
        write_whole(self._folder / "data" / scene.name, scene.read_bytes())
        downlink, frames = Downlink(read_scene(scene), seed=self.seed), self.scaled(frames)
        sweep = RateSweep(
            downlink, Levels(power_dbm=powers_dbm), methods, vary, Recipe(), frames, None, None
        )
        sweep.describe({"scene": f"report/data/{scene.name}", "seed": self.seed})
        return self._run(section, sweep, f"rate-{name}")

    def _run(self, section: Section, sweep: Sweep, name: str) -> Results:
        section.commands.append(sweep.results.command)
        sweep.save_to(path := self._folder / "data" / f"{name}.json")
        sweep.run(self._workers, lambda share, text: self._progress(share, f"{path.stem}: {text}"))
        write_results(sweep.results, path.with_suffix(".csv"))
        return sweep.results

    def needed(self, section: Section, name: str, links: Links, ber: float, frames: int) -> Results:
        """Finds the SNR that each curve needs for `ber`. All curves see the same channel draws."""
        return self.sweep(section, name, links, BitErrors(self.scaled(frames)), (), ber, 0)

    def curves(
        self,
        section: Section,
        name: str,
        links: Links,
        snr_db: Iterable[float],
        bits: int,
        theory: bool = True,
    ) -> Results:
        """Measures BER curves for a figure, with at most `bits` per point in the quick report.

        Points whose confidence interval spans a decade or more are dropped.
        """
        metric = BitErrors(None, self.scaled(1000), self.scaled(bits))
        results = self.sweep(section, name, links, metric, snr_db, None, None if theory else 0)
        for curve in results.curves:
            curve.points = [point for point in curve.points if point.ber_high < 10 * point.ber_low]
        return results

    @contextlib.contextmanager
    def figure(
        self, section: Section, name: str, caption: str, panels: int = 1, rows: int = 1
    ) -> Iterator[list[Any]]:
        """Yields the axes of a new figure, and afterwards saves it and adds it to `section`."""
        figure = blank_figure(2 + 4.4 * panels, 0.4 + 4 * rows)
        yield list(figure.subplots(rows, panels, squeeze=False).flat)
        section.figures.append((path := self._folder / "figures" / f"{name}.png", caption))
        save(figure, path, dpi=130)


def curve_of(results: Results, **varied: Any) -> Curve:
    [curve] = [curve for curve in results.curves if curve.varied == varied]
    return curve


def snr_of(results: Results, **varied: Any) -> Value:
    """Returns the SNR at which the curve with these values reaches its target BER."""
    found = curve_of(results, **varied).crossing
    if not found or found.snr_db is None or found.snr_low_db is None or found.snr_high_db is None:
        return Value(math.nan)
    return Value(found.snr_db, (found.snr_high_db - found.snr_low_db) / 2)


def ber_of(point: BerPoint) -> Value:
    return Value(point.ber, (point.ber_high - point.ber_low) / 2)


def ber_db(point: BerPoint) -> Value:
    """Returns 10 log10 of the point's error rate."""
    if not point.ber_low:
        return Value(math.nan)
    return Value(10 * math.log10(point.ber), 5 * math.log10(point.ber_high / point.ber_low))
