"""Steering towards an angle in the horizontal plane, and the beam pattern that results."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import _ris
from .._checks import check_range, check_type
from .._numerics import Complexes, Floats
from ._focusing import best_coefficients
from ._states import States, nearest_states

_MOST_PATHS = 1 << 25
_FAR_FIELD = 1e7  # From this distance in metres, a wave is plane across any surface.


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
) -> Beam:
    """Finds the pattern that reflects the most power from a source to a receiver at `target_deg`.

    The surface needs a `frequency`. Angles are in degrees from its normal, in the horizontal
    plane. `distance` is in metres: one number for both hops, or (source, receiver). Both antennas
    have the gain `antenna_gain_dbi`. The result also gives the gain with the receiver at each of
    `angles_deg`. With `plane_wave`, the pattern is designed for the far field and is not focused.
    """
    check_type("surface", surface, _ris.surface, "a ris.surface")
    check_type("target_deg", target_deg)
    check_type("source_deg", source_deg)
    where = source_deg, distance, antenna_gain_dbi, angles_deg, plane_wave
    return steer_to_each(surface, [target_deg], *where)[0]


def steer_to_each(
    surface: _ris.surface,
    targets_deg: Sequence[float],
    source_deg: float,
    distance: ArrayLike,
    gain_dbi: float,
    angles_deg: ArrayLike,
    plane_wave: bool,
) -> list[Beam]:
    """Runs `steer` for several targets, and computes the cascades to `angles_deg` only once."""
    hops, around = checked_distances(distance), np.ravel(angles_deg).astype(float)
    check_angles(source_deg=source_deg, target_deg=targets_deg, angles_deg=around)
    if surface.polarizations != 1:
        raise ValueError("a beam is steered on one polarization, but this surface has two")
    if (len(around) + 17 * len(targets_deg)) * surface.elements > _MOST_PATHS:
        raise ValueError(
            f"(`angles_deg` + 17 x targets) x elements may be at most {_MOST_PATHS}, but there are "
            f"{len(around)} angles, {len(targets_deg)} targets and {surface.elements} elements"
        )

    def cascades(hops: tuple[float, float], angles: Sequence[float]) -> Iterator[Complexes]:
        source = at_angle(hops[0], source_deg)
        for first in range(0, len(angles), 16):  # A channel model has at most 16 receivers.
            receivers = at_angle(hops[1], angles[first : first + 16])
            channel = _ris.geometric_channel(
                surface, source, receivers, source_gain_dbi=gain_dbi, receiver_gain_dbi=gain_dbi
            )
            yield from channel.state().cascade[:, :, 0].astype(np.complex128)

    designed_for = cascades((_FAR_FIELD, _FAR_FIELD) if plane_wave else hops, targets_deg)
    patterns = np.array([best_coefficients(surface, cascade) for cascade in designed_for])
    gains = [abs(patterns @ cascade) for cascade in cascades(hops, [*targets_deg, *around])]
    at_targets, at_angles = np.split(20 * np.log10(np.maximum(gains, 1e-20)), [len(targets_deg)])
    states = [None if surface.states is None else nearest_states(p, surface) for p in patterns]
    return [
        Beam(target, patterns[k], states[k], float(at_targets[k, k]), around, at_angles[:, k])
        for k, target in enumerate(targets_deg)
    ]


def at_angle(distance: float, angle_deg: ArrayLike) -> Floats:
    """Converts a distance and an angle from the surface's normal (the x axis) to (x, y, 0)."""
    angle = np.radians(np.asarray(angle_deg, np.float64))
    return np.stack([distance * np.cos(angle), distance * np.sin(angle), 0 * angle], axis=-1)


def checked_distances(distance: ArrayLike) -> tuple[float, float]:
    """Returns the source and receiver distances in metres. A single number is used for both."""
    metres = np.ravel(distance).tolist()
    if len(metres) not in (1, 2) or not all(1e-3 <= each <= 1e7 for each in metres):
        raise ValueError("`distance` must be one or two numbers from 0.001 to 1e7 metres")
    return metres[0], metres[-1]


def check_angles(**angles_by_name: ArrayLike) -> None:
    for name, angles in angles_by_name.items():
        for angle in np.ravel(angles):
            check_range(name, angle, -90, 90, "degrees")
