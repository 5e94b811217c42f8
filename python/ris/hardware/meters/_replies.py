"""Reading a level or a complex value from an analyser's reply."""

import itertools
import math
import re
from dataclasses import dataclass

import numpy as np

from ..._numerics import Complexes

_INVALID = 9e37  # SCPI writes 9.91E37 for not-a-number, and 9.9E37 for infinity.
# No level is this large in any unit, so a number from here upwards is taken as a frequency.
_LEAST_HERTZ = 1000
# Except in zero span, a reply with fewer numbers than this is a marker's value, and not a trace.
_LEAST_TRACE = 4
# If the first reading is between 0 and this value, it is probably in watts or volts, not in dB.
_MOST_LINEAR = 0.01
_OHMS_DB = 10 * math.log10(50)
# Each linear unit maps to its dB per decade, and to the level in dBm of 1 W, 1 V or 1 A.
_LINEAR_UNITS = {"W": (10, 30.0), "V": (20, 30 - _OHMS_DB), "A": (20, 30 + _OHMS_DB)}
_EXPONENTS = {"": 0, "M": -3, "U": -6, "N": -9, "P": -12, "F": -15}
_UNIT = re.compile(r"(DB)?([MUNPF]?)(W(?:ATTS?)?|V(?:OLTS?)?|A(?:MP(?:ERE)?S?)?)")
_FIELD = re.compile(r"([-+]?(?:(?:\d+\.?\d*|\.\d+)(?:E[-+]?\d+)?|NAN|INF(?:INITY)?))\s*(\D*)")


def is_unit(name: str) -> bool:
    """Returns whether `name` is a supported unit of level, such as dBuV or nW."""
    return name.upper().startswith("DB") or bool(_UNIT.fullmatch(name.upper()))


def _in_dbm(value: float, unit: str) -> float:
    """Converts a level to dBm at 50 ohms. A level in another unit, such as dB, is unchanged."""
    if not (match := _UNIT.fullmatch(unit.upper())):
        return value
    per_decade, one_in_dbm = _LINEAR_UNITS[match[3][0]]
    if not match[1]:
        value = per_decade * math.log10(value) if value > 0 else math.nan
    return value + one_in_dbm + per_decade * _EXPONENTS[match[2]]


@dataclass(frozen=True)
class _Field:
    """One number of a reply, and the unit that follows it, if any."""

    number: float
    unit: str

    @property
    def is_frequency(self) -> bool:
        return self.unit.endswith("HZ") or (not self.unit and self.number >= _LEAST_HERTZ)


@dataclass
class ReplyReader:
    """Parses the replies of the instrument `name`.

    `column` is the position of the level in a reply, counted from 1, or 0 if it is unknown. With
    `is_complex`, a reply starts with a real and an imaginary part. With `may_be_complex`, a reply
    is read that way if it looks like the S21 of a passive path. `unit` applies to levels that come
    without a unit. While `doubts_unit` is set, a level in dB is refused if it looks like watts or
    volts. In `zero_span`, a time may precede each level.
    """

    name: str
    column: int
    is_complex: bool
    may_be_complex: bool
    zero_span: bool
    unit: str = "DBM"
    doubts_unit: bool = True

    def value(self, reply: str) -> float | complex:
        """Returns the level in dBm or the complex value, or NaN if the reading is invalid."""
        fields = self._fields(reply)
        if not all(abs(each.number) < _INVALID for each in fields):
            return math.nan
        if len(fields) > 1 and not self.column:
            pair = complex(fields[0].number, fields[1].number)
            if self.is_complex or (self.may_be_complex and pair.imag and abs(pair) <= 1):
                return pair
        levels = [
            _in_dbm(each.number, each.unit or self.unit) for each in self._levels(fields, reply)
        ]
        level = max((each for each in levels if not math.isnan(each)), default=math.nan)
        is_bare = not any(each.unit for each in fields)
        if self.doubts_unit and is_bare and self.unit == "DBM" and 0 < level < _MOST_LINEAR:
            raise ValueError(
                f"{self.name} answers {reply[:60]!r}, which looks like watts or volts: set the "
                "instrument to dBm, or name its unit by adding ?unit=W, ?unit=V or ?unit=dBm to "
                "the `meter`"
            )
        self.doubts_unit = False
        return level

    def trace(self, reply: str, count: int) -> Complexes:
        """Returns the `count` complex values of a trace, with NaN for any that is invalid."""
        parts = np.array([each.number for each in self._fields(reply)])
        if len(parts) != 2 * count:
            raise ValueError(
                f"{self.name} answers with {len(parts)} numbers, and not with a pair for each of "
                f"{count} frequencies: add ?linear= to the `meter` to read them one by one"
            )
        return np.where(abs(parts) < _INVALID, parts, math.nan).view(np.complex128)

    def _fields(self, reply: str) -> list[_Field]:
        # An instrument may write the micro sign in Latin-1 or in UTF-8.
        text = re.sub("\xc2?\xb5|\xce\xbc", "u", reply).upper().strip('"')
        if header := re.match(r"#(\d)", text):
            # An IEEE 488.2 block starts with #, a digit n, and then n digits that give its length.
            text = text[2 + int(header[1]) :]
        fields = []
        for part in re.split("[,;]", text.rstrip(",;")):
            if not (match := _FIELD.fullmatch(part.strip())):
                raise ConnectionError(f"{self.name} answers {reply[:60]!r}, and not a number")
            fields.append(_Field(float(match[1]), match[2]))
        return fields

    def _levels(self, fields: list[_Field], reply: str) -> list[_Field]:
        """Returns a marker's level or a trace's levels, without any frequencies and times."""
        said = f"{self.name} answers {reply[:60]!r}"
        if self.column > len(fields):
            raise ValueError(f"{said}, but the URL's column is {self.column}")
        x = [each.number for each in fields[::2]]
        is_trace = len(fields) >= (2 if self.zero_span else _LEAST_TRACE) and not self.column
        if self.column:
            fields = [fields[self.column - 1]]
        elif is_trace and x[0] >= 0 and all(a < b for a, b in itertools.pairwise(x)):
            fields = fields[1::2] if any(each.number for each in fields[1::2]) else fields
        levels = [
            each for each in fields if not each.is_frequency and is_unit(each.unit or self.unit)
        ]
        if not levels:
            raise ValueError(
                f"{said}, which holds no level: give a query for one by adding ?read=COMMAND to "
                "the `meter`"
            )
        # A network analyser follows each level with a 0, in place of an imaginary part.
        levels = [each for each in levels if each.number] or levels[:1]
        numbers = [each.number for each in levels]
        may_be_parts = -1 <= min(numbers) < 0 and max(numbers) <= 1
        if len(levels) > 1 and (not is_trace or may_be_parts):
            raise ValueError(
                f"{said}, and it is unclear which number is the level: add ?column=1 to the "
                "`meter` for the first, ?column=2 for the second, or ?phase=1 if they are a real "
                "and an imaginary part"
            )
        return levels
