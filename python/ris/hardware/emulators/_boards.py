"""Emulated controllers, with the quirks and the speed of the real ones."""

import os
import re
import socket
import time
import zlib

import numpy as np

from .._emulated_device import Hold, LoopbackServer, SerialDevice
from .._serial import wire_seconds
from ..boards import LOAD_HEAD, LOAD_MARK, LOAD_VERSION, SIDE, TileLayout


class OpenSourceRisBoard(SerialDevice):
    """Emulates an OpenSourceRIS board on a pseudo-terminal, at the real board's baud rate.

    Unknown commands get no reply. The board's FTDI chip holds each reply until its latency timer
    next runs out. A pseudo-terminal refuses the request for low latency, so the timer's period is
    always `latency_timer` seconds.
    """

    _BANNER = (
        b"\nOpen Source RIS\nFirmware version: 1.1\nSerial no.:  12\n"
        b"Row count: 16\nColumn count: 16\n\n#READY!\n"
    )

    def __init__(self, hold: Hold, latency_timer: float = 0.016) -> None:
        self._latency_timer, self._hold = latency_timer, hold
        self._set(b"0" * 64)
        super().__init__("opensourceris")

    def _serve(self) -> None:
        line, held, next_flush = b"", b"", np.inf
        while not self._closed.is_set():
            if self._readable(self._ours, next_flush - time.monotonic()):
                arrived = os.read(self._ours, 4096)
                time.sleep(wire_seconds(len(arrived)))
                *lines, line = (line + arrived.upper()).split(b"\n")
                line = line[-128:]
                held += b"".join(self._reply(self._command_in(whole)) for whole in lines)
                # The timer runs all the time, whether or not there is a reply to send.
                period = self._latency_timer
                next_flush = min(next_flush, (time.monotonic() // period + 1) * period)
            else:
                self._write(held)
                held, next_flush = b"", np.inf

    @staticmethod
    def _command_in(line: bytes) -> bytes:
        """Returns the command at the end of a line, or b"" if there is none.

        Like the firmware, it discards everything before an invalid character or a second ! or ?.
        """
        match = re.search(rb"(?:^|[^!?0-9A-Z=-])[0-9A-Z=-]*([!?][0-9A-Z=-]*)$", line)
        return match[1] if match else b""

    def _reply(self, command: bytes) -> bytes:
        if re.fullmatch(rb"!0X[0-9A-F]{64}", command):
            self._set(command[3:])
            return b"#OK\n"
        if command == b"!RESET":
            time.sleep(0.53)
            self._set(b"0" * 64)
            return self._BANNER
        replies = {b"?VEXT": b"#09.14 V\n", b"?SERIALNO": b"#SerNo:  12\n"}
        return (replies | {b"?PATTERN": b"#0X%s\n" % self._digits}).get(command, b"")

    def _set(self, digits: bytes) -> None:
        self._digits = digits
        self._hold(np.unpackbits(np.frombuffer(bytes.fromhex(digits.decode()), np.uint8)))


class OpenRisBoard(LoopbackServer):
    """Emulates the TCP server of an OpenRIS board that has only tile 1.

    Like the real server, it expects each command to arrive in a single `recv`, and silently ignores
    data that is not 1025 bytes long. It replies "a" to a valid command. To a malformed command it
    replies "b", and then hangs up. The real server catches no exception, so this one also ends for
    good if a client resets the connection, or sends a tile or a bit that it cannot parse.
    """

    _SECONDS = 0.007  # Seconds to load a pattern, estimated from about 100 patterns per second.

    def __init__(self, hold: Hold) -> None:
        self._hold = hold
        hold(np.zeros(2 * SIDE * SIDE, np.uint8))
        super().__init__()
        self.url = f"openris://{self.address}"

    def _serve_client(self, client: socket.socket) -> None:
        try:
            self._obey(client)
        except (OSError, ValueError):
            self._closed.set()

    def _obey(self, client: socket.socket) -> None:
        order = np.argsort(TileLayout().controls, axis=None)
        while self._readable(client) and (command := client.recv(1025)):
            if len(command) != 1025:
                continue
            tile, words = int(command[:2]), command[2:].replace(b";", b" ").split()
            bits = [int(word) > 0 for word in words]
            if len(bits) < len(order):
                client.sendall(b"b")
                return
            if tile > 3:
                raise ValueError("the board has pins for three tiles")
            time.sleep(self._SECONDS)
            if tile == 1:
                self._hold(np.array(bits, np.uint8)[order])
            client.sendall(b"a")


class CodebookHolder(LoopbackServer):
    """Emulates the port through which a GPIO-driven controller receives its codebooks.

    Each valid codebook is passed to the callback `hold`, as states shaped (patterns, elements).
    """

    def __init__(self, hold: Hold, elements: int, states: int) -> None:
        self._hold, self._elements, self._states = hold, elements, states
        super().__init__()
        self.url = f"gpio://FP0?load=socket://{self.address}"

    def _serve_client(self, client: socket.socket) -> None:
        while self._readable(client) and (message := client.recv(1 << 16)):
            while (
                len(message) < LOAD_HEAD.size + self._table_size(message) + 4
                and self._readable(client, 0.2)
                and (more := client.recv(1 << 20))
            ):
                message += more
            check = zlib.crc32(message[:-4])
            table = np.frombuffer(message[LOAD_HEAD.size : -4], np.uint8)
            intact = message[-4:] == check.to_bytes(4) and len(table) == self._table_size(message)
            if intact and len(table) and table.max() < self._states:
                self._hold(table.reshape(-1, self._elements))
                client.sendall(b"OK %08X\n" % check)
            else:
                client.sendall(b"ERROR\n")

    def _table_size(self, message: bytes) -> int:
        """Returns the table's size in bytes from the header, or 0 if the header is not valid."""
        if len(message) < LOAD_HEAD.size:
            return 0
        mark, version, patterns, elements = LOAD_HEAD.unpack_from(message)
        is_ours = (mark, version, elements) == (LOAD_MARK, LOAD_VERSION, self._elements)
        return int(patterns * elements) if is_ours else 0
