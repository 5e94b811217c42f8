"""The antenna positions of a measurement, given as angles or taken from a scene."""

import math
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _ris
from .._checks import check_range, check_type
from .._numerics import Floats
from .._states import States, checked_states, states_near
from ..scenes import (
    Paths,
    PlacedSurface,
    Scene,
    Transmitter,
    User,
    at_angle,
    bearing,
    check_angles,
    checked_distances,
    in_line_of_sight,
)
from ._power_model import Bench

_Pair = tuple[float, float]


@dataclass(frozen=True)
class Places:
    """The setup of a measurement. Each pair of values is (source, receiver).

    `hops` are the antennas' horizontal distances from the surface, in metres.
    """

    surface: _ris.surface
    hops: _Pair
    angles_deg: _Pair
    heights: _Pair
    gains_dbi: _Pair
    power_dbm: float

    @classmethod
    def of(
        cls,
        surface: _ris.surface | Scene,
        source_deg: float,
        target_deg: float,
        source_elevation_deg: float,
        target_elevation_deg: float,
        distance: ArrayLike,
        gain_dbi: float,
        power_dbm: float | None,
    ) -> "Places":
        check_type("surface", surface, (_ris.surface, Scene), "a ris.surface or a scene")
        check_range("power_dbm", power_dbm or 0, -300, 300)
        elevations = source_elevation_deg, target_elevation_deg
        if isinstance(surface, Scene):
            if (source_deg, target_deg, gain_dbi, *elevations) != (0, 30, 0, 0, 0) or np.any(
                np.not_equal(distance, 10)
            ):
                raise ValueError("a scene places the antennas, so give no angle, distance or gain")
            places = cls._in_scene(surface)
        else:
            check_angles(source_elevation_deg=elevations[0], target_elevation_deg=elevations[1])
            slants = zip(checked_distances(distance), map(math.radians, elevations), strict=True)
            parts: Any = zip(
                *((d * math.cos(up), d * math.sin(up)) for d, up in slants), strict=True
            )
            hops, heights = parts
            places = cls(surface, hops, (source_deg, target_deg), heights, (gain_dbi, gain_dbi), 0)
        check_angles(source_deg=places.angles_deg[0], target_deg=places.angles_deg[1])
        checked_states(places.surface)
        if places.surface.polarizations != 1:
            raise ValueError("a fit takes one polarization, but this surface has two")
        return places if power_dbm is None else replace(places, power_dbm=power_dbm)

    @classmethod
    def _in_scene(cls, scene: Scene) -> "Places":
        if len(scene.surfaces) > 1 or len(scene.users) > 1:
            raise ValueError("a fit takes a scene with one surface and one user")
        scene = in_line_of_sight(scene)
        [placed], [user], source = scene.surfaces, scene.users, scene.transmitter
        if scene.paths != Paths() or any(end.aim or end.roll_deg for end in (source, user)):
            warnings.warn(
                "a fit ignores a scene's paths, and its antennas' aim and roll", stacklevel=4
            )
        parts: Any = zip(*(bearing(placed, end.position) for end in (source, user)), strict=True)
        hops, angles, heights = parts
        return cls(
            placed.surface,
            hops,
            angles,
            heights,
            (source.gain_dbi, user.gain_dbi),
            source.power_dbm or 0,
        )

    def at(self, frequency: float) -> "Places":
        """Returns the same setup at another frequency, with the surface's states there.

        Outside the measured range, the states at the nearest measured frequency are used.
        """
        own, states = self.surface, states_near(self.surface, frequency)
        surface = _ris.surface(
            own.rows,
            own.columns,
            states=states,
            frequency=frequency,
            pitch=own.pitch,
            stuck=own.stuck,
        )
        return replace(self, surface=surface)

    def scene(self) -> Scene:
        source, user = map(at_angle, self.hops, self.angles_deg, self.heights)
        return Scene(
            Transmitter(source, gain_dbi=self.gains_dbi[0]),
            [PlacedSurface(self.surface)],
            [User(user, gain_dbi=self.gains_dbi[1])],
        )

    def bench(self, patterns: States, angles_deg: Floats, turning: str) -> Bench:
        """Makes a `Bench`. Stuck elements must already have their fixed states in `patterns`."""
        surface = self.surface._changed({}, "")
        return Bench(
            surface,
            patterns,
            angles_deg,
            turning,
            *self.angles_deg,
            self.hops,
            self.gains_dbi,
            self.heights,
        )
