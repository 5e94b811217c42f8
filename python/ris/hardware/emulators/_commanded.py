"""Emulators of a board whose protocol is given in the [command] section of its board file."""

import os
import socket
import time

import numpy as np

from ... import _ris
from .._emulated_device import Hold, LoopbackServer, SerialDevice
from .._serial import wire_seconds
from ..boards import command_of

_MOST_BUFFERED = 1 << 20


class _Firmware:
    """Parses commands for an emulated board. Invalid input is ignored, and gets no reply."""

    def __init__(self, surface: _ris.surface | None, hold: Hold) -> None:
        self.command, self._wire = command_of(surface)
        self._hold, self._buffer = hold, b""
        hold(self._wire.shown(np.zeros(len(self._wire), np.uint8)))

    def reply_to(self, arrived: bytes) -> bytes:
        self._buffer = self._buffer[-_MOST_BUFFERED:] + arrived
        if (states := self.command.parsed(self._buffer)) is None:
            return b""
        self._buffer = b""
        self._hold(self._wire.shown(states))
        return bytes(self.command.reply) + b"\r\n" * (
            self.command.reply_is_line and bool(self.command.reply)
        )


class SerialBoard(SerialDevice):
    """Emulates the board on a pseudo-terminal, with the transmission delays of its baud rate."""

    def __init__(self, surface: _ris.surface | None, hold: Hold, baud: int = 0) -> None:
        self._firmware = _Firmware(surface, hold)
        self._baud = baud or self._firmware.command.baud
        super().__init__("serial")

    def _serve(self) -> None:
        while self._readable(self._ours):
            arrived = os.read(self._ours, 1 << 16)
            time.sleep(wire_seconds(len(arrived), self._baud))
            reply = self._firmware.reply_to(arrived)
            time.sleep(wire_seconds(len(reply), self._baud))
            self._write(reply)


class TcpBoard(LoopbackServer):
    """Emulates the board as a TCP server on the loopback interface."""

    def __init__(self, surface: _ris.surface | None, hold: Hold) -> None:
        self._firmware = _Firmware(surface, hold)
        super().__init__()
        self.url = f"tcp://{self.address}"

    def _serve_client(self, client: socket.socket) -> None:
        while self._readable(client) and (arrived := client.recv(1 << 16)):
            client.sendall(self._firmware.reply_to(arrived))
