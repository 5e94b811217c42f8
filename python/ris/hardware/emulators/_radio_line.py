"""The connection from a desk to its virtual radios. desk_connection.h describes the messages."""

import contextlib
import enum
import select
import socket
import struct
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._numerics import Floats, Samples
from .._emulated_device import Emulator

CHANNELS = 4  # The largest emulated radios have this many channels in each direction.
_HEAD, _TIME, _SEQUENCE = map(struct.Struct, ["=II", "=d", "=dddI"])
_PATIENCE = struct.pack("ll", 2, 0)  # A radio that blocks the desk for 2 seconds is disconnected.


class _Kind(enum.IntEnum):
    TABLE, SEQUENCE, COMPANY, HELLO, EDGE, PINS, SAMPLES = range(7)


class RadioLine(Emulator):
    """Sends the channel's responses to every virtual radio that connects to the socket at `path`.

    Responses are shaped (patterns, receivers, transmitters), and times are in `time.monotonic`
    seconds. If the callback `on_edge` is set, it is called for each rising edge on a USRP's pins.
    That USRP then pauses its received samples at the edge until `play` is called. The samples that
    a USRP transmits are forwarded to the USRPs of other processes.
    """

    def __init__(self) -> None:
        self._lock, self._latest = threading.Lock(), b""
        self._radios: list[socket.socket] = []
        self._usrps: list[socket.socket] = []
        self.on_edge: Callable[[float], None] | None = None
        self._folder = tempfile.TemporaryDirectory(prefix="gr-ris-desk-")
        self.path = str(Path(self._folder.name, "air"))
        self._listener = socket.create_server(self.path, family=socket.AF_UNIX)
        super().__init__()

    def publish(self, responses: Samples) -> None:
        """Sends a new table of channel responses, which the radios index with their GPIO pins."""
        with self._lock:
            self._latest = _message(_Kind.TABLE, _table(responses))
            _send(self._radios, self._latest)

    def play(
        self, edge: float, responses: Samples, indices: NDArray[Any], first: float, slot: float
    ) -> None:
        """Sends the radios the burst that the trigger edge at the time `edge` has started.

        The burst starts at the time `first`. Each of its slots lasts `slot` seconds, and has one
        entry of `indices`, which selects from `responses`.
        """
        with self._lock:
            _send(self._radios, _sequence(edge, responses, indices, first, slot))

    def close(self) -> None:
        super().close()
        for radio in self._radios:
            radio.close()
        self._folder.cleanup()

    def _serve(self) -> None:
        with self._listener:
            while not self._closed.is_set():
                for source in select.select([self._listener, *self._radios], [], [], 0.05)[0]:
                    self._accept() if source is self._listener else self._hear(source)

    def _accept(self) -> None:
        radio, _ = self._listener.accept()
        for direction in (socket.SO_SNDTIMEO, socket.SO_RCVTIMEO):
            radio.setsockopt(socket.SOL_SOCKET, direction, _PATIENCE)
        # An empty sequence tells a USRP that the desk has a sequencer, which needs its trigger
        # edges.
        greeting = _sequence(0, np.zeros((0, 1, 1), np.complex64), np.zeros(0), 0, 0)
        with self._lock:
            self._radios = [*self._radios, radio]
            _send([radio], self._latest + (greeting if self.on_edge else b""))

    def _hear(self, radio: socket.socket) -> None:
        kind, body = _next_message(radio)
        with self._lock:
            others = [each for each in self._usrps if each is not radio]
            if kind not in (None, _Kind.HELLO):
                _send(others, _message(kind, body))
            else:
                self._usrps = others if kind is None else [*others, radio]
                _send(self._usrps, _message(_Kind.COMPANY, bytes([len(self._usrps) > 1])))
            if kind is None:
                self._radios = [each for each in self._radios if each is not radio]
                radio.close()
        if kind == _Kind.EDGE and self.on_edge:
            self.on_edge(*_TIME.unpack(body))


def _send(radios: list[socket.socket], message: bytes) -> None:
    for radio in radios:
        try:
            radio.sendall(message)
        except OSError:  # A radio may hang up at any time. The desk's thread then removes it.
            with contextlib.suppress(OSError):
                radio.shutdown(socket.SHUT_RDWR)


def _next_message(line: socket.socket) -> tuple[Any, bytes]:
    """Returns a message's kind and body. The kind is None once the line has been closed."""

    def read(size: int) -> bytes:
        data = b""
        while len(data) < size and (more := line.recv(size - len(data), socket.MSG_WAITALL)):
            data += more
        return data

    with contextlib.suppress(OSError, struct.error):
        kind, size = _HEAD.unpack(read(_HEAD.size))
        if len(body := read(size)) == size:
            return kind, body
    return None, b""


def _message(kind: int, body: bytes) -> bytes:
    return _HEAD.pack(kind, len(body)) + body


def _table(responses: Samples) -> bytes:
    pin_values = 1 << max(len(responses) - 1, 0).bit_length()
    table = np.zeros((pin_values, CHANNELS, CHANNELS), np.complex64)
    table[tuple(map(slice, responses.shape))] = responses
    return table.tobytes()


def _sequence(
    edge: float, responses: Samples, indices: NDArray[Any], first: float, slot: float
) -> bytes:
    head = _SEQUENCE.pack(edge, first, slot, len(indices))
    return _message(_Kind.SEQUENCE, head + indices.astype(np.uint16).tobytes() + _table(responses))


def switches_from(line: socket.socket) -> Iterator[tuple[Floats, Samples, NDArray[np.uint16]]]:
    """Yields the surface's switches that a desk reports on the socket `line`, until it closes.

    Each item has the times of some switches, a table of responses, and each switch's index into it.
    """
    while (message := _next_message(line))[0] is not None:
        kind, body = message
        times, indices = np.array([time.monotonic()]), np.zeros(1, np.uint16)
        if kind == _Kind.SEQUENCE:
            _, first, slot, count = _SEQUENCE.unpack_from(body)
            indices = np.frombuffer(body, np.uint16, count, _SEQUENCE.size)
            times, body = first + slot * np.arange(count), body[_SEQUENCE.size + indices.nbytes :]
        if len(indices):
            yield times, np.frombuffer(body, np.complex64).reshape(-1, CHANNELS, CHANNELS), indices
