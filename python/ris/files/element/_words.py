"""Splitting column headings into words, and recognising units."""

import math
import re

DECIBELS = ("db", "db20", "log", "logmag")
_DEGREES = ["deg", "degree", "degrees", "degs", "grad", "°"]
# Each factor converts to hertz or to degrees.
UNITS: dict[str, dict[str, float]] = {
    "frequency": {"hz": 1, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12},
    "magnitude": dict.fromkeys([*DECIBELS, "lin", "linear", "linmag"], 1),
    "phase": dict.fromkeys(_DEGREES, 1)
    | dict.fromkeys(["rad", "radian", "radians"], 180 / math.pi),
}
UNIT_ROLES = {unit: role for role, units in UNITS.items() for unit in units}
PREFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "μ": 1e-6, "m": 1e-3, "c": 1e-2, "k": 1e3}
# This matches the unit of a bias or a dimension, such as pF, V or mm. A column with such a unit
# cannot be a reflection coefficient.
VARIABLE_UNIT = rf"([{''.join(PREFIXES)}]?)(?:[FHVAm]|[Oo]hm|Ω)"


def words_of(cell: str) -> list[str]:
    """Splits a cell into lower-case words, at punctuation and at camelCase boundaries.

    A number keeps its sign and its decimals, as in "-0.5v".
    """
    # A degree sign in an unknown encoding is decoded as one or two non-ASCII characters. If such
    # characters follow "phase" in brackets, they are read as "deg".
    cell = re.sub(r"(?i)(phase\s*[(\[])[^ -~]{1,2}(?=[)\]])", r"\1deg", cell)
    cell = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[a-z]{2})(?=dB)", " ", cell.replace("dB", "Db"))
    cell = cell.replace("\N{LATIN SMALL LETTER E WITH ACUTE}", "e").lower()
    return re.findall(r"°|(?:(?<![^\s(_:])-(?=\d))?(?:\d+\.(?=\d))?[^\W_]+", cell)


def is_units(cell: str) -> bool:
    return all(word in UNIT_ROLES or word == "in" for word in words_of(cell))
