"""Searching for the pattern that gives the most or the least power, on real or virtual devices."""

import contextlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .. import _ris
from .._checks import check_choice, check_range
from .._files import check_apart, check_writable
from ..files import FilePath, write_arrays
from ..scenes import Scene
from ._devices import AnyMeter, Controller, Devices, Progress, panel_of
from ._history import Entry
from ._location import Location, Locator, source_of
from ._log import Log
from ._plan import Plan
from ._rehearsal import meter_kind
from ._result import SearchResult
from ._session import Session

_CHANNEL_FORMAT = 1


def find_pattern(
    controller: Controller | Sequence[Controller],
    meter: AnyMeter,
    frequency: float,
    *,
    surface: _ris.surface | Sequence[_ris.surface] | Scene | None = None,
    goal: str = "max",
    readings: int | None = None,
    method: str = "fit",
    seed: int = 1,
    log: FilePath | None = None,
    out: FilePath | None = None,
    progress: Progress | None = None,
    source: Location | None = None,
) -> SearchResult:
    """Finds the pattern with the most or the least received power, and leaves it on the board.

    controller: a board's URL or its open `Driver`, or a list of them.
    meter: a meter's URL, an open `Meter`, or a function that does what `Meter.read` does.
    frequency: the carrier frequency in hertz.
    surface: the boards' surface, or one for each. It defaults to the board that a driver names. A
        scene may be given instead. It supplies the surfaces and the virtual meter's channel.
    goal: "max" or "min".
    readings: the most readings that the search may take. The default is two per element, or about
        one if the meter measures phase.
    method: "fit", "greedy" or "codebook".
    log: a CSV file to which each reading is appended at once. Repeating the call resumes from it.
    out: an .npz or .mat file for the fitted channel, which `ris.files.read_channel` reads.
    progress: a callback that gets the fraction done and a description.
    source: where the transmitter is, as the board sees it. The result then says where the user is.
        A scene with one surface supplies this location itself.

    A ValueError means that a setting is wrong. An OSError or a RuntimeError means that a device
    failed. Faults that the readings reveal are warnings, and are listed in the result.
    """
    check_range("frequency", frequency, 1, 1e13, "hertz")
    controllers, panel, scene = panel_of(controller, surface, frequency)
    plan = Plan(panel, goal, method, readings, seed)
    source = source_of(scene if len(controllers) == 1 and goal == "max" else None, source)
    locator = Locator(panel, frequency, source) if source else None
    log_path, out_path = (None if path is None else Path(path) for path in (log, out))
    check_apart(log_path, out_path)
    if out_path:
        check_choice("out", out_path.suffix.lower(), (".npz", ".mat"))
        check_writable(out_path)
    journal = (
        Log(log_path, plan, frequency, meter_kind(meter, scene, seed, source)) if log_path else None
    )

    with contextlib.ExitStack() as stack:
        # If another run is writing this log, fail before touching the devices that it uses.
        if journal:
            stack.enter_context(journal.file)
        devices = Devices(controllers, meter, frequency, panel, seed, scene, stack, source)
        budget = plan.budget(getattr(devices.meter, "has_phase", False))
        write = journal.appender() if journal else lambda entry: None

        def record(entry: Entry) -> None:
            write(entry)
            session.notice(str(devices.notice), devices.notice)
            if progress:
                done = len(session.history.entries) + 1
                progress(min(done / budget, 1), f"reading {done}: {entry.power_db:6.1f} dB")

        session: Session = Session(
            plan, budget, devices.measure, journal.entries if journal else (), record
        )
        try:
            result = session.run()
        except BaseException:
            with contextlib.suppress(Exception):  # The first error is the one to report.
                if session.history.usable:
                    devices.set(session.best())
            raise
        devices.set(result.states)

    if locator:
        result.locations = locator.from_readings(result._fit[1])
    if room := devices.room:
        result.loss_db = room.loss_db(result.states) if goal == "max" else None
        result.direct_db = room.direct_db
    if out_path:
        _save_channel(out_path, result.channel(), frequency)
    return result


def _save_channel(path: Path, channel: _ris.channel_state, frequency: float) -> None:
    """Saves the channel as a file with one draw.

    Readings cannot separate the two hops, so H holds their product and G is all ones.
    """
    cascade = channel.cascade.reshape(-1, 1, 1)
    arrays: dict[str, Any] = {"H": cascade, "G": np.ones((1, len(cascade), 1), complex)}
    arrays |= {
        "D": channel.direct.reshape(1, 1, 1),
        "frequency_hz": frequency,
        "format": _CHANNEL_FORMAT,
    }
    write_arrays(path, arrays)
