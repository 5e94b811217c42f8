"""The geometry and element states of two open-hardware RIS boards."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .. import _ris
from .._checks import check_choice
from .element import read_element


def _measured_element() -> dict[str, Any]:
    return {"element_response": read_element(Path(__file__).with_name("opensourceris.csv"))}


@dataclass(frozen=True)
class _Board:
    pitch: tuple[float, float]
    frequency: float
    polarizations: int
    element: Callable[[], dict[str, Any]]  # It returns arguments of `ris.surface`.


BOARDS = {
    "opensourceris": _Board((0.020, 0.013), 5.53e9, 1, _measured_element),
    "openris": _Board((0.030, 0.030), 3.5e9, 2, lambda: {"states": [1, -1]}),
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
        frequency=frequency,
        pitch=known.pitch,
        **known.element(),
    )
