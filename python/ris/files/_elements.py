"""Making a surface from the settings that flags and scene files share."""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from .. import _ris
from .._parameter import Heading, setting, settings_of
from .boards import BoardFile
from .element import ElementResponse, read_element

_USUAL_FREQUENCY, _USUAL_SIDE = 3.5e9, 16


@dataclass(frozen=True)
class Elements:
    """The settings that define the elements' reflection states and their spacing."""

    phase_levels: int | None = setting(
        Heading.SURFACE, int, "Phases that an element can take.  [default: any]"
    )
    element_response: tuple[str, ...] = setting(
        Heading.SURFACE,
        list[Path],
        "An element's measured states: a table, or a Touchstone file per state.",
        (),
    )
    parameter: str | None = setting(
        Heading.SURFACE,
        str,
        "What to take from an element's files, such as S21.  [default: the reflection]",
    )
    where: str | None = setting(
        Heading.SURFACE,
        str,
        "Hold variables of an element's files fixed, as in Theta=0 or Theta=0,w=3.",
    )
    board: str | None = setting(
        Heading.SURFACE, Path, "A real board: a board file, opensourceris or openris."
    )
    frequency: float | None = setting(Heading.SURFACE, float, "The carrier frequency in hertz.")
    pitch: list[float] | None = setting(
        Heading.SURFACE,
        list[float],
        "Element spacing in metres, or ACROSS,DOWN.  [default: half a wavelength]",
    )

    @functools.cached_property
    def response(self) -> ElementResponse | None:
        if not self.element_response:
            for name in self.given().keys() & {"parameter", "where"}:
                raise ValueError(f"`{name}` is for the files of `element_response`")
            return None
        return read_element(*self.element_response, parameter=self.parameter, where=self.where)

    @functools.cached_property
    def board_file(self) -> BoardFile | None:
        return None if self.board is None else BoardFile(self.board)

    def grid(
        self,
        rows: int | None = None,
        columns: int | None = None,
        polarizations: int = 1,
        states: ArrayLike | None = None,
    ) -> _ris.surface:
        """Makes a surface of these elements. `states` optionally gives their coefficients.

        `rows` and `columns` default to the board's size, or to 16 without a board.
        """
        if states is not None:
            self._refuse_with("states", "board", "element_response")
        if self.board_file:
            self._refuse_with(
                "board", "element_response", "parameter", "where", "phase_levels", "pitch"
            )
            return self.board_file.surface(self.frequency, rows, columns, polarizations)
        if self.response:
            self._refuse_with("element_response", "phase_levels")
            if self.frequency is None and len(self.response.frequencies):
                raise ValueError("`element_response` needs the `frequency`, in hertz")
            if len(self.response.states(self.frequency)) == 1:
                raise ValueError("`element_response` has only one state: repeat it, once for each")
        return _ris.surface(
            _USUAL_SIDE if rows is None else rows,
            _USUAL_SIDE if columns is None else columns,
            polarizations=polarizations,
            phase_levels=self.phase_levels,
            states=states,
            element_response=self.response,
            frequency=self.frequency,
            pitch=self.pitch,
        )

    @property
    def vary_with_frequency(self) -> bool:
        """Whether the elements' states depend on the frequency."""
        response = self.board_file.response if self.board_file else self.response
        return response is not None and len(response.frequencies) > 0

    def has_phases(self, count: int) -> bool:
        """Whether the elements are ideal, and can take `count` evenly spaced phases."""
        return not (self.board or self.element_response) and (self.phase_levels or 0) % count == 0

    def given(self) -> dict[str, Any]:
        values = {each.name: getattr(self, each.name) for each in settings_of(type(self))}
        return {
            name: x for name, x in values.items() if x is not None and x is not False and x != ()
        }

    def _refuse_with(self, flag: str, *others: str) -> None:
        for other in self.given().keys() & others:
            raise ValueError(f"`{flag}` and `{other}` cannot be given together")


def surface_to_steer(
    rows: int | None, columns: int | None, name: str | None, /, **elements: Any
) -> _ris.surface:
    """Makes the surface for `gr-ris beam`, `search` or `fit`.

    `name` is the board that the selected controller drives, if there is one.
    """
    # Measured states replace the board's own, but its pitch and frequency remain the defaults.
    if name and "element_response" in elements:
        own = BoardFile(name).own
        elements = {"pitch": own.pitch, "frequency": own.frequency} | elements
    elif name:
        elements.setdefault("board", name)
        if elements.get("phase_levels") == 2:
            del elements["phase_levels"]  # A one-bit board has two levels anyway.
    if not elements.keys() & {"board", "element_response"}:
        elements.setdefault("frequency", _USUAL_FREQUENCY)
    return Elements(**elements).grid(rows, columns)
