"""Reading an element's files, and putting the states of several files together."""

import contextlib
import os
import re
import warnings
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ... import _ris
from ..._checks import check_type
from ..._text import listed, printable
from .._input import FilePath, errors_naming, opened, text_lines
from .._reading import Reading
from ._response import ElementResponse
from ._selection import Selection, parameter_flag, select
from ._table import read_table
from ._touchstone import is_touchstone, read_touchstone
from ._trace import QUANTITIES, Trace

_QUANTITY_IN_NAME = re.compile(
    r"[-_ .]?(?:(?<![A-Za-z])|(?<=[a-z])(?=[A-Z]))(?i:magnitude|mag|amplitude|amp|abs|db|phase|pha"
    r"|ph|angle|ang|arg|deg|real|re|imaginary|imag|im)(?![a-z])"
)
# The states count as nearly identical if their RMS deviation from their mean is below this fraction
# of their RMS magnitude.
_LEAST_SPREAD = 0.1
_MOST_COMPARED = 16


@dataclass(frozen=True, eq=False)
class _Source:
    """The traces of one file, or of a file of magnitudes together with its file of phases.

    `name` comes from the file's name, and is used if the file holds a single unnamed state.
    """

    file: str
    name: str
    traces: list[Trace]

    def select(self, parameter: str | None, where: str | None) -> Selection:
        with errors_naming(self.file):
            return select(self.traces, self.name, parameter, where)

    def holds_only(self, *quantities: str) -> bool:
        held = {trace.quantity for trace in self.traces} & set(QUANTITIES)
        return bool(held) and held <= set(quantities)


def read_element(
    *paths: FilePath, parameter: str | None = None, where: str | None = None
) -> ElementResponse:
    """Reads an element's states from tables or Touchstone files.

    A file may hold all states or one, and its magnitudes and phases may be in separate files. A
    file's states are sorted by name, and files keep the order given.

    parameter: what to take as the reflection, such as "S21". The default is S11.
    where: the values of swept variables that are not states, such as "Theta=0" or "Theta=0,w=3".

    Whatever is wrong with a file raises a ValueError that names it.
    """
    if not 1 <= len(paths) <= 2 * _ris.most_states:
        raise ValueError(
            f"an element takes 1 to {2 * _ris.most_states} files, but got {len(paths)}"
        )
    check_type("parameter", parameter, str | None, 'text, such as "S21"')
    check_type("where", where, str | None, 'text, such as "Theta=0"')
    sources = _paired([_read(path) for path in paths])
    selections = [source.select(parameter or None, where) for source in sources]
    _check_states_differ(sources, selections)

    counts = Counter(curve.name for selection in selections for curve in selection.curves)
    stems = Counter(source.name for source in sources)
    curves, readings = [], []
    for source, selection in zip(sources, selections, strict=True):
        own_name = source.name if stems[source.name] == 1 else source.file
        for curve in selection.curves:
            name = curve.name if counts[curve.name] == 1 or selection.choice else own_name
            curves.append(replace(curve, name=printable(name)))
        others = dict.fromkeys(t.heading for t in source.traces if t.heading not in selection.used)
        readings.append(Reading(source.file, list(selection.used.values()), list(others)))
    response = ElementResponse(curves, ", ".join(os.fspath(path) for path in paths), readings)

    for source, selection in zip(sources, selections, strict=True):
        for doubt in selection.doubts:
            warnings.warn(printable(f"{source.file}: {doubt}"), stacklevel=2)
    _warn_of_better_parameter(response, selections[0].parameter, sources, where)
    return response


def _read(path: FilePath) -> _Source:
    with opened(path) as file:
        lines = text_lines(file)
        if lines[0].startswith("{"):
            raise ValueError(
                "it is JSON, but an element's file is a table or a Touchstone file, such as "
                "the table that gr-ris fit writes with --out"
            )
        is_network = is_touchstone(Path(path), lines)
        traces = read_touchstone(Path(path), lines) if is_network else read_table(lines)
    return _Source(os.fspath(path), Path(path).stem, traces)


def _paired(sources: list[_Source]) -> list[_Source]:
    """Joins each file that holds only magnitudes with the similarly named file of phases.

    Files of real parts and of imaginary parts are joined in the same way.
    """
    firsts = [source for source in sources if source.holds_only("magnitude", "real")]
    seconds = [source for source in sources if source.holds_only("phase", "imaginary")]
    joined = dict(enumerate(sources))
    for first in firsts if seconds else []:
        stem = _QUANTITY_IN_NAME.sub("", first.file)
        alike = [other for other in seconds if _QUANTITY_IN_NAME.sub("", other.file) == stem]
        alike = seconds if len(firsts) == len(seconds) == 1 else alike
        if len(alike) != 1 or alike[0] is first:
            raise ValueError(
                f"{first.file}: it has no phases, and it is not clear which file has: name the two "
                "alike, as in off-magnitude.txt and off-phase.txt"
            )
        at, second = sorted(k for k, source in enumerate(sources) if source in (first, alike[0]))[
            :2
        ]
        name = _QUANTITY_IN_NAME.sub("", first.name).strip("-_ .") or Path(first.file).parent.name
        traces = first.traces + alike[0].traces
        joined[at] = _Source(f"{first.file} and {alike[0].file}", name or first.name, traces)
        joined.pop(second, None)
    return list(joined.values())


def _check_states_differ(sources: list[_Source], selections: list[Selection]) -> None:
    """Raises a ValueError if two files contain states with the same name.

    In that case each file probably holds one state, and its curves were mistaken for states.
    """
    owners: dict[str, str] = {}
    for source, selection in zip(sources, selections, strict=True):
        names = [curve.name for curve in selection.curves] if selection.choice else []
        if shared := [name for name in names if name in owners]:
            raise ValueError(
                printable(
                    f"{owners[shared[0]]} and {source.file} both have {listed(map(repr, shared))}: "
                    f"if each file is one state, choose what to take, as in {selection.choice}. "
                    "If these are the states, give only one of the files"
                )
            )
        owners |= dict.fromkeys(names, source.file)


def _warn_of_better_parameter(
    response: ElementResponse, chosen: str, sources: list[_Source], where: str | None
) -> None:
    """Warns if the states hardly differ in the chosen parameter, but do in another."""
    if len(response.names) < 2 or (own := _spread(response)) > _LEAST_SPREAD:
        return
    others = dict.fromkeys(
        t.parameter for t in sources[0].traces if t.parameter not in ("", chosen)
    )
    spreads = {}
    for other in list(others)[:_MOST_COMPARED]:
        with contextlib.suppress(ValueError), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            curves = [curve for source in sources for curve in source.select(other, where).curves]
            spreads[other] = _spread(ElementResponse(curves, other))
    if better := [name for name, spread in spreads.items() if spread > max(3 * own, _LEAST_SPREAD)]:
        better.sort(key=lambda name: name != "S21")
        warnings.warn(
            printable(
                f"{chosen or 'the reflection'} hardly differs between the states, but {better[0]} "
                f"does: for a measurement with two antennas, give {parameter_flag(better[0])}"
            ),
            stacklevel=3,
        )


def _spread(response: ElementResponse) -> float:
    frequencies = response.frequencies
    states = response.states(
        frequencies[:: len(frequencies) // 2000 + 1] if len(frequencies) else [0]
    )
    return float(np.sqrt(np.var(states, axis=-1).mean() / np.mean(abs(states) ** 2)))
