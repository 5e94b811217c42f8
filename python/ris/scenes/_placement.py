"""Converting between positions and angles from a surface, and building a scene from angles."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _ris
from .._checks import check_range
from .._numerics import Floats
from ._scene import Paths, PlacedSurface, Scene, Transmitter, User

SPEED_OF_LIGHT = 299_792_458


def scene_at_angles(
    surface: _ris.surface,
    source_deg: float,
    targets_deg: Sequence[float],
    distance: ArrayLike,
    gain_dbi: float = 0,
    *,
    antennas: int = 1,
    paths: Paths | None = None,
    user_gain_dbi: float | None = None,
    source_elevation_deg: float = 0,
    target_elevation_deg: ArrayLike = 0,
) -> Scene:
    """Places a source, and a user at each target, in front of a surface.

    `target_elevation_deg` is one elevation for all targets, or one for each. `distance` is in
    metres: one number for both hops, or (source, users). The source's `antennas` form a horizontal
    line, half a wavelength apart and broadside to the direction of the surface. `gain_dbi` is the
    source's antenna gain, and also the users' unless `user_gain_dbi` is given.
    """
    near, far = checked_distances(distance)
    check_angles(source_deg=source_deg, target_deg=targets_deg)
    check_angles(
        source_elevation_deg=source_elevation_deg, target_elevation_deg=target_elevation_deg
    )
    if len(targets_deg) == 1:
        targets_deg = list(targets_deg) * np.size(target_elevation_deg)
    if np.size(target_elevation_deg) not in (1, len(targets_deg)):
        raise ValueError("give one `target_elevation_deg`, or one for each `target_deg`")
    if surface.frequency is None:
        raise ValueError("placing antennas needs the surface's `frequency`, in hertz")
    wavelength, source = (
        SPEED_OF_LIGHT / surface.frequency,
        in_direction(near, source_deg, source_elevation_deg),
    )
    targets = in_direction(far, targets_deg, target_elevation_deg)
    if paths and paths.direct:
        for k in np.flatnonzero(np.linalg.norm(targets - source, axis=1) < wavelength / 10):
            raise ValueError(
                f"the target at {targets_deg[k]:g}° stands where the source does: give another "
                "`target_deg` or `source_deg`, or put them apart with "
                f"`distance` {near:g},{far / 2:g}"
            )
    if antennas > 1:
        offsets = (np.arange(antennas) - (antennas - 1) / 2) * (wavelength / 2)
        source = source + np.outer(offsets, at_angle(1, source_deg + 90))
    users = [
        User(place, gain_dbi=gain_dbi if user_gain_dbi is None else user_gain_dbi)
        for place in targets
    ]
    return Scene(
        Transmitter(source, gain_dbi=gain_dbi), [PlacedSurface(surface)], users, paths or Paths()
    )


def at_angle(distance: float, angle_deg: ArrayLike, height: float = 0) -> Floats:
    """Converts a distance and an angle from the surface's normal (the x axis) to (x, y, height)."""
    angle = np.radians(np.asarray(angle_deg, np.float64))
    return np.stack([distance * np.cos(angle), distance * np.sin(angle), 0 * angle + height], -1)


def in_direction(distance: float, angle_deg: ArrayLike, elevation_deg: ArrayLike) -> Floats:
    """Converts a slant distance, an angle from the normal and an elevation to (x, y, z)."""
    elevation = np.radians(np.asarray(elevation_deg, np.float64))[..., None]
    level = at_angle(distance, angle_deg)
    return np.asarray(level * np.cos(elevation) + distance * np.sin(elevation) * [0, 0, 1])


def elevation_of(seen_from: PlacedSurface, position: ArrayLike) -> float:
    """Returns the degrees by which a position lies above the surface's horizontal plane."""
    distance, _, height = bearing(seen_from, position)
    return round(math.degrees(math.atan2(height, distance)), 6) + 0


def bearing(seen_from: PlacedSurface, position: ArrayLike) -> tuple[float, float, float]:
    """Returns a position's horizontal distance, angle in degrees and height, seen from a surface.

    This is the inverse of `at_angle`, in the surface's own coordinates.
    """
    front, right, up = _ris.surface_axes(seen_from) @ np.subtract(position, seen_from.position)
    values = math.hypot(front, right), math.degrees(math.atan2(right, front)), up
    distance, angle_deg, height = (round(float(value), 9) + 0 for value in values)
    return distance, angle_deg, height


def in_line_of_sight(scene: Scene) -> Scene:
    """Simplifies a scene to line-of-sight paths and single, fixed antennas, for beams and maps.

    It warns if this changes the scene.
    """

    def single(end: Any, **still: Any) -> Any:
        return replace(end, position=end._centre, antennas=1, **still)

    if scene.surfaces[0].surface.polarizations != 1:
        raise ValueError("a beam is steered on one polarization, but this surface has two")
    kinds = {
        name: getattr(scene.paths, name) for name in ("direct", "incident", "reflected", "between")
    }
    paths = Paths(**{name: each and replace(each, k=math.inf) for name, each in kinds.items()})
    users = [single(each, count=1, radius=0, box=(0, 0, 0)) for each in scene.users]
    simple = replace(scene, transmitter=single(scene.transmitter), users=users, paths=paths)
    if simple != scene:
        warnings.warn(
            "only lines of sight count here, with one antenna at each position: the scene's "
            "scattering, further antennas and moving users have no effect",
            stacklevel=1,
        )
    return simple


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
