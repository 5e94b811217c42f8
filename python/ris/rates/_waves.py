"""A channel estimator that fits one plane wave for each user, and so needs no training data."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .. import _ris
from .._numerics import Complexes, Floats, Samples
from ..scenes import SPEED_OF_LIGHT, Paths, Scene
from ._downlink import Downlink

_DIRECTIONS_PER_BEAM = 4
_FEWEST_PATTERNS = 3


class WaveFit:
    """Fits a plane wave from each direction in a grid, and averages the fits by their likelihood.

    The estimator knows the positions of the base station and the surface, and therefore the
    line-of-sight channel between them. About the users, it knows only whether they are all below
    the surface or all above it.
    """

    def __init__(self, downlink: Downlink, patterns: Samples, pilots: int) -> None:
        scene, surface = downlink.scene, downlink.surfaces[0]
        if scene is None or len(scene.surfaces) > 1 or surface.polarizations > 1:
            raise ValueError(
                "the `estimator` waves needs a `scene` with one surface, of one polarization"
            )
        if len(patterns) < _FEWEST_PATTERNS:
            least = _FEWEST_PATTERNS * pilots // len(patterns)
            raise ValueError(f"the `estimator` waves needs {least} `pilots`, but has {pilots}")
        sight = Paths(
            incident=replace(scene.paths.incident, k=math.inf), reflected=scene.paths.reflected
        )
        self._incident = np.asarray(replace(scene, paths=sight).channel().state().incident, complex)
        # The base station's receive beam points at the surface, along the strongest singular
        # vector.
        self._combiner = np.linalg.svd(self._incident, full_matrices=False)[2][0].conj()
        self._mean_pattern = patterns.mean(0)
        # Subtracting the mean over the patterns removes the unknown direct path.
        self._probes = (patterns - self._mean_pattern) * (self._incident @ self._combiner)

        across, down = np.array(surface.pitch) * scene.frequency / SPEED_OF_LIGHT
        rights, self._across = _steering(surface.columns, across)
        ups, self._down = _steering(surface.rows, -down)
        self._energies = sum(abs(self._spectrum(probe)) ** 2 for probe in self._probes) + 1e-300
        self._is_possible = _possible(scene, rights, ups[:, None])

    def _spectrum(self, values: Complexes) -> Complexes:
        """Returns the angular spectrum of `values` (..., elements) on the grid of directions."""
        grid = values.reshape(*values.shape[:-1], self._down.shape[1], -1)
        return np.asarray(self._down @ grid @ self._across.T)

    def estimate(self, received: Complexes, noise_power: float) -> tuple[Complexes, Complexes]:
        mean = received.mean(1)
        heard = ((received - mean[:, None]) @ self._combiner).swapaxes(1, 2)
        amplitudes = self._spectrum(heard.conj() @ self._probes).conj() / self._energies
        # Scattering and noise leave a residual of unknown power, so the likelihood is that of
        # Student's t-distribution.
        total, freedom = (abs(heard) ** 2).sum(-1)[..., None, None], heard.shape[-1] - 2
        residual = np.maximum(total - abs(amplitudes) ** 2 * self._energies, 1e-12 * total)
        scores = -(freedom + 1) * np.log(residual + noise_power) - np.log(self._energies)
        scores = np.where(self._is_possible, scores, -np.inf)
        weights = np.exp(scores - scores.max((-2, -1), keepdims=True))
        weights /= weights.sum((-2, -1), keepdims=True)
        waves = self._down.T @ (weights * amplitudes) @ self._across
        reflected = waves.reshape(*waves.shape[:2], -1)
        direct = mean - (reflected * self._mean_pattern) @ self._incident
        return direct, reflected[..., None] * self._incident


def _steering(count: int, pitch: float) -> tuple[Floats, Complexes]:
    """Returns a grid of direction cosines, and a linear array's steering vector for each.

    The array has `count` elements, which are `pitch` wavelengths apart.
    """
    beams = math.ceil(2 * (count - 1) * min(abs(pitch), 2))
    cosines = np.linspace(-1, 1, _DIRECTIONS_PER_BEAM * beams + 1) * (count > 1)
    return cosines, np.exp(2j * np.pi * pitch * np.outer(cosines, range(count)))


def _possible(scene: Scene, rights: Floats, ups: Floats) -> NDArray[np.bool_]:
    """Returns a mask of the directions in which a user may be.

    `rights` and `ups` are the direction cosines along the surface's two axes.
    """
    placed = scene.surfaces[0]
    fronts = 1 - rights**2 - ups**2
    front, right, up = _ris.surface_axes(placed)[:, 2]
    rises = front * np.sqrt(np.maximum(fronts, 0)) + right * rights + up * ups
    heights = [
        np.reshape(user.position, (-1, 3))[:, 2] + side * user.box[2] / 2 - placed.position[2]
        for user in scene.users
        for side in (-1, 1)
    ]
    sides = set(np.sign(np.concatenate(heights)))
    side = sides.pop() if len(sides) == 1 and min(rights.size, ups.size) > 1 else 0
    return np.asarray((fronts >= 0) & (side * rises >= 0))
