"""Choosing a board's emulator, and drivers that start one if the URL's host is `virtual`."""

import contextlib
from urllib.parse import SplitResult, urlsplit

from ... import _ris
from ..._states import checked_states
from .._emulated_device import Emulator, Hold
from .._urls import settings
from ..boards import CommandedBoard, Driver, OpenRis, OpenSourceRis
from ._boards import OpenRisBoard, OpenSourceRisBoard
from ._commanded import SerialBoard, TcpBoard

EMULATED_BOARDS = ("opensourceris", "openris", "serial", "tcp")


def emulated_board(url: SplitResult, surface: _ris.surface | None, hold: Hold) -> Emulator:
    """Starts the emulator for one of the `EMULATED_BOARDS`, which passes each pattern to `hold`."""
    if url.scheme == "serial":
        return SerialBoard(surface, hold, settings(url, baud=0)["baud"])
    if url.scheme == "tcp":
        return TcpBoard(surface, hold)
    if surface and (surface.elements, levels := len(checked_states(surface))) != (256, 2):
        raise ValueError(
            f"the emulated {url.scheme} board has 16 x 16 elements with 2 states, but this surface "
            f"has {surface} with {levels}"
        )
    return OpenRisBoard(hold) if url.scheme == "openris" else OpenSourceRisBoard(hold)


class _WithEmulator(Driver):
    def __init__(self, url: SplitResult, surface: _ris.surface | None) -> None:
        with contextlib.ExitStack() as opened:
            # The OpenRIS and OpenSourceRIS drivers check the surface themselves, with a more
            # detailed error, so their emulators are not given the surface to check.
            emulator = emulated_board(url, None if self.board else surface, lambda states: None)
            opened.callback(emulator.close)
            super().__init__(urlsplit(f"{emulator.url}?{url.query}"), surface)
            self._opened = opened.pop_all()

    def close(self) -> None:
        with self._opened:
            super().close()


class _VirtualOpenSourceRis(_WithEmulator, OpenSourceRis):
    pass


class _VirtualOpenRis(_WithEmulator, OpenRis):
    pass


class _VirtualCommandedBoard(_WithEmulator, CommandedBoard):
    pass


VIRTUAL_DRIVERS: dict[str, type[Driver]] = {
    "opensourceris": _VirtualOpenSourceRis,
    "openris": _VirtualOpenRis,
    "serial": _VirtualCommandedBoard,
    "tcp": _VirtualCommandedBoard,
}
