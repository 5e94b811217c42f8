"""Searching for the pattern that gives the most or the least power, on real or virtual devices."""

import contextlib
import io
import numbers
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import numpy as np

from .. import _ris
from .._checks import check_choice, check_range, check_type
from .._files import check_apart, check_writable, write_whole
from .._states import States
from ..files import FilePath, board
from ..hardware import Driver, Meter, driver_class, open_driver, open_meter
from ..scenes import Scene
from ._history import Entry
from ._log import Log
from ._panel import Panel
from ._plan import Plan
from ._rehearsal import Room, is_virtual, meter_kind
from ._result import SearchResult
from ._session import Session

_CHANNEL_FORMAT = 1

Controller = str | Driver
Progress = Callable[[float, str], object]


def find_pattern(
    controller: Controller | Sequence[Controller],
    meter: str | Meter | Callable[[], float | complex],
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
) -> SearchResult:
    """Finds the pattern with the most or the least received power, and leaves it on the board.

    controller: a board's URL or its open `Driver`, or a list of them.
    meter: a meter's URL, an open `Meter`, or a function that does what `Meter.read` does.
    frequency: the carrier frequency in hertz.
    surface: the boards' surface, or one for each. It defaults to the board that a driver names. A
        scene gives its surfaces, and is the room of the virtual meter.
    goal: "max" or "min".
    readings: how many readings it may take in all. The default is two for each element, or about
        one if the meter has the phase.
    method: "fit", "greedy" or "codebook".
    log: a CSV file that gets each reading at once. The same call goes on from it.
    out: an .npz or .mat file for the fitted channel, which `ris.files.read_channel` reads.
    progress: a callback that gets the fraction done and a description.

    A ValueError means that a setting is wrong. An OSError or a RuntimeError means that a device
    failed. Faults that the readings reveal are warnings, and are listed in the result.
    """
    check_range("frequency", frequency, 1, 1e13, "hertz")
    controllers = list(controller) if isinstance(controller, list | tuple) else [controller]
    if scene := surface if isinstance(surface, Scene) else None:
        if frequency != scene.frequency:
            raise ValueError(
                f"`frequency` is {frequency:g}, but the scene's is {scene.frequency:g}"
            )
        surface = [each.surface for each in scene.surfaces]
        controllers *= len(surface) if len(controllers) == 1 and is_virtual(controllers[0]) else 1
    plan = Plan(Panel(_surfaces(controllers, surface, frequency)), goal, method, readings, seed)
    log_path, out_path = (None if path is None else Path(path) for path in (log, out))
    check_apart(log_path, out_path)
    if out_path:
        check_choice("out", out_path.suffix.lower(), (".npz", ".mat"))
        check_writable(out_path)
    journal = Log(log_path, plan, frequency, meter_kind(meter, scene, seed)) if log_path else None

    with contextlib.ExitStack() as stack:
        if journal:  # A second run must be refused before it touches the first one's devices.
            stack.enter_context(journal.file)
        devices = _Devices(controllers, meter, frequency, plan, scene, stack)
        budget = plan.budget(getattr(devices.meter, "has_phase", False))
        write = journal.appender() if journal else lambda entry: None

        def record(entry: Entry) -> None:
            write(entry)
            notice = getattr(devices.meter, "notice", None)
            session.notice(str(notice), notice)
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

    if isinstance(room := devices.meter, Room):
        result.loss_db = room.loss_db(result.states) if goal == "max" else None
        result.direct_db = room.direct_db
    if out_path:
        _save_channel(out_path, result.channel(), frequency)
    return result


def board_of(controller: Any) -> str | None:
    """Returns the name of the `ris.board` that a controller drives, if there is only one."""
    check_type("controller", controller, str | Driver, "a URL or a Driver")
    if isinstance(controller, Driver):
        return controller.board
    parts = urlsplit(controller)
    if parts.scheme == "gpio":
        raise ValueError(
            "gpio:// switches only between the patterns of a codebook, so it cannot search"
        )
    return None if "virtual" in (parts.scheme, controller) else driver_class(controller).board


def _surfaces(controllers: list[Any], surface: Any, frequency: float) -> list[_ris.surface]:
    names = list(map(board_of, controllers))
    if surface is None:
        if not all(names):
            raise ValueError("this `controller` names no board, so give the `surface`")
        return [board(str(name), frequency=frequency) for name in names]
    surfaces = list(surface) if isinstance(surface, list | tuple) else [surface] * len(controllers)
    if len(surfaces) != len(controllers):
        raise ValueError(f"there are {len(controllers)} controllers, but {len(surfaces)} surfaces")
    return surfaces


class _Devices:
    """The boards and the meter. Those that are given by URL are open until `stack` closes."""

    def __init__(
        self,
        controllers: list[Any],
        meter: Any,
        frequency: float,
        plan: Plan,
        scene: Scene | None,
        stack: contextlib.ExitStack,
    ) -> None:
        check_type("meter", meter, (str, Meter, Callable), "a URL, a Meter or a function")
        if any(is_virtual(each) != is_virtual(meter) for each in controllers):
            raise ValueError(
                "the virtual `meter` and a virtual `controller`, such as opensourceris://virtual, "
                "work only together" + f", but `meter` is {meter!r}" * isinstance(meter, str)
            )
        self._panel, self._drivers = plan.panel, list[Driver]()
        room = (
            Room(urlsplit(meter), frequency, plan.panel, plan.seed, scene)
            if is_virtual(meter)
            else None
        )
        for k, (each, surface) in enumerate(zip(controllers, plan.panel.surfaces, strict=True)):
            if isinstance(each, str):
                each = stack.enter_context(
                    room.connect(each, k, stack) if room else open_driver(each, surface)
                )
            self._drivers.append(each)
        if isinstance(meter, str):
            meter = room or stack.enter_context(open_meter(meter, frequency))
        self.meter = meter
        self._held: States | None = None

    def set(self, pattern: States) -> None:
        """Sets the boards that change. If none does, it sets all, so a repeat takes as long."""
        held, self._held = self._held, None
        for driver, own in zip(self._drivers, self._panel.boards, strict=True):
            if held is None or np.array_equal(held, pattern) or (held[own] != pattern[own]).any():
                driver.set(pattern[own].copy())
        self._held = pattern

    def measure(self, pattern: States) -> float | complex:
        self.set(pattern)
        value: float | complex = (
            self.meter.read() if isinstance(self.meter, Meter) else self.meter()
        )
        if not isinstance(value, numbers.Complex):
            raise ValueError(f"the `meter` must return a number, but returned {value!r:.40}")
        return value


def _save_channel(path: Path, channel: _ris.channel_state, frequency: float) -> None:
    """Saves one draw. Readings cannot tell the two hops apart, so H holds their product."""
    from scipy.io import savemat

    cascade = channel.cascade.reshape(-1, 1, 1)
    arrays: dict[str, Any] = {"H": cascade, "G": np.ones((1, len(cascade), 1), complex)}
    arrays |= {
        "D": channel.direct.reshape(1, 1, 1),
        "frequency_hz": frequency,
        "format": _CHANNEL_FORMAT,
    }
    content = io.BytesIO()
    if path.suffix.lower() == ".mat":
        savemat(content, arrays)
    else:
        np.savez(content, **arrays)
    write_whole(path, content.getvalue())
