"""The symbol rates that a sequencer's shift registers, serial link and memory allow."""

import math
from dataclasses import dataclass

from ... import _ris
from ..._states import checked_states
from ...files import Wiring
from .._serial import wire_seconds
from ._protocol import MOST_PATTERNS, Build, build_for, index_bits

# After a burst's edge, the host has this many seconds to wake up and send the next frame, or to
# send it again. That is in addition to the frame's time on the wire.
TURNAROUND = 0.05
# The longest sounding has this many slots, including its preamble, header and phase references.
_LONGEST_SOUNDING = 35_600
# A stream is cut into pieces of this many seconds, or longer if the serial link needs that.
PIECE_SECONDS = 0.2
# A piece has at least this many slots, because the host knows its start time only to one slot.
_LEAST_PIECE = 8


@dataclass(frozen=True)
class Pieces:
    """The loading time and size limit of a stream's pieces. Each loads while the previous plays."""

    fixed_seconds: float
    slot_seconds: float  # Each slot adds this time on the wire.
    most_slots: int  # The most slots that fit into a memory bank.

    @classmethod
    def of(cls, build: Build, baud: int, patterns: int) -> "Pieces":
        """Chooses the faster of two layouts for a piece, given a codebook of `patterns` patterns.

        A piece carries either the whole codebook, or at most one pattern for each of its slots.
        """
        # One word of the bank is kept free, for padding the indices to whole words.
        byte, bank = wire_seconds(1, baud), 2 * build.bank_words - 2
        index = index_bits(min(patterns, MOST_PATTERNS)) / 8
        each, table = build.pattern_bytes + index, patterns * build.pattern_bytes
        ways = [cls(TURNAROUND, each * byte, min(int(bank / each), MOST_PATTERNS))]
        if patterns <= MOST_PATTERNS and table + index < bank:
            ways.append(cls(TURNAROUND + table * byte, index * byte, int((bank - table) / index)))
        return max(ways, key=lambda way: way.most_rate)

    @property
    def most_rate(self) -> float:
        return self.most_slots / self.loading_seconds(self.most_slots)

    def loading_seconds(self, slots: int) -> float:
        return self.fixed_seconds + slots * self.slot_seconds

    def slots_at(self, symbol_rate: float) -> int:
        """Returns the number of slots in a piece.

        A piece must play for as long as the next one takes to load. If memory allows, the result is
        at least twice that minimum.
        """
        least = self.fixed_seconds / (1 / symbol_rate - self.slot_seconds)
        wanted = max(2 * least, PIECE_SECONDS * symbol_rate, _LEAST_PIECE)
        return min(math.ceil(wanted), self.most_slots)


def own_clock_limits(build: Build, baud: int, patterns: int) -> dict[str, float]:
    """Returns the rate limits of the shift registers and the serial link for a gapless stream.

    The limits are in slots per second.
    """
    pieces = Pieces.of(build, baud, patterns)
    return {"registers": build.clock_hz / build.least_ticks, "wire": pieces.most_rate}


def checked_pieces(build: Build, baud: int, patterns: int, symbol_rate: float) -> Pieces:
    """Refuses a `symbol_rate` at which a stream with `patterns` patterns would have gaps."""
    wire = f"its wire has {baud} baud, and must carry {patterns} patterns and their indices"
    _check_rate(symbol_rate, own_clock_limits(build, baud, patterns), build, wire)
    return Pieces.of(build, baud, patterns)


def rate_limits(build: Build, baud: int, patterns: int) -> dict[str, float]:
    """Returns the rate limits of the shift registers, the serial link and the memory for packets.

    The limits are in slots per second, for a codebook of `patterns` patterns. The serial link must
    carry indices as fast as they are played. One memory bank must hold enough indices to last until
    the host has loaded the other bank.
    """
    bits = index_bits(patterns)
    room = 2 * build.bank_words - patterns * build.pattern_bytes
    return {
        "registers": build.clock_hz / build.least_ticks,
        "wire": 8 / bits / wire_seconds(1, baud),
        "memory": max(8 * room / bits / TURNAROUND, 0),
    }


def checked_most_rate(build: Build, baud: int, packet_format: _ris.packet_format) -> float:
    """Returns the highest symbol rate, and refuses a format that the sequencer cannot play."""
    sender, symbol_rate = _ris.sender(packet_format), packet_format.parameters["symbol_rate"]
    patterns = len(sender.packet(b"", False)[0])
    if patterns > MOST_PATTERNS:
        raise ValueError(
            f"the sequencer plays at most {MOST_PATTERNS} patterns, but the codebook has {patterns}"
        )
    check_memory(
        build, patterns * build.pattern_bytes, f"a codebook of {patterns} patterns", "use fewer"
    )
    surface, groups = packet_format.scheme.surface, packet_format.parameters["sounding_groups"]
    if surface and groups:
        most = most_sounding_groups(build, surface.polarizations)
        needed = _sounding_bytes(build, groups * surface.polarizations)
        check_memory(
            build, needed, f"a sounding of {groups} groups", f"{most} `sounding_groups` would fit"
        )

    wire = f"its wire has {baud} baud, and each slot takes {index_bits(patterns)} bits"
    return _check_rate(symbol_rate, rate_limits(build, baud, patterns), build, wire)


def _check_rate(symbol_rate: float, limits: dict[str, float], build: Build, wire: str) -> float:
    """Returns the lowest limit, and refuses a rate above it. `wire` explains the wire's limit."""
    part = min(limits, key=limits.__getitem__)
    if symbol_rate > limits[part]:
        reasons = {
            "registers": f"its registers take {build.least_ticks} clock cycles for a pattern",
            "wire": wire,
            "memory": f"its memory must hold {TURNAROUND:g} seconds of slots",
        }
        step = 10 ** math.floor(math.log10(max(limits[part], 1)) - 2)
        raise ValueError(
            f"the sequencer cannot hold a `symbol_rate` of {symbol_rate:g}, because "
            f"{reasons[part]}: it can hold {limits[part] // step * step:g}"
        )
    return limits[part]


def default_sounding_groups(surface: _ris.surface) -> int:
    """Returns the most sounding groups that fit the memory of the default gateware build.

    If the surface needs more outputs than that build has, the limit is that of a larger build.
    """
    build = build_for(len(Wiring.of(surface).chains(surface)), len(checked_states(surface)))
    widest = max(build, Build(), key=lambda each: each.pattern_bytes)
    return min(most_sounding_groups(widest, surface.polarizations), surface.elements)


def most_sounding_groups(build: Build, polarizations: int) -> int:
    """Returns the most groups per polarization, up to 256, whose longest sounding fits a bank."""
    groups = 256
    while groups > 1 and _sounding_bytes(build, groups * polarizations) > 2 * build.bank_words:
        groups //= 2
    return groups


def check_memory(build: Build, needed: int, what: str, advice: str) -> None:
    if needed > 2 * build.bank_words:
        raise ValueError(
            f"{what} needs {needed} bytes, but the sequencer's memory holds {2 * build.bank_words} "
            f"for a burst: {advice}"
        )


def _sounding_bytes(build: Build, groups: int) -> int:
    patterns = (2 << (groups - 1).bit_length()) + 1
    return patterns * build.pattern_bytes + _LONGEST_SOUNDING * index_bits(patterns) // 8
