"""A scene and its parts, as plain data. The C++ library validates them and builds the channel."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np

from .. import _ris
from .._numerics import Floats
from .._states import kinds_in_words
from ._drawing import draw_floor_plan

Position = Sequence[float]  # This is (x, y, z) in metres, with z pointing up.


@dataclass(frozen=True)
class _Part:
    """Stores lists and arrays as tuples, so that parts can be compared and hashed."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            object.__setattr__(self, name, _as_tuples(value))


def _as_tuples(value: Any) -> Any:
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    return tuple(map(_as_tuples, value)) if isinstance(value, list | tuple) else value


@dataclass(frozen=True)
class _Antennas(_Part):
    position: Any
    antennas: int = 1
    gain_dbi: float = 0
    aim: Position | None = None
    roll_deg: float = 0

    @property
    def _centre(self) -> Floats:
        return np.asarray(np.reshape(self.position, (-1, 3)).mean(0))

    @property
    def _antenna_count(self) -> int:
        return max(int(self.antennas), np.size(self.position) // 3)


@dataclass(frozen=True)
class Transmitter(_Antennas):
    """A transmitter at `position`, which is (x, y, z) in metres with z pointing up.

    Its `antennas` stand on a line along y, half a wavelength apart, unless `position` lists a place
    for each. They point at `aim`, or else at the surface, and `roll_deg` turns their polarization
    away from the vertical. `power_dbm` is the transmit power.
    """

    power_dbm: float | None = None


@dataclass(frozen=True)
class User(_Antennas):
    """A receiver, or `count` of them, with antennas like those of a `Transmitter`.

    With a `radius` (a horizontal disc) or a `box` (three lengths in metres), each receiver gets a
    new position in every frame, drawn uniformly from that region around `position`. `weight` is the
    user's weight in metrics and objectives, and does not affect the channel.
    """

    weight: float = 1
    count: int = 1
    radius: float = 0
    box: Position = (0, 0, 0)


@dataclass(frozen=True)
class PlacedSurface(_Part):
    """A `ris.surface` that has a frequency, with its centre at `position`.

    `orientation_deg` is its yaw, tilt and roll. With all three at 0, it faces along +x. An
    element's radiation pattern is cos(angle from the normal) ** `element_exponent` in amplitude.
    """

    surface: _ris.surface
    position: Position = (0, 0, 0)
    orientation_deg: Position = (0, 0, 0)
    element_exponent: float = 0.285


@dataclass(frozen=True)
class PathModel(_Part):
    """One kind of path, with its linear Rician K-factor `k` and an extra `gain_db`.

    By default the path has free-space loss, and includes the radiation patterns of the antennas and
    the elements. With `loss_db` and `exponent`, its loss in dB is instead `loss_db` + 10 x
    `exponent` x log10(metres between the centres). In that model no radiation pattern applies, the
    line of sight is a plane wave, and each gain fades independently.
    """

    k: float = math.inf
    gain_db: float = 0
    loss_db: float | None = None
    exponent: float | None = None


@dataclass(frozen=True)
class Paths(_Part):
    """The paths to the surfaces (`incident`), from them (`reflected`), and past them (`direct`).

    If `direct` is None, the direct path is blocked. `between` is the hop from one surface to
    another, for paths that reflect off both. The other fields are those of `ris.geometric_channel`.
    """

    direct: PathModel | None = None
    incident: PathModel = field(default_factory=PathModel)
    reflected: PathModel = field(default_factory=PathModel)
    scatterers: int = 64
    angular_spread_deg: float | None = None
    doppler_per_frame: float | None = None
    delay_spread: float = 0
    delay_profile: str = "exponential"
    between: PathModel | None = None


@dataclass(frozen=True)
class Scene(_Part):
    """A transmitter, a list of surfaces, a list of users, and the paths between them.

    `noise_dbm` is the noise power at each receive antenna. A scene cannot be changed:
    `dataclasses.replace` makes a changed copy.
    """

    transmitter: Transmitter
    surfaces: Sequence[PlacedSurface]
    users: Sequence[User]
    paths: Paths = field(default_factory=Paths)
    noise_dbm: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        _ris.check_scene(self)

    @property
    def frequency(self) -> float:
        """The carrier frequency in hertz, which all surfaces share."""
        return cast(float, self.surfaces[0].surface.frequency)

    @property
    def surface(self) -> _ris.surface:
        """All surfaces merged into one `ris.surface`. Their elements must have the same states."""
        surfaces = [each.surface for each in self.surfaces]
        return _ris.spanning_surface(surfaces, "treating several as one")

    @property
    def _is_plain(self) -> bool:
        """Whether its surfaces are passive, diagonal mirrors, with no path between them."""
        return self.paths.between is None and all(each.surface._is_plain for each in self.surfaces)

    def _check_plain(self, user: str) -> None:
        if not self._is_plain:
            what = kinds_in_words([each.surface for each in self.surfaces])
            raise ValueError(
                f"{user} cannot use {what}: rates, coverage maps and the reflector can"
            )

    def channel(self, *, frame_length: int = 1024, seed: int = 1) -> _ris.scene_channel:
        """Makes the channel model, which stays constant for `frame_length` slots.

        Its receive antennas are the users', in order, and its elements are the surfaces', in order.
        """
        if len(self.surfaces) > 1 and any(
            each.gain_dbi > 10 * math.log10(2) and each.aim is None
            for each in (self.transmitter, *self.users)
        ):
            warnings.warn(
                "a directive antenna has no aim, so it is taken to point at each surface, which "
                "one real antenna cannot: give it an aim",
                stacklevel=1,
            )
        return _ris.scene_channel(self, frame_length=frame_length, seed=seed)

    def plot(self, axes: Any = None) -> Any:
        """Draws the floor plan on Matplotlib's `axes`, or on the current ones, and returns them."""
        return draw_floor_plan(self, axes)
