"""Finding a controller's driver by its URL."""

import importlib.metadata
from collections.abc import Mapping
from typing import Any
from urllib.parse import urlsplit

from .. import _ris
from .._checks import check_type
from ._boards import OpenRis, OpenSourceRis
from ._driver import Driver
from ._gpio import Gpio
from ._virtual_boards import VIRTUAL_DRIVERS
from .sequencer._driver import Sequencer

_DRIVERS: dict[str, type[Driver]] = {
    "opensourceris": OpenSourceRis,
    "openris": OpenRis,
    "gpio": Gpio,
    "sequencer": Sequencer,
}


def open_driver(url: str, surface: _ris.surface) -> Driver:
    """Connects to the controller at `url`, such as opensourceris:///dev/ttyUSB0.

    Use the result in a `with` statement, or `close` it. A ValueError means that the URL or the
    surface does not suit the board, and an OSError that the board cannot be reached.
    """
    check_type("url", url, str, "text")
    return driver_class(url)(urlsplit(url), surface)


def is_sequencer(url: str) -> bool:
    return urlsplit(url).scheme == "sequencer"


def driver_class(url: str) -> type[Driver]:
    built_in = _DRIVERS | VIRTUAL_DRIVERS if urlsplit(url).netloc == "virtual" else _DRIVERS
    found: type[Driver] = class_named_by(url, "controller", built_in, "gnuradio.ris.drivers")
    return found


def class_named_by(url: str, argument: str, built_in: Mapping[str, type], group: str) -> Any:
    """Returns the class for the URL's scheme, from `built_in` or from the entry point `group`."""
    name = urlsplit(url).scheme
    if name in built_in:
        return built_in[name]
    others = importlib.metadata.entry_points(group=group)
    if name not in others.names:
        known = ", ".join(f"{each}://" for each in [*built_in, *sorted(others.names)])
        raise ValueError(f"`{argument}` must start with one of {known}, but is {url!r}")
    return others[name].load()
