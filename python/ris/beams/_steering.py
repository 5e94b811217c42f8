"""Steering towards an angle in the horizontal plane, and the beam pattern that results."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import _ris
from .._checks import check_type
from .._numerics import Complexes, Floats
from ._placement import Placement, check_angles, gain_db
from ._states import States, nearest_states

_MOST_PATHS = 1 << 25


@dataclass(frozen=True)
class Beam:
    """A pattern that steers a surface to `target_deg`, and the gain that it gives.

    `coefficients` has each element's reflection coefficient, row by row. `states` has each
    element's index into the surface's states, which is the form that `Driver.set` takes. It is None
    if the elements can take any phase. A gain is the ratio of received to transmitted power:
    `target_gain_db` with the receiver at the target, and `gain_db` with the receiver at each of
    `angles_deg`.
    """

    target_deg: float
    coefficients: Complexes
    states: States | None
    target_gain_db: float
    angles_deg: Floats
    gain_db: Floats


def steer(
    surface: _ris.surface,
    target_deg: float,
    *,
    source_deg: float = 0,
    distance: ArrayLike = 10,
    antenna_gain_dbi: float = 0,
    angles_deg: ArrayLike = (),
    plane_wave: bool = False,
    also_deg: ArrayLike = (),
    evaluate_at: float | None = None,
) -> Beam:
    """Finds the pattern that reflects the most power from a source to a receiver at `target_deg`.

    The surface needs a `frequency`. Angles are in degrees from its normal, in the horizontal
    plane. `distance` is in metres: one number for both hops, or (source, receiver). Both antennas
    have the gain `antenna_gain_dbi`. The result also gives the gain with the receiver at each of
    `angles_deg`. With `plane_wave`, the pattern is designed for the far field and is not focused.

    With further targets in `also_deg`, one pattern serves them all, and gives the weakest as much
    power as it can. With `evaluate_at`, the pattern is still designed for the surface's frequency,
    but the gains are those at that frequency, in hertz.
    """
    check_type("surface", surface, _ris.surface, "a ris.surface")
    check_type("target_deg", target_deg)
    check_type("source_deg", source_deg)
    placement = Placement(surface, source_deg, distance, antenna_gain_dbi)
    targets = [target_deg, *np.ravel(also_deg).tolist()]
    check_size(surface, targets, angles_deg)
    patterns = placement.patterns(targets, shared=True, plane_wave=plane_wave)
    return beams_of(placement, patterns, targets, angles_deg, evaluate_at)[0]


def check_size(surface: _ris.surface, targets_deg: Sequence[float], angles_deg: ArrayLike) -> None:
    angles = np.size(angles_deg)
    if (angles + 17 * len(targets_deg)) * surface.elements > _MOST_PATHS:
        raise ValueError(
            f"(`angles_deg` + 17 x targets) x elements may be at most {_MOST_PATHS}, but there are "
            f"{angles} angles, {len(targets_deg)} targets and {surface.elements} elements"
        )


def beams_of(
    placement: Placement,
    patterns: Complexes,
    targets_deg: Sequence[float],
    angles_deg: ArrayLike,
    evaluate_at: float | None,
) -> list[Beam]:
    """Returns a beam for each target, or for each row of `patterns` if there is one target.

    One pattern serves all targets. Several patterns and several targets are taken in pairs.
    """
    if len(targets_deg) == 1:
        targets_deg = list(targets_deg) * len(patterns)
    if len(patterns) not in (1, len(targets_deg)):
        raise ValueError(
            f"there are {len(patterns)} patterns and {len(targets_deg)} targets: give one "
            "`target_deg` for each pattern, or one for all"
        )
    check_size(placement.surface, targets_deg, angles_deg)
    surface, around = placement.surface, np.ravel(angles_deg).astype(float)
    check_angles(target_deg=targets_deg, angles_deg=around)
    patterns = np.broadcast_to(patterns, (len(targets_deg), surface.elements)).copy()
    offset_hz = placement.offset_to(evaluate_at)
    held = np.asarray(surface.coefficients_at(patterns, offset_hz) if offset_hz else patterns)
    pairs = zip(held, placement.paths(targets_deg, offset_hz), strict=True)
    at_targets = gain_db([own @ cascade + direct for own, (cascade, direct) in pairs])
    paths = placement.paths(around.tolist(), offset_hz)
    at_angles = gain_db([held @ cascade + direct for cascade, direct in paths]).reshape(
        -1, len(held)
    )
    states = [None if surface.states is None else nearest_states(p, surface) for p in patterns]
    return [
        Beam(target, patterns[k], states[k], float(at_targets[k]), around, at_angles[:, k])
        for k, target in enumerate(targets_deg)
    ]
