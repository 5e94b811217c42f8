"""Sounding a downlink with uplink pilots, and estimating its channel from them."""

import dataclasses
import functools
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _ris
from .._checks import check_choice, checked_count
from .._numerics import Complexes, Samples
from ._downlink import Downlink
from ._draws import Draws
from ._patterns import nearest_patterns, random_patterns
from ._waves import WaveFit

ESTIMATORS = ("ls", "lmmse", "waves")
_UPLINK_NOISE = 15  # The purpose of its random streams, as in lib/simd/random.h.
_MOST_ENTRIES = 1 << 22  # The most patterns x elements.
_TRAINING_SAMPLES, _TRAINING_START = 16_000, 1 << 50


@dataclass(frozen=True, eq=False)
class Pilots:
    """What the station learns from the users' pilots, in several frames.

    patterns: what the surface held, of shape (patterns, elements). Every frame has the same.
    received: R under each pattern, with noise, of shape (frames, patterns, receivers,
        transmitters).
    noise_power: the power of that noise.
    """

    patterns: Samples
    received: Complexes
    noise_power: float


# It returns the direct gains and the cascades, in the shapes that `Draws` has.
Estimator = Callable[[Pilots], tuple[ArrayLike, ArrayLike]]


def with_noise(values: Complexes, power: float, seed: int, frames: range) -> Complexes:
    """Adds noise to each frame's values. It depends only on the seed and the frame."""
    noise = [_ris.gaussians(seed, _UPLINK_NOISE, 0, frame, 0, values[0].size) for frame in frames]
    return np.asarray(values + math.sqrt(power) * np.array(noise, complex).reshape(values.shape))


class Sounding:
    """Each receive antenna sends `pilots` pilots, which are orthogonal to those of the others.

    The surface holds one pattern for as many pilots as there are receive antennas.
    """

    def __init__(self, downlink: Downlink, pilots: int, estimator: str | Estimator) -> None:
        self._downlink, self._estimator = downlink, estimator
        receivers, unknowns = downlink.channel.receivers, downlink.channel.elements + 1
        self.count, rest = divmod(checked_count("pilots", pilots, 10**9), receivers)
        if rest:
            raise ValueError(
                f"`pilots` must be a multiple of the {receivers} receive antennas, but is {pilots}"
            )
        if self.count * unknowns > _MOST_ENTRIES:
            raise ValueError(
                f"with {unknowns - 1} elements, `pilots` may be at most "
                f"{_MOST_ENTRIES // unknowns * receivers}, but is {pilots}"
            )
        if not callable(estimator):
            check_choice("estimator", estimator, ESTIMATORS)
        if estimator == "ls" and self.count < unknowns:
            raise ValueError(
                f"the `estimator` ls needs {receivers * unknowns} `pilots`, which is receive "
                "antennas "
                f"x (elements + 1), but has {pilots}: lmmse and waves need fewer"
            )
        if estimator == "lmmse" and not 10 * unknowns <= (downlink.channel.draws or math.inf):
            warnings.warn(
                f"the `estimator` lmmse learns from the same {downlink.channel.draws} draws that "
                "it "
                "is tested on, which flatters it",
                stacklevel=1,
            )
        self._patterns = self._chosen_patterns(unknowns)
        # Each row says how a pattern mixes the direct gain and the cascades.
        self._mixing = np.hstack([np.ones((self.count, 1)), self._patterns])
        self._waves = WaveFit(downlink, self._patterns, pilots) if estimator == "waves" else None

    def _chosen_patterns(self, unknowns: int) -> Samples:
        surfaces = self._downlink.surfaces
        if self.count < unknowns:
            return random_patterns(surfaces, self._downlink.channel.seed, range(self.count), 1)
        # These are the columns of a DFT. Without the turn, two states would make pairs of them
        # alike.
        cycles = np.outer(range(self.count), range(1, unknowns)) / self.count
        return nearest_patterns(surfaces, np.exp(2j * np.pi * cycles + 0.8j))

    def estimate(self, true: Draws, pilot_snr_db: float) -> Draws:
        noise_power = 10 ** (-pilot_snr_db / 10) / self._downlink.channel.receivers
        clean = (self._mixing @ unknowns_of(true)).swapaxes(1, 2)
        received = with_noise(clean, noise_power, self._downlink.channel.seed, true.frames)
        pilots = Pilots(self._patterns.copy(), received, noise_power)
        if callable(self._estimator):
            found: Any = self._estimator(pilots)
            if not isinstance(found, tuple | list) or len(found) != 2:
                raise ValueError(
                    f"the `estimator` must return (direct, cascade), not {found!r:.40}"
                )
        elif self._waves:
            found = self._waves.estimate(received, noise_power)
        else:
            rows = received.swapaxes(1, 2)
            gains = (
                self._inverse @ rows if self._estimator == "ls" else self._lmmse(rows, noise_power)
            )
            found = gains[:, :, 0], gains[:, :, 1:]
        hidden = dict.fromkeys(["incident", "reflected", "positions"])
        try:
            return dataclasses.replace(true, direct=found[0], _cascade=found[1], **hidden)
        except (ValueError, TypeError, IndexError) as error:
            raise ValueError(f"in what the `estimator` returned, {error}") from None

    @functools.cached_property
    def _inverse(self) -> Complexes:
        return np.asarray(np.linalg.pinv(self._mixing, 1e-6))

    def _lmmse(self, received: Complexes, noise_power: float) -> Complexes:
        means, gains, variances, axes = self._statistics
        surprise = axes.conj().swapaxes(1, 2) @ (received - self._mixing @ means)
        weights = 1 / (variances + noise_power + 1e-12 * variances[:, -1:] + 1e-300)
        return np.asarray(means + gains @ (weights[..., None] * surprise))

    @functools.cached_property
    def _statistics(self) -> tuple[Any, ...]:
        """Learns each receive antenna's statistics, from frames that no sweep reaches.

        It returns the gains' means, their covariance with the principal components of what is
        received, and the variances and axes of those. All transmit antennas share one covariance.
        """
        channel = self._downlink.channel
        count = math.ceil(max(_TRAINING_SAMPLES, 20 * self.count) / channel.transmitters)
        count = min(count, channel.draws or count) if channel.fades else 1
        step = 1 if channel.draws else channel.coherence_frames
        frames = range(_TRAINING_START, _TRAINING_START + count * step, step)
        means: Any = 0
        products: Any = 0
        for batch in self._downlink._batches(frames, self.count):
            gains = unknowns_of(self._downlink._draws(batch)).astype(complex)
            means = means + gains.sum(0) / count
            samples = gains.transpose(1, 2, 0, 3).reshape(*gains.shape[1:3], -1)
            products = products + samples @ (self._mixing @ samples).conj().swapaxes(1, 2) / count
        products = products - means @ (self._mixing @ means).conj().swapaxes(1, 2)
        covariance = products * channel.fades / channel.transmitters
        variances, axes = np.linalg.eigh(self._mixing @ covariance)
        return means, covariance @ axes, np.maximum(variances, 0), axes


def unknowns_of(draws: Draws) -> Samples:
    """Returns the direct gains and then the cascades, as (frames, receivers, 1 + elements, transmitters)."""
    return np.concatenate([draws.direct[:, :, None], draws.cascade], 2)
