"""Finding a controller's driver by its URL."""

import importlib.metadata
from urllib.parse import urlsplit

from .. import _ris
from .._checks import check_type
from ._boards import OpenRis, OpenSourceRis
from ._driver import Driver
from ._gpio import Gpio

_ENTRY_POINTS = "gnuradio.ris.drivers"
_BUILT_IN: dict[str, type[Driver]] = {
    "opensourceris": OpenSourceRis,
    "openris": OpenRis,
    "gpio": Gpio,
}


def open_driver(url: str, surface: _ris.surface) -> Driver:
    """Connects to the controller at `url`, such as opensourceris:///dev/ttyUSB0.

    Use the result in a `with` statement, or `close` it. A ValueError means that the URL or the
    surface does not suit the board, and an OSError that the board cannot be reached.
    """
    check_type("url", url, str, "text")
    return driver_class(url)(urlsplit(url), surface)


def driver_class(url: str) -> type[Driver]:
    name = urlsplit(url).scheme
    if name in _BUILT_IN:
        return _BUILT_IN[name]
    others = importlib.metadata.entry_points(group=_ENTRY_POINTS)
    if name not in others.names:
        known = ", ".join(f"{each}://" for each in [*_BUILT_IN, *sorted(others.names)])
        raise ValueError(f"`controller` must start with one of {known}, but is {url!r}")
    found: type[Driver] = others[name].load()
    return found
