"""Splitting a file into numbered pieces, one per packet, and reassembling it.

Every piece's header identifies the file, so the pieces may arrive in any order.
"""

import os
import struct
import zlib
from typing import BinaryIO

import numpy as np

from .. import _ris
from .._checks import check_range

# A header is the piece number and a label, which has the file's size and CRC-32 and the piece size.
_NUMBER, _LABEL = struct.Struct(">I"), struct.Struct(">QIH")
_HEAD = _NUMBER.size + _LABEL.size
_MOST_PIECES = 1 << 26
_CHANGED = "the file changed while it was sent"


def _count(size: int, piece_bytes: int) -> int:
    """Returns the number of pieces in a file of `size` bytes. An empty file has one piece."""
    return max(1, -(-size // piece_bytes))


def _checksum(file: BinaryIO) -> int:
    file.seek(0)
    crc = 0
    while block := file.read(1 << 20):
        crc = zlib.crc32(block, crc)
    return crc


class Pieces:
    """The pieces of a file. Each is read on demand, so a large file is never held in memory."""

    def __init__(self, file: BinaryIO, packet_size: int) -> None:
        check_range("packet_size", packet_size, _HEAD + 1, _ris.most_packet_bytes, "bytes")
        self._file, self._piece_bytes = file, packet_size - _HEAD
        self.size = file.seek(0, os.SEEK_END)
        self.count = _count(self.size, self._piece_bytes)
        if self.count > _MOST_PIECES:
            raise ValueError(f"a file may take {_MOST_PIECES} packets, but this takes {self.count}")
        self._label = _LABEL.pack(self.size, _checksum(file), self._piece_bytes)

    def piece(self, number: int) -> bytes:
        first = number * self._piece_bytes
        length = min(self._piece_bytes, self.size - first)
        self._file.seek(first)
        content = self._file.read(length)
        if len(content) < length:
            raise RuntimeError(_CHANGED)
        return _NUMBER.pack(number) + self._label + content


class Assembly:
    """Reassembles a file from its pieces. The first valid piece determines which file that is."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._label = file, b""
        self.size = self._crc = self._piece_bytes = 0
        self._present = np.zeros(1, bool)
        self._missing = 1

    @property
    def complete(self) -> bool:
        return self._missing == 0

    def add(self, piece: bytes) -> None:
        """Writes a piece to the file, unless it is a duplicate, malformed or of another file."""
        if len(piece) < _HEAD:
            return
        [number], label = _NUMBER.unpack_from(piece), piece[_NUMBER.size : _HEAD]
        size, crc, piece_bytes = _LABEL.unpack(label)
        if not piece_bytes or not number < _count(size, piece_bytes) <= _MOST_PIECES:
            return
        if len(piece) - _HEAD != min(piece_bytes, size - number * piece_bytes):
            return
        if not self._label:
            self._label, self.size, self._crc, self._piece_bytes = label, size, crc, piece_bytes
            self._missing = _count(size, piece_bytes)
            self._present = np.zeros(self._missing, bool)
        if label == self._label and not self._present[number]:
            self._file.seek(number * piece_bytes)
            self._file.write(piece[_HEAD:])
            self._present[number] = True
            self._missing -= 1

    def fault(self) -> str | None:
        """Says what is missing or wrong, or returns None if the file is complete."""
        if not self._label:
            return "no piece of the file arrived"
        if self.complete:
            return None if _checksum(self._file) == self._crc else _CHANGED
        edges = np.flatnonzero(np.diff(self._present, prepend=True, append=True))
        spans = np.minimum(edges * self._piece_bytes, self.size).reshape(-1, 2)
        listed = ", ".join(f"{first} to {end - 1}" for first, end in spans[:4])
        more = f" and {len(spans) - 4} more ranges" if len(spans) > 4 else ""
        return f"{self._missing} of {len(self._present)} packets are missing: bytes {listed}{more}"
