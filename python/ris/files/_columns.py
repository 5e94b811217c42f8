"""Working out from its free-form heading which quantity (role) a table's column holds."""

import math
import re
from dataclasses import dataclass, replace

_LOSSES = "loss losses rl attenuation d\N{LATIN SMALL LETTER A WITH DIAERESIS}mpfung"
_REFLECTION = {"s11", "gamma", "reflection"}
_NOT_REFLECTION = {"s12", "s21", "s22", "z", "z11", "ohm", "ohms", "impedance", "dbm"}
# These words name each role. Words in a role's second string are weaker evidence.
_NAMES = {
    "frequency": ["frequency frequencies freq frequenz frequence frecuencia f"],
    "state": ["state states zustand estado", "setting mode bit code label name bias voltage"],
    "magnitude": ["magnitude mag amplitude amp ampl abs betrag", f"gain level {_LOSSES}"],
    "phase": ["phase fase", "angle ang arg phi"],
    "real": ["real re"],
    "imaginary": ["imaginary imag im"],
}
_RANKS = {
    w: (role, k) for role, sets in _NAMES.items() for k, s in enumerate(sets) for w in s.split()
}
_DEGREES = ["deg", "degree", "degrees", "degs", "grad", "°"]
UNITS: dict[str, dict[str, float]] = {
    "frequency": {"hz": 1, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12},
    "magnitude": {"db": 1, "lin": 1, "linear": 1},
    "phase": dict.fromkeys(_DEGREES, 1)
    | dict.fromkeys(["rad", "radian", "radians"], 180 / math.pi),
}
_UNIT_ROLES = {unit: role for role, units in UNITS.items() for unit in units}
_FILLERS = {*_REFLECTION, "s", "coefficient", "return", "in", "of", "part", "shift"}


@dataclass(frozen=True)
class Column:
    index: int
    heading: str
    role: str
    unit: str | None
    doubt: int  # This is 0 if the heading names the role explicitly, and more for a mere hint.
    others: str  # These are the heading's unrecognised words, which may name a state.
    is_loss: bool = False

    def with_unit(self, cell: str) -> "Column":
        """Returns this column with the unit that the cell names, if it names one."""
        if self.role == "phase" and {"pi", "\N{GREEK SMALL LETTER PI}"} & set(words_of(cell)):
            return replace(self, unit=None)
        units = [word for word in words_of(cell) if word in UNITS.get(self.role, ())]
        return replace(self, unit=units[-1]) if units else self


def words_of(cell: str) -> list[str]:
    """Splits a cell into lower-case words, at punctuation and at camelCase boundaries."""
    # A degree sign in another encoding is decoded as one or two non-ASCII characters in brackets.
    cell = re.sub(r"(?i)(phase\s*[(\[])[^ -~]{1,2}(?=[)\]])", r"\1deg", cell)
    cell = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[a-z]{2})(?=dB)", " ", cell.replace("dB", "Db"))
    cell = cell.replace("\N{LATIN SMALL LETTER E WITH ACUTE}", "e").lower()
    return re.findall(r"\N{DEGREE SIGN}|[^\W_]+", cell)


def is_units(cell: str) -> bool:
    return all(word in _UNIT_ROLES or word == "in" for word in words_of(cell))


def columns_of(headings: list[str]) -> list[Column]:
    """Returns the columns whose headings name a role, such as frequency or phase."""
    columns = []
    for index, heading in enumerate(headings):
        words = words_of(heading)
        units = [word for word in words if word in _UNIT_ROLES]
        others = [w for w in words if w not in _RANKS and w not in _FILLERS and w not in units]
        # Any other role wins over "state": the column "Phase of state 1" holds a phase.
        named = sorted((_RANKS[w] for w in words if w in _RANKS), key=lambda n: n[1])
        named += [(_UNIT_ROLES[unit], 2) for unit in units]
        if not named or _NOT_REFLECTION & set(words):
            continue
        role, doubt = min(named, key=lambda n: n[0] == "state")
        doubt = 0 if _REFLECTION & set(words) else doubt
        is_loss = bool(set(_LOSSES.split()) & set(words))
        column = Column(index, heading, role, None, doubt, " ".join(others), is_loss)
        columns.append(column.with_unit(heading))
    return columns


def best(columns: list[Column], role: str) -> Column | None:
    """Returns the column that names `role` most explicitly. A tie raises a ValueError."""

    def rank(column: Column) -> int:
        return 3 if column.others else column.doubt

    rivals = sorted((column for column in columns if column.role == role), key=rank)
    if len(rivals) > 1 and rank(rivals[0]) == rank(rivals[1]):
        raise ValueError(
            f"both {rivals[0].heading!r} and {rivals[1].heading!r} could be the {role}: rename one"
        )
    return rivals[0] if rivals else None


def missing_roles(columns: list[Column]) -> list[str]:
    roles = {column.role for column in columns}
    parts = ["real", "imaginary"] if {"real", "imaginary"} <= roles else ["magnitude", "phase"]
    return [role for role in ["frequency", *parts] if role not in roles]
