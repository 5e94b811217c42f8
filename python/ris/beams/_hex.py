"""Patterns as hexadecimal text, in which the top bit belongs to the top left element."""

import re

import numpy as np

from ..files._columns import Record
from ._states import States

COLUMN = "pattern_hex"


def as_hex(pattern: States, levels: int) -> str:
    """Writes each element's state with as few bits as `levels` states need."""
    bits = np.unpackbits(pattern[:, None], axis=1)[:, -_width(levels) :].ravel()
    value = int.from_bytes(np.packbits(bits).tobytes()) >> (-len(bits) % 8)
    return f"0x{value:0{-(-len(bits) // 4)}X}"


def patterns_in(rows: list[Record], elements: int, levels: int) -> States:
    """Parses the rows' patterns. Some may lack their leading zeros, as after Python's hex()."""
    count = elements * _width(levels)
    patterns, digits, longest = np.zeros((len(rows), elements), np.uint8), -(-count // 4), 0
    for pattern, row in zip(patterns, rows, strict=True):
        match = re.fullmatch(r"(?:!?0[xX])?([0-9A-Fa-f]+)", row.cells[COLUMN])
        if not match or (value := int(match[1], 16)) >> count:
            raise row.fault(
                COLUMN, f"but must be {digits} hexadecimal digits, for {elements} elements"
            )
        bits = np.unpackbits(np.frombuffer(value.to_bytes(-(-count // 8)), np.uint8))[-count:]
        pattern[:] = bits.reshape(elements, -1) @ (1 << np.arange(_width(levels)))[::-1]
        if pattern.max() >= levels:
            raise row.fault(COLUMN, f"but an element has only {levels} states")
        longest = max(longest, len(match[1]))
    if rows and longest < digits:
        raise ValueError(
            f"its patterns have {longest} digits, but {elements} elements need {digits}"
        )
    return patterns


def _width(levels: int) -> int:
    return (levels - 1).bit_length()
