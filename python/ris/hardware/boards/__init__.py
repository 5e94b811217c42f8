"""The base class of a board's driver, the built-in drivers, and the timing of their switches."""

from ._commanded import CommandedBoard, command_of
from ._driver import Driver, retried
from ._gpio import LOAD_HEAD, LOAD_MARK, LOAD_VERSION, Gpio
from ._open_boards import SIDE, OpenRis, OpenSourceRis, TileLayout
from ._pacing import (
    FLUSH_SAMPLES,
    FURTHEST_AHEAD,
    LARGEST_OFFSET,
    LEAD,
    RADIO_TIMED_LAG,
    Pacer,
    check_timing_offset,
    radio_ahead,
    sustainable_rate,
    switching_seconds,
)
from ._pins import Pins
