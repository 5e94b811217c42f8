"""Fits the channel as a constant plus a few waves, from far fewer readings than elements.

In line of sight, the phase of the cascades changes across a board by a fixed step per column and
per row, plus a curvature if an antenna is near. Each strong reflection in the room adds a wave.
"""

import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._numerics import Complexes, Floats, Samples
from ._observations import Observations
from ._panel import Panel

_OVERSAMPLING = 3  # The scan tries this many phase steps per beamwidth, along each side.
_CURVATURES = (0, 2.5, 5)  # The scan tries these phase lags at a board's corners, in radians.
_SCANNED_READINGS = 72  # The scan takes only the latest readings, since it is the slowest part.
_CANDIDATES = 6  # This many peaks of the scan are refined.
_MOST_EXTRA_WAVES = 2  # There may be this many more waves than boards.
_PARAMETERS = 5  # A wave has a complex gain, two phase steps and a curvature.


@dataclass(frozen=True)
class Waves:
    """A constant term plus a few waves. `boards` gives the board on which each wave lies.

    `values` holds the constant's real and imaginary parts, and then five parameters for each wave.
    """

    panel: Panel
    boards: tuple[int, ...]
    values: Floats

    @property
    def constant(self) -> complex:
        return complex(*self.values[:2])

    def cascade(self) -> Complexes:
        cascade = np.zeros(self.panel.elements, np.complex128)
        for board, (re, im, *shape) in zip(self.boards, self._rows(), strict=True):
            wave = np.exp(1j * (self.panel.coordinates[board] @ shape))
            cascade[self.panel.boards[board]] += complex(re, im) * wave
        return cascade

    def strongest(self) -> tuple[complex, Floats]:
        """Returns the first board's strongest wave: its gain, and its phase at each element."""
        own = self._rows()[np.equal(self.boards, 0)]
        re, im, *shape = own[np.hypot(own[:, 0], own[:, 1]).argmax()]
        return complex(re, im), self.panel.coordinates[0] @ shape

    def predict(self, coefficients: Samples) -> Complexes:
        return np.asarray(self.constant + coefficients @ self.cascade().astype(np.complex64))

    def slopes(self, coefficients: Samples) -> Complexes:
        """Returns the derivative of each prediction with respect to each of `values`."""
        slopes = np.empty((len(coefficients), len(self.values)), np.complex128)
        slopes[:, :2] = 1, 1j
        for k, (board, (re, im, *shape)) in enumerate(zip(self.boards, self._rows(), strict=True)):
            places = self.panel.coordinates[board]
            wave = np.exp(1j * (places @ shape))[:, None]
            weighted = np.concatenate([wave, wave * places], axis=1, dtype=np.complex64)
            sums = coefficients[:, self.panel.boards[board]] @ weighted
            own = slopes[:, 2 + k * _PARAMETERS :][:, :_PARAMETERS]
            own[:, :2], own[:, 2:] = sums[:, :1] * [1, 1j], 1j * complex(re, im) * sums[:, 1:]
        return slopes

    def _rows(self) -> Floats:
        return self.values[2:].reshape(-1, _PARAMETERS)


def find_waves(
    panel: Panel,
    coefficients: Samples,
    seen: Observations,
    curvatures: Sequence[float] = _CURVATURES,
) -> Waves:
    """Adds waves to the model one by one, while each improves the fit significantly.

    `coefficients` are the elements' reflection coefficients in each reading. A board's first wave
    is fitted only to the readings in which all later boards were in state 0.
    """
    mean, is_set = complex(seen.amplitudes.mean()), seen.patterns != panel.blank()
    waves = Waves(panel, (), np.array([mean.real, mean.imag]))
    for board, elements in enumerate(panel.boards):
        rows = ~is_set[:, elements.stop :].any(1)
        if is_set[rows, elements].any():
            waves = _with_another(waves, [board], coefficients[rows], seen[rows], curvatures)
    for _ in range(_MOST_EXTRA_WAVES if waves.boards else 0):
        before, waves = (
            waves,
            _with_another(waves, sorted(set(waves.boards)), coefficients, seen, curvatures),
        )
        if waves is before:
            break
    return _refined(waves, coefficients, seen)[0]


def _with_another(
    waves: Waves,
    boards: list[int],
    coefficients: Samples,
    seen: Observations,
    curvatures: Sequence[float],
) -> Waves:
    """Adds the wave that improves the fit most, unless the improvement is not significant."""
    freedom = len(seen) * (1 + seen.has_phase) - len(waves.values) - _PARAMETERS
    if freedom < _PARAMETERS:
        return waves
    known, before = _refined(waves, coefficients, seen)
    latest = coefficients[-_SCANNED_READINGS:], seen[-_SCANNED_READINGS:]
    guesses = [guess for board in boards for guess in _scan(known, board, *latest, curvatures)]
    best, after = min(
        (_refined(guess, coefficients, seen) for guess in guesses), key=lambda r: r[1]
    )
    # This is a likelihood ratio test. Its threshold grows with the number of candidate waves,
    # because with more candidates the best one is likelier to fit mere noise.
    tries = len(curvatures) * _OVERSAMPLING**2 * waves.panel.elements
    return best if freedom * math.log(before / after) > 2 * math.log(tries) + 6 else waves


def _scan(
    waves: Waves, board: int, coefficients: Samples, seen: Observations, curvatures: Sequence[float]
) -> list[Waves]:
    """Scans a grid of directions by FFT, and returns a copy of `waves` extended by each peak.

    Each copy has one new wave, and only the best few distinct peaks are used.
    """
    from scipy.fft import fft

    surface = waves.panel.surfaces[board]
    sides = np.array([surface.rows, surface.columns])
    grid = tuple(np.where(sides > 1, _OVERSAMPLING * sides, 1))
    places, own = waves.panel.coordinates[board], coefficients[:, waves.panel.boards[board]]
    known, found = waves.predict(coefficients), list[tuple[float, complex, Floats]]()
    regressed: Any = _regressed_with_phase if seen.has_phase else _regressed_on_power
    for curvature in curvatures:
        bent = (own * np.exp(1j * curvature * places[:, 2])).T.reshape(*sides, -1)
        sums = fft(fft(bent, grid[0], axis=0), grid[1], axis=1).reshape(-1, len(seen))
        errors, scales, gains = regressed(known, sums, seen.amplitudes)
        peaks = np.argsort(errors)[: 4 * _CANDIDATES]
        steps = -2 * np.pi * (np.transpose(np.unravel_index(peaks, grid)) / grid)[:, ::-1]
        # The FFT's phase reference is the corner element, so move it to the board's centre.
        gains = gains[peaks] * np.exp(-1j * steps @ places[0, :2])
        news = np.column_stack([gains.real, gains.imag, steps, np.full(len(peaks), curvature)])
        found += zip(errors[peaks], scales[peaks], news, strict=True)

    guesses: list[Waves] = []
    for _, scale, new in sorted(found, key=operator.itemgetter(0)):
        gaps = (np.angle(np.exp(1j * (g.values[-3:-1] - new[2:4]))) * sides[::-1] for g in guesses)
        if len(guesses) < _CANDIDATES and all(abs(gap).max() > np.pi for gap in gaps):
            constant = waves.constant * (1 if waves.boards else scale)
            values = np.r_[constant.real, constant.imag, waves.values[2:], new]
            guesses.append(Waves(waves.panel, (*waves.boards, board), values))
    return guesses


def _regressed_with_phase(
    known: Complexes, sums: Complexes, amplitudes: Complexes
) -> tuple[Floats, Complexes, Complexes]:
    """Fits the readings as `scale * known + gain * sums[k]` for each k, by linear regression.

    It returns the squared errors, the scales and the gains.
    """
    terms = np.stack(np.broadcast_arrays(known, sums), axis=1)
    solution = _least_squares(terms, amplitudes)
    errors = abs((solution[:, None] @ terms)[:, 0] - amplitudes) ** 2
    return errors.sum(1), solution[:, 0], solution[:, 1]


def _regressed_on_power(
    known: Complexes, sums: Complexes, amplitudes: Floats
) -> tuple[Floats, Complexes, Complexes]:
    """Fits `scale * known + gain * sums[k]` to readings without phase, for each k.

    It regresses the powers on the terms of that sum's squared magnitude, and returns the squared
    errors, the scales and the gains.
    """
    # The error of a power grows with its amplitude, so strong readings get less weight.
    weights = 1 / (amplitudes + np.median(amplitudes))
    powers, cross = sums.real**2 + sums.imag**2, 2 * weights * known.conj() * sums
    terms = np.empty((len(sums), 4, len(known)))
    terms[:, 0], terms[:, 1] = weights * abs(known) ** 2, weights * powers
    terms[:, 2], terms[:, 3] = cross.real, cross.imag
    solution = _least_squares(terms, weights * amplitudes**2)
    scales, sizes = np.sqrt(np.maximum(solution[:, :2].T, 0))
    product = solution[:, 2] - 1j * solution[:, 3]
    # Of `scale` and `gain`, the one with the weaker contribution is taken from the cross term. That
    # is more accurate than taking it from its own squared term.
    is_weak = sizes**2 * powers.mean(1) < scales**2 * np.mean(abs(known) ** 2)
    scales = np.where(is_weak, scales, abs(product) / np.maximum(sizes, 1e-20))
    gains = product / np.maximum(scales, 1e-20)
    factors = np.stack([scales**2, abs(gains) ** 2, scales * gains.real, -scales * gains.imag], 1)
    misses = np.sqrt(abs(factors[:, None] @ terms)[:, 0] / weights) - amplitudes
    return np.einsum("kn,kn->k", misses, misses), scales, gains


def _least_squares(terms: NDArray[Any], target: NDArray[Any]) -> NDArray[Any]:
    """Solves a least-squares problem for each k, so that `result[k] @ terms[k]` fits `target`."""
    conjugate = terms.conj()
    gram = conjugate @ terms.swapaxes(1, 2)
    gram += np.eye(terms.shape[1]) * (1e-9 * gram + 1e-20)
    return np.linalg.solve(gram, (conjugate @ target)[..., None])[..., 0]


def _parts(values: Complexes) -> Floats:
    return np.concatenate([values.real, values.imag])


def _refined(waves: Waves, coefficients: Samples, seen: Observations) -> tuple[Waves, float]:
    """Fits all parameters by nonlinear least squares, and returns the sum of the squared errors."""
    from scipy.optimize import least_squares

    is_linear = (np.arange(len(waves.values)) - 2) % _PARAMETERS < 2
    is_linear[:2] = True

    def at(values: Floats) -> Waves:
        return Waves(waves.panel, waves.boards, values)

    def errors(values: Floats) -> Floats:
        predicted = at(values).predict(coefficients)
        if seen.has_phase:
            return _parts(predicted - seen.amplitudes)
        return np.asarray(abs(predicted) - seen.amplitudes)

    def slopes(values: Floats) -> Floats:
        own = at(values).slopes(coefficients)
        if seen.has_phase:
            return _parts(own)
        # A prediction is linear in the parts of the constant and of the gains.
        predicted = own[:, is_linear] @ values[is_linear]
        return magnitude_slopes(predicted, own)

    fit = least_squares(errors, waves.values, slopes, x_scale="jac", ftol=1e-3, max_nfev=15)
    return at(fit.x), max(2 * float(fit.cost), 1e-20)


def magnitude_slopes(amplitudes: Complexes, slopes: Complexes) -> Floats:
    """Turns the derivatives of complex amplitudes into those of their magnitudes."""
    return np.asarray((slopes * np.exp(-1j * np.angle(amplitudes))[:, None]).real)
