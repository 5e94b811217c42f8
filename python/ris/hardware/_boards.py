"""Drivers for two open boards."""

import contextlib
import functools
import math
import socket
import time
from urllib.parse import SplitResult

import numpy as np

from .. import _ris
from ..beams._hex import as_hex
from ..beams._states import States, checked_states
from ._driver import Driver, retried, settings
from ._serial import ask_for_low_latency, open_port, port_path, port_watched, wire_seconds

SIDE = 16
OPENRIS_PORT = 13591


def _check_fits(surface: _ris.surface | None, name: str, columns: int, polarizations: int) -> None:
    fits = (
        f"the {name} board has {SIDE} x {columns} elements with 2 states and at most "
        f"{polarizations} polarizations"
    )
    if surface is None:
        raise ValueError(f"this scheme needs mirrors, but {fits}")
    has = surface.rows, surface.columns, len(checked_states(surface))
    if has != (SIDE, columns, 2) or surface.polarizations > polarizations:
        raise ValueError(
            f"the surface has {has[0]} x {has[1]} elements with {has[2]} states and "
            f"{surface.polarizations} polarizations, but {fits}"
        )


def _checked_bits(states: States, count: int) -> States:
    bits = np.ravel(states)
    if len(bits) != count or not np.isin(bits, (0, 1)).all():
        raise ValueError(f"`states` must be a 0 or a 1 for each of the {count} elements")
    return bits.astype(np.uint8)


class OpenSourceRis(Driver):
    """The driver for an OpenSourceRIS board on a serial port.

    Its URL has the form opensourceris:///dev/ttyUSB0. State 0 is off, and state 1 is on.
    """

    board = "opensourceris"
    _latches_after = wire_seconds(68)  # The board switches as soon as a command's 68 bytes are in.

    def __init__(self, url: SplitResult, surface: _ris.surface | None) -> None:
        super().__init__(url, surface)
        settings(url)
        _check_fits(surface, "opensourceris", SIDE, 1)
        self._name = port_path(url, "opensourceris")
        # Five tries at this time-out last longer than the half second that the board takes to boot.
        self._port = open_port(self._name, timeout=0.15)
        self._synchronised = False
        if not ask_for_low_latency(self._port):
            self._why_slow = ", perhaps because its port refused low latency"

    def set(self, states: States) -> None:
        command = f"!{as_hex(_checked_bits(states, SIDE**2), 2)}\n".encode()
        retried(lambda: self._exchange(command), self._name)

    def close(self) -> None:
        self._port.close()

    def _exchange(self, command: bytes) -> bool:
        """Sends one command, and returns whether the board acknowledged it."""
        with port_watched(self._name):
            if not self._synchronised:
                # A lone line feed clears any partial command in the board. The board needs a moment
                # for that, and may reply.
                self._port.write(b"\n")
                time.sleep(0.005)
            self._port.reset_input_buffer()
            self._port.write(command)
            self._synchronised = self._port.read_until(b"\n", 100) == b"#OK\n"
        return self._synchronised


class TileLayout:
    """Maps the 512 control bits of an OpenRIS tile to its elements.

    The board's published sources leave this mapping uncertain, so it is configurable. `turns`
    counts clockwise quarter turns of the front view, `mirror` flips the view from left to right,
    and `first` is the polarization ("v" or "h") that comes first in each pair of bits. The defaults
    follow the board's example scripts.
    """

    def __init__(self, turns: int = 1, mirror: int = 0, first: str = "v") -> None:
        if first not in ("v", "h"):
            raise ValueError(f"the setting first must be v or h, but is {first!r}")
        controls = np.arange(2 * SIDE * SIDE).reshape(2, SIDE, SIDE).transpose(1, 2, 0)
        seen = controls[:, :: -1 if mirror else 1, :: -1 if first == "h" else 1]
        self.controls = np.rot90(seen, -turns).reshape(SIDE, 2 * SIDE)  # The element of each bit.


class OpenRis(Driver):
    """The driver for an OpenRIS board over TCP.

    Its URL has the form openris://HOST:PORT?tiles=1,2&turns=1&mirror=0&first=v. `tiles` lists the
    tiles from left to right, and `TileLayout` explains the other settings.
    """

    board = "openris"

    def __init__(self, url: SplitResult, surface: _ris.surface | None) -> None:
        super().__init__(url, surface)
        chosen = settings(url, tiles="1", turns=1, mirror=0, first="v")
        self._tiles = chosen.pop("tiles").split(",")
        if not set(self._tiles) <= {"1", "2", "3"}:
            raise ValueError("the setting tiles must list tiles from 1 to 3, as in tiles=1,2")
        _check_fits(surface, "openris", SIDE * len(self._tiles), 2)
        self._polarizations = surface.polarizations if surface else 1
        if not url.hostname:
            raise ValueError("`controller` needs the board's address, as in openris://HOST:PORT")
        self._layout, self._address = TileLayout(**chosen), (url.hostname, url.port or OPENRIS_PORT)
        self._name = "{}:{}".format(*self._address)
        self._socket = self._connect()

    def set(self, states: States) -> None:
        shape = SIDE, SIDE * len(self._tiles)
        one_plane = np.size(states) == math.prod(shape)  # One plane is copied to both V and H.
        bits = _checked_bits(states, math.prod(shape) * (1 if one_plane else self._polarizations))
        planes = np.broadcast_to(bits.reshape(-1, *shape), (2, *shape))
        for tile, own in zip(self._tiles, np.split(planes, len(self._tiles), axis=2), strict=True):
            rows = own.ravel()[self._layout.controls].tolist()
            command = "0" + tile + ";".join(" ".join(map(str, row)) for row in rows)
            retried(functools.partial(self._exchange, command.encode()), self._name)

    def close(self) -> None:
        self._socket.close()

    def _connect(self) -> socket.socket:
        try:
            connection = socket.create_connection(self._address, timeout=3)
        except OSError as error:
            reason = error.strerror or error
            raise ConnectionError(f"cannot connect to {self._name}: {reason}") from None
        # The board calls recv only once per command, so a command must arrive in one piece.
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.settimeout(0.4)
        return connection

    def _exchange(self, command: bytes) -> bool:
        with contextlib.suppress(OSError):
            self._socket.sendall(command)
            if self._socket.recv(64) == b"a":
                return True
        # The server hangs up after its error reply, b. After a time-out, a late reply could be
        # mistaken for the next one. So both cases need a new connection.
        self._socket.close()
        self._socket = self._connect()
        return False
