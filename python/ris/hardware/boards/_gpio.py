"""Switching a surface through the radio's GPIO pins, timed by the radio's clock."""

import struct
import zlib
from typing import Any
from urllib.parse import SplitResult

import numpy as np

from ... import _ris
from ..._states import States, checked_states
from .._serial import ask_for_low_latency, open_port, port_watched, wire_seconds
from .._urls import settings
from ._driver import Driver, retried
from ._pins import Pins

LOAD_HEAD = struct.Struct(">4sBHI")  # The fields are magic, version, patterns and elements.
LOAD_MARK, LOAD_VERSION = b"RISC", 1


class Gpio(Driver):
    """The driver for the URL gpio://BANK?load=PORT&strobe=PIN&pins=N&depth=N.

    Pins 0 and up carry the pattern's index to a controller, which receives each codebook beforehand
    over the port `load`. With RF mirrors, the pins carry both antennas' states instead, with
    antenna 2 in the low bits.

    The pin `strobe` toggles at every switch. `pins` is the number of usable pins, and `depth` is
    the length of the radio's queue of timed commands.
    """

    def __init__(
        self, url: SplitResult, surface: _ris.surface | None, radio: Any = None, args: str = ""
    ) -> None:
        """Configures the pins as outputs. `radio` is the `uhd.usrp_sink` of the USRP `args`."""
        super().__init__(url, surface)
        if radio is None:
            raise ValueError("gpio:// switches a radio's pins, so it works only with `usrp`")
        self._pins = Pins(radio, args, url.netloc)
        model, wired = self._pins.model, self._pins.wired
        chosen = settings(url, load="", strobe=-1, pins=model.pins or 8, depth=model.queue_depth)
        pins, strobe, self.depth = chosen["pins"], chosen["strobe"], chosen["depth"]
        if not (1 <= pins <= (wired or 32) and -1 <= strobe < pins and self.depth >= 2):
            raise ValueError(
                f"on the {model.name}, gpio:// needs 1 to {wired or 32} pins, a strobe below "
                f"{pins} and a depth of 2 or more"
            )
        self.index_pins = pins if strobe < 0 else strobe
        self._strobe, self._strobe_level = 0 if strobe < 0 else 1 << strobe, 0

        self._values, self._port, self._port_name = np.zeros(0, int), None, chosen["load"]
        if surface:
            checked_states(surface)
            if not self._port_name:
                raise ValueError(
                    "gpio:// needs the port that loads codebooks: add ?load=/dev/ttyUSB0"
                )
        self._pins.make_outputs((1 << self.index_pins) - 1 | self._strobe)
        if surface:
            self._port = open_port(self._port_name, timeout=1)
            ask_for_low_latency(self._port)

    def check_fits(self, values: int, what: str, advice: str) -> None:
        """Raises a ValueError if the index pins cannot encode `values` different values."""
        if values > 1 << self.index_pins:
            raise ValueError(
                f"{what} needs {(values - 1).bit_length()} pins, but the radio has "
                f"{self.index_pins} for it: {advice}"
            )

    def check_codebook_fits(self, patterns: int) -> None:
        advice = f"{1 << self.index_pins} patterns would fit"
        self.check_fits(patterns, f"a codebook of {patterns} patterns", advice)

    def load(self, table: States) -> None:
        if self._port is None:
            states = int(table.max()) + 1
            what = f"{states.bit_length() - 1} `mirrors` an antenna"
            self.check_fits(states**2, what, f"{self.index_pins // 2} would fit")
            self._values = table.astype(int) @ [states, 1]
            return
        self.check_codebook_fits(len(table))
        if not np.array_equal(table, self._table):
            message = LOAD_HEAD.pack(LOAD_MARK, LOAD_VERSION, *table.shape) + table.tobytes()
            retried(lambda: self._exchange(message), self._port_name)
        self._table, self._values = table, np.arange(len(table))

    def select(self, pattern: int) -> None:
        self.select_at(pattern, None)

    def select_at(self, pattern: int, seconds: float | None) -> None:
        """Queues a switch to `pattern` for the time `seconds` on the radio's clock."""
        self._strobe_level ^= self._strobe
        self._pins.write(int(self._values[pattern]) | self._strobe_level, seconds)

    def close(self) -> None:
        if self._port:
            self._port.close()

    def _exchange(self, message: bytes) -> bool:
        assert self._port
        check = zlib.crc32(message)
        with port_watched(self._port_name):
            self._port.write_timeout = 2 + 2 * wire_seconds(len(message))
            self._port.reset_input_buffer()
            self._port.write(message + check.to_bytes(4))
            self._port.flush()
            return bool(self._port.read_until(b"\n", 100) == b"OK %08X\n" % check)
