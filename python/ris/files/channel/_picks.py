"""Choosing which of a file's arrays hold H, G, C and D, from the user's choice or by name.

H is the incident hop, G the reflected hop, C the cascades, and D the direct path. These four
letters are called roles.
"""

import re
import shlex
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from ..._text import listed
from .._array_files import NPY_NAME, Stored, inventory

AXES = {
    "H": ("elements", "transmitters", "draws"),
    "G": ("receivers", "elements", "draws"),
    "C": ("receivers", "elements", "transmitters", "draws"),
    "D": ("receivers", "transmitters", "draws"),
}
PARTS = "parts"  # Any array may have this axis too, which holds the real and the imaginary part.
# These expressions are matched against an array's name in lower case, with underscores removed.
_USUAL_NAMES = {
    "H": r"h|[hg](t|tx|1|i|in|inc|sr|br|bi|tr|ai|(bs|tx|ap)(2|to)?(ris|irs))",
    "G": r"g|[hg](r|rx|2|ru|rd|iu|rr|(ris|irs)(2|to)?(rx|ue|user))",
    "C": r"c|([hg]|channels?)?(casc|cascade[sd]?)([hg]|channels?)?",
    "D": r"d|direct|h(d|0|siso|sd|bu|dir|direct|(bs|tx|ap)(2|to)?(rx|ue|user))",
}
_PICK = re.compile(r"([HGCD]) ?= ?([^=()*]+?)(\*?)(?: ?\(([^()]*)\))?")
EXAMPLE = "`arrays` 'H=NAME(elements,transmitters,draws) G=NAME(receivers,elements,draws) D=none'"
AS_COMPLEX = (
    "Save magnitudes and phases as magnitude * exp(1j * radians), and real and imaginary parts as "
    "one complex array or as H_real and H_imag"
)


@dataclass(frozen=True)
class Pick:
    """An array's name and, if they are known, the meanings of its axes.

    Each entry of `axes` is a name from `AXES`, or `PARTS`, or a number such as "0" that selects a
    single index along that axis.
    """

    name: str
    axes: tuple[str, ...] | None = None
    conjugate: bool = False

    def __str__(self) -> str:
        axes = "" if self.axes is None else f"({','.join(self.axes)})"
        return self.name + "*" * self.conjugate + axes


def as_flag(picks: Mapping[str, Pick]) -> str:
    """Returns the `arrays` flag that selects exactly these arrays, for use in a message."""
    texts = (f"{role}={picks.get(role, 'none')}" for role in AXES if role in {*picks, "D"})
    return f"`arrays` {shlex.quote(' '.join(texts))}"


def parsed_picks(text: str) -> dict[str, Pick]:
    """Parses the argument `arrays`, such as "H=a(draws,elements) G=b* D=none"."""
    picks = {}
    for part in re.split(r"[\s,;]+(?=[HGCD] ?=)", text.strip()) if text.strip() else []:
        if not (match := _PICK.fullmatch(part)) or match[1] in picks:
            example = EXAMPLE.removeprefix("`arrays` ")
            raise ValueError(f"`arrays` is {text!r:.80}, but must be such as {example}")
        role, name, star, axes = match.groups()
        own = None if axes is None else tuple(axes.replace(",", " ").split())
        allowed = (*AXES[role], PARTS)
        for axis in own or ():
            is_index = re.fullmatch(r"[0-9]{1,9}", axis)
            if not is_index and (axis not in allowed or (own or ()).count(axis) > 1):
                raise ValueError(
                    f"`arrays` gives {role} the axis {axis!r}, but it takes {listed(allowed)} "
                    "once each, or an index such as 0"
                )
        picks[role] = Pick(name, own, bool(star))
    if "C" in picks and picks.keys() & {"H", "G"}:
        raise ValueError("`arrays` takes either the cascades C, or the hops H and G")
    return picks


def completed_picks(given: Mapping[str, Pick], arrays: Mapping[str, Stored]) -> dict[str, Pick]:
    """Adds the arrays with usual names to those that the user picked. D may be absent."""
    free = [name for name in arrays if name not in {pick.name for pick in given.values()}]
    found = _usually_named({name: arrays[name] for name in free}, given.keys())
    if [*arrays] == [NPY_NAME]:
        found["C"] = [NPY_NAME]
    # Hops are preferred to cascades. A real array named C is not taken for cascades, since it could
    # be any constant.
    has_cascades = any(arrays[name].is_complex or name == NPY_NAME for name in found["C"])
    has_hops = given.keys() & {"H", "G"} or all(
        any(arrays[name].numeric for name in found[hop]) for hop in "HG"
    )
    for role in "HG" if "C" in given or (has_cascades and not has_hops) else "C":
        del found[role]

    picks: dict[str, Pick] = {}
    for role, names in found.items():
        if role in given:
            picks[role] = given[role]
        elif len(names) > 1:
            # Each suggested flag also names the arrays for the other roles, so that it works as it
            # stands.
            flags = listed(
                (as_flag(_beside(role, name, found) | {**given}) for name in names), "or"
            )
            if role != "D" and not arrays[names[0]].is_complex:
                flags += f", if the gains are real. {AS_COMPLEX}"
            raise ValueError(f"{listed(names)} could each be {role}: choose with {flags}")
        elif names:
            picks[role] = Pick(names[0])
        elif role != "D":
            raise ValueError(
                f"it has no array {role}, but {inventory(arrays)}: {_advice_without_hops(arrays)}"
            )
    if "D" in picks and picks["D"].name == "none":
        del picks["D"]
    for name in (pick.name for pick in picks.values()):
        if name not in arrays:
            raise ValueError(f"`arrays` names {name}, but it has {inventory(arrays)}")
        if not arrays[name].numeric:
            raise ValueError(
                f"{name} is not an array of numbers, but {arrays[name].kind}. The file has "
                f"{inventory(arrays)}: name the gains as in {EXAMPLE}, or save them as full arrays"
            )
    return picks


def _advice_without_hops(arrays: Mapping[str, Stored]) -> str:
    gains = [name for name, array in arrays.items() if array.is_complex and array.size > 1]
    if gains:
        largest = Pick(max(gains, key=lambda name: arrays[name].size))
        return (
            f"name the two hops, as in {EXAMPLE}. If {largest} holds cascades, each the product of "
            f"both hops, give `arrays` {shlex.quote(f'C={largest}')}"
        )
    if any(array.numeric and array.size > 1 for array in arrays.values()):
        return f"none of those is complex. {AS_COMPLEX}. Otherwise name them, as in {EXAMPLE}"
    return "save the gains as arrays of complex numbers, under the names H and G"


def _key(name: str) -> str:
    return name.rpartition("/")[2].lower().replace("_", "")


def is_named_direct(name: str) -> bool:
    """Returns whether `name` is a usual name for a direct path.

    "d" does not count, because it may also be a distance.
    """
    return _key(name) != "d" and bool(re.fullmatch(_USUAL_NAMES["D"], _key(name)))


def _usually_named(arrays: Mapping[str, Stored], given: Collection[str]) -> dict[str, list[str]]:
    """Maps each role to the arrays that have one of its usual names and seem to hold gains."""
    found = {
        role: [n for n in arrays if re.fullmatch(usual, _key(n)) and _is_gains(n, role, arrays)]
        for role, usual in _USUAL_NAMES.items()
    }
    for role, names in found.items():
        found[role] = [name for name in names if arrays[name].is_complex] or names
    # If both hops are found at the file's top level, arrays inside structs and groups are ignored.
    # Only D may still come from there.
    outer = {role: [name for name in names if "/" not in name] for role, names in found.items()}
    if len(outer["H"] + outer["G"]) > 1:
        found |= outer | {"D": outer["D"] or found["D"]}

    def move(name: str, source: str, target: str) -> None:
        found[source].remove(name)
        found[target].append(name)

    # Two other notations are common in papers. An array h beside two larger hops is the direct
    # path. An array G beside a reflected hop such as Hr is the incident hop.
    hops = [name for name in found["H"] + found["G"] if name not in ("h", "H")]
    if "h" in found["H"] and len(hops) > 1 and all(arrays[n].size > arrays["h"].size for n in hops):
        move("h", "H", "D")
    plain = [name for name in found["G"] if _key(name) == "g"]
    if plain and "H" not in given and not found["H"] and len(found["G"]) > ("G" not in given):
        move(plain[0], "G", "H")
    return {role: [role] if role in names else names for role, names in found.items()}


def _is_gains(name: str, role: str, arrays: Mapping[str, Stored]) -> bool:
    """Returns whether an array seems to hold gains, rather than a height h or a distance d."""
    array = arrays[name]
    if name == role:
        is_one_draw = all(hop in arrays and len(arrays[hop].lengths) <= 1 for hop in "HG")
        return role != "D" or array.is_complex or array.size > 1 or is_one_draw
    lengths = {n for other in arrays if other != name for n in arrays[other].lengths}
    fits = array.size > 1 and set(array.lengths) <= lengths and _key(name) != "d"
    return array.numeric and (array.is_complex or fits)


def _beside(role: str, name: str, found: dict[str, list[str]]) -> dict[str, Pick]:
    """Picks `name` for `role`. For the other roles, prefers arrays in the same struct or group."""
    group = name.rpartition("/")[0]
    return {
        other: Pick(
            name if other == role else max(own, key=lambda n: n.rpartition("/")[0] == group)
        )
        for other, own in found.items()
        if own
    }
