"""The [command] of a board file: a template for the line or the frame that sets a pattern."""

import math
import re
import string
from typing import Any

import numpy as np

from ..._checks import check_choice, check_range, check_type
from ..._states import States
from ..._text import listed
from ._checksums import CHECKSUMS

_PATTERN_FIELDS = ("digits", "hex", "bits", "bytes", "values")
_CHECKSUM_FIELDS = ("checksum", "checksum_hex")
# This maps each optional key to its default, followed by the template fields that use the key.
_FOR_FIELDS: dict[str, tuple[Any, ...]] = {
    "values": (None, "values", "bytes"),
    "separator": (",", "values"),
    "value_bytes": (1, "bytes"),
    "bit_order": ("big", "hex", "bits"),
    "byte_order": (None, "bytes", *_CHECKSUM_FIELDS),
    "checksum": (None, *_CHECKSUM_FIELDS),
    "checksum_from": (0, *_CHECKSUM_FIELDS),
    "checksum_to": (0, *_CHECKSUM_FIELDS),
}
_TIMES = {"timeout": 0.5, "settling": 0.0, "startup": 0.0}
KEYS = ["send", "reply", "baud", "order", *_TIMES, *_FOR_FIELDS]


class Command:
    """Builds a board's command from its template, for `count` elements with `levels` states each.

    The template is only filled in, and is never evaluated as code. `reply` is the answer expected
    from the board, or empty if there is none. It is a whole line of text if `reply_is_line` is
    true. `timeout`, `settling` and `startup` are in seconds.
    """

    def __init__(self, keys: dict[str, Any], count: int, levels: int) -> None:
        self._count, self._levels, self._width = count, levels, (levels - 1).bit_length()
        self._parts = _parts(keys.get("send"))
        fields = [part for part in self._parts if isinstance(part, str)]
        if len(own := [each for each in fields if each in _PATTERN_FIELDS]) != 1:
            raise ValueError(f"send must have one of {_braced(_PATTERN_FIELDS)}, and only once")
        [self._field] = own
        for key, (_, *users) in _FOR_FIELDS.items():
            if key in keys and not set(users) & set(fields):
                raise ValueError(f"{key} is for {_braced(users)}, which send does not have")
        self._keys = {key: usual for key, (usual, *_) in _FOR_FIELDS.items()} | keys
        self._check_layout(has_checksum=len(fields) > 1)
        self._symbols = self._checked_symbols()

        self.baud = keys.get("baud", 115_200)
        check_range("baud", self.baud, 300, 12_000_000)
        for name, seconds in (times := {k: keys.get(k, x) for k, x in _TIMES.items()}).items():
            check_range(name, seconds, 0.01 * (name == "timeout"), 60, "seconds")
        self.timeout, self.settling, self.startup = times.values()
        reply = keys.get("reply", "")
        self.reply_is_line = isinstance(reply, str)
        self.reply = reply.strip().encode() if self.reply_is_line else _literal("reply", reply)
        if self.reply_is_line and len(self.reply.splitlines()) > 1:
            raise ValueError("reply must be one line: give the last one that the board sends")
        self.ending = self._parts[-1] if isinstance(self._parts[-1], bytes) else b""

    def filled(self, states: States) -> bytes:
        """Returns the command's bytes. `states` must already be in the board's wiring order."""
        data = b""
        for part in self._parts:
            if part in _CHECKSUM_FIELDS:
                checksum = self._checksum(data)
                data += checksum if part == "checksum" else checksum.hex().upper().encode()
            else:
                data += part if isinstance(part, bytes) else self._pattern(states)
        return data

    def parsed(self, data: bytes) -> States | None:
        """Parses the command at the end of `data`, and returns its states, or None if invalid."""
        if not data.endswith(self.ending) or not (found := re.search(self._expression(), data)):
            return None
        if self._field in ("hex", "bits"):
            packed = found[1]
            if self._field == "hex":
                packed = bytes.fromhex(packed.decode() + "0" * (len(packed) % 2))
            bits = np.unpackbits(np.frombuffer(packed, np.uint8), bitorder=self._keys["bit_order"])
            numbers = bits[: self._count * self._width].reshape(self._count, -1) @ (
                1 << self._shifts()
            )
        else:
            one = b"(%s)(?:%s|\\Z)" % (self._any_symbol(), re.escape(self._separator()))
            numbers = np.array([self._symbols.index(each) for each in re.findall(one, found[1])])
        states: States = np.minimum(numbers, self._levels - 1).astype(np.uint8)
        return states if len(states) == self._count and self.filled(states) == found[0] else None

    def _pattern(self, states: States) -> bytes:
        if self._field not in ("hex", "bits"):
            return self._separator().join([self._symbols[state] for state in states.tolist()])
        bits = (states[:, None] >> self._shifts()) & 1
        packed = np.packbits(bits.astype(np.uint8), bitorder=self._keys["bit_order"]).tobytes()
        if self._field == "bits":
            return packed
        has_spare_digit = self._keys["bit_order"] == "big" and 0 < bits.size % 8 <= 4
        return packed.hex().upper().encode()[: 2 * len(packed) - has_spare_digit]

    def _shifts(self) -> Any:
        return np.arange(self._width)[:: -1 if self._keys["bit_order"] == "big" else 1]

    def _separator(self) -> bytes:
        return str(self._keys["separator"]).encode() if self._field == "values" else b""

    def _checksum(self, before: bytes) -> bytes:
        kind = CHECKSUMS[self._keys["checksum"]]
        covered = before[self._keys["checksum_from"] : self._keys["checksum_to"] or None]
        return kind.of(covered).to_bytes(kind.size, self._keys["byte_order"] or kind.byte_order)

    def _expression(self) -> bytes:
        """Returns a regular expression for a command, whose one group is the pattern."""
        if self._symbols:
            one, separator = self._any_symbol(), re.escape(self._separator())
            pattern = b"(?:%s%s){%d}%s" % (one, separator, self._count - 1, one)
        else:
            length = len(self._pattern(np.zeros(self._count, np.uint8)))
            pattern = b"%s{%d}" % (b"[0-9A-F]" if self._field == "hex" else b".", length)
        own = {self._field: b"(%s)" % pattern}
        if self._keys["checksum"]:
            size = CHECKSUMS[self._keys["checksum"]].size
            own |= {"checksum": b".{%d}" % size, "checksum_hex": b".{%d}" % (2 * size)}
        parts = (own[part] if isinstance(part, str) else re.escape(part) for part in self._parts)
        return b"(?s)%s\\Z" % b"".join(parts)

    def _any_symbol(self) -> bytes:
        longest_first = sorted(set(self._symbols), key=len, reverse=True)
        return b"(?:%s)" % b"|".join(map(re.escape, longest_first))

    def _check_layout(self, has_checksum: bool) -> None:
        keys = self._keys
        check_type("separator", keys["separator"], str, "text")
        check_choice("bit_order", keys["bit_order"], ("big", "little"))
        check_choice("byte_order", keys["byte_order"] or "big", ("big", "little"))
        if has_checksum:
            check_choice("checksum", keys["checksum"], list(CHECKSUMS))
        limits = {"value_bytes": (1, 4), "checksum_from": (0, 64), "checksum_to": (-64, 0)}
        for name, (low, high) in limits.items():
            check_type(name, keys[name], int, "a whole number")
            check_range(name, keys[name], low, high)

    def _checked_symbols(self) -> list[bytes]:
        """Returns the bytes to send for each state, or [] if the states are packed as bits."""
        if self._field in ("hex", "bits"):
            return []
        if self._field == "digits" and self._levels > 10:
            raise ValueError(
                f"{{digits}} serves 10 states, but there are {self._levels}: use {{values}}"
            )
        values = list(range(self._levels)) if self._keys["values"] is None else self._keys["values"]
        if not isinstance(values, list) or len(values) != self._levels:
            raise ValueError(f"values must list one value for each of the {self._levels} states")
        if self._field != "bytes":
            for wrong in (
                x
                for x in values
                if type(x) not in (int, float, str)
                or x == ""
                or (type(x) is float and not math.isfinite(x))
            ):
                raise ValueError(f"values must be numbers or text, but one is {wrong!r:.40}")
            return [str(value).encode() for value in values]
        size, order = self._keys["value_bytes"], self._keys["byte_order"] or "big"
        for wrong in (x for x in values if type(x) is not int or not 0 <= x < 256**size):
            raise ValueError(
                f"with value_bytes = {size}, values must be whole numbers from 0 to "
                f"{256**size - 1}, but one is {wrong!r:.40}"
            )
        return [value.to_bytes(size, order) for value in values]


def _braced(names: Any) -> str:
    return listed((f"{{{name}}}" for name in names), "or")


def _literal(key: str, items: Any) -> bytes:
    """Joins a list of strings and byte values (0 to 255) into one bytes object."""
    check_type(key, items, list, 'text, or a list of texts and bytes such as [0xAA, "{bits}"]')
    for wrong in (x for x in items if not (type(x) is str or (type(x) is int and 0 <= x < 256))):
        raise ValueError(f"{key} may list texts, and bytes from 0 to 255, but has {wrong!r:.40}")
    return b"".join(x.encode() if isinstance(x, str) else bytes([x]) for x in items)


def _parts(template: Any) -> list[bytes | str]:
    """Splits the template into the bytes that are sent as they are, and the names of fields."""
    _literal("send", items := [template] if isinstance(template, str) else template)
    parts: list[bytes | str] = []
    for item in items:
        if isinstance(item, int):
            parts.append(bytes([item]))
            continue
        if re.search(r"\\[nr]", item):
            raise ValueError('send has a backslash, and no line end: write it in "double quotes"')
        try:
            pieces = list(string.Formatter().parse(item))
        except ValueError:
            raise ValueError("send has a single brace: write {{ or }} to send one") from None
        for text, name, form, conversion in pieces:
            if name is not None and (
                form or conversion or name not in _PATTERN_FIELDS + _CHECKSUM_FIELDS
            ):
                raise ValueError(
                    f"send has the field {name + ':' * bool(form) + (form or '')!r:.40}, but can "
                    f"have only {_braced(_PATTERN_FIELDS + _CHECKSUM_FIELDS)}: write "
                    f"{{{{ for a brace"
                )
            parts += filter(None, [text.encode(), name])
    return parts
