"""Deciding which of a file's traces are the reflection, and which states they belong to."""

import contextlib
import re
import shlex
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from ..._text import listed
from ._columns import column_of
from ._curve import Curve, in_hertz
from ._parameters import is_reflection, is_s11, split_parameter
from ._trace import QUANTITIES, Points, Trace
from ._variables import essential, is_condition, is_counter, is_value, names_state, sort_key

_UNNAMED = "reflection"  # This is what messages call a parameter that has no name.
_STATE_LABELS = r"(.* )?(on|off|open|short|forward|reverse)( .*)?|([a-z]{1,2} ?)?-?\d[\w. ]*"
_FORMS = [("magnitude", "phase"), ("real", "imaginary"), ("phase",)]

_Key = TypeVar("_Key")


@dataclass
class Selection:
    """The states that were found in a file, and a report of which columns were used.

    `used` maps each heading to its text in the report. `doubts` holds warnings for the user. If
    there are several states, `choice` is the flag that would keep only the first of them.
    """

    parameter: str = ""
    curves: list[Curve] = field(default_factory=list)
    used: dict[str, str] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)
    choice: str = ""


def select(traces: list[Trace], name: str, parameter: str | None, where: str | None) -> Selection:
    """Returns the states, sorted by their names. A single state without a name is called `name`."""
    data = _filtered([trace for trace in traces if trace.quantity in QUANTITIES], where)
    unknown = [trace for trace in traces if trace.quantity == "unknown"]
    own, doubts = _with_labels_settled(_of_parameter(data, parameter, unknown))
    varying = [name for name in _variables(own) if len(_values(own, name)) > 1]
    selection = None
    if uncounted := [name for name in varying if not is_counter(name)]:
        # First try without counters such as a run ID, so that a solver's repeated runs merge into
        # one state.
        with contextlib.suppress(ValueError):
            selection = _states(own, name, uncounted, where)
    selection = selection or _states(own, name, varying, where)

    # Warn about unused traces that the user may have meant. Traces of another named parameter, such
    # as S21, are clearly not the reflection, and need no warning.
    rivals = [trace for trace in data if not trace.parameter and not parameter] + unknown
    if _form(own) == ("phase",):
        rivals += [trace for trace in data if trace.quantity == "magnitude"]
    if unused := _headings(t for t in rivals if t.heading not in selection.used):
        doubts.append(f"it also has {unused}, which went unused")
    selection.doubts += doubts
    return selection


def parameter_flag(parameter: str) -> str:
    return f"`parameter` {shlex.quote(parameter or _UNNAMED)}"


def _where_flag(traces: list[Trace], names: Iterable[str], where: str | None) -> str:
    """Returns a `where` flag that extends `where` by fixing each of `names` at its first value."""
    conditions = [where, *(f"{name}={_values(traces, name)[0]}" for name in names)]
    return f"`where` {shlex.quote(','.join(filter(None, conditions)))}"


def _grouped(traces: list[Trace], key: Callable[[Trace], _Key]) -> dict[_Key, list[Trace]]:
    groups: dict[_Key, list[Trace]] = {}
    for trace in traces:
        groups.setdefault(key(trace), []).append(trace)
    return groups


def _headings(traces: Iterable[Trace]) -> str:
    return listed(dict.fromkeys(repr(trace.heading) for trace in traces))


def _variables(traces: list[Trace]) -> list[str]:
    return list(dict.fromkeys(name for trace in traces for name in trace.variables))


def _values(traces: list[Trace], name: str) -> list[str]:
    return list(dict.fromkeys(t.variables[name] for t in traces if name in t.variables))


def _filtered(traces: list[Trace], where: str | None) -> list[Trace]:
    """Keeps the traces whose variables have the values in `where`, such as "Theta=0,w=3"."""
    for condition in where.split(",") if where else []:
        typed, _, wanted = (part.strip() for part in condition.partition("="))
        known = {name.casefold().lstrip("$"): name for name in _variables(traces)}
        if not wanted or not (name := known.get(typed.casefold().lstrip("$"))):
            raise ValueError(
                f"`where` takes NAME=VALUE, but got {condition!r}. Its variables are: "
                f"{listed(known.values()) or 'none'}"
            )
        values = _values(traces, name)
        if not (kept := {value for value in values if is_value(value, wanted)}):
            raise ValueError(f"`where` has {name}={wanted}, but {name} is {listed(values, 'or')}")
        traces = [t for t in traces if name not in t.variables or t.variables[name] in kept]
    return traces


def _form(traces: Iterable[Trace]) -> tuple[str, ...]:
    """Returns the first of `_FORMS` whose quantities the traces all provide, or () if none."""
    held = {trace.quantity for trace in traces}
    return next((form for form in _FORMS if held >= set(form)), ())


def _of_parameter(traces: list[Trace], typed: str | None, unknown: list[Trace]) -> list[Trace]:
    """Returns the traces of the parameter that the user typed, or else those of the reflection."""
    groups = _grouped(traces, lambda trace: trace.parameter)
    if typed is None:
        rivals = [name for name in groups if is_reflection(name)]
        # A complex coefficient is preferred to a phase alone, and then S11 to other reflections.
        ranks = {name: (len(_form(groups[name])), is_s11(name)) for name in rivals}
        rivals = [name for name in rivals if ranks[name] == max(ranks.values())]
    else:
        wanted = (split_parameter(typed)[0] or typed).casefold().split()
        words = {name: (name or _UNNAMED).casefold().split() for name in groups}
        rivals = [name for name in groups if words[name] == wanted] or [
            name for name in groups if set(wanted) <= set(words[name])
        ]
        labelled = [trace for trace in traces if (trace.label or _UNNAMED).split() == wanted]
        if labelled and not rivals:
            return _of_parameter([replace(trace, label="") for trace in labelled], None, [])

    if len(rivals) == 1 and _form(groups[rivals[0]]):
        return groups[rivals[0]]
    usable = [name for name in rivals or groups if _form(groups[name])]
    if not usable:
        # Real numbers under a bare "S11" count as magnitudes only beside a phase.
        magnitudes = (t for t in traces if t.quantity == "magnitude")
        if bare := _headings(t for t in magnitudes if column_of(0, t.heading).role == "complex"):
            raise ValueError(
                f"the heading {bare} does not say which quantity it is, and no other names a phase "
                "column: add 'phase (deg)' or 'magnitude (dB)' to it. Magnitudes need their phases "
                "too, in this file or another"
            )
        owner = f" for {rivals[0]}" if rivals and rivals[0] else ""
        others = f". The meaning of {_headings(unknown[:2])} is not known" if unknown else ""
        raise ValueError(
            f"no header names a phase column{owner}: export the phase too, in this file or "
            f"another{others}"
        )
    choices = listed(map(parameter_flag, usable), "or")
    if rivals:
        names = listed(name or _UNNAMED for name in usable)
        raise ValueError(f"{names} could each be the reflection: choose with {choices}")
    lacks = f"no {typed}" if typed else "no reflection, such as S11"
    raise ValueError(f"it holds {lacks}: if another parameter is the element's, choose {choices}")


def _with_labels_settled(traces: list[Trace]) -> tuple[list[Trace], list[str]]:
    """Decides which column labels name states, and returns the resulting traces and warnings.

    A label names a state only if it has both columns of a pair, as "On" does in "On mag" and "On
    phase". Any other label merely describes its column, as in "Unwrapped phase". Such a column is
    used only if no unlabelled column holds the same quantity.
    """
    groups = _grouped(traces, lambda trace: trace.label)
    size = len(_form(traces))
    whole = [label for label, own in groups.items() if len(_form(own)) == size]
    odd = [label for label in whole if not _names_state(groups[label][0])]
    is_swept = any(len(_values(traces, name)) > 1 for name in _variables(traces))
    if whole in ([], [""]) or ("" in whole and (is_swept or size == 1)):
        return [replace(t, label="", doubt=3) if t.label else t for t in traces], []
    if len(whole) == 1 and _names_state(groups[whole[0]][0]):
        for label in groups.keys() - whole:
            raise ValueError(
                f"{groups[label][0].heading!r} has no partner: name each state alike in its two "
                "headings"
            )
    kept = [trace for trace in traces if trace.label in whole]
    if len(whole) == 1 or not odd:
        return kept, []
    names = listed(repr(label or _UNNAMED) for label in whole)
    choices = listed(map(parameter_flag, whole), "or")
    if is_swept:
        raise ValueError(f"{names} could each be the reflection: choose with {choices}")
    return kept, [f"{names} are taken as states: if only one is the reflection, choose {choices}"]


def _names_state(trace: Trace) -> bool:
    is_called_state = bool(re.search("(?i)state|code|bias", trace.heading))
    return is_called_state or bool(re.fullmatch(_STATE_LABELS, trace.label))


def _states(
    traces: list[Trace], file_name: str, varying: list[str], where: str | None
) -> Selection:
    """Makes one state for each combination of a label and the values of the `varying` variables."""

    def grouped(names: list[str]) -> dict[tuple[str, ...], list[Trace]]:
        return _grouped(traces, lambda t: (*(t.variables.get(name, "") for name in names), t.label))

    names = essential(varying, lambda names: len(grouped(names)))
    selection = Selection(traces[0].parameter, doubts=_checked_variables(traces, names, where))
    # A column headed "state" supplies the state's name even if the file has only one state.
    shown = names or [name for name in _variables(traces) if name.casefold() == "state"][:1]
    groups, labels = grouped(shown), {trace.label for trace in traces}
    for key in sorted(groups, key=lambda key: list(map(sort_key, key))):
        is_plain = len(shown) == 1 and names_state(shown[0])
        parts = [
            value if is_plain else f"{name}={value}"
            for name, value in zip(shown, key, strict=False)
        ]
        has_label = len(labels) > 1 or (not shown and _names_state(traces[0]))
        name = ", ".join(filter(None, [*parts, key[-1] * has_label])) or file_name
        selection.curves.append(_curve(name, groups[key], _form(traces), selection.used))
    if len(groups) > 1:
        selection.choice = (
            _where_flag(traces, names, where) if names else parameter_flag(min(groups)[-1])
        )
    return selection


def _checked_variables(traces: list[Trace], names: list[str], where: str | None) -> list[str]:
    """Raises a ValueError if a swept variable, such as the angle of incidence, is not a state.

    Returns a warning if it is unclear which of several swept variables select the state.
    """
    others = [name for name in names if not names_state(name) and not is_counter(name)]
    has_state = any(map(names_state, names))
    if foreign := [name for name in names if is_condition(name) or (has_state and name in others)]:
        raise ValueError(
            f"it sweeps {listed(foreign)}, which is not a state of the element: choose a value, as "
            f"in {_where_flag(traces, foreign, where)}. If it does name the states, call it state"
        )
    if len(others) > 1:
        return [
            f"each setting of {listed(others)} is taken as a state: to hold some of them fixed, "
            f"give their values, as in {_where_flag(traces, others[1:], where)}"
        ]
    return []


def _curve(name: str, traces: list[Trace], form: tuple[str, ...], used: dict[str, str]) -> Curve:
    """Makes a state's curve, and adds the headings that it uses to `used`.

    If several traces hold the same quantity, those with the lowest `doubt` are used.
    """
    if len(_form(traces)) < len(form):
        raise ValueError(f"the state {name!r} lacks its {' or its '.join(form)}, unlike the others")
    parts: dict[str, list[Points]] = {}
    for quantity in _form(traces):
        own = [trace for trace in traces if trace.quantity == quantity]
        least = min(trace.doubt for trace in own)
        for trace in (trace for trace in own if trace.doubt == least):
            points = trace.points()
            if not _repeats(points, parts.setdefault(quantity, []), trace, own[0]):
                parts[quantity].append(points)
            unit = f" (as {points.assumed_unit})" if points.assumed_unit else ""
            used |= {heading: heading for heading in trace.context}
            used[trace.heading] = trace.heading + unit
    if len(form) == 1:
        used[""] = "a magnitude of 0 dB, since it has none"
    curve = Curve.of_parts(name, parts)
    for place in map(in_hertz, curve.repeated):
        used[place] = f"the first of its values at {place}"
    return curve


def _repeats(points: Points, earlier: list[Points], trace: Trace, first: Trace) -> bool:
    """Returns whether the points duplicate an earlier column, as an unwrapped phase may.

    Raises a ValueError if that column has the same frequencies but different values.
    """
    for other in earlier if trace.heading != first.heading else []:
        if np.array_equal(other.frequency, points.frequency):
            gap = other.values - points.values
            gap = (gap + 180) % 360 - 180 if trace.quantity == "phase" else gap
            if np.all(abs(gap) < (0.06 if trace.quantity in _FORMS[0] else 1e-3)):
                return True
            raise ValueError(
                f"both {first.heading!r} and {trace.heading!r} could be the {trace.quantity}: "
                "rename one"
            )
    return False
