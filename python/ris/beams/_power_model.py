"""A model of the received power as a function of the states, and its least-squares fit."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _ris
from .._numerics import Complexes, Floats, Samples
from .._states import States, checked_states
from ..scenes import at_angle

_DB_PER_NEPER = 10 / np.log(10)  # This converts the natural logarithm of a power to dB.
_RANDOM_STARTS = 8


@dataclass(frozen=True)
class Bench:
    """The geometry of a measurement, and the pattern and the angle of each of its readings."""

    surface: _ris.surface
    patterns: States
    angles_deg: Floats
    turning: str
    source_deg: float
    target_deg: float
    hops: tuple[float, float]
    gains_dbi: tuple[float, float]
    heights: tuple[float, float] = (0, 0)

    @property
    def ends_deg(self) -> Floats:
        """The directions of the source and the receiver for each reading, from -180 to 180."""
        turns = self.angles_deg * (self.turning == "surface")
        receivers = self.target_deg - turns if self.turning == "surface" else self.angles_deg
        ends = np.c_[self.source_deg - turns, receivers]
        return np.asarray(ends - 360 * np.round(ends / 360))

    def sums(self) -> Complexes:
        """Returns the summed cascades of the elements in each state, shaped (readings, states)."""
        levels = len(checked_states(self.surface))
        sums = np.zeros((len(self.patterns), levels), np.complex128)
        places, place_of = np.unique(self.ends_deg, axis=0, return_inverse=True)
        for k, cascade in enumerate(self.cascades(places)):
            rows = place_of.ravel() == k
            sums[rows] = np.transpose(
                [(self.patterns[rows] == state) @ cascade for state in range(levels)]
            )
        return sums

    def cascades(self, ends_deg: Floats) -> Iterator[Samples]:
        """Yields the cascades for each pair of the source's and the receiver's directions."""
        gains: dict[str, Any] = {"source_gain_dbi": self.gains_dbi[0]}
        gains["receiver_gain_dbi"] = self.gains_dbi[1]
        for pair in ends_deg:
            if abs(pair).max() >= 90:  # An antenna behind the surface has no path via it.
                yield np.zeros(self.surface.elements, np.complex64)
                continue
            source, receiver = map(at_angle, self.hops, pair, self.heights)
            channel = _ris.geometric_channel(self.surface, source, receiver, **gains)
            yield channel.state().cascade.ravel()


@dataclass(frozen=True)
class Solution:
    """The result of a fit: the states, the noise floor and the sum of squared errors in dB².

    The states are scaled by the overall gain of the measurement setup.
    """

    states: Complexes
    floor_db: float
    squared_error: float = 0

    def powers_db(self, sums: Complexes) -> Floats:
        signal = np.log(abs(sums @ self.states) ** 2 + 1e-300)
        return np.asarray(_DB_PER_NEPER * np.logaddexp(signal, self.floor_db / _DB_PER_NEPER))

    def slopes(self, sums: Complexes) -> tuple[Floats, Complexes]:
        """Returns the derivatives of `powers_db` with respect to the floor and to each state.

        The derivative for a state is packed into one complex number. Its real and imaginary parts
        are the derivatives with respect to the state's real and imaginary parts.
        """
        powers_db = self.powers_db(sums)
        by_amplitude = 2 * _DB_PER_NEPER * (sums @ self.states) * 10 ** (-powers_db / 10)
        return 10 ** ((self.floor_db - powers_db) / 10), by_amplitude[:, None] * sums.conj()


def starts_around(states: Complexes) -> list[Complexes]:
    """Returns starting points for the fit: `states`, and copies of them with random phases.

    Several starting points are needed because the error has local minima.
    """
    turns = np.random.default_rng(0).random((_RANDOM_STARTS, len(states) - 1))
    return [states, *(states * np.r_[1, np.exp(2j * np.pi * turn)] for turn in turns)]


def best_fit(
    sums: Complexes,
    measured_db: Floats,
    starts: Iterable[Complexes],
    penalty: Callable[[Complexes], float] | None = None,
) -> Solution:
    """Fits the states and the noise floor by least squares in dB, trying each of `starts`.

    `penalty` is an optional function of the states. Its value is appended to the residuals.
    """
    from scipy.optimize import approx_fprime, least_squares

    power, floor_db = np.mean(10 ** (measured_db / 10)), np.percentile(measured_db, 10)
    scale = np.sqrt(power / max(np.mean(abs(sums.sum(1)) ** 2 + (abs(sums) ** 2).sum(1)), 1e-200))

    def solution(values: Floats, squared_error: float = 0) -> Solution:
        states = scale * values[1:].copy().view(np.complex128)
        return Solution(states, float(floor_db + values[0]), squared_error)

    def penalty_of(values: Floats) -> float:
        return penalty(solution(values).states) if penalty else 0

    def errors(values: Floats) -> Floats:
        return np.append(solution(values).powers_db(sums) - measured_db, penalty_of(values))

    def jacobian(values: Floats) -> Floats:
        by_floor, by_states = solution(values).slopes(sums)
        last = approx_fprime(values, penalty_of) if penalty_of(values) else 0 * values
        return np.vstack([np.c_[by_floor, (scale * by_states).view(np.float64)], last])

    def values_of(start: Complexes) -> Floats:
        size = np.sqrt(power / max(np.mean(abs(sums @ start) ** 2), 1e-200)) / scale
        return np.append(0.0, (size * np.asarray(start, np.complex128)).view(np.float64))

    # Levenberg-Marquardt is faster, but needs at least as many readings as unknowns.
    method = "lm" if len(sums) > 2 * sums.shape[1] else "trf"
    fits = (
        least_squares(errors, values_of(start), jacobian, method=method, x_scale=1, max_nfev=200)
        for start in starts
    )
    best = min(fits, key=lambda fit: float(fit.cost))
    return solution(best.x, 2 * float(best.cost))


def scaled_fit(sums: Complexes, measured_db: Floats, states: Complexes) -> Solution:
    """Fits only the floor and a gain that is common to `states`."""
    fit = best_fit((sums @ states)[:, None], measured_db, [np.ones(1, np.complex128)])
    return Solution(fit.states * states, fit.floor_db, fit.squared_error)
