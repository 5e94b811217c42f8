"""Models a line-of-sight channel as one curved wavefront across the board."""

from dataclasses import dataclass

import numpy as np

from .._numerics import Complexes, Floats
from .._states import States
from ..optimizer import exact_focus
from ..scenes import SPEED_OF_LIGHT
from ._observations import Observations
from ._panel import Panel
from ._waves import find_waves, magnitude_slopes

# These index a wave's parameter vector, `values`. It holds the wavefront's shape (two phase slopes
# and three curvatures), the logarithm of the gain, and the phase. Last come the real and imaginary
# parts of the constant term, which no pattern changes.
SHAPE, SLOPES, CURVATURES = slice(0, 5), slice(0, 2), slice(2, 5)
GAIN, PHASE, CONSTANT, COUNT = 5, 6, slice(7, 9), 9
# The scan tries these phase lags at a board's corners, in radians. They cover antennas that are
# about two board widths away or further.
_SCANNED_CURVATURES = (0, 2.5, 5, 7.5, 10)
_WIDEST_SPREAD = 3  # The fit's prior gives every parameter this standard deviation.


@dataclass(frozen=True)
class FittedWave:
    """A wave's `values`, with their `covariance`. Amplitudes are in multiples of `unit`."""

    values: Floats
    covariance: Floats
    unit: float


class Wavefronts:
    """Fits and evaluates wavefronts at `frequency`, for a `panel` that has one board.

    Each shape parameter is an RMS phase across the board, in radians. Dividing it by its entry of
    `scales` gives a geometric quantity. A slope then becomes the sum of the two antennas' direction
    cosines, to the right or upwards. A curvature is then in 1 / wavelengths. `pitch` is in
    wavelengths.
    """

    def __init__(self, panel: Panel, frequency: float | None) -> None:
        if len(panel.boards) > 1:
            raise ValueError("following or locating a user takes one board, but there are several")
        self._panel, [surface] = panel, panel.surfaces
        self.pitch = np.full(2, 0.5)
        if surface.pitch and frequency:
            self.pitch = np.array(surface.pitch) * frequency / SPEED_OF_LIGHT
        right, up = (panel.coordinates[0][:, :2] * self.pitch * [1, -1]).T
        phases = np.pi * np.array([2 * right, 2 * up, -(right**2), -(up**2), -2 * right * up])
        self.scales = phases.std(1)
        # A board with one row cannot measure a vertical slope, and one with two rows cannot measure
        # a vertical curvature. The same holds for columns.
        self.is_seen = self.scales > 1e-9
        self.scales[~self.is_seen] = 1
        self._shapes = (phases - phases.mean(1, keepdims=True)) / self.scales[:, None]
        centred = panel.states[0] - panel.states[0].mean()
        self._states = centred / np.sqrt(np.mean(abs(centred) ** 2))
        # If the states lie on one line in the complex plane, as any two do, a wave and its
        # conjugate give the same powers.
        self.has_mirror_image = abs(np.mean(self._states**2)) > 0.98

    def predicted(self, values: Floats, patterns: States) -> tuple[Complexes, Complexes]:
        """Returns each pattern's complex amplitude, and its derivatives by the `values`."""
        paths = self._states[patterns] * self._cascade(values)
        total, ones = paths.sum(1), np.ones(len(patterns))
        slopes = np.c_[1j * paths @ self._shapes.T, total, 1j * total, ones, 1j * ones]
        return complex(*values[CONSTANT]) + total, slopes

    def beam(self, values: Floats) -> States:
        """Returns the strongest pattern for a wave."""
        sections = self._panel.sections(self._states[None])
        return exact_focus(sections, self._cascade(values), complex(*values[CONSTANT]))[0]

    def fitted(self, seen: Observations) -> FittedWave | None:
        """Returns the strongest wave in the readings, or None if they show none."""
        from scipy.optimize import least_squares

        scale = max(float(np.median(abs(seen.amplitudes))), 1e-20)
        coefficients = self._states[seen.patterns].astype(np.complex64)
        if not (
            waves := find_waves(
                self._panel, coefficients, seen.scaled(1 / scale), _SCANNED_CURVATURES
            )
        ).boards:
            return None
        gain, phases = waves.strongest()
        size = abs(gain) * self._panel.elements
        seen, constant = seen.scaled(1 / (scale * size)), waves.constant / size
        phase = np.angle(gain) + phases.mean()
        if not seen.has_phase:
            phase, constant = 0, constant * np.exp(-1j * phase)
        shape = np.linalg.lstsq(self._shapes.T, phases - phases.mean(), rcond=None)[0]
        start = np.r_[shape, 0, phase, constant.real, constant.imag]

        def errors_and_slopes(values: Floats) -> tuple[Floats, Floats]:
            amplitudes, slopes = self.predicted(values, seen.patterns)
            if seen.has_phase:
                errors = amplitudes - seen.amplitudes
                return np.r_[errors.real, errors.imag], np.r_[slopes.real, slopes.imag]
            return abs(amplitudes) - seen.amplitudes, magnitude_slopes(amplitudes, slopes)

        # A weak penalty on the distance from the start fixes the values that a few readings leave
        # undetermined.
        pull = np.eye(COUNT) * np.std(errors_and_slopes(start)[0]) / _WIDEST_SPREAD + 1e-9 * np.eye(
            COUNT
        )
        fit = least_squares(
            lambda values: np.r_[errors_and_slopes(values)[0], pull @ (values - start)],
            start,
            lambda values: np.r_[errors_and_slopes(values)[1], pull],
            method="lm",
            max_nfev=30,
        )
        variance = max(2 * fit.cost / max(len(fit.fun) - 2 * COUNT, 1), 1e-10)
        covariance = variance * np.linalg.pinv(fit.jac.T @ fit.jac, 1e-20)
        if not seen.has_phase:
            covariance[PHASE] = covariance[:, PHASE] = 0
        return FittedWave(fit.x, covariance, scale * size)

    def _cascade(self, values: Floats) -> Complexes:
        phases = values[SHAPE] @ self._shapes + values[PHASE]
        return np.asarray(np.exp(min(values[GAIN], 50) + 1j * phases) / self._panel.elements)
