"""The channels that the virtual meter sees: a scene's, or those of a random room."""

import warnings
from dataclasses import replace

import numpy as np

from .. import _ris
from .._numerics import Complexes
from ..scenes import (
    SPEED_OF_LIGHT,
    PathModel,
    Paths,
    PlacedSurface,
    Scene,
    Transmitter,
    User,
    at_angle,
    bearing,
)
from ._location import Location
from ._panel import Panel

_K_FACTOR = 10


class SceneRoom:
    """A scene's channel in frame 0, between the first transmit and the first receive antenna.

    The gains are scaled by the transmit power, so that received powers are in dBm.
    """

    def __init__(self, scene: Scene, seed: int) -> None:
        self._scene, self._seed = scene, seed
        if scene.channel(seed=seed).state().direct.size > 1:
            warnings.warn(
                "the meter hears only the scene's first antenna at each end", stacklevel=1
            )

    @property
    def user_deg(self) -> float:
        return bearing(self._scene.surfaces[0], self._scene.users[0]._centre)[1]

    def paths(self, frequency: float, user_deg: float | None) -> tuple[Complexes, complex]:
        """Returns the cascades and the direct path, with the user moved to `user_deg` if given."""
        scene = self._scene if user_deg is None else _with_user_at(self._scene, user_deg)
        state = scene.channel(seed=self._seed).state(offset_hz=frequency - scene.frequency)
        level = 10 ** ((scene.transmitter.power_dbm or 0) / 20)
        return level * state.cascade[0, :, 0], complex(level * state.direct[0, 0])


class RandomRoom:
    """A random channel, with either a line of sight or Rayleigh fading.

    In line of sight, the boards stand side by side. The cascades are multiplied by `scale`, and
    `direct` is the direct path. The source stands at `source`, or else at a random place.
    """

    def __init__(
        self,
        kind: str,
        panel: Panel,
        frequency: float,
        seed: int,
        rng: np.random.Generator,
        source: Location | None,
    ) -> None:
        ends = [at_angle(rng.uniform(2, 6), rng.uniform(-60, 60)) for _ in range(2)]
        self._source, self._user = (np.array([x, y, rng.uniform(-0.5, 0.5)]) for x, y, _ in ends)
        if source:
            self._source = source._direction() * (source.distance_m or np.linalg.norm(self._source))
        self.scale, self.direct = 1.0, 0j
        self._seeds = [
            int(np.random.SeedSequence([seed, k]).generate_state(1)[0])
            for k in range(len(panel.boards))
        ]
        self._grids = [
            _ris.surface(each.rows, each.columns, frequency=frequency, pitch=each.pitch)
            for each in panel.surfaces
        ]
        self._scenes, place, hop = list[Scene](), 0.0, PathModel(k=_K_FACTOR)
        for grid in self._grids if kind == "sight" else ():
            placed = [PlacedSurface(grid, (0, place, 0))]
            self._scenes.append(
                Scene(Transmitter(self._source), placed, [User(self._user)], Paths(None, hop, hop))
            )
            place += grid.columns * (grid.pitch or (0, 0))[0]

    @property
    def user_deg(self) -> float:
        if not self._scenes:
            raise ValueError("a user cannot move in the virtual meter's scene=rayleigh")
        return bearing(self._scenes[0].surfaces[0], self._user)[1]

    def paths(self, frequency: float, user_deg: float | None) -> tuple[Complexes, complex]:
        user = self._user
        if not self._scenes:
            states = [
                _ris.fading_channel(grid, seed=seed).state()
                for grid, seed in zip(self._grids, self._seeds, strict=True)
            ]
        else:
            users = (
                self._scenes[0].users
                if user_deg is None
                else _with_user_at(self._scenes[0], user_deg).users
            )
            user = np.array(users[0].position)
            states = [
                replace(scene, users=users)
                .channel(seed=seed)
                .state(offset_hz=frequency - scene.frequency)
                for scene, seed in zip(self._scenes, self._seeds, strict=True)
            ]
        # The direct path's phase depends on its length in wavelengths, which changes with the
        # user's position and with the frequency.
        before, now = (np.linalg.norm(each - self._source) for each in (self._user, user))
        cycles = (now * frequency - before * (self._grids[0].frequency or 0)) / SPEED_OF_LIGHT
        cascade = np.concatenate([state.cascade.ravel() for state in states])
        return self.scale * cascade, complex(self.direct * np.exp(-2j * np.pi * cycles))


def _with_user_at(scene: Scene, angle_deg: float) -> Scene:
    """Moves the first user around the first surface, at the same distance and height."""
    placed, (user, *others) = scene.surfaces[0], scene.users
    antennas = np.reshape(user.position, (-1, 3))
    distance, _, height = bearing(placed, antennas.mean(0))
    centre = placed.position + at_angle(distance, angle_deg, height) @ _ris.surface_axes(placed)
    moved = (antennas - antennas.mean(0) + centre).reshape(np.shape(user.position))
    return replace(scene, users=[replace(user, position=moved), *others])
