"""The common representation to which every format of element file is converted."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ..._numerics import Floats

ANY_FREQUENCY = math.inf  # This stands for the frequency in a table that has no frequencies.
QUANTITIES = ("magnitude", "phase", "real", "imaginary")


class Points(NamedTuple):
    """Values against frequency in hertz. Magnitudes are in dB, and phases in degrees."""

    frequency: Floats
    values: Floats
    assumed_unit: str = ""  # This is set if the file does not state the unit.


@dataclass(frozen=True, eq=False)
class Trace:
    """One quantity of one parameter against frequency, at one setting of the swept variables.

    heading: what the file calls the trace.
    quantity: one of `QUANTITIES`, "unknown" for numbers of unknown meaning, or "other" for a column
        that is certainly no reflection coefficient.
    points: a function that parses the values. It is called only for the traces that are used, so
        bad cells in other traces cause no error.
    parameter: a name such as "S11" or "cross-pol", or "" if the heading gives none.
    variables: the values of the variables that may name a state, such as {"Cv": "0.5pF"}.
    label: the heading's unrecognised words, such as the "on" of "On phase (deg)".
    doubt: 0 if the heading names the quantity outright, and more for a mere hint.
    context: the headings of the columns that give its frequencies and its state.
    """

    heading: str
    quantity: str
    points: Callable[[], Points]
    parameter: str = ""
    variables: Mapping[str, str] = field(default_factory=dict)
    label: str = ""
    doubt: int = 0
    context: tuple[str, ...] = ()
