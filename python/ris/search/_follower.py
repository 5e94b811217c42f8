"""Tracks a moving user's wavefront with an extended Kalman filter on the power readings."""

import itertools
from collections.abc import Iterator

import numpy as np

from .._numerics import Floats
from .._states import States
from ._wavefront import (
    CONSTANT,
    COUNT,
    CURVATURES,
    GAIN,
    SHAPE,
    SLOPES,
    FittedWave,
    Wavefronts,
)
from ._waves import magnitude_slopes

# The Kalman state holds the wave's parameters (see _wavefront.py), followed by the rates of change
# of its two phase slopes.
_SPEEDS = slice(COUNT, COUNT + 2)
_PROBE = 0.3  # A dithered beam has this RMS phase error in radians, which costs 0.4 dB.
# The wavefront's shape parameters are dithered in this order. Parameter 0, the horizontal slope,
# comes most often because users move mostly sideways.
_PROBED = (0, 1, 0, 2, 0, 1, 0, 3, 0, 1, 0, 4)
# These are standard deviations of the user's horizontal and vertical speed, in direction cosines
# per reading. `_SPEED` applies to the initial speed, and `_ACCELERATION` to the change of speed in
# one reading.
_SPEED, _ACCELERATION = np.array([2e-3, 7e-4]), np.array([3e-4, 1e-4])
# During a blockage, the uncertainty of the phase slopes grows only up to this many radians RMS.
# Beyond that, the filter's linear model fails, and one reading could throw the beam off the user.
_MOST_UNCERTAINTY = 0.5
_BENDING = 0.004  # A curvature changes by this many radians RMS in one reading.
_FADING = 0.004  # The gain changes by this many nepers RMS in one reading.
# In one reading, the direct path changes by the first fraction of the wave's amplitude, plus the
# second fraction of its own amplitude.
_LEAST_CONSTANT_CHANGE, _CONSTANT_CHANGE = 0.003, 0.1
_LEAST_NOISE, _MEMORY = 0.03, 0.05  # The noise is estimated from about 1 / _MEMORY readings.
# If the relative RMS prediction error exceeds this, the beam may have lost the user.
_POOR_FIT = 0.2
# If an amplitude differs from its prediction by this factor, a blockage has begun or ended.
_JUMP = 2.2


def _probes(probed: list[int]) -> Iterator[tuple[int, float]]:
    """Yields (parameter index, offset) for dithering. Each index comes twice, once with each sign.

    The order of the signs is random, so that the beat between the wave and a direct path cannot
    stay in step with the probes.
    """
    rng = np.random.default_rng(0)
    for which in itertools.cycle(probed):
        for offset in rng.permutation([_PROBE, -_PROBE]):
            yield which, offset


class Follower:
    """Dithers the beam to either side of the user, and updates the wave from each reading."""

    def __init__(self, fronts: Wavefronts, wave: FittedWave, amplitude: float) -> None:
        """`amplitude` is the reading that was just taken with the beam focused for `wave`."""
        self._fronts, self._unit = fronts, wave.unit
        self._state, self._covariance = np.r_[wave.values, 0, 0], np.zeros((COUNT + 2, COUNT + 2))
        self._scales = (fronts.scales * fronts.is_seen)[SLOPES]
        self._covariance[:COUNT, :COUNT] = 2 * wave.covariance
        self._covariance[_SPEEDS, _SPEEDS] = np.diag((_SPEED * self._scales) ** 2)
        self._covariance[SLOPES, SLOPES] += 15**2 * self._covariance[_SPEEDS, _SPEEDS]
        self._variance, self._strongest = (2 * _LEAST_NOISE) ** 2, self._state[GAIN]
        self._probes = _probes([k for k in _PROBED if fronts.is_seen[k]])
        self.is_in_doubt = False  # The readings fit the wave poorly.
        self.learn(self.beam(), amplitude)

    @property
    def wave(self) -> FittedWave:
        return FittedWave(self._state[:COUNT], self._covariance[:COUNT, :COUNT], self._unit)

    @property
    def has_faded(self) -> bool:
        """Whether the wave is far weaker than it lately was, as when the beam has left the user."""
        return bool(self._state[GAIN] < self._strongest - np.log(_JUMP))

    def promise(self, patterns: States) -> Floats:
        """Returns the amplitudes that the wave predicts for these patterns."""
        return np.asarray(self._unit * abs(self._fronts.predicted(self._state, patterns)[0]))

    def beam(self) -> States:
        return self._fronts.beam(self._state)

    def probe(self) -> States:
        values, (which, offset) = self._state.copy(), next(self._probes)
        values[SHAPE][which] += offset
        return self._fronts.beam(values)

    def advance(self) -> None:
        """Runs the Kalman prediction step, which advances the state by one reading."""
        step, spread = np.eye(len(self._state)), np.zeros(len(self._state))
        step[SLOPES, _SPEEDS] = np.eye(2)
        level, constant = np.exp(self._state[GAIN]), np.linalg.norm(self._state[CONSTANT])
        spread[_SPEEDS], spread[CURVATURES], spread[GAIN] = (
            _ACCELERATION * self._scales,
            _BENDING,
            _FADING,
        )
        spread[CONSTANT] = _LEAST_CONSTANT_CHANGE * level + _CONSTANT_CHANGE * min(constant, level)
        self._state = step @ self._state
        self._covariance = step @ self._covariance @ step.T + np.diag(spread**2)
        deviations, limits = np.sqrt(np.diag(self._covariance)[SLOPES]), np.ones(len(spread))
        limits[SLOPES] = limits[_SPEEDS] = 1 / np.maximum(deviations / _MOST_UNCERTAINTY, 1)
        self._covariance *= np.outer(limits, limits)

    def learn(self, pattern: States, amplitude: float) -> bool:
        """Updates the filter with a reading. Returns False if the reading is too weak to use."""
        predicted, slopes = self._predicted(pattern)
        if (ratio := amplitude / self._unit / predicted) < 1 / _JUMP:
            return False
        self.is_in_doubt |= ratio > _JUMP or self._variance > _POOR_FIT**2
        if ratio > _JUMP:
            self._unit, ratio = self._unit * ratio, 1
        error, slopes = ratio - 1, slopes / predicted
        crossed = self._covariance @ slopes
        weights = crossed / (slopes @ crossed + self._variance)
        self._state = self._state + weights * error
        self._covariance = self._covariance - np.outer(weights, crossed)
        # The expected value of this residual is the noise variance.
        left = float(error**2 * (1 - slopes @ weights))
        self._variance = max(self._variance + _MEMORY * (left - self._variance), _LEAST_NOISE**2)
        self._strongest = max(self._strongest - _FADING, self._state[GAIN])
        return True

    def _predicted(self, pattern: States) -> tuple[float, Floats]:
        amplitudes, slopes = self._fronts.predicted(self._state, pattern[None])
        return max(abs(amplitudes[0]), 1e-9), np.r_[magnitude_slopes(amplitudes, slopes)[0], 0, 0]
