"""The frames that the host sends to a sequencer, and its answers. See firmware/README.md."""

import struct
import zlib
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._checks import check_range
from ..._states import States

VERSION = 2
SETTINGS = {"baud": 3_000_000, "trigger": "gpio", "bank": "FP0", "pin": 0}  # A URL's defaults.
ASK_MARK, BURST_MARK, ANSWER_MARK = b"RISA", b"RISB", b"RISR"
PLAY_MARK = b"RISP"  # This marks a burst that starts without a trigger. Protocol 1 lacks it.
SILENCE = 0.02  # A sequencer gives up on a frame after this many seconds without a byte.
STEP_BITS = 40
MOST_OUTPUTS = 1024  # The FPGA has no room for more outputs than this.
MOST_PATTERNS = 2**12  # One burst can use at most this many patterns.
HEADER_BYTES = 17
_ANSWER = struct.Struct(">4sBBIHHBI IHBHBBH")
ANSWER_BYTES = _ANSWER.size + 4
_FIELD_BYTES = (1, 1, 5, 3, 3, 2, 2)

Rows = NDArray[np.uint8]  # These are packed patterns, with one row of bytes for each.


@dataclass(frozen=True)
class Build:
    """The build parameters of a sequencer's gateware. The defaults match `./run firmware`."""

    clock_hz: int = 30_000_000
    least_ticks: int = 168  # The clock cycles of the shortest slot.
    chains: int = 8
    length: int = 32
    bits: int = 1
    direct_pins: int = 6
    bank_words: int = 32768

    @property
    def pattern_bytes(self) -> int:
        return self.chains * self.length // 8

    def holds(self, body: "Body") -> bool:
        """Returns whether one frame can carry the body."""
        patterns = len(body.patterns) // self.pattern_bytes
        return patterns <= MOST_PATTERNS and len(body) <= 2 * self.bank_words

    def packed(self, table: States, bits: int) -> Rows:
        """Packs each pattern into bytes, with `bits` bits per state. Unused outputs stay low."""
        spread = np.unpackbits(table[..., None], axis=-1)[..., -bits:].reshape(len(table), -1)
        return np.packbits(
            np.pad(spread, ((0, 0), (0, 8 * self.pattern_bytes - spread.shape[1]))), 1
        )


@dataclass(frozen=True)
class Header:
    """The header of a burst's frame. If `slots` is 0, the first pattern is latched at once.

    `step` is the slots per clock cycle, times 2^40. `delay` is the number of clock cycles from the
    trigger edge to the first slot. `words` is the body's length in 16-bit words. The pattern
    indices have `width` bits each, and start at word number `indices` of the body.
    """

    number: int
    width: int
    step: int
    delay: int
    slots: int
    indices: int
    words: int

    def __bytes__(self) -> bytes:
        return b"".join(map(int.to_bytes, astuple(self), _FIELD_BYTES))

    @classmethod
    def of(cls, data: bytes) -> "Header":
        ends = np.cumsum(_FIELD_BYTES)
        return cls(
            *(int.from_bytes(data[e - n : e]) for e, n in zip(ends, _FIELD_BYTES, strict=True))
        )


@dataclass(frozen=True)
class Body:
    """A burst's patterns and bit-packed indices, as they lie in a sequencer's memory."""

    patterns: bytes
    indices: bytes = b""
    slots: int = 0
    width: int = 1

    @classmethod
    def of(cls, rows: Rows, patterns: NDArray[Any]) -> "Body":
        """Packs one index into `rows` for each slot. Patterns that no slot uses are left out."""
        used = np.flatnonzero(np.bincount(patterns))
        width = index_bits(len(used))
        bits = np.zeros((len(rows), width), np.uint8)  # Each used pattern's new index.
        bits[used] = np.arange(len(used))[:, None] >> np.arange(width)[::-1] & 1
        indices = np.packbits(bits.take(patterns, axis=0)).tobytes()
        return cls(rows[used].tobytes(), indices + bytes(len(indices) % 2), len(patterns), width)

    def __len__(self) -> int:
        return len(self.patterns) + len(self.indices)

    def last_pattern(self, build: Build) -> bytes:
        spare_bits = 8 * len(self.indices) - self.slots * self.width
        index = (int.from_bytes(self.indices) >> spare_bits) % 2**self.width
        return self.patterns[index * build.pattern_bytes :][: build.pattern_bytes]

    def frame(
        self, number: int = 0, step: int = 0, delay: int = 0, mark: bytes = BURST_MARK
    ) -> bytes:
        sizes = self.slots, len(self.patterns) // 2, len(self) // 2
        header = Header(number, self.width, step, delay, *sizes)
        return with_crc(mark + bytes(header) + self.patterns + self.indices)


@dataclass(frozen=True)
class Answer:
    """A sequencer's answer to any frame.

    `check` is the CRC of the frame as it was received. `edges` counts the rising trigger edges and
    `bursts` the bursts that started, both modulo 2^16. `number` identifies the latest burst that
    started, and `start_tick` is the clock cycle of its trigger edge, modulo 2^32.

    The answer to a RISP frame (an untriggered burst) has version 2. In place of `start_tick`, it
    has `slots_left`: the slots of the latest burst that have yet to begin.
    """

    is_intact: bool
    check: int
    edges: int
    bursts: int
    number: int
    start_tick: int
    build: Build
    slots_left: int | None = None

    def __bytes__(self) -> bytes:
        *counts, start_tick, build, slots_left = astuple(self)
        version, progress = (1, start_tick) if slots_left is None else (2, slots_left)
        return with_crc(_ANSWER.pack(ANSWER_MARK, version, *counts, progress, *build))

    @classmethod
    def of(cls, data: bytes) -> "Answer | None":
        """Parses an answer, or returns None if it is damaged."""
        if len(data) != ANSWER_BYTES or data != with_crc(data[:-4]):
            return None
        _, version, is_intact, check, edges, bursts, number, progress, *build = _ANSWER.unpack(
            data[:-4]
        )
        if not 1 <= version <= VERSION:
            raise ValueError(
                f"the sequencer speaks version {version}, but gr-ris knows only 1 to {VERSION}"
            )
        tick, slots_left = (progress, None) if version == 1 else (0, progress)
        return cls(bool(is_intact), check, edges, bursts, number, tick, Build(*build), slots_left)


def build_for(controls: int, states: int, chains: int = 8, shift_ticks: int = 4) -> Build:
    """Returns the build with the shortest chains for `controls` elements of `states` states."""
    check_range("chains", chains, 1, 20)
    check_range("shift_ticks", shift_ticks, 2, 30)
    bits = 1 << (index_bits(states) - 1).bit_length()
    length = -(-max(controls * bits, 32) // chains)
    while chains * length % 16:
        length += 1
    if chains * length > MOST_OUTPUTS:
        raise ValueError(
            f"a sequencer has at most {MOST_OUTPUTS} outputs, but this surface needs "
            f"{controls * bits}"
        )
    least_ticks = 24 + chains * length // 16 + length * shift_ticks
    return Build(
        least_ticks=least_ticks, chains=chains, length=length, bits=bits, direct_pins=21 - chains
    )


def with_crc(data: bytes) -> bytes:
    return data + zlib.crc32(data).to_bytes(4)


def index_bits(patterns: int) -> int:
    return max((patterns - 1).bit_length(), 1)
