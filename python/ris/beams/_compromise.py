"""One pattern for several channels at once: the subcarriers of a band, or several receivers."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from .. import _ris
from .._checks import check_range, check_type
from .._numerics import Complexes, Floats
from ._focusing import focused_coefficients

_MOST_GAINS = 1 << 24
_STARTS = 6  # This many searches start from a focused pattern, and as many from a mixture.
_REFINED = 3  # With discrete states, this many of their results are improved element by element.
_MOST_SWEEPS = 30
_FAIRNESS = 8  # The higher this exponent is, the more the weakest receiver alone counts.


class _Goal(Protocol):
    def score(self, powers: Floats) -> Floats:
        """Rates the channels' powers, which lie along the first axis. Higher is better."""

    def slopes(self, powers: Floats) -> Floats:
        """Returns the derivative of the score by each channel's power."""


@dataclass(frozen=True)
class _MeanRate:
    """The logarithm of the mean of log(1 + snr * power). At a low SNR, it rates the mean power."""

    snr: float

    def score(self, powers: Floats) -> Floats:
        return np.asarray(np.log(np.log1p(self.snr * powers).mean(0)))

    def slopes(self, powers: Floats) -> Floats:
        return np.asarray(self.snr / (1 + self.snr * powers) / np.log1p(self.snr * powers).sum())


class _LeastPower:
    """The logarithm of a smooth minimum of the powers."""

    def score(self, powers: Floats) -> Floats:
        return np.asarray(-np.log((powers**-_FAIRNESS).mean(0)) / _FAIRNESS)

    def slopes(self, powers: Floats) -> Floats:
        return np.asarray(powers**-_FAIRNESS / (powers**-_FAIRNESS).sum() / powers)


def best_coefficients(
    surface: _ris.surface,
    paths: ArrayLike,
    direct: ArrayLike = 0,
    *,
    snr_db: float | None = None,
    offsets_hz: ArrayLike | None = None,
) -> Complexes:
    """Returns the reflection coefficients that are best at one frequency, or across a band.

    At one frequency, `paths` has one complex gain per element, and the result is the exact maximum
    of |h|, where h = direct + sum(coefficients * paths).

    For a band, `paths` has the shape (subcarriers, elements), and `direct` has a gain for each
    subcarrier. The search then maximises the mean rate, log2(1 + SNR |h|^2). `snr_db` is the
    transmit power over the noise power. Without it, the search maximises the mean of |h|^2. It is a
    local search, but never ends below focusing on the middle subcarrier. Measured elements change
    across the band if you give each subcarrier's offset from the carrier in `offsets_hz`.
    """
    _check_count(surface, np.shape(paths))
    if np.ndim(paths) != 2:
        if snr_db is not None or offsets_hz is not None or np.ndim(direct):
            raise ValueError("for a band, `paths` must have the shape (subcarriers, elements)")
        return focused_coefficients(surface, paths, complex(np.asarray(direct).item()))
    channels = _Channels(surface, paths, direct, offsets_hz)
    if snr_db is None:
        return channels.best_for(_MeanRate(1e-9))
    check_range("snr_db", snr_db, -300, 600, "dB")
    return channels.best_for(_MeanRate(max(10 ** (snr_db / 10) * channels.scale**2, 1e-9)))


def _check_count(surface: _ris.surface, shape: tuple[int, ...]) -> None:
    """Paths of a dual-polarized surface may be those of one polarization, or of both."""
    check_type("surface", surface, _ris.surface, "a ris.surface")
    both = surface.elements * surface.polarizations
    if not shape or shape[-1] not in (surface.elements, both):
        either = f" (or {both} for V and H)" if both != surface.elements else ""
        advice = (
            ": flatten a grid row by row" if math.prod(shape) in (surface.elements, both) else ""
        )
        raise ValueError(
            f"the last axis of `paths` must have one gain for each of the {surface.elements} "
            f"elements{either}, but the shape is {shape}{advice}"
        )


def fairest_coefficients(surface: _ris.surface, paths: ArrayLike, direct: ArrayLike) -> Complexes:
    """Maximises the power of the weakest receiver. `paths` has one row for each receiver."""
    return _Channels(surface, paths, direct, None).best_for(_LeastPower())


class _Channels:
    """Several channels of one surface, divided by `scale` so that no power can much exceed 1."""

    def __init__(
        self, surface: _ris.surface, paths: ArrayLike, direct: ArrayLike, offsets: ArrayLike | None
    ) -> None:
        count, elements = np.shape(paths)
        if not 1 <= count * elements <= _MOST_GAINS:
            raise ValueError(
                f"`paths` must have 1 to {_MOST_GAINS} gains, but has {count} x {elements}"
            )
        for name, values in [("direct", direct), ("offsets_hz", offsets)]:
            if np.shape(values) not in ((), (count,)):  # type: ignore[arg-type]
                raise ValueError(
                    f"`{name}` must have one value for each of the {count} subcarriers"
                )
        gains, bypass = np.asarray(paths, np.complex128), np.zeros(count) + np.asarray(direct)
        self.scale = float((abs(gains).sum(1) + abs(bypass)).max()) or 1.0
        if not np.isfinite(self.scale):
            raise ValueError("`paths` and `direct` must be finite")
        self._surface, self._paths, self._direct = surface, gains / self.scale, bypass / self.scale
        hertz = np.zeros(count) + np.asarray(0 if offsets is None else offsets)
        self._middle = count // 2 if offsets is None else int(abs(hertz).argmin())
        # Each state's reflection in each channel, shaped (channels, states).
        self._states = (
            None
            if surface.states is None
            else np.array([surface.coefficients_at(surface.states, each) for each in hertz])
        )

    def best_for(self, goal: _Goal) -> Complexes:
        """Searches with continuous phases first, and then turns the best results into states."""
        starts = self._starts()
        smooth = [self._climb(goal, np.angle(start)) for start in starts]
        smooth.sort(key=lambda pattern: -float(goal.score(_powers(self._received(pattern)))))
        if self._states is None:
            return smooth[0]
        rounded = [self._focus(self._weights(goal, each)) for each in smooth[:_REFINED]]
        refined = [self._flip(goal, self._states, each) for each in [starts[0], *rounded]]
        return max(refined, key=lambda result: result[0])[1]

    def _received(self, pattern: Complexes) -> Complexes:
        return np.asarray(self._direct + self._paths @ pattern)

    def _weights(self, goal: _Goal, pattern: Complexes) -> Complexes:
        """Returns w, for which a small change d in what is received adds 2 Re(w @ d) in score."""
        received = self._received(pattern)
        return np.asarray(goal.slopes(_powers(received)) * received.conj())

    def _focus(self, weights: Complexes) -> Complexes:
        """Focuses the surface on a weighted sum of the channels."""
        return focused_coefficients(self._surface, weights @ self._paths, weights @ self._direct)

    def _starts(self) -> list[Complexes]:
        """Focuses on the middle channel, then on other single ones, and then on mixtures."""
        count = len(self._paths)
        singles = dict.fromkeys([self._middle, *np.linspace(0, count - 1, _STARTS - 1).astype(int)])
        mixtures = np.exp(2j * np.pi * np.random.default_rng(0).random((_STARTS, count)))
        weights = [*(np.arange(count) == single for single in singles), *mixtures]
        return [self._focus(each) for each in weights]

    def _climb(self, goal: _Goal, phases: Floats) -> Complexes:
        from scipy.optimize import minimize  # This import is slow, so it is deferred.

        def cost(phases: Floats) -> tuple[Floats, Floats]:
            pattern = np.exp(1j * phases)
            gradient = 2 * (self._weights(goal, pattern) @ self._paths * pattern).imag
            return -goal.score(_powers(self._received(pattern))), gradient

        limits = {"maxiter": 300, "ftol": 1e-7, "gtol": 1e-12}
        found = minimize(cost, phases, jac=True, method="L-BFGS-B", options=limits)
        return np.asarray(np.exp(1j * found.x))

    def _flip(self, goal: _Goal, states: Complexes, pattern: Complexes) -> tuple[float, Complexes]:
        """Gives each element in turn its best state, until none changes. Also returns the score."""
        at_carrier = np.asarray(self._surface.states, np.complex128)
        chosen = abs(pattern[:, None] - at_carrier).argmin(1)
        received = self._direct + (self._paths * states[:, chosen]).sum(1)
        for _ in range(_MOST_SWEEPS):
            before = chosen.copy()
            for n, gains in enumerate(self._paths.T):
                trials = received[:, None] + gains[:, None] * (states - states[:, chosen[n], None])
                scores = goal.score(_powers(trials))
                if scores.max() > scores[chosen[n]]:
                    chosen[n] = scores.argmax()
                    received = trials[:, chosen[n]]
            if np.array_equal(chosen, before):
                break
        return float(goal.score(_powers(received))), at_carrier[chosen]


def _powers(received: Complexes) -> Floats:
    """Returns |received|^2, with a floor that keeps logarithms and negative powers finite."""
    return np.asarray(received.real**2 + received.imag**2 + 1e-20)
