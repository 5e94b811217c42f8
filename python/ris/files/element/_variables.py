"""The variables that a file sweeps, such as a varactor's capacitance or the angle of incidence."""

import re
from collections.abc import Callable, Iterable

from ._words import PREFIXES, UNIT_ROLES, VARIABLE_UNIT, words_of

STATE_WORDS = "state states zustand estado"
WEAK_STATE_WORDS = "setting mode bit code label name bias voltage"
_COUNTERS = r"|(3d )?run( id)?|pnt|point|no|nr|index|row|id|time|unnamed 0"
_CONDITIONS = (
    r"(scan)?(theta|phi|θ|φ)(scan|inc|i|\d)?|inc|incid\w+|aoi|azimuth|elevation|scan"
    r"|temp|temperature|time|lambda0?|wavelength|pass"
)
_NUMBER = r"[-+]?(?:\d+(?:\.\d*|,\d+)?|\.\d+)(?:[eE][-+]?\d+)?"
_UNIT = rf"(?:{VARIABLE_UNIT}|(?i:{'|'.join(UNIT_ROLES)}))(?![A-Za-z])"
_ASSIGNMENT = re.compile(
    rf"(?P<name>(?:Mesh )?\$?[^\W\d]\w*) ?= ?(?P<value>'[^']*'|{_NUMBER}(?: ?{_UNIT})?|[^\W_]+)"
)


def split_variables(text: str) -> tuple[dict[str, str], str]:
    """Returns the assignments in the text, such as Cv='0.5pF', and the rest of the text."""
    found = _ASSIGNMENT.finditer(text)
    variables = {each["name"]: plain(each["value"].strip("'").replace(" ", "")) for each in found}
    return variables, _ASSIGNMENT.sub(" ", text)


def plain(value: str) -> str:
    """Replaces the decimal comma of a value such as 0,5pF."""
    return re.sub(r"^([-+]?\d+),(?=\d)", r"\1.", value)


def names_state(name: str) -> bool:
    words = set(f"{STATE_WORDS} {WEAK_STATE_WORDS}".split())
    return bool(words & set(words_of(name)))


def is_counter(name: str) -> bool:
    """Returns whether the variable is only a row number, a solver's run number or a timestamp."""
    return bool(re.fullmatch(_COUNTERS, " ".join(words_of(name))))


def is_condition(name: str) -> bool:
    """Returns whether the variable is a condition of the measurement, which is never a state."""
    return any(re.fullmatch(_CONDITIONS, word) for word in words_of(name))


def essential(names: Iterable[str], count: Callable[[list[str]], int]) -> list[str]:
    """Returns `names` without the variables that are redundant for telling the data apart.

    `count(names)` returns the number of distinct groups that those variables split the data into. A
    variable is redundant if dropping it leaves that number unchanged. Counters are dropped first,
    and variables that name a state last. Otherwise, the earlier of two variables stays.
    """
    kept = list(names)
    whole = count(kept)
    by_worth = sorted(kept, key=lambda name: (is_counter(name), not names_state(name)))
    for name in reversed(by_worth):
        if count(rest := [other for other in kept if other != name]) == whole:
            kept = rest
    return kept


def sort_key(value: str) -> list[str | float]:
    """Returns a key that puts "state 2" before "state 10", and 500fF before 1pF."""
    if re.fullmatch(r"0[xX][0-9A-Fa-f]{1,16}", value):
        return ["", int(value, 16), ""]
    if match := re.fullmatch(rf"({_NUMBER})(?:{VARIABLE_UNIT}|farad|henry|meter)?", plain(value)):
        return ["", float(f"{float(match[1]) * PREFIXES.get(match[2], 1):.12g}"), ""]
    parts = re.split(r"((?:^-)?\d+(?:\.\d+)?)", value.casefold())
    return [float(part) if k % 2 else part for k, part in enumerate(parts)]


def is_value(value: str, wanted: str) -> bool:
    """Returns whether a file's value is the one that the user typed, with or without its unit."""
    number = re.match(_NUMBER, value)
    return sort_key(wanted) in (sort_key(value), number and sort_key(number[0]))
