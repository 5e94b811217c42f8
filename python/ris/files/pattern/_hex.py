"""Patterns as hexadecimal text, in which the top bit belongs to the top left element."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from ..._states import States
from .._columns import Record

COLUMN = "pattern_hex"
HEADINGS = "(?:pattern|config|configuration|codeword)(?:_(?:hex|bits))?|hex(?:_pattern)?"
# A command to a board starts with !0x, and the board's reply starts with #0X.
_HEX = re.compile(r"(?:[!#]?0[xX])?([0-9A-Fa-f]+)")


def as_hex(pattern: States, levels: int) -> str:
    """Writes each element's state with as few bits as `levels` states need."""
    bits = np.unpackbits(pattern[:, None], axis=1)[:, -_width(levels) :].ravel()
    value = int.from_bytes(np.packbits(bits).tobytes()) >> (-len(bits) % 8)
    return f"0x{value:0{-(-len(bits) // 4)}X}"


def is_hex(text: str) -> bool:
    return bool(_HEX.fullmatch(text))


def has_prefix(text: str) -> bool:
    """Returns whether `text` starts with 0x, !0x or #0x, which marks it as a pattern."""
    return bool(re.match(r"[!#]?0[xX]", text))


def from_texts(
    texts: Sequence[str], elements: int, levels: int, fault: Callable[[int, str], ValueError]
) -> States:
    """Parses patterns that are all hexadecimal, or that all have one digit for each element.

    Some patterns may lack their leading zeros, as the output of Python's hex() does. `fault(k,
    reason)` must return the error to raise for `texts[k]`. `reason` is a clause such as "but an
    element has only 2 states".
    """
    digits, patterns = _digits(elements, levels), np.zeros((len(texts), elements), np.uint8)
    bare = [text.removeprefix("0b") if len(text) > digits else text for text in texts]
    if max(map(len, bare), default=0) > digits and _are_states(bare, levels):
        if len(longest := max(bare, key=len)) != elements:
            raise fault(
                bare.index(longest),
                f"which has {len(longest)} digits, but {elements} elements need one each, or "
                f"{digits} hexadecimal digits",
            )
        patterns[:] = [list(map(int, text.zfill(elements))) for text in bare]
        return patterns
    for k, text in enumerate(texts):
        try:
            patterns[k] = _from_hex(text, elements, levels)
        except ValueError as error:
            raise fault(k, str(error)) from None
    # If every pattern is too short, they were probably made for a smaller surface.
    lengths = [len(match[1]) for match in map(_HEX.fullmatch, texts) if match]
    if (most := max(lengths, default=digits)) < digits:
        subject = "its patterns have" if len(texts) > 1 else "the pattern has"
        raise ValueError(f"{subject} {most} digits, but {elements} elements need {digits}")
    return patterns


def patterns_in(rows: list[Record], elements: int, levels: int) -> States:
    texts = [row.cells[COLUMN] for row in rows]
    return from_texts(texts, elements, levels, lambda k, what: rows[k].fault(COLUMN, what))


def _are_states(texts: Sequence[str], levels: int) -> bool:
    """Whether every digit is the number of a state."""
    return all(re.fullmatch(f"[0-{min(levels, 10) - 1}]+", text) for text in texts)


def _from_hex(text: str, elements: int, levels: int) -> States:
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


def _digits(elements: int, levels: int) -> int:
    return -(-elements * _width(levels) // 4)


def _width(levels: int) -> int:
    return (levels - 1).bit_length()
