"""Sounding a downlink with uplink pilots, and estimating its channel from them."""

import dataclasses
import functools
import math
import warnings
from collections.abc import Callable, Iterable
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
# The random number stream for the pilots' noise. It must match the number in lib/simd/random.h.
_UPLINK_NOISE = 15
_MOST_ENTRIES = 1 << 22  # The limit on the number of patterns times the number of elements.
# One small set of random patterns could be unusually good or bad. The frames therefore cycle
# through several sets, which together hold about this many patterns.
_PATTERNS_IN_ALL = 64
_TRAINING_SAMPLES, _TRAINING_START = 16_000, 1 << 50


@dataclass(frozen=True, eq=False)
class Pilots:
    """The uplink pilots that the base station received, for a batch of frames.

    patterns: the surface's patterns during the pilots, of shape (patterns, elements). They are the
        same in all frames of the batch.
    received: the noisy end-to-end channel R under each pattern, of shape (frames, patterns,
        receivers, transmitters).
    noise_power: the power of that noise.
    """

    patterns: Samples
    received: Complexes
    noise_power: float


# An estimator returns the direct gains and the cascades, in the shapes that `Draws` has.
Estimator = Callable[[Pilots], tuple[ArrayLike, ArrayLike]]


def with_noise(values: Complexes, power: float, seed: int, frames: Iterable[int]) -> Complexes:
    """Adds noise to each frame's values. The noise depends only on the seed and the frame."""
    noise = [_ris.gaussians(seed, _UPLINK_NOISE, 0, frame, 0, values[0].size) for frame in frames]
    return np.asarray(values + math.sqrt(power) * np.array(noise, complex).reshape(values.shape))


class Sounding:
    """Simulates uplink pilots, and estimates the channel from them.

    Each user antenna sends a sequence of `pilots` symbols, orthogonal to those of the others.

    The surface holds each pattern for N symbols, where N is the total number of user antennas.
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
                f"antennas x (elements + 1), but has {pilots}: lmmse and waves need fewer"
            )
        if estimator == "lmmse" and not 10 * unknowns <= (downlink.channel.draws or math.inf):
            warnings.warn(
                f"the `estimator` lmmse learns from the same {downlink.channel.draws} draws that "
                "it is tested on, which flatters it",
                stacklevel=1,
            )
        elif estimator == "lmmse" and not downlink.channel.fades:
            warnings.warn(
                "the `estimator` lmmse knows the channel's mean, so it needs no pilots for a "
                "channel that never changes: ls does",
                stacklevel=1,
            )
        self._sets = self._sets_of_patterns(unknowns)
        # Each row is [1, pattern], which maps [direct gain, cascades] to that pattern's response.
        self._mixings = np.insert(self._sets.astype(complex), 0, 1, axis=2)
        self._waves = [
            WaveFit(downlink, each, pilots) for each in self._sets if estimator == "waves"
        ]

    def _sets_of_patterns(self, unknowns: int) -> Samples:
        """Returns the sounding patterns, shaped (sets, patterns, elements)."""
        surfaces, seed = self._downlink.surfaces, self._downlink.channel.seed
        if self.count < unknowns:
            sets = max(1, min(_PATTERNS_IN_ALL, _MOST_ENTRIES // unknowns) // self.count)
            return random_patterns(surfaces, seed, range(sets * self.count), 1).reshape(
                sets, self.count, -1
            )
        # The patterns come from a DFT matrix. Without the phase offset of 0.8 rad, rounding to two
        # states would make pairs of its columns equal.
        cycles = np.outer(range(self.count), range(1, unknowns)) / self.count
        return nearest_patterns(surfaces, np.exp(2j * np.pi * cycles + 0.8j))[None]

    def estimate(self, true: Draws, pilot_snr_db: float) -> Draws:
        channel, gains = self._downlink.channel, unknowns_of(true)
        noise_power = 10 ** (-pilot_snr_db / 10) / channel.receivers
        frames, found = np.array(true.frames), np.empty(gains.shape, complex)
        for turn in np.unique(turns := frames % len(self._sets)):
            clean = (self._mixings[turn] @ gains[turns == turn]).swapaxes(1, 2)
            received = with_noise(clean, noise_power, channel.seed, frames[turns == turn])
            found[turns == turn] = self._estimate(turn, received, noise_power)
        hidden = dict.fromkeys(["incident", "reflected", "positions"])
        try:
            return dataclasses.replace(
                true, direct=found[:, :, 0], _cascade=found[:, :, 1:], **hidden
            )
        except ValueError as error:
            raise ValueError(f"in what the `estimator` returned, {error}") from None

    def _estimate(self, turn: int, received: Complexes, noise_power: float) -> Complexes:
        """Runs the estimator, and returns its gains in the layout that `unknowns_of` uses."""
        if self._estimator == "ls":
            return np.asarray(self._inverse @ received.swapaxes(1, 2))
        if self._estimator == "lmmse":
            return self._lmmse(turn, received.swapaxes(1, 2), noise_power)
        found: Any
        if callable(self._estimator):
            found = self._estimator(Pilots(self._sets[turn].copy(), received, noise_power))
        else:
            found = self._waves[turn].estimate(received, noise_power)
        frames, _, receivers, transmitters = received.shape
        shapes = [
            (frames, receivers, transmitters),
            (frames, receivers, self._sets.shape[2], transmitters),
        ]
        given = (
            list(map(np.shape, found)) if isinstance(found, tuple | list) else type(found).__name__
        )
        if given != shapes:
            raise ValueError(
                f"the `estimator` must return (direct, cascade) in the shapes {shapes}, but "
                f"returned {given!s:.80}"
            )
        return np.concatenate([np.asarray(found[0], complex)[:, :, None], found[1]], 2)

    @functools.cached_property
    def _inverse(self) -> Complexes:
        return np.asarray(np.linalg.pinv(self._mixings[0], 1e-6))

    def _lmmse(self, turn: int, received: Complexes, noise_power: float) -> Complexes:
        means, *of_each_set = self._statistics
        gains, variances, axes = (each[turn] for each in of_each_set)
        surprise = axes.conj().swapaxes(1, 2) @ (received - self._mixings[turn] @ means)
        weights = 1 / (variances + noise_power + 1e-12 * variances[:, -1:])
        return np.asarray(means + gains @ (weights[..., None] * surprise))

    @functools.cached_property
    def _statistics(self) -> tuple[Any, ...]:
        """Estimates each receive antenna's channel statistics for LMMSE, from training frames.

        The training frames' numbers lie far beyond those that a sweep uses.

        It returns the means of the gains. For each set of patterns, it also returns the covariance
        between the gains and the principal components of the received pilots, and the variances and
        axes of those components. All transmit antennas share one covariance.
        """
        channel, mixings = self._downlink.channel, self._mixings[:, None]
        count = math.ceil(max(_TRAINING_SAMPLES, 20 * self.count) / channel.transmitters)
        count = min(count, channel.draws or count) if channel.fades else 1
        step = 1 if channel.draws else channel.coherence_frames
        frames = range(_TRAINING_START, _TRAINING_START + count * step, step)

        def with_received(gains: Complexes) -> Any:
            return gains @ (mixings @ gains).conj().swapaxes(2, 3)

        means: Any = 0
        products: Any = 0
        for batch in self._downlink._batches(frames, max(self.count, _PATTERNS_IN_ALL)):
            gains = unknowns_of(self._downlink._draws(batch)).astype(complex)
            means += gains.sum(0) / count
            products += with_received(gains.transpose(1, 2, 0, 3).reshape(*gains.shape[1:3], -1))
        covariance = (
            (products / count - with_received(means)) * channel.fades / channel.transmitters
        )
        variances, axes = np.linalg.eigh(mixings @ covariance)
        return means, covariance @ axes, np.maximum(variances, 0), axes


def unknowns_of(draws: Draws) -> Samples:
    """Returns the direct gain followed by the cascades, joined along the element axis."""
    return np.concatenate([draws.direct[:, :, None], draws.cascade], 2)
