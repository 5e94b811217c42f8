"""Optimal focusing on one receive antenna, and the quantisation loss of discrete states."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._numerics import Complexes
from .._states import States
from ._configuration import Section, hold_stuck, without_stuck

_MOST_SWITCHES = 1 << 24


def exact_focus(
    sections: Sequence[Section], cascade: Complexes, direct: complex
) -> tuple[States, Complexes]:
    """Maximises |direct + sum(coefficients * cascade)|.

    Returns two arrays: the best state of each element, and the best coefficient of each element if
    its phase is continuous.

    Each element takes the state whose contribution has the largest projection onto a common
    reference phase. As that phase sweeps through 360 degrees, the elements switch one at a time, so
    evaluating the sum after every switch finds the exact optimum.
    """
    cascade, direct = without_stuck(sections, cascade, direct)
    hulls = [
        (each.elements, each.states, _hull(each.states))
        for each in sections
        if each.states is not None
    ]
    if (count := sum(len(cascade[own]) * len(hull) for own, _, hull in hulls)) > _MOST_SWITCHES:
        raise ValueError(f"elements x states may be at most {_MOST_SWITCHES}, but is {count}")
    corner_of, states = np.zeros(len(cascade), int), np.zeros(len(cascade), np.uint8)
    total, switches = direct, []
    for own, values, hull in hulls:
        # Only the corners of the states' convex hull can be optimal. An element switches to the
        # next corner when the reference phase crosses the normal of the edge between the two
        # corners.
        edges = np.roll(values[hull], -1) - values[hull]
        phases = (np.angle(cascade[own])[:, None] + np.angle(edges / 1j)) % (2 * np.pi)
        corner_of[own] = phases.argmin(1)
        total += cascade[own] @ values[hull[corner_of[own]]]
        owners = np.repeat(np.arange(own.start, own.stop), len(hull))
        switches.append((phases.ravel(), np.outer(cascade[own], edges).ravel(), owners))
    if switches:
        phases, steps, owners = map(np.concatenate, zip(*switches, strict=True))
        order = np.argsort(phases)
        sums = total + np.cumsum(steps[order])
        total = sums[best := abs(sums).argmax()]
        corner_of += np.bincount(owners[order[: best + 1]], minlength=len(cascade))
    for own, _, hull in hulls:
        states[own] = hull[corner_of[own] % len(hull)]
    hold_stuck(sections, states)
    return states, np.exp(1j * (np.angle(total) - np.angle(cascade)))


def element_loss_db(states: ArrayLike) -> float:
    """Returns the loss in dB of a large focused surface, relative to one with ideal elements.

    `states` are the element's reflection coefficients. Averaged over paths of uniformly random
    phase, the amplitude that the best state contributes is the perimeter of the states' convex hull
    divided by 2 pi. An element with one state cannot focus, so its loss is infinite.
    """
    values = np.ravel(states).astype(np.complex128)
    corners = values[_hull(values)]
    perimeter = abs(np.roll(corners, -1) - corners).sum()
    return float(-20 * np.log10(perimeter / (2 * np.pi))) if perimeter else np.inf


def _hull(states: Complexes) -> NDArray[np.intp]:
    """Returns the indices of the convex hull's corners, anticlockwise (monotone chain algorithm).

    SciPy's ConvexHull is not used, because it rejects collinear points such as +1 and -1.
    """
    points, ordered, corners = states.tolist(), np.unique(states, return_index=True)[1].tolist(), []
    for side in (ordered, ordered[::-1]):
        chain: list[int] = []
        for k in side:
            while len(chain) > 1:
                before, last = points[chain[-2]], points[chain[-1]]
                if ((points[k] - last) / (last - before)).imag > 1e-12:
                    break
                chain.pop()
            chain.append(k)
        corners += chain[:-1]
    return np.array(corners or ordered)
