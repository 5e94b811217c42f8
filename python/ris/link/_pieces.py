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

# A piece's header is its number, followed by a label that identifies the file. The label holds the
# file's size, the file's CRC-32 and the piece size.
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
        self.label = _LABEL.pack(self.size, _checksum(file), self._piece_bytes)

    def piece(self, number: int) -> bytes:
        first = number * self._piece_bytes
        length = min(self._piece_bytes, self.size - first)
        self._file.seek(first)
        content = self._file.read(length)
        if len(content) < length:
            raise RuntimeError(_CHANGED)
        return _NUMBER.pack(number) + self.label + content


def label_of(piece: bytes) -> bytes | None:
    """Returns the label that identifies a piece's file, or None if `piece` is not a valid piece."""
    if len(piece) < _HEAD:
        return None
    [number], label = _NUMBER.unpack_from(piece), piece[_NUMBER.size : _HEAD]
    size, _, piece_bytes = _LABEL.unpack(label)
    if not piece_bytes or not number < _count(size, piece_bytes) <= _MOST_PIECES:
        return None
    return label if len(piece) - _HEAD == min(piece_bytes, size - number * piece_bytes) else None


class Arrivals:
    """Records which pieces of one file have arrived."""

    size: int

    def __init__(self, label: bytes) -> None:
        self.size, self.crc, self.piece_bytes = _LABEL.unpack(label)
        self.count = self.missing = _count(self.size, self.piece_bytes)
        self.present = np.zeros(self.count, bool)


class Assembly:
    """Reassembles one file from its pieces, and tracks which pieces of other files arrive.

    Files are numbered from 1 in the order in which they first appear. Only file number `chosen` is
    written.
    """

    def __init__(self, file: BinaryIO, chosen: int = 1) -> None:
        self._file, self._chosen = file, chosen
        self._arrivals: dict[bytes, Arrivals] = {}
        self._own: Arrivals | None = None

    @property
    def files(self) -> list[Arrivals]:
        return list(self._arrivals.values())

    @property
    def size(self) -> int:
        return self._own.size if self._own else 0

    @property
    def complete(self) -> bool:
        return self._own is not None and self._own.missing == 0

    @property
    def share(self) -> float:
        return 1 - self._own.missing / self._own.count if self._own else 0

    def add(self, piece: bytes) -> None:
        """Records a piece's arrival, and writes the piece if it belongs to the chosen file.

        Duplicate and malformed pieces are ignored.
        """
        if (label := label_of(piece)) is None:
            return
        [number] = _NUMBER.unpack_from(piece)
        if label not in self._arrivals:
            self._arrivals[label] = Arrivals(label)
            if len(self._arrivals) == self._chosen:
                self._own = self._arrivals[label]
        if not (arrivals := self._arrivals[label]).present[number]:
            arrivals.present[number] = True
            arrivals.missing -= 1
            if arrivals is self._own:
                self._file.seek(number * arrivals.piece_bytes)
                self._file.write(piece[_HEAD:])

    def fault(self) -> str | None:
        """Says what is missing or wrong, or returns None if the file is complete."""
        if (own := self._own) is None:
            return "no piece of the file arrived"
        if self.complete:
            return None if _checksum(self._file) == own.crc else _CHANGED
        edges = np.flatnonzero(np.diff(own.present, prepend=True, append=True))
        spans = np.minimum(edges * own.piece_bytes, own.size).reshape(-1, 2)
        listed = ", ".join(f"{first} to {end - 1}" for first, end in spans[:4])
        more = f" and {len(spans) - 4} more ranges" if len(spans) > 4 else ""
        return f"{own.missing} of {own.count} packets are missing: bytes {listed}{more}"
