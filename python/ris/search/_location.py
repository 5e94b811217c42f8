"""Estimates a user's location from the wavefront at the board and the source's location."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._checks import check_range, check_type
from .._numerics import Floats
from ..scenes import SPEED_OF_LIGHT, Scene, bearing, check_angles, in_direction
from ._observations import Observations
from ._panel import Panel
from ._wavefront import CURVATURES, GAIN, SLOPES, FittedWave, Wavefronts

_MOST_READINGS = 160  # A wave is fitted to this many of a search's first readings.
# Scattering distorts the wavefront in the same way in all readings, so its error does not average
# out. To allow for that, the fit's variances are multiplied by `_CAUTION`, and `_LEAST_VARIANCE`
# (in radians squared) is added to them.
_CAUTION, _LEAST_VARIANCE = 3, 0.03**2
_TIE = 12  # Two locations are equally plausible if their chi-squares differ by less than this.
_DISTANCE_ERROR = 0.2  # A distance is reported only if its relative standard error is below this.
# The fit is rejected if its RMS error exceeds this fraction of a random pattern's amplitude.
# Scattering 10 dB below the line of sight gives about 0.3, and Rayleigh fading 0.6 or more.
_MOST_ERROR = 0.55
# A phase slope of this many radians RMS steers the beam two beamwidths from the specular direction.
_NEAR_SPECULAR = 3.6
# The vector of the two direction cosines is at most 1 long. Estimates up to this length are
# accepted, to allow for noise.
_HORIZON = 1.03


@dataclass(frozen=True)
class Location:
    """A location relative to the centre of a board.

    `angle_deg` counts from the normal towards the last column, and `elevation_deg` towards the
    first row. `distance_m` is None if it is not known. In a result, the elevation is None if the
    board has one row, and the angle if it has one column.
    """

    angle_deg: float | None
    elevation_deg: float | None = 0
    distance_m: float | None = None

    def __str__(self) -> str:
        values = {"angle {:z.1f}°": self.angle_deg, "elevation {:z.1f}°": self.elevation_deg}
        values["{:.2f} m away"] = self.distance_m
        return ", ".join(text.format(x) for text, x in values.items() if x is not None)

    def _direction(self) -> Floats:
        """Returns the unit vector's parts to the front, to the right and upwards."""
        return in_direction(1, self.angle_deg or 0, self.elevation_deg or 0)


def source_of(scene: Scene | None, source: Location | None) -> Location | None:
    """Returns the source's location: `source` after checking it, or the scene's transmitter."""
    check_type("source", source, Location | None, "a ris.search.Location")
    if source and scene:
        raise ValueError("a scene places the transmitter, so give no `source_deg`")
    if source:
        check_angles(source_deg=source.angle_deg or 0, source_elevation=source.elevation_deg or 0)
        check_range(
            "distance", 1 if source.distance_m is None else source.distance_m, 1e-3, 1e7, "metres"
        )
    if not scene:
        return source
    first_antenna = np.reshape(scene.transmitter.position, (-1, 3))[0]
    level, angle_deg, height = bearing(scene.surfaces[0], first_antenna)
    return Location(angle_deg, math.degrees(math.atan2(height, level)), math.hypot(level, height))


class Locator:
    """Lists the user locations that fit a measured wavefront, with the likeliest first."""

    def __init__(self, panel: Panel, frequency: float, source: Location) -> None:
        self._fronts, self._wavelength = Wavefronts(panel, frequency), SPEED_OF_LIGHT / frequency
        self._source, self._source_cosines = source, source._direction()[1:]

    def from_readings(self, seen: Observations) -> list[Location]:
        """Returns the user's possible locations, or none if a single wave fits poorly."""
        if not (wave := self._fronts.fitted(seen[:_MOST_READINGS])):
            return []
        seen = seen[: 4 * _MOST_READINGS].scaled(1 / wave.unit)
        errors = seen.errors(self._fronts.predicted(wave.values, seen.patterns)[0])
        by_chance = np.exp(wave.values[GAIN]) / np.sqrt(seen.patterns.shape[1])
        is_explained = (
            np.sqrt(np.mean(abs(errors) ** 2) / (1 + seen.has_phase)) < _MOST_ERROR * by_chance
        )
        return self._places(wave, seen.has_phase, _TIE) if is_explained else []

    def from_follower(self, wave: FittedWave) -> list[Location]:
        """Returns the possible locations of a tracked user.

        Near the specular direction, no candidate is rejected for its curvature. There the beam
        crosses its mirror image, so the Kalman filter may hold the mirror image's curvature.
        """
        is_near = np.linalg.norm(wave.values[SLOPES]) < _NEAR_SPECULAR
        return self._places(wave, False, math.inf if is_near else _TIE)

    def _places(self, wave: FittedWave, has_phase: bool, tie: float) -> list[Location]:
        signs = (1, -1) if self._fronts.has_mirror_image and not has_phase else (1,)
        covariance = wave.covariance[CURVATURES, CURVATURES]
        found = [
            self._judged(cosines, sign * wave.values[CURVATURES], covariance)
            for sign in signs
            for cosines in self._directions(sign * wave.values[SLOPES])
        ]
        found.sort(key=lambda each: each[0])
        return [place for misfit, place in found if misfit < found[0][0] + tie]

    def _directions(self, slopes: Floats) -> Iterator[Floats]:
        """Yields the user's direction cosines for these phase slopes.

        A pitch above half a wavelength has grating lobes, so several directions may fit.
        """
        fronts = self._fronts
        own = slopes / fronts.scales[SLOPES] - self._source_cosines
        choices = [
            np.arange(math.ceil((-_HORIZON - x) * pitch), (_HORIZON - x) * pitch) / pitch + x
            if is_seen
            else [0]
            for x, pitch, is_seen in zip(own, fronts.pitch, fronts.is_seen, strict=False)
        ]
        for cosines in itertools.product(*choices):
            if (length := math.hypot(*cosines)) <= _HORIZON:
                yield np.array(cosines) / max(length, 1)

    def _judged(
        self, cosines: Floats, curvatures: Floats, covariance: Floats
    ) -> tuple[float, Location]:
        """Fits the user's distance to the curvatures. Returns the chi-square and the location."""
        from scipy.optimize import nnls

        whitening = np.linalg.inv(
            np.linalg.cholesky(_CAUTION * covariance + _LEAST_VARIANCE * np.eye(3))
        )
        users, sources = (
            whitening @ self._bending(each) for each in (cosines, self._source_cosines)
        )
        measured, distance = whitening @ curvatures, None
        if self._source.distance_m is None:
            _, misfit = nnls(np.c_[users, sources], measured)
        else:
            [nearness], misfit = nnls(users[:, None], measured - sources / self._source.distance_m)
            if nearness * np.linalg.norm(users) > 1 / _DISTANCE_ERROR:
                distance = float(1 / nearness)
        right, up = cosines
        angle = math.atan2(right, math.sqrt(max(1 - right**2 - up**2, 0)))
        angles = zip((angle, math.asin(up)), self._fronts.is_seen, strict=False)
        degrees = [math.degrees(each) if is_seen else None for each, is_seen in angles]
        return float(misfit) ** 2, Location(degrees[0], degrees[1], distance)

    def _bending(self, cosines: Floats) -> Floats:
        """Returns the curvatures of a wave that comes from one metre away in this direction."""
        right, up = cosines
        scales = (self._fronts.scales * self._fronts.is_seen)[CURVATURES]
        return np.asarray(self._wavelength * scales * [1 - right**2, 1 - up**2, -right * up])
