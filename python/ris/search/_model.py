"""Estimating every element's cascade from the readings.

A reading is the magnitude of `constant + coefficients @ cascade`. The coefficients are the states
minus their mean, so the constant holds the direct path and the part of the reflection that does not
depend on the states. With two states, this model is exact even if their true values are unknown.
"""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from .. import _ris
from .._numerics import Complexes, Floats, Samples
from .._states import States
from ..optimizer import LocalSearch, Null, exact_focus, without_stuck
from ._observations import Observations
from ._panel import Panel
from ._waves import find_waves

_MOST_WAVE_READINGS = 160  # Waves are fitted to the first readings only, up to this many per board.
# The waves are fitted again when the number of readings has grown by this factor.
_WAVE_GROWTH = 1.15
_ITERATIONS = 60
# The expected RMS difference between the true and the nominal states, relative to their magnitude.
_STATE_SPREAD = 0.3


@dataclass(frozen=True)
class _Prior:
    """The Gaussian prior of the constant and the cascades: their means and RMS deviations."""

    mean: Complexes
    spread: Floats


class Model:
    """The channel that best fits the readings. Each `update` starts from the previous fit."""

    def __init__(self, panel: Panel) -> None:
        self._panel = panel
        centred = panel.states - panel.states.mean(1, keepdims=True)
        self._sizes = np.maximum(np.sqrt(np.mean(abs(centred) ** 2, axis=1)), 1e-9)
        self._expected = self._states = centred / self._sizes[:, None]
        # These are the constant and then the cascades, in units of `_unit`.
        self._gains: Complexes | None = None
        self._prior: _Prior | None = None
        self._unit, self._prior_readings = 0.0, 0
        self.has_waves = False

    def update(self, seen: Observations) -> None:
        self._unit = self._unit or max(float(np.median(abs(seen.amplitudes))), 1e-20)
        seen = seen.scaled(1 / self._unit)
        terms = np.ones((len(seen), 1 + self._panel.elements), np.complex64)
        terms[:, 1:] = self._coefficients(seen.patterns)
        starts = [] if self._gains is None else [self._gains]
        count = min(len(seen), _MOST_WAVE_READINGS * len(self._panel.boards))
        if self._prior is None or count >= _WAVE_GROWTH * self._prior_readings:
            self._prior, self._prior_readings = (
                self._expectation(terms[:count], seen[:count]),
                count,
            )
            starts += [self._prior.mean] * (self.has_waves or not starts)
        if self._gains is None and not (self.has_waves or seen.has_phase):
            # Patterns close to a strong one give nearly the same phase, so the first fit assumes
            # that all readings are in phase.
            in_phase = replace(seen, amplitudes=seen.amplitudes + 0j)
            starts = [_most_probable(terms, in_phase, self._prior, self._prior.mean)[0]]
            starts[0] = starts[0] + 0.1j * np.roll(starts[0].real, 1)
        fits = [_most_probable(terms, seen, self._prior, start) for start in starts]
        self._gains = min(fits, key=lambda fit: fit[1])[0]
        if self._panel.levels > 2:
            self._update_states(seen, self._gains)

    @property
    def spread(self) -> float:
        """The RMS change of a reading's complex amplitude when one element changes its state."""
        assert self._gains is not None
        assert self._prior is not None
        power = max(np.mean(abs(self._gains[1:]) ** 2), self._prior.spread[1] ** 2)
        return float(
            self._unit * np.sqrt(2 * power * self._panel.levels / (self._panel.levels - 1))
        )

    def strongest(self) -> States:
        assert self._gains is not None
        return exact_focus(self._panel.sections(self._states), self._gains[1:], self._gains[0])[0]

    def weakest(self, start: States) -> States:
        """Returns the deepest null found from `start` by changing one element at a time."""
        assert self._gains is not None
        paths = self._gains[None, None, 1:], self._gains[:1]
        search = LocalSearch(self._panel.sections(self._states), *paths, Null())
        return cast(States, search.improved(start)[1].states)

    def channel(self) -> _ris.channel_state:
        """Returns the fitted cascades and direct path, for use with the boards' nominal states."""
        assert self._gains is not None
        board_of, states = self._panel.board_of, self._panel.states
        # The fitted states may differ from the nominal ones by a common gain and phase. Move that
        # factor into the cascades.
        turns = np.mean(self._states * self._expected.conj(), axis=1)
        cascade = self._unit * self._gains[1:] * (turns / self._sizes)[board_of]
        constant = self._unit * (self._gains[0] + self._gains[1:] @ self._states.mean(1)[board_of])
        direct = constant - cascade @ states.mean(1)[board_of]
        cascade, direct = without_stuck(self._panel.sections(states), cascade, direct)
        return _ris.channel_state(cascade, direct=direct)

    def _coefficients(self, patterns: States) -> Samples:
        return np.asarray(self._states.astype(np.complex64)[self._panel.board_of, patterns])

    def _expectation(self, terms: Samples, seen: Observations) -> _Prior:
        """Returns the prior, whose mean is the sum of the waves fitted to the readings.

        The residual of that fit is treated as random scattering, and sets the prior's spread.
        """
        waves = find_waves(self._panel, terms[:, 1:], seen)
        self.has_waves = bool(waves.boards)
        errors = abs(seen.errors(waves.predict(terms[:, 1:]))) ** 2
        # A reading without phase shows about half of the scattered power. The fitted waves absorb
        # some of that power too, which `freedom` corrects for.
        freedom = max(1 - len(waves.values) / len(seen), 0.3)
        scattered = (1 if seen.has_phase else 2.5) * np.median(errors[:48]) * 2 / freedom
        spread = np.full(terms.shape[1], np.sqrt(max(scattered, 1e-6) / self._panel.elements))
        spread[0] = max(np.sqrt(scattered), 1e-3)
        return _Prior(np.r_[waves.constant, waves.cascade()], spread)

    def _update_states(self, seen: Observations, gains: Complexes) -> None:
        """Fits the states to the readings, with the cascades held fixed."""
        sums = [
            (seen.patterns[:, board] == state) @ gains[1:][board]
            for board in self._panel.boards
            for state in range(self._panel.levels)
        ]
        terms = np.array([np.full(len(seen), gains[0]), *sums], np.complex64).T
        spread = np.r_[1e-6, np.full(len(sums), _STATE_SPREAD)]
        prior = _Prior(np.r_[1, self._expected.ravel()], spread)
        fitted, _ = _most_probable(terms, seen, prior, np.r_[1, self._states.ravel()])
        self._states = fitted[1:].reshape(self._states.shape)


def _most_probable(
    terms: Samples, seen: Observations, prior: _Prior, start: Complexes
) -> tuple[Complexes, float]:
    """Returns the MAP estimate of `gains` in the model `terms @ gains`, and the fit's cost.

    L-BFGS needs only matrix-vector products, so its time grows linearly with the size of `terms`.
    """
    from scipy.optimize import minimize

    weights = 1 / seen.noise**2

    def cost(parts: Floats) -> tuple[float, Floats]:
        deviation = np.ascontiguousarray(parts).view(np.complex128)
        errors = seen.errors(terms @ (prior.mean + prior.spread * deviation).astype(np.complex64))
        pull = ((weights * errors).conj().astype(np.complex64) @ terms).conj()
        slope = prior.spread * pull + 2 * deviation
        return float(weights @ abs(errors) ** 2 / 2 + parts @ parts), slope.view(np.float64)

    first = ((start - prior.mean) / prior.spread).astype(np.complex128).view(np.float64)
    fit = minimize(cost, first, jac=True, method="L-BFGS-B", options={"maxiter": _ITERATIONS})
    return prior.mean + prior.spread * fit.x.view(np.complex128), float(fit.fun)
