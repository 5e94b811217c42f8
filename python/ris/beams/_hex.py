"""Patterns as hexadecimal text, in which the top bit belongs to the top left element."""

import re

import numpy as np

from ..files._columns import Record
from ._states import States

COLUMN = "pattern_hex"
_HEX = re.compile(r"(?:[!#]?0[xX])?([0-9A-Fa-f]+)")  # A board takes !0x, and answers with #0X.


def as_hex(pattern: States, levels: int) -> str:
    """Writes each element's state with as few bits as `levels` states need."""
    bits = np.unpackbits(pattern[:, None], axis=1)[:, -_width(levels) :].ravel()
    value = int.from_bytes(np.packbits(bits).tobytes()) >> (-len(bits) % 8)
    return f"0x{value:0{-(-len(bits) // 4)}X}"


def is_hex(text: str) -> bool:
    return bool(_HEX.fullmatch(text))


def from_hex(text: str, elements: int, levels: int) -> States:
    """Parses a pattern that may lack its leading zeros. An error's message follows "it is X, "."""
    count = elements * _width(levels)
    match = _HEX.fullmatch(text)
    if not match or (value := int(match[1], 16)) >> count:
        raise ValueError(
            f"but must be {_digits(elements, levels)} hexadecimal digits, for {elements} elements"
        )
    bits = np.unpackbits(np.frombuffer(value.to_bytes(-(-count // 8)), np.uint8))[-count:]
    pattern = bits.reshape(elements, -1) @ (1 << np.arange(_width(levels)))[::-1]
    if pattern.max() >= levels:
        raise ValueError(f"but an element has only {levels} states")
    return np.asarray(pattern, np.uint8)


def check_length(texts: list[str], elements: int, levels: int) -> None:
    """Refuses patterns that are all too short, which suggests that they suit a smaller surface."""
    longest = max(len(match[1]) for match in map(_HEX.fullmatch, texts) if match)
    if longest < (digits := _digits(elements, levels)):
        subject = "its patterns have" if len(texts) > 1 else "the pattern has"
        raise ValueError(f"{subject} {longest} digits, but {elements} elements need {digits}")


def patterns_in(rows: list[Record], elements: int, levels: int) -> States:
    """Parses the rows' patterns. Some may lack their leading zeros, as after Python's hex()."""
    patterns = np.zeros((len(rows), elements), np.uint8)
    for pattern, row in zip(patterns, rows, strict=True):
        try:
            pattern[:] = from_hex(row.cells[COLUMN], elements, levels)
        except ValueError as error:
            raise row.fault(COLUMN, str(error)) from None
    if rows:
        check_length([row.cells[COLUMN] for row in rows], elements, levels)
    return patterns


def _digits(elements: int, levels: int) -> int:
    return -(-elements * _width(levels) // 4)


def _width(levels: int) -> int:
    return (levels - 1).bit_length()
