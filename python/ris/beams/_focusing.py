"""Focusing a surface whose elements have discrete states, and the resulting quantisation loss."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _ris
from .._numerics import Complexes
from ..files import ElementResponse

_MOST_SWITCHES = 1 << 24


def focused_coefficients(surface: _ris.surface, paths: ArrayLike, direct: complex = 0) -> Complexes:
    """Returns the reflection coefficients that maximise |direct + sum(coefficients * paths)|.

    `paths` has one complex gain per element. With discrete states, each element takes the state
    whose contribution has the largest projection onto a common reference phase. As that phase
    sweeps through 360 degrees, the elements switch one at a time, so evaluating the sum after every
    switch finds the exact optimum.
    """
    gains = np.asarray(paths, np.complex128)
    if gains.ndim != 1 or not np.all(np.isfinite(gains)) or not np.isfinite(direct):
        raise ValueError(
            f"`paths` must be one finite gain an element, and `direct` one finite gain: "
            f"`paths` has the shape {gains.shape}"
        )
    if surface.states is None:
        return np.asarray(np.exp(1j * (np.angle(direct) - np.angle(gains))))
    corners = _hull(surface.states)
    if len(corners) * len(gains) > _MOST_SWITCHES:
        size = f"{len(gains)} x {len(corners)}"
        raise ValueError(f"elements x states may be at most {_MOST_SWITCHES}, but is {size}")

    # An element moves to the next hull corner when the reference phase passes that edge's normal.
    edges = np.roll(corners, -1) - corners
    phases = (np.angle(gains)[:, None] + np.angle(edges / 1j)) % (2 * np.pi)
    first, order = phases.argmin(1), np.argsort(phases, axis=None)
    sums = direct + gains @ corners[first] + np.cumsum(np.outer(gains, edges).ravel()[order])
    switches = np.bincount(order[: abs(sums).argmax() + 1] // len(corners), minlength=len(gains))
    return np.asarray(corners[(first + switches) % len(corners)])


def element_loss_db(states: ArrayLike) -> float:
    """Returns the loss in dB of a large focused surface, relative to one with ideal elements.

    `states` are the element's reflection coefficients. Averaged over paths of uniformly random
    phase, the amplitude that the best state contributes is the perimeter of the states' convex hull
    divided by 2 pi. An element with one state cannot focus, so its loss is infinite.
    """
    corners = _hull(states)
    perimeter = abs(np.roll(corners, -1) - corners).sum()
    return float(-20 * np.log10(perimeter / (2 * np.pi))) if perimeter else np.inf


def _hull(states: ArrayLike) -> Complexes:
    """Returns the corners of the states' convex hull, anticlockwise, by the monotone chain method.

    SciPy's ConvexHull is not used, because it rejects collinear points such as +1 and -1.
    """
    points, corners = np.unique(np.asarray(states, np.complex128)).tolist(), []
    for side in (points, points[::-1]):
        chain: list[complex] = []
        for point in side:
            while len(chain) > 1 and ((point - chain[-1]) / (chain[-1] - chain[-2])).imag <= 1e-12:
                chain.pop()
            chain.append(point)
        corners += chain[:-1]
    return np.array(corners or points)


def least_loss_frequency(response: ElementResponse) -> float | None:
    """Returns the measured frequency in hertz with the least loss, or None if there is none."""
    if len(response.frequencies) == 0:
        return None
    tried = response.frequencies[:: len(response.frequencies) // 2000 + 1]
    return float(tried[np.argmin([element_loss_db(states) for states in response.states(tried)])])
