"""Drivers for two open-hardware boards, OpenSourceRIS and OpenRIS."""

import contextlib
import functools
import math
import socket
import time
from urllib.parse import SplitResult

import numpy as np

from ... import _ris
from ..._checks import check_choice
from ..._states import States, checked_states
from ...files import as_hex
from .._serial import ask_for_low_latency, open_port, port_path, port_watched, wire_seconds
from .._urls import checking_settings, settings
from ._driver import Driver, retried

SIDE = 16
OPENRIS_PORT = 13591
_HANG_UP_SECONDS = 1  # An OpenRIS server gets this long to finish its reply and hang up.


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
        # With this timeout, the five attempts outlast the board's boot time of half a second.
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
        with checking_settings():
            check_choice("first", first, ("v", "h"))
        controls = np.arange(2 * SIDE * SIDE).reshape(2, SIDE, SIDE).transpose(1, 2, 0)
        seen = controls[:, :: -1 if mirror else 1, :: -1 if first == "h" else 1]
        # `controls` holds the index of the element that each control bit drives.
        self.controls = np.rot90(seen, -turns).reshape(SIDE, 2 * SIDE)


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
        if len({"1", "2", "3"}.intersection(self._tiles)) < len(self._tiles):
            raise ValueError(
                "the URL's tiles must list different tiles from 1 to 3, as in tiles=1,2"
            )
        _check_fits(surface, "openris", SIDE * len(self._tiles), 2)
        self._polarizations = surface.polarizations if surface else 1
        self._layout = TileLayout(**chosen)
        if not url.hostname:
            raise ValueError("`controller` needs the board's address, as in openris://HOST:PORT")
        self._address = url.hostname, url.port or OPENRIS_PORT
        self._name = "{}:{}".format(*self._address)
        self._socket: socket.socket | None = self._connect()

    def set(self, states: States) -> None:
        shape = SIDE, SIDE * len(self._tiles)
        # If the states cover only one polarization, they are used for both V and H.
        one_plane = np.size(states) == math.prod(shape)
        bits = _checked_bits(states, math.prod(shape) * (1 if one_plane else self._polarizations))
        planes = np.broadcast_to(bits.reshape(-1, *shape), (2, *shape))
        for tile, own in zip(self._tiles, np.split(planes, len(self._tiles), axis=2), strict=True):
            rows = own.ravel()[self._layout.controls].tolist()
            command = "0" + tile + ";".join(" ".join(map(str, row)) for row in rows)
            retried(functools.partial(self._exchange, command.encode()), self._name)

    def close(self) -> None:
        """Reads whatever the server still sends, and then hangs up.

        Closing with a reply unread would reset the connection, which makes the board's server exit.
        """
        connection, self._socket = self._socket, None
        if connection is None:
            return
        deadline = time.monotonic() + _HANG_UP_SECONDS
        with connection, contextlib.suppress(OSError):
            connection.shutdown(socket.SHUT_WR)
            while (seconds := deadline - time.monotonic()) > 0:
                connection.settimeout(seconds)
                if not connection.recv(4096):
                    break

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
        """Sends one command, and returns whether the board acknowledged it."""
        connection = self._socket = self._socket or self._connect()
        reply = b""
        try:
            with contextlib.suppress(OSError):
                connection.sendall(command)
                reply = connection.recv(64)
        finally:
            # Reconnect after anything but the acknowledgement "a". The server hangs up after its
            # error reply "b". After a timeout or Ctrl-C, a late reply could be mistaken for the
            # reply to the next command.
            if reply != b"a":
                self.close()
        return reply == b"a"
