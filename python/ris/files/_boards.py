"""The geometry and element states of two open-hardware RIS boards."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from numpy.typing import ArrayLike

from .. import _ris
from .._checks import check_choice
from .element._files import read_element

_measured = functools.partial(read_element, Path(__file__).with_name("opensourceris.csv"))


@dataclass(frozen=True)
class _Board:
    pitch: tuple[float, float]
    frequency: float
    polarizations: int
    states: Callable[[float], ArrayLike]


BOARDS = {
    "opensourceris": _Board((0.020, 0.013), 5.53e9, 1, lambda hertz: _measured().states(hertz)),
    "openris": _Board((0.030, 0.030), 3.5e9, 2, lambda _: [1, -1]),
}


def board(
    name: str,
    *,
    frequency: float | None = None,
    rows: int = 16,
    columns: int = 16,
    polarizations: int = 1,
) -> _ris.surface:
    """Returns the surface of a real one-bit board, with its element pitch.

    "opensourceris" uses the board's measured states. Its `frequency`, in hertz, defaults to 5.53
    GHz and may be from 5.15 to 5.875 GHz. "openris" defaults to 3.5 GHz, may use two
    `polarizations`, and is modelled as lossless at any frequency. More than 16 `rows` or `columns`
    model several boards side by side.
    """
    check_choice("board", name, BOARDS)
    known = BOARDS[name]
    if polarizations == 2 and known.polarizations == 1:
        raise ValueError(f"the {name} `board` has one polarization, but this needs two")
    frequency = known.frequency if frequency is None else frequency
    return _ris.surface(
        rows,
        columns,
        polarizations=polarizations,
        states=known.states(frequency),
        frequency=frequency,
        pitch=known.pitch,
    )
