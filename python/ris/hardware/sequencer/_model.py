"""A model of the sequencer's gateware, driven by bytes and input pins, in simulated time."""

import math
import zlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..boards import LOAD_HEAD, LOAD_MARK, LOAD_VERSION
from ._protocol import (
    ASK_MARK,
    BURST_MARK,
    HEADER_BYTES,
    PLAY_MARK,
    STEP_BITS,
    VERSION,
    Answer,
    Build,
    Header,
    Rows,
)

_HEAD_BYTES = {
    ASK_MARK: 4,
    BURST_MARK: 4 + HEADER_BYTES,
    PLAY_MARK: 4 + HEADER_BYTES,
    LOAD_MARK: LOAD_HEAD.size,
}
_SPARE_TICKS = 13  # The shortest slot has 12 clock cycles for the index, and one to spare.


@dataclass(frozen=True)
class Playback:
    """Patterns that a sequencer latches. Slot k has the pattern `rows[indices[k]]`.

    For a burst, `first_tick` is the clock cycle of the first slot, and `slot_ticks` is the number
    of cycles per slot. A single pattern sets neither.
    """

    rows: Rows
    indices: NDArray[np.intp]
    first_tick: float | None = None
    slot_ticks: float = 0


class Model:
    """A sequencer of the given `build`, which passes whatever it latches to `latch`.

    Simulated time advances only in `run_until` and `set_pins`.
    """

    def __init__(
        self, build: Build, latch: Callable[[Playback], None], protocol: int = VERSION
    ) -> None:
        self._build, self._latch = build, latch
        self._marks = [mark for mark in _HEAD_BYTES if protocol > 1 or mark != PLAY_MARK]
        self._received = b""
        self._is_in_frame = False
        # These are the active memory bank and the standby bank.
        self._memory, self._loaded = b"", b""
        self._armed: Header | None = None
        self._needs_edge = True
        self._tick = self._plays_until = 0.0
        self._slots = 0  # The number of slots in the latest burst.
        # The slot timer keeps running after a burst. `_timer_origin` is a clock cycle in which one
        # of its slots began.
        self._timer_origin, self._slot_ticks = 0.0, math.inf
        self._pins, self._pin_mask, self._shown = 0, 0, 0
        self._follows_pins = False
        self._edges = self._bursts = self._number = self._start_tick = 0

    def receive(self, data: bytes) -> bytes:
        """Takes bytes from the host, and returns the answers to the frames that they complete."""
        self._received += data
        answers = b""
        while self._finds_mark() and (size := self._frame_size()) and len(self._received) >= size:
            frame, self._received = self._received[:size], self._received[size:]
            self._is_in_frame = False
            is_intact = zlib.crc32(frame[:-4]).to_bytes(4) == frame[-4:] and self._obey(frame[:-4])
            answers += self._answer(frame[:-4], is_intact)
            self.run_until(self._tick)
        return answers

    @property
    def next_start(self) -> float:
        """The clock cycle in which a waiting burst will start by itself, or else infinity."""
        is_queued = self._armed and not self._needs_edge
        return max(self._plays_until, self._tick) if is_queued else math.inf

    def run_until(self, tick: float) -> None:
        """Advances the simulated time to the clock cycle `tick`."""
        if self._armed and (start := self.next_start) <= tick:
            self._play(self._armed, start)
        self._tick = tick

    def time_out(self) -> bytes:
        """Abandons an incomplete frame after the receive timeout, and returns the error answer."""
        if not self._is_in_frame:
            return b""
        size = self._frame_size()
        checked = self._received[: size - 4 if size else _HEAD_BYTES[self._received[:4]]]
        self._received, self._is_in_frame = self._received[-3:], False
        return self._answer(checked, False)

    def set_pins(self, pins: int, tick: int) -> None:
        """Changes the inputs from the radio, in the clock cycle `tick`."""
        self.run_until(tick)
        has_edge, self._pins = pins & ~self._pins & 1, pins
        self._edges += has_edge
        if has_edge and self._armed and tick >= self._plays_until:
            self._play(self._armed, tick)
        elif self._follows_pins and pins & self._pin_mask != self._shown:
            self._show(pins & self._pin_mask)

    def _finds_mark(self) -> bool:
        """Drops the bytes before the next frame's start marker, and returns whether one exists."""
        if not self._is_in_frame:
            starts = [at for mark in self._marks if (at := self._received.find(mark)) >= 0]
            self._received = self._received[min(starts, default=-3) :]
            self._is_in_frame = bool(starts)
            if starts and self._received[:4] != ASK_MARK:
                self._armed = None
        return self._is_in_frame

    def _frame_size(self) -> int | None:
        """Returns the frame's size in bytes, or None if its header is incomplete or invalid."""
        mark, build = self._received[:4], self._build
        if len(self._received) < (head := _HEAD_BYTES[mark]):
            return None
        if mark == ASK_MARK:
            return head + 4
        if mark in (BURST_MARK, PLAY_MARK):
            words = Header.of(self._received[4:]).words
            return head + 2 * words + 4 if 0 < words <= build.bank_words else None
        _, version, patterns, elements = LOAD_HEAD.unpack_from(self._received)
        is_ours = (version, elements * build.bits) == (LOAD_VERSION, 8 * build.pattern_bytes)
        fits = 0 < patterns * build.pattern_bytes <= 2 * build.bank_words
        return head + patterns * elements + 4 if is_ours and fits else None

    def _obey(self, frame: bytes) -> bool:
        """Acts on a frame whose CRC is right, and returns whether it was valid."""
        mark, body = frame[:4], frame[_HEAD_BYTES[frame[:4]] :]
        if mark == LOAD_MARK:
            table = np.frombuffer(body, np.uint8).reshape(LOAD_HEAD.unpack_from(frame)[2], -1)
            if int(table.max()) >> self._build.bits:
                return False
            self._memory = self._build.packed(table, self._build.bits).tobytes()
            self._follows_pins, self._pin_mask = True, (1 << (len(table) - 1).bit_length()) - 1
            self._show(self._pins & self._pin_mask)
        elif mark != ASK_MARK:
            header, self._follows_pins = Header.of(frame[4:]), False
            self._needs_edge = mark == BURST_MARK
            if not header.slots:
                self._memory = body
                self._show(0)
            elif self._needs_edge or header.number != self._number:
                self._loaded, self._armed = body, header
        return True

    def _answer(self, frame: bytes, is_intact: bool) -> bytes:
        check = zlib.crc32(frame)
        if frame[:4] == LOAD_MARK:
            return b"OK %08X\n" % check if is_intact else b"ERROR\n"
        counts = self._edges % 2**16, self._bursts % 2**16, self._number, self._start_tick % 2**32
        slots_left = self._slots_left() if frame[:4] == PLAY_MARK else None
        return bytes(Answer(is_intact, check, *counts, self._build, slots_left))

    def _slots_left(self) -> int:
        slots = math.ceil((self._plays_until - self._tick) / self._slot_ticks)
        return min(max(slots, 0), self._slots)

    def _rows(self, count: int) -> Rows:
        size = count * self._build.pattern_bytes
        return np.frombuffer(self._memory[:size].ljust(size, b"\0"), np.uint8).reshape(count, -1)

    def _show(self, index: int) -> None:
        self._shown, self._plays_until = index, 0
        self._latch(Playback(self._rows(index + 1)[index:], np.zeros(1, np.intp)))

    def _play(self, header: Header, tick: float) -> None:
        self._memory, self._armed = self._loaded, None
        self._bursts, self._number, self._start_tick = self._bursts + 1, header.number, int(tick)
        stream = np.frombuffer(self._memory[2 * header.indices :], np.uint8)
        bits = np.unpackbits(stream, count=header.slots * header.width).reshape(header.slots, -1)
        indices = bits @ (1 << np.arange(header.width))[::-1]
        slot_ticks = 2**STEP_BITS / max(header.step, 1)
        first = tick + header.delay
        if not self._needs_edge:
            # The slot timer keeps its phase. The burst starts at the first slot boundary after the
            # pattern has been shifted out.
            phase = max(tick - self._timer_origin, 0) / self._slot_ticks % 1
            shifting = self._build.least_ticks - _SPARE_TICKS + header.width
            first = tick + (math.ceil(phase + shifting / slot_ticks) - phase) * slot_ticks
        self._timer_origin, self._slot_ticks, self._slots = first, slot_ticks, header.slots
        self._plays_until = first + (header.slots - 1) * slot_ticks
        self._latch(Playback(self._rows(indices.max() + 1), indices, first, slot_ticks))
