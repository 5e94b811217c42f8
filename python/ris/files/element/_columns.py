"""Working out from its free-form heading what a table's column holds."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ._parameters import are_codes, is_reflection, split_parameter
from ._variables import STATE_WORDS, WEAK_STATE_WORDS, is_condition, split_variables
from ._words import UNIT_ROLES, UNITS, VARIABLE_UNIT, words_of

DATA_ROLES = ("magnitude", "phase", "real", "imaginary", "complex")
_LOSSES = "loss losses rl attenuation d\N{LATIN SMALL LETTER A WITH DIAERESIS}mpfung"
_REFLECTION = {"gamma", "\N{GREEK SMALL LETTER GAMMA}", "reflection"}
_NOT_REFLECTION = r"[zy](o|0|in|11)|ohms?|imp|impedance|admittance|dbm"
# This matches a heading that is a formula. The meaning of such a column is treated as unknown.
_FORMULA = r"^-|exp\(|(?i:db10)|\)\s*[-+*/]\s*\w*\("
_SQUARED = r"\^\s?2|\*\*2|\|\s?2(?!\d)"
_STATED_FREQUENCY = r"(?i)(\d+(?:[.,]\d+)?) ?([kmgt]hz)"
# This maps each column role to the heading words that indicate it. The words in a role's second
# string are weaker evidence than those in its first.
_NAMES = {
    "frequency": ["frequency frequencies freq frequenz frequence frecuencia stimulus f"],
    "state": [STATE_WORDS, WEAK_STATE_WORDS],
    "magnitude": ["magnitude mag amplitude amp ampl abs betrag", f"gain level {_LOSSES}"],
    "phase": ["phase fase", "angle ang cang arg phi"],
    "real": ["real re"],
    "imaginary": ["imaginary imag im"],
}
_RANKS = {
    w: (role, k) for role, sets in _NAMES.items() for k, s in enumerate(sets) for w in s.split()
}
_FILLERS = (
    rf"{'|'.join(_REFLECTION)}|s|coefficient|parameter|return|at|in|of|part|shift|emw|rect|trc?\d+"
)
_PARTNERS = {"magnitude": "phase", "phase": "magnitude", "real": "imaginary", "imaginary": "real"}
# Rohde & Schwarz and CST write phases in degrees under these headings, without stating the unit.
_IN_DEGREES = r"^ang:|\[Phase\]"


@dataclass(frozen=True)
class Column:
    """A column's meaning, as parsed from its heading. See `Trace` for the fields that both have.

    `role` is "frequency", "state", one of `DATA_ROLES`, "unknown" or "other".
    """

    index: int
    heading: str
    role: str
    unit: str | None = None
    doubt: int = 0
    label: str = ""
    parameter: str = ""
    variables: Mapping[str, str] = field(default_factory=dict)
    is_loss: bool = False
    # This is True if the heading implies a linear magnitude, as |S11| does.
    may_be_linear: bool = False

    def with_unit(self, cell: str) -> "Column":
        """Returns this column with the unit that the cell names, if it names one."""
        if self.role == "phase" and {"pi", "\N{GREEK SMALL LETTER PI}"} & set(words_of(cell)):
            return replace(self, unit=None)
        units = [word for word in words_of(cell) if word in UNITS.get(self.role, ())]
        return replace(self, unit=units[-1]) if units else self

    def as_variable(self) -> tuple[str, str]:
        """Returns the name and the unit of the variable in this column, such as Cv and pF."""
        name, *rest = re.split(r"\s*[(\[]|\s+/\s+", self.heading, maxsplit=1)
        unit = "".join(rest).strip(" )]").removeprefix("1")
        return re.sub("[,=]", " ", name).strip(), "" if self.role == "state" else unit


def columns_of(headings: list[str]) -> list[Column]:
    has_parameters = not are_codes(headings)
    return [column_of(k, heading, has_parameters) for k, heading in enumerate(headings)]


def column_of(index: int, heading: str, has_parameters: bool = True) -> Column:
    variables, rest = split_variables(heading)
    parameter, rest = split_parameter(rest) if has_parameters else ("", rest)
    if parameter and (run := re.search(r"\s\((\d+)\)", rest)):
        # This is the number of a run in CST, or COMSOL's unit "1".
        variables, rest = variables | {"run": run[1]}, rest.replace(run[0], " ")
    if stated := re.search(_STATED_FREQUENCY, rest):
        variables, rest = (
            variables | {"Freq": "".join(stated.groups())},
            rest.replace(stated[0], " "),
        )
    is_squared, rest = bool(re.search(_SQUARED, rest)), re.sub(_SQUARED, "|", rest)
    words = words_of(rest)
    is_named = bool(parameter or _REFLECTION & set(words))
    role, doubt = _role(words, is_named, index)
    if role != "state" and (other := _other_role(rest, words, role, is_named)):
        return Column(index, heading, other)

    known = (_RANKS.keys() | UNIT_ROLES.keys()) - ({"f"} if role != "frequency" else set())
    label = [word for word in words if word not in known]
    is_modulus = "|" in rest or (is_named and (role, doubt) == ("magnitude", 0))
    return Column(
        index,
        heading,
        role,
        unit="squared" if is_squared else "deg" if re.search(_IN_DEGREES, heading) else None,
        doubt=0 if is_named else doubt,
        label=" ".join(word for word in label if not re.fullmatch(_FILLERS, word)),
        parameter=parameter,
        variables=variables,
        is_loss=bool(set(_LOSSES.split()) & set(words)),
        may_be_linear=is_modulus or "amplitude" in words,
    ).with_unit(rest)


def _role(words: list[str], is_named: bool, index: int) -> tuple[str, int]:
    """Returns the column role that a heading's words indicate best, and its `doubt`.

    The doubt is 0 if a word names the role outright, and higher for a weaker hint.
    """
    is_setting = re.fullmatch(r"phase (state|setting|index|code)( deg)?", " ".join(words))
    if is_setting or (index, words) == (0, ["level"]):
        return "state", 1
    named = sorted((_RANKS[word] for word in words if word in _RANKS), key=lambda n: n[1])
    named += [(UNIT_ROLES[word], 2) for word in words if word in UNIT_ROLES]
    named += [("complex", 0)] * is_named
    # Any other role takes priority over "state", so "Phase of state 1" is a phase column. A lone F
    # beside a quantity does not mean frequency, so "Code F phase" is a phase column too.
    has_data = any(role in _PARTNERS for role, _ in named)
    last = ["state", "frequency"] if "f" in words and has_data else ["state"]
    return min(named, key=lambda n: n[0] in last, default=("unknown", 0))


def _other_role(text: str, words: list[str], role: str, is_named: bool) -> str | None:
    """Returns "other" or "unknown" for a heading that only seems to name the reflection."""
    if re.search(rf"[(\[]{VARIABLE_UNIT}[)\]]", text) and not is_named:
        return "unknown"
    if re.search(r"[(|][ZY][()|]", text) or any(re.fullmatch(_NOT_REFLECTION, w) for w in words):
        return "other"
    if role in ("complex", "unknown") and {"vswr", "swr", "delay"} & set(words):
        return "other"
    return "unknown" if is_named and re.search(_FORMULA, text) else None


def is_swept_angle(column: Column, columns: list[Column], is_constant: bool) -> bool:
    """Returns whether a column that seems to be a phase is a variable, such as "Phi [deg]"."""
    is_vague = column.label or {"phi", "angle"} & set(words_of(column.heading))
    if column.role != "phase" or column.doubt == 0 or not is_vague:
        return False
    data = [other for other in columns if other.role in DATA_ROLES and other is not column]
    if column.label and any(o.role == "magnitude" and o.label == column.label for o in data):
        return False  # These are a state's own columns, such as "On (dB)" and "On (deg)".
    # A solver writes its variables before its results, each of which names a parameter.
    results = [other.index for other in data if other.parameter]
    has_phase = any(o.role in ("phase", "imaginary", "complex") and not o.doubt for o in data)
    is_first = bool(results) and column.index < min(results)
    return is_constant or has_phase or is_first or is_condition(column.label)


def with_partners(columns: list[Column]) -> list[Column]:
    """Pairs magnitude with phase columns, and real with imaginary columns, by their headings.

    For example, a column headed only "Phase" takes the parameter and the label of a neighbouring
    "S11 (dB)".
    """
    held = {(column.role, column.parameter, column.label) for column in columns}
    alone = {
        column.index: column
        for column in columns
        if column.role in _PARTNERS
        and (_PARTNERS[column.role], column.parameter, column.label) not in held
    }
    # If exactly two columns lack a partner, they form a pair, unless they name different parameters
    # such as S11 and S21.
    names = dict.fromkeys(word for column in alone.values() for word in column.parameter.split())
    both = " ".join(names)
    is_pair = len(alone) == 2 and (
        any(set(column.parameter.split()) == names.keys() for column in alone.values())
        or (is_reflection(both) and sum(name.startswith("S") for name in names) < 2)
    )

    def joined(column: Column) -> Column:
        if column.index in alone and is_pair:
            return replace(column, parameter=both)
        if column.index not in alone or column.parameter:
            return column
        partners = [
            other
            for other in alone.values()
            if other.role == _PARTNERS[column.role] and column.label in ("", other.label)
        ]
        near = min(partners, key=lambda other: abs(other.index - column.index), default=column)
        return replace(column, parameter=near.parameter, label=near.label)

    return list(map(joined, columns))
