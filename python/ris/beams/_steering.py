"""Steering towards a scene's users, and the beam pattern that results."""

import itertools
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _ris
from .._checks import check_frequency, check_type
from .._numerics import Complexes, Floats, amplitude_db
from .._states import States, nearest_states
from ..files import FilePath, read_patterns
from ..optimizer import Configuration, MaxMin, optimize
from ..scenes import (
    Scene,
    User,
    at_angle,
    bearing,
    check_angles,
    elevation_of,
    in_line_of_sight,
    scene_at_angles,
)

_MOST_PATHS = 1 << 25
_FAR_FIELD = 1e7  # From this distance in metres, a wave is plane across any surface.


@dataclass(frozen=True)
class Beam:
    """A pattern that steers a surface to `target_deg`, and the gain that it gives.

    `coefficients` has each element's reflection coefficient, row by row. `states` has each
    element's index into the surface's states, which is the form that `Driver.set` takes. It is None
    if the elements can take any phase. A gain is the ratio of received to transmitted power:
    `target_gain_db` with the receiver at the target, and `gain_db` with the receiver at each of
    `angles_deg`, at the target's elevation.
    """

    target_deg: float
    coefficients: Complexes
    states: States | None
    target_gain_db: float
    angles_deg: Floats
    gain_db: Floats
    target_elevation_deg: float = 0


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
    source_elevation_deg: float = 0,
    target_elevation_deg: float = 0,
) -> Beam:
    """Finds the pattern that reflects the most power from a source to a receiver at `target_deg`.

    The surface needs a `frequency`. Angles are in degrees from its normal, in the horizontal
    plane, and elevations rise from that plane.
    `distance` is in metres: one number for both hops, or (source, receiver). Both antennas
    have the gain `antenna_gain_dbi`. The result also gives the gain with the receiver at each of
    `angles_deg`. With `plane_wave`, the pattern is designed for the far field and is not focused.

    If `also_deg` lists further targets, one pattern serves all targets and maximises the power at
    the weakest. If `evaluate_at` gives a frequency in hertz, the gains are computed at that
    frequency, but the pattern is still designed for the surface's own frequency.
    """
    check_type("surface", surface, _ris.surface, "a ris.surface")
    check_type("target_deg", target_deg)
    check_type("source_deg", source_deg)
    targets = [target_deg, *np.ravel(also_deg).tolist()]
    scene = scene_at_angles(
        surface,
        source_deg,
        targets,
        distance,
        antenna_gain_dbi,
        source_elevation_deg=source_elevation_deg,
        target_elevation_deg=target_elevation_deg,
    )
    check_beam_size(scene := in_line_of_sight(scene), angles_deg)
    patterns = steered(scene, shared=True, plane_wave=plane_wave)
    return beams_of(scene, patterns, angles_deg, evaluate_at)[0]


def check_beam_size(scene: Scene, angles_deg: ArrayLike, patterns: int = 0) -> None:
    angles, targets = np.size(angles_deg), max(len(scene.users), patterns)
    elements = sum(each.surface.elements for each in scene.surfaces)
    if (angles + 17 * targets) * elements > _MOST_PATHS:
        raise ValueError(
            f"(`angles_deg` + 17 x targets) x elements may be at most {_MOST_PATHS}, but there are "
            f"{angles} angles, {targets} targets and {elements} elements"
        )


def target_angles(scene: Scene) -> list[float]:
    """Returns each user's angle from the normal of the first surface."""
    return [bearing(scene.surfaces[0], user.position)[1] for user in scene.users]


def steered(scene: Scene, *, shared: bool, plane_wave: bool) -> list[Configuration]:
    """Returns a configuration for each user, or one `shared` configuration for them all."""
    source_deg = bearing(first := scene.surfaces[0], scene.transmitter.position)[1]
    for name, angles in {"source_deg": [source_deg], "target_deg": target_angles(scene)}.items():
        if 90 in np.abs(angles) and len(scene.surfaces) == 1:
            warnings.warn(
                f"a `{name}` of 90° or -90° lies in the surface's plane, so no pattern serves it: "
                "angles count from the normal",
                stacklevel=3,
            )

    def far(end: Any) -> Any:
        out = np.subtract(end.position, first.position)
        return replace(end, position=first.position + out / np.linalg.norm(out) * _FAR_FIELD)

    if plane_wave:
        if len(scene.surfaces) > 1:
            raise ValueError("`plane_wave` is for one surface, since several differ in direction")
        scene = Scene(far(scene.transmitter), [first], list(map(far, scene.users)))
    surfaces = [each.surface for each in scene.surfaces]
    states = (replace(scene, users=[user]).channel().state() for user in scene.users)
    if shared and len(scene.users) > 1:
        return [optimize(surfaces, list(states), MaxMin())]
    return [optimize(surfaces, state) for state in states]


def gains_db_at(
    scene: Scene, user: User, places: ArrayLike, patterns: Sequence[Complexes], offset_hz: float
) -> Floats:
    """Returns the path gains in dB with `user` moved to `places`, shaped (places, patterns)."""
    channel = replace(scene, users=[user]).channel()
    return amplitude_db(channel._gains_of_patterns(patterns, places, offset_hz)[..., 0])


def offset_to(scene: Scene, evaluate_at: float | None) -> float:
    """Returns the offset in hertz from the scene's frequency to `evaluate_at`."""
    if evaluate_at is None:
        return 0
    check_frequency("evaluate_at", evaluate_at)
    return evaluate_at - scene.frequency


def beams_of(
    scene: Scene, patterns: list[Configuration], angles_deg: ArrayLike, evaluate_at: float | None
) -> list[Beam]:
    """Returns a beam for each user, or for each of the `patterns` if there is one user.

    A single pattern is used for every user. With several patterns and several users, pattern k
    belongs to user k. To compute the gains at `angles_deg`, each user is moved along an arc around
    the first surface, at a constant distance and height.
    """
    users = scene.users if len(scene.users) > 1 else [scene.users[0]] * len(patterns)
    if len(patterns) not in (1, len(users)):
        raise ValueError(
            f"there are {len(patterns)} patterns and {len(users)} targets: give one `target_deg` "
            "for each pattern, or one for all"
        )
    check_beam_size(scene, angles := np.ravel(angles_deg).astype(float), len(patterns))
    check_angles(angles_deg=angles)
    first, offset_hz = scene.surfaces[0], offset_to(scene, evaluate_at)
    table, arcs, beams = [each.coefficients for each in patterns], dict[Any, Floats](), []
    for user, k in zip(users, itertools.cycle(range(len(patterns)))):
        distance, target_deg, height = bearing(first, user.position)
        if (arc := replace(user, position=(distance, height))) not in arcs:
            places = first.position + at_angle(distance, angles, height) @ _ris.surface_axes(first)
            arcs[arc] = gains_db_at(scene, user, places, table, offset_hz)
        gains = arcs[arc][:, k]
        for angle in angles[np.isnan(gains) & (scene.paths.direct is None)]:
            raise ValueError(
                f"the antenna at {angle:g}° is within a tenth of a wavelength of an element: give "
                "a larger `distance`, or angles nearer to the normal"
            )
        at_target = gains_db_at(scene, user, [user.position], [table[k]], offset_hz).item()
        is_free = ~np.isnan(gains)  # The arc may pass through the transmitter.
        beams.append(
            Beam(
                target_deg,
                table[k],
                patterns[k].states,
                at_target,
                angles[is_free],
                gains[is_free],
                elevation_of(first, user.position),
            )
        )
    return beams


def given_patterns(source: FilePath, scene: Scene) -> list[Configuration]:
    """Reads the patterns in `source`. With several surfaces, they are assigned round-robin."""
    surfaces = [each.surface for each in scene.surfaces]
    tables = [read_patterns(source, each)[k :: len(surfaces)] for k, each in enumerate(surfaces)]
    if len(tables[0]) != len(tables[-1]):
        raise ValueError(f"`pattern` must have a pattern for each of the {len(surfaces)} surfaces")
    if any(each.states is None for each in surfaces):
        return [Configuration(row, None) for row in np.hstack(tables)]
    return list(
        map(Configuration, np.hstack(tables), np.hstack([*map(nearest_states, tables, surfaces)]))
    )
