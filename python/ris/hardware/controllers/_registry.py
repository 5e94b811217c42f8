"""Finding a controller's driver by its URL."""

from urllib.parse import urlsplit

from ... import _ris
from ..._checks import check_type
from .._urls import class_named_by
from ..boards import CommandedBoard, Driver, Gpio, OpenRis, OpenSourceRis
from ..emulators import VIRTUAL_DRIVERS
from ..sequencer import Sequencer

_DRIVERS: dict[str, type[Driver]] = {
    "opensourceris": OpenSourceRis,
    "openris": OpenRis,
    "gpio": Gpio,
    "sequencer": Sequencer,
    "serial": CommandedBoard,
    "tcp": CommandedBoard,
}


def open_driver(url: str, surface: _ris.surface) -> Driver:
    """Connects to the controller at `url`, such as opensourceris:///dev/ttyUSB0.

    Use the result in a `with` statement, or `close` it. A ValueError means that the URL or the
    surface does not suit the board, and an OSError that the board cannot be reached.
    """
    check_type("url", url, str, "text")
    return driver_class(url)(urlsplit(url), surface)


def driver_class(url: str) -> type[Driver]:
    built_in = _DRIVERS | VIRTUAL_DRIVERS if urlsplit(url).netloc == "virtual" else _DRIVERS
    found: type[Driver] = class_named_by(url, "controller", built_in, "gnuradio.ris.drivers")
    return found
