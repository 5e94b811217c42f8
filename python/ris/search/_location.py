"""Telling where a user is, from the wave at the board and the place of the source."""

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
# Scattering bends a wavefront in the same way for all readings, so it does not average out. A fit's
# variances are therefore multiplied by the first number, and the second is added, in radians
# squared.
_CAUTION, _LEAST_VARIANCE = 3, 0.03**2
_TIE = 12  # Two places tie if their chi-squares differ by less than this.
_DISTANCE_ERROR = 0.2  # A distance is told only if its relative standard error is below this.
# A wave may miss the readings by this share of a random pattern's amplitude. Scattering 10 dB under
# the line of sight gives about 0.3, and Rayleigh fading 0.6 or more.
_MOST_ERROR = 0.55
_NEAR_SPECULAR = 3.6  # A slope of this many radians RMS is two beamwidths from specular.
# Noise may give the vector of the two direction cosines this length, although its true length is at
# most 1.
_HORIZON = 1.03


@dataclass(frozen=True)
class Location:
    """A place as the centre of a board sees it.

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
    """Checks the place that was given for the source, or else takes the scene's."""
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
    centre = np.reshape(scene.transmitter.position, (-1, 3))[0]
    level, angle_deg, height = bearing(scene.surfaces[0], centre)
    return Location(angle_deg, math.degrees(math.atan2(height, level)), math.hypot(level, height))


class Locator:
    """Lists the places of a user that explain a wave, with the likeliest first."""

    def __init__(self, panel: Panel, frequency: float, source: Location) -> None:
        self._fronts, self._wavelength = Wavefronts(panel, frequency), SPEED_OF_LIGHT / frequency
        self._source, self._source_cosines = source, source._direction()[1:]

    def from_readings(self, seen: Observations) -> list[Location]:
        """Returns no place unless one wave explains most of what the patterns do."""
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
        """Keeps every candidate near the specular direction.

        A user who walks through it crosses the beam's mirror image, and the filter may then have
        the curvature of the wrong one.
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
        """Yields direction cosines. Elements over half a wavelength apart leave several."""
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
        """Fits a distance in this direction to the curvatures, and gives their chi-square."""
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
