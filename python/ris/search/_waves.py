"""Explaining readings by a constant and a few waves, which takes far fewer than one an element.

In line of sight, the phase of the cascades changes across a board by a fixed step per column and
per row, plus a curvature if an antenna is near. Each strong reflection in the room adds a wave.
"""

import math
import operator
from dataclasses import dataclass

import numpy as np

from .. import _ris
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
    """`values` has the constant's two parts, and then a wave for each entry of `boards`."""

    panel: Panel
    boards: tuple[int, ...]
    values: Floats

    @property
    def constant(self) -> complex:
        return complex(*self.values[:2])

    def cascade(self) -> Complexes:
        cascade = np.zeros(self.panel.elements, np.complex128)
        for board, (re, im, *shape) in zip(self.boards, self._rows(), strict=True):
            wave = np.exp(1j * _coordinates(self.panel.surfaces[board]) @ shape)
            cascade[self.panel.boards[board]] += complex(re, im) * wave
        return cascade

    def predict(self, coefficients: Samples) -> Complexes:
        return np.asarray(self.constant + coefficients @ self.cascade().astype(np.complex64))

    def slopes(self, coefficients: Samples) -> Complexes:
        """Returns the derivative of each prediction with respect to each of `values`."""
        columns = [np.tile([1, 1j], (len(coefficients), 1))]
        for board, (re, im, *shape) in zip(self.boards, self._rows(), strict=True):
            places = _coordinates(self.panel.surfaces[board])
            factors = np.c_[np.tile([1, 1j], (len(places), 1)), 1j * complex(re, im) * places]
            slopes = np.exp(1j * places @ shape)[:, None] * factors
            columns.append(coefficients[:, self.panel.boards[board]] @ slopes.astype(np.complex64))
        return np.hstack(columns)

    def _rows(self) -> Floats:
        return self.values[2:].reshape(-1, _PARAMETERS)


def find_waves(panel: Panel, coefficients: Samples, seen: Observations) -> Waves:
    """Adds waves one by one, for as long as each explains more than chance would.

    `coefficients` are the elements' reflection coefficients in each reading. A board's first wave
    is sought in the readings that left all later boards blank.
    """
    mean = complex(seen.amplitudes.mean())
    waves = Waves(panel, (), np.array([mean.real, mean.imag]))
    for board, elements in enumerate(panel.boards):
        rows = ~seen.patterns[:, elements.stop :].any(1)
        if seen.patterns[rows, elements].any():
            waves = _with_another(waves, [board], coefficients[rows], seen[rows])
    for _ in range(_MOST_EXTRA_WAVES if waves.boards else 0):
        before, waves = waves, _with_another(waves, sorted(set(waves.boards)), coefficients, seen)
        if waves is before:
            break
    return _refined(waves, coefficients, seen)[0]


def _coordinates(surface: _ris.surface) -> Floats:
    """Returns each element's column and row from the centre, and its phase at a curvature of 1."""
    rows, columns = np.indices((surface.rows, surface.columns), np.float64).reshape(2, -1)
    across, down = columns - columns.mean(), rows - rows.mean()
    width, height = surface.pitch or (1, 1)
    squares = (across * width) ** 2 + (down * height) ** 2
    return np.column_stack([across, down, (squares.mean() - squares) / max(squares.max(), 1e-30)])


def _with_another(
    waves: Waves, boards: list[int], coefficients: Samples, seen: Observations
) -> Waves:
    """Returns the waves with the best further one, or unchanged if that is not significant."""
    freedom = len(seen) * (1 + seen.has_phase) - len(waves.values) - _PARAMETERS
    if freedom < _PARAMETERS:
        return waves
    known, before = _refined(waves, coefficients, seen)
    latest = coefficients[-_SCANNED_READINGS:], seen[-_SCANNED_READINGS:]
    guesses = [guess for board in boards for guess in _scan(known, board, *latest)]
    best, after = min(
        (_refined(guess, coefficients, seen) for guess in guesses), key=lambda r: r[1]
    )
    # This is a likelihood ratio test, against the best of as many chance fits as were scanned.
    tries = len(_CURVATURES) * _OVERSAMPLING**2 * waves.panel.elements
    return best if freedom * math.log(before / after) > 2 * math.log(tries) + 6 else waves


def _scan(waves: Waves, board: int, coefficients: Samples, seen: Observations) -> list[Waves]:
    """Tries every direction on a grid, by FFT, and returns the waves with each peak added."""
    surface = waves.panel.surfaces[board]
    sides = np.array([surface.rows, surface.columns])
    grid = tuple(np.where(sides > 1, _OVERSAMPLING * sides, 1))
    places, own = _coordinates(surface), coefficients[:, waves.panel.boards[board]]
    known, found = waves.predict(coefficients), []
    for curvature in _CURVATURES:
        bent = (own * np.exp(1j * curvature * places[:, 2])).reshape(-1, *sides)
        sums = np.fft.fft2(bent, grid).reshape(len(seen), -1).T
        errors, scales, gains = _regressed(known, sums, seen)
        for k in np.argsort(errors)[: 4 * _CANDIDATES]:
            row, column = np.unravel_index(k, grid)
            steps = -2 * np.pi * np.array([column / grid[1], row / grid[0]])
            gain = gains[k] * np.exp(-1j * steps @ places[0, :2])  # The FFT starts at the corner.
            found.append((errors[k], scales[k], [gain.real, gain.imag, *steps, curvature]))

    guesses: list[Waves] = []
    for _, scale, new in sorted(found, key=operator.itemgetter(0)):
        gaps = [np.angle(np.exp(1j * (g.values[-3:-1] - new[2:4]))) * sides[::-1] for g in guesses]
        if len(guesses) < _CANDIDATES and all(abs(gap).max() > np.pi for gap in gaps):
            constant = waves.constant * (1 if waves.boards else scale)
            values = np.r_[constant.real, constant.imag, waves.values[2:], new]
            guesses.append(Waves(waves.panel, (*waves.boards, board), values))
    return guesses


def _regressed(
    known: Complexes, sums: Complexes, seen: Observations
) -> tuple[Floats, Complexes, Complexes]:
    """Fits the readings as `scale * known + gain * sums[k]` for each k, by linear regression.

    It returns the squared errors, the scales and the gains. Without phases, the power is regressed
    on the terms of that sum's squared magnitude.
    """
    if seen.has_phase:
        terms, target = np.stack(np.broadcast_arrays(known, sums), axis=-1), seen.amplitudes
    else:
        cross = known.conj() * sums
        parts = abs(known) ** 2, abs(sums) ** 2, 2 * cross.real, -2 * cross.imag
        # The error of a power grows with its amplitude, so strong readings get less weight.
        weights = 1 / (seen.amplitudes + np.median(seen.amplitudes))
        terms = np.stack(np.broadcast_arrays(*parts), axis=-1) * weights[:, None]
        target = seen.amplitudes**2 * weights
    adjoint = terms.conj().swapaxes(1, 2)
    gram = adjoint @ terms
    gram += np.eye(terms.shape[2]) * (1e-9 * gram + 1e-20)
    solution = np.linalg.solve(gram, adjoint @ target[:, None])[..., 0]
    if seen.has_phase:
        scales, gains = solution.T
    else:
        scales, sizes = np.sqrt(np.maximum(solution[:, :2].T, 0))
        product = solution[:, 2] + 1j * solution[:, 3]
        # Of the scale and the gain, the smaller is better known from their product.
        is_weak = (sizes**2 * np.mean(abs(sums) ** 2, 1)) < scales**2 * np.mean(abs(known) ** 2)
        scales = np.where(is_weak, scales, abs(product) / np.maximum(sizes, 1e-20))
        gains = product / np.maximum(scales, 1e-20)
    errors = abs(seen.errors(scales[:, None] * known + gains[:, None] * sums)) ** 2
    return errors.sum(1), scales, gains


def _parts(values: Complexes) -> Floats:
    return np.concatenate([values.real, values.imag])


def _refined(waves: Waves, coefficients: Samples, seen: Observations) -> tuple[Waves, float]:
    """Fits all parameters by nonlinear least squares, and returns the sum of the squared errors."""
    from scipy.optimize import least_squares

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
        return np.asarray(
            (own * np.exp(-1j * np.angle(at(values).predict(coefficients)))[:, None]).real
        )

    fit = least_squares(errors, waves.values, slopes, x_scale="jac", ftol=1e-3, max_nfev=15)
    return at(fit.x), max(2 * float(fit.cost), 1e-20)
