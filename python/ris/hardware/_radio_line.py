"""The connection from a desk to the virtual USRPs, whose end is desk_connection.h."""

import contextlib
import select
import socket
import struct
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._numerics import Floats, Samples
from ._emulators import LoopbackServer

CHANNELS = 4  # The largest emulated radios have this many channels in each direction.
_TIME = struct.Struct("=d")


class RadioLine(LoopbackServer):
    """Sends the channel's responses to every virtual USRP that is connected.

    Responses are shaped (patterns, receivers, transmitters), and times are those of
    `time.monotonic`. If `on_edge` is set, the radios announce each rising edge of their pins to it,
    and receive nothing later than that edge until `play` has answered.
    """

    def __init__(self) -> None:
        self._lock, self._latest = threading.Lock(), b""
        self._radios: list[socket.socket] = []
        self.on_edge: Callable[[float], None] | None = None
        super().__init__()

    def publish(self, responses: Samples) -> None:
        """Sends the responses from which the radio's pins select, from now on."""
        with self._lock:
            self._latest = _table(responses)
            self._send(self._latest)

    def play(
        self, edge: float, responses: Samples, indices: NDArray[Any], first: float, slot: float
    ) -> None:
        """Answers an edge with its burst, which has one index per `slot` from `first` on."""
        with self._lock:
            self._send(_sequence(edge, indices, first, slot) + _table(responses))

    def close(self) -> None:
        super().close()
        for radio in self._radios:
            radio.close()

    def _serve(self) -> None:
        with self._listener:
            while not self._closed.is_set():
                with contextlib.suppress(OSError, ValueError):  # A radio may hang up at any time.
                    for source in select.select([self._listener, *self._radios], [], [], 0.05)[0]:
                        self._accept() if source is self._listener else self._hear(source)

    def _accept(self) -> None:
        radio, _ = self._listener.accept()
        radio.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        # An empty answer tells the radio that it should announce its edges.
        greeting = _sequence(0, np.zeros(0), 0, 0) + _table(np.zeros((0, 1, 1), np.complex64))
        with self._lock:
            self._radios = [*self._radios, radio]
            radio.sendall(self._latest + (greeting if self.on_edge else b""))

    def _hear(self, radio: socket.socket) -> None:
        message = b""
        with contextlib.suppress(OSError):
            message = radio.recv(_TIME.size, socket.MSG_WAITALL)
        if len(message) == _TIME.size and self.on_edge:
            self.on_edge(*_TIME.unpack(message))
            return
        with self._lock:
            self._radios = [each for each in self._radios if each is not radio]
            radio.close()

    def _send(self, message: bytes) -> None:
        for radio in self._radios:
            with contextlib.suppress(OSError):
                radio.sendall(message)


def _table(responses: Samples) -> bytes:
    pin_values = 1 << max(len(responses) - 1, 0).bit_length()
    table = np.zeros((pin_values, CHANNELS, CHANNELS), np.complex64)
    table[tuple(map(slice, responses.shape))] = responses
    return struct.pack("=I", table.size) + table.tobytes()


def _sequence(edge: float, indices: NDArray[Any], first: float, slot: float) -> bytes:
    return (
        struct.pack("=IdddI", 0, edge, first, slot, len(indices))
        + indices.astype(np.uint16).tobytes()
    )


def switches_from(line: socket.socket) -> Iterator[tuple[Floats, Samples, NDArray[np.uint16]]]:
    """Reads the radio's end of a line until it is closed.

    Each item has the times of some switches, a table of responses, and each switch's index into it.
    """

    def read(count: int, kind: Any) -> NDArray[Any]:
        size = int(count) * np.dtype(kind).itemsize
        if len(data := file.read(size)) < size:
            raise EOFError
        return np.frombuffer(data, kind)

    with line.makefile("rb") as file, contextlib.suppress(EOFError):
        while True:
            [size] = read(1, np.uint32)
            times, indices = np.array([time.monotonic()]), np.zeros(1, np.uint16)
            if size == 0:
                _, first, slot = read(3, np.float64)
                indices = read(read(1, np.uint32)[0], np.uint16)
                times, [size] = first + slot * np.arange(len(indices)), read(1, np.uint32)
            table = read(size, np.complex64).reshape(-1, CHANNELS, CHANNELS)
            if len(indices):
                yield times, table, indices
