"""Packing a stream of datagrams into packets, and unpacking it.

A packet's payload is a header followed by records. Each record holds a datagram's full length, and
then as much of that datagram as fits. The rest of the datagram starts the next packet.
"""

import os
import struct
import threading
import time
from collections import deque

from .. import _ris
from .._checks import check_range

# The header's fields are `_MARK`, a random stream ID, the sequence number of the packet's first
# datagram, and the number of that datagram's bytes that earlier packets carried. The packets of a
# file transfer never start with `_MARK`.
_HEAD, _LENGTH = struct.Struct(">B4sIH"), struct.Struct(">H")
_MARK = 0xD1  # The low four bits are the format's version.
_NUMBERS = 1 << 32
MOST_DATAGRAM_BYTES = 65_535
_MOST_WAITING = 1 << 16
_MOST_WAITING_BYTES = 1 << 25


def holds_datagrams(payload: bytes) -> bool:
    return len(payload) >= _HEAD.size and payload[0] == _MARK


class DatagramQueue:
    """Holds datagrams for up to `queue_time` seconds, and cuts them into packets on demand.

    `sent` counts the datagrams that have been packed, and `dropped` those that were discarded. A
    datagram is discarded if it waits too long, or if it is the oldest when the queue exceeds 65,536
    datagrams or 32 MiB. Any thread may call the methods.
    """

    def __init__(self, packet_size: int, queue_time: float) -> None:
        least = _HEAD.size + _LENGTH.size + 1
        check_range("packet_size", packet_size, least, _ris.most_packet_bytes, "bytes")
        check_range("queue_time", queue_time, 0.01, 3600, "seconds")
        self._packet_size, self._queue_time = int(packet_size), queue_time
        self._name, self._lock = os.urandom(4), threading.Lock()
        self._waiting: deque[tuple[float, bytes]] = deque()
        self._waiting_bytes = 0
        self._begun, self._offset = b"", 0  # A partly sent datagram is never dropped.
        self.sent = self.sent_bytes = self.dropped = 0

    def add(self, datagram: bytes) -> None:
        if len(datagram) > MOST_DATAGRAM_BYTES:
            raise ValueError(f"a datagram may have {MOST_DATAGRAM_BYTES} bytes at most")
        with self._lock:
            self._waiting.append((time.monotonic(), datagram))
            self._waiting_bytes += len(datagram)
            self._drop_old()

    def next_packet(self) -> bytes | None:
        """Returns a payload with as much queued data as fits, or None if the queue is empty."""
        with self._lock:
            self._drop_old()
            packet = _HEAD.pack(_MARK, self._name, self.sent % _NUMBERS, self._offset)
            while (room := self._packet_size - len(packet) - _LENGTH.size) > 0:
                if not self._offset:
                    if not self._waiting:
                        break
                    self._begun = self._take()
                part = self._begun[self._offset : self._offset + room]
                packet += _LENGTH.pack(len(self._begun)) + part
                self._offset += len(part)
                if self._offset == len(self._begun):
                    self.sent, self.sent_bytes = self.sent + 1, self.sent_bytes + self._offset
                    self._offset = 0
            return packet if len(packet) > _HEAD.size else None

    def _take(self) -> bytes:
        _, datagram = self._waiting.popleft()
        self._waiting_bytes -= len(datagram)
        return datagram

    def _drop_old(self) -> None:
        oldest = time.monotonic() - self._queue_time
        while self._waiting and (
            self._waiting[0][0] < oldest
            or len(self._waiting) > _MOST_WAITING
            or self._waiting_bytes > _MOST_WAITING_BYTES
        ):
            self._take()
            self.dropped += 1


class Reassembly:
    """Reassembles datagrams from packets, which must arrive in order but may have gaps.

    `received` counts the complete datagrams, and `lost` counts the gaps in their sequence numbers.
    """

    def __init__(self) -> None:
        self._name, self._next = b"", 0
        # The datagram being reassembled: its number, its full length and the bytes received so far.
        self._begun: tuple[int, int, bytes] = 0, 0, b""
        self.received = self.received_bytes = self.lost = 0

    def add(self, payload: bytes) -> list[bytes]:
        """Returns the datagrams that this packet completes."""
        if not holds_datagrams(payload):
            raise ValueError("it holds no stream of datagrams")
        _, name, number, offset = _HEAD.unpack_from(payload)
        if name != self._name:  # A new stream ID means that the transmitter has restarted.
            self._name, self._next, self._begun = name, number + bool(offset), (0, 0, b"")
        datagrams, at = [], _HEAD.size
        while at + _LENGTH.size <= len(payload):
            [length], at = _LENGTH.unpack_from(payload, at), at + _LENGTH.size
            part = payload[at : at + max(length - offset, 0)]
            start = self._begun[2] if offset and self._begun[:2] == (number, length) else b""
            if len(start) == offset:
                self._begun = number, length, start + part
                if offset + len(part) == length and self._is_new(number):
                    datagrams.append(start + part)
            at, number, offset = at + len(part), (number + 1) % _NUMBERS, 0
        self.received += len(datagrams)
        self.received_bytes += sum(map(len, datagrams))
        return datagrams

    def counts(self) -> dict[str, int]:
        return {"datagrams_received": self.received, "datagrams_lost": self.lost}

    def _is_new(self, number: int) -> bool:
        if (skipped := (number - self._next) % _NUMBERS) >= _NUMBERS // 2:
            return False
        self._next, self.lost = number + 1, self.lost + skipped
        return True
