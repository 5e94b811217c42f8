"""The states that each surface offers (`Section`), and the chosen pattern (`Configuration`)."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import _ris
from .._numerics import Complexes, Floats
from .._states import States


@dataclass(frozen=True)
class Configuration:
    """A pattern for each surface. The surfaces are concatenated, and each is listed row by row.

    `coefficients` has each element's reflection coefficient. `states` has each element's index into
    its surface's states, which is the form that `Driver.set` takes. It is None if the elements of
    any surface can take any phase.
    """

    coefficients: Complexes
    states: States | None

    def __eq__(self, other: object) -> bool:
        is_alike = isinstance(other, Configuration)
        return is_alike and all(map(np.array_equal, vars(self).values(), vars(other).values()))


@dataclass(frozen=True)
class Section:
    """One surface's slice of the channel's elements, and the states that they can take.

    `states` is None for continuous phase. If the states vary across the band, `link_states` has one
    row of states per link, where a link is one receive antenna at one frequency. `stuck` maps each
    stuck element's index within this surface to its state.
    """

    elements: slice
    states: Complexes | None
    link_states: Complexes | None = None
    stuck: Mapping[int, int] = field(default_factory=dict)


def without_stuck(
    sections: Sequence[Section], cascades: Complexes, direct: Any
) -> tuple[Complexes, Any]:
    """Moves the paths via stuck elements from `cascades` into `direct`, and returns both.

    The last axis of `cascades` is the element. If the states differ between links, its first axis
    is the link.
    """
    for each in (each for each in sections if each.stuck):
        elements = each.elements.start + np.array(list(each.stuck))
        values: Any = each.states if each.link_states is None else each.link_states[:, None]
        direct = direct + (cascades[..., elements] * values[..., list(each.stuck.values())]).sum(-1)
        cascades = cascades.copy()
        cascades[..., elements] = 0
    return cascades, direct


def hold_stuck(sections: Sequence[Section], states: States) -> None:
    """Sets each stuck element in `states` to the state that it is stuck in, in place."""
    for each in sections:
        for element, state in each.stuck.items():
            states[each.elements.start + element] = state


def sections_of(
    surfaces: Sequence[_ris.surface], elements: int, offsets_hz: Floats | None = None
) -> list[Section]:
    """Divides a channel's `elements` among surfaces. All V elements come before any H element."""
    sections, first = [], 0
    for surface in itertools.cycle(surfaces):
        if first >= elements:
            break
        states = link_states = None
        if surface.states is not None:
            states = surface.states.astype(np.complex128)
            if offsets_hz is not None:
                link_states = np.array([surface.coefficients_at(states, hz) for hz in offsets_hz])
        elements_of_it = slice(first, first + surface.elements)
        sections.append(Section(elements_of_it, states, link_states, surface.stuck))
        first += surface.elements
    return sections


def configuration_of(
    sections: Sequence[Section], states: States, free_coefficients: Complexes | complex = 1
) -> Configuration:
    """Builds a `Configuration` from the state indices in `states`.

    Elements with continuous phase take their values from `free_coefficients` instead.
    """
    hold_stuck(sections, states)
    coefficients = np.zeros(len(states), np.complex128) + free_coefficients
    for each in sections:
        if each.states is not None:
            coefficients[each.elements] = each.states[states[each.elements]]
    is_discrete = all(each.states is not None for each in sections)
    return Configuration(coefficients, states if is_discrete else None)
