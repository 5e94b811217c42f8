"""Antennas that stand around a surface in its horizontal plane, and patterns that serve them."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .. import _ris
from .._checks import check_range
from .._numerics import Complexes, Floats
from ._compromise import fairest_coefficients
from ._focusing import focused_coefficients

_FAR_FIELD = 1e7  # From this distance in metres, a wave is plane across any surface.
_SPEED_OF_LIGHT = 299_792_458
_MOST_RECEIVERS = 16  # This is the limit of one channel model.


@dataclass(frozen=True)
class Placement:
    """A source at an angle from the surface's normal, and receivers that share one distance.

    `distance` is in metres: one number for both hops, or (source, receiver). `gain_dbi` is each
    antenna's gain, unless the receivers have their own. Without `direct_gain_db`, the direct path
    is blocked.
    """

    surface: _ris.surface
    source_deg: float
    distance: ArrayLike
    gain_dbi: float
    receiver_gain_dbi: float | None = None
    direct_gain_db: float | None = None

    def __post_init__(self) -> None:
        checked_distances(self.distance)
        check_angles(source_deg=self.source_deg)
        if self.surface.polarizations != 1:
            raise ValueError("a beam is steered on one polarization, but this surface has two")

    @property
    def source(self) -> Floats:
        return at_angle(checked_distances(self.distance)[0], self.source_deg)

    def receivers(self, angles_deg: ArrayLike) -> Floats:
        return at_angle(checked_distances(self.distance)[1], angles_deg)

    def channel(self, angles_deg: Sequence[float]) -> _ris.geometric_channel:
        own_gain = self.receiver_gain_dbi
        self.check_clearance(angles_deg)
        return _ris.geometric_channel(
            self.surface,
            self.source,
            self.receivers(angles_deg),
            source_gain_dbi=self.gain_dbi,
            receiver_gain_dbi=self.gain_dbi if own_gain is None else own_gain,
            direct_gain_db=self.direct_gain_db,
        )

    def check_clearance(self, angles_deg: Sequence[float]) -> None:
        """Names the settings that put an antenna nearer to something than the model allows."""
        if self.surface.frequency is None or self.surface.pitch is None:
            return
        least = _SPEED_OF_LIGHT / self.surface.frequency / 10
        receivers, (near, far) = self.receivers(angles_deg), checked_distances(self.distance)
        if self.direct_gain_db is not None:
            for k in np.flatnonzero(np.linalg.norm(receivers - self.source, axis=1) < least):
                raise ValueError(
                    f"the target at {angles_deg[k]:g}° stands where the source does: give another "
                    "`target_deg` or `source_deg`, or put them apart with "
                    f"`distance` {near:g},{far / 2:g}"
                )
        (across, down), columns = self.surface.pitch, self.surface.columns
        along = (np.arange(columns) - (columns - 1) / 2) * across
        height = down / 2 * (1 - self.surface.rows % 2)  # This is the row nearest to the antennas.
        places = zip([self.source_deg, *angles_deg], [self.source, *receivers], strict=True)
        for angle, (x, y, _) in places:
            if np.linalg.norm([x, abs(along - y).min(), height]) < least:
                raise ValueError(
                    f"the antenna at {angle:g}° is within a tenth of a wavelength of an element: "
                    "give a larger `distance`, or angles nearer to the normal"
                )

    def paths(
        self, angles_deg: Sequence[float], offset_hz: float = 0
    ) -> Iterator[tuple[Complexes, complex]]:
        """Yields the cascades and the direct path to a receiver at each angle."""
        for first in range(0, len(angles_deg), _MOST_RECEIVERS):
            state = self.channel(angles_deg[first : first + _MOST_RECEIVERS]).state(
                offset_hz=offset_hz
            )
            cascades = state.cascade[:, :, 0].astype(np.complex128)
            yield from zip(cascades, state.direct[:, 0].tolist(), strict=True)

    def patterns(
        self, targets_deg: Sequence[float], *, shared: bool, plane_wave: bool
    ) -> Complexes:
        """Returns a row of coefficients for each target, or one `shared` row for them all."""
        check_angles(target_deg=targets_deg)
        for name, angles in {"source_deg": [self.source_deg], "target_deg": targets_deg}.items():
            if 90 in np.abs(angles):
                warnings.warn(
                    f"a `{name}` of 90° or -90° lies in the surface's plane, so no pattern serves "
                    "it: angles count from the normal",
                    stacklevel=3,
                )
        seen = replace(self, distance=_FAR_FIELD, direct_gain_db=None) if plane_wave else self
        if shared and len(targets_deg) > 1:
            cascades, direct = zip(*seen.paths(targets_deg), strict=True)
            return fairest_coefficients(self.surface, cascades, direct)[None]
        return np.array(
            [focused_coefficients(self.surface, *own) for own in seen.paths(targets_deg)]
        )

    def offset_to(self, evaluate_at: float | None) -> float:
        """Returns the offset in hertz from the surface's frequency to `evaluate_at`."""
        if evaluate_at is None or self.surface.frequency is None:
            return 0
        check_range("evaluate_at", evaluate_at, 1e6, 1e14, "hertz")
        return evaluate_at - self.surface.frequency


def gain_db(gains: ArrayLike) -> Floats:
    """Converts complex amplitude gains to dB. A gain of zero becomes -400 dB."""
    return np.asarray(20 * np.log10(np.maximum(np.abs(gains), 1e-20)))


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
