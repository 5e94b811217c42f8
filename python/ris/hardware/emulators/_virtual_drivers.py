"""The drivers for a board's URL whose host is `virtual`. Each brings its own emulator."""

import contextlib
from urllib.parse import SplitResult, urlsplit

from ... import _ris
from ..boards import Driver, OpenRis, OpenSourceRis
from ._boards import OpenRisBoard, OpenSourceRisBoard

EMULATORS = {"opensourceris": OpenSourceRisBoard, "openris": OpenRisBoard}


class _WithEmulator(Driver):
    def __init__(self, url: SplitResult, surface: _ris.surface | None) -> None:
        with contextlib.ExitStack() as opened:
            emulator = EMULATORS[url.scheme](lambda states: None)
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


VIRTUAL_DRIVERS: dict[str, type[Driver]] = {
    "opensourceris": _VirtualOpenSourceRis,
    "openris": _VirtualOpenRis,
}
