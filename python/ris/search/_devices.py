"""Opens the real or virtual boards and meter for a search, a campaign or a tracker."""

import contextlib
import numbers
from collections.abc import Callable
from typing import Any
from urllib.parse import urlsplit

import numpy as np

from .. import _ris
from .._checks import check_type
from .._states import States
from ..files import board
from ..hardware import Driver, Meter, driver_class, open_driver, open_meter
from ..scenes import Scene
from ._location import Location
from ._panel import Panel
from ._rehearsal import Room, is_virtual

Controller = str | Driver
AnyMeter = str | Meter | Callable[[], float | complex]
Progress = Callable[[float, str], object]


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


def panel_of(
    controller: Any, surface: Any, frequency: float | None
) -> tuple[list[Any], Panel, Scene | None]:
    """Returns the controllers as a list, their boards, and the scene if `surface` is one."""
    controllers = list(controller) if isinstance(controller, list | tuple) else [controller]
    if scene := surface if isinstance(surface, Scene) else None:
        if frequency not in (None, scene.frequency):
            raise ValueError(
                f"`frequency` is {frequency:g}, but the scene's is {scene.frequency:g}"
            )
        surface = [each.surface for each in scene.surfaces]
        controllers *= len(surface) if len(controllers) == 1 and is_virtual(controllers[0]) else 1
    return controllers, Panel(_surfaces(controllers, surface, frequency)), scene


def _surfaces(controllers: list[Any], surface: Any, frequency: float | None) -> list[_ris.surface]:
    names = list(map(board_of, controllers))
    if surface is None:
        if not all(names):
            raise ValueError("this `controller` names no board, so give the `surface`")
        return [board(str(name), frequency=frequency) for name in names]
    surfaces = list(surface) if isinstance(surface, list | tuple) else [surface] * len(controllers)
    if len(surfaces) != len(controllers):
        raise ValueError(f"there are {len(controllers)} controllers, but {len(surfaces)} surfaces")
    return surfaces


class Devices:
    """The boards and the meter. Devices given by URL are opened here, and closed with `stack`."""

    def __init__(
        self,
        controllers: list[Any],
        meter: Any,
        frequency: float,
        panel: Panel,
        seed: int,
        scene: Scene | None,
        stack: contextlib.ExitStack,
        source: Location | None = None,
    ) -> None:
        check_type("meter", meter, (str, Meter, Callable), "a URL, a Meter or a function")
        if any(is_virtual(each) != is_virtual(meter) for each in controllers):
            raise ValueError(
                "the virtual `meter` and a virtual `controller`, such as opensourceris://virtual, "
                "work only together" + f", but `meter` is {meter!r}" * isinstance(meter, str)
            )
        self._panel, self._drivers = panel, list[Driver]()
        room = (
            Room(urlsplit(meter), frequency, panel, seed, scene, source)
            if is_virtual(meter)
            else None
        )
        for k, (each, surface) in enumerate(zip(controllers, panel.surfaces, strict=True)):
            if isinstance(each, str):
                each = stack.enter_context(
                    room.connect(each, k, stack) if room else open_driver(each, surface)
                )
            self._drivers.append(each)
        if isinstance(meter, str):
            meter = room or stack.enter_context(open_meter(meter, frequency))
        self.meter, self.room = meter, room
        self._held: States | None = None

    @property
    def notice(self) -> str | None:
        """The meter's warning message, or None if it has none."""
        return getattr(self.meter, "notice", None)

    def set(self, pattern: States) -> None:
        """Sends the pattern to the boards whose states it changes.

        If no board changes, the pattern is sent to all of them, so that a repeated reading takes as
        long as a new one.
        """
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
