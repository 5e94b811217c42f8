"""Searching for a good configuration where no exact method is known."""

import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .._numerics import Complexes, Floats
from .._states import States
from ._configuration import Configuration, Section, configuration_of, without_stuck
from ._focus import exact_focus
from ._objectives import Objective

# The search has up to this many starting patterns that focus on a single path, and this many more
# that focus on a random weighted sum of the paths.
_STARTS = 6
# With discrete states, this many of the best continuous-phase results are refined element by
# element.
_REFINED = 3
_MOST_SWEEPS = 30
_STEP = 1e-6  # This is the relative step in power for finite-difference derivatives.


class LocalSearch:
    """A local search that maximises `objective`. A link is one receive antenna at one frequency.

    `cascades` has the shape (links, transmitters, elements), and `direct` (links, transmitters). A
    link's power is summed over the transmitters.
    """

    def __init__(
        self,
        sections: Sequence[Section],
        cascades: Complexes,
        direct: Complexes,
        objective: Objective,
    ) -> None:
        self._sections, self._objective = sections, objective
        cascades, direct = without_stuck(sections, cascades, direct.reshape(cascades.shape[:2]))
        self._links, self._transmitters, elements = cascades.shape
        self._cascades, self._direct = cascades.reshape(-1, elements), direct.ravel()
        # This floor under the powers keeps logarithms and ratios finite.
        self._floor = (1e-10 * (abs(self._cascades).sum(1) + abs(self._direct)).max()) ** 2 or 1e-99
        self._is_free = np.zeros(elements, bool)
        for each in sections:
            self._is_free[each.elements] = each.states is None

    def best(self, main_link: int) -> Configuration:
        """Searches with continuous phases first, and then turns the best results into states.

        The result is never worse than focusing on `main_link`.
        """
        rng, count = np.random.default_rng(0), len(self._direct)
        rows = [main_link * self._transmitters, *np.linspace(0, count - 1, _STARTS - 1).astype(int)]
        weights = [np.arange(count) == row for row in dict.fromkeys(rows)]
        weights += [*np.exp(2j * np.pi * rng.random((_STARTS, count)))]
        focused = [self._focus(each) for each in weights]
        starts = [configuration_of(self._sections, *each).coefficients for each in focused]
        # If the objective rewards a lower power on some link, as a null does, a focused pattern is
        # a poor start. It may lie at a maximum of that power, where the gradient is zero.
        slopes = [self._slopes(self._powers(self._received(start))) for start in starts]
        if not np.any(slopes):
            warnings.warn("the `objective` has no slope for the search to follow", stacklevel=4)
        lowers = (slopes[0] < 0).any()
        if lowers:
            starts[-_STARTS:] = np.exp(2j * np.pi * rng.random((_STARTS, len(self._is_free))))
        smooth = [self._climb(start, np.ones_like(self._is_free)) for start in starts]
        smooth.sort(key=lambda pattern: -self._score(self._received(pattern)))
        if self._is_free.all():
            return Configuration(smooth[0], None)
        rounded = [
            (self._nearest_states(each), each) if lowers else self._focus(self._weights(each))
            for each in smooth[:_REFINED]
        ]
        _, best = max((self.improved(*each) for each in [focused[0], *rounded]), key=lambda x: x[0])
        if self._is_free.any():
            return Configuration(self._climb(best.coefficients, self._is_free), None)
        return best

    def improved(
        self, start: States, free_coefficients: Complexes | complex = 1
    ) -> tuple[float, Configuration]:
        """Changes one element's state at a time until the score stops rising.

        Returns the final score and the configuration.
        """
        states = start.copy()
        discrete = [each for each in self._sections if each.states is not None]
        received = self._received(self._is_free * free_coefficients)
        for each in discrete:
            own = self._row_states(each)[:, states[each.elements]]
            received += (self._cascades[:, each.elements] * own).sum(1)
        change = self._change_best_first if len(received) == 1 else self._change_in_turn
        received = change(discrete, states, received)
        return self._score(received), configuration_of(self._sections, states, free_coefficients)

    def _change_in_turn(
        self, sections: list[Section], states: States, received: Complexes
    ) -> Complexes:
        for _ in range(_MOST_SWEEPS):
            before = states.copy()
            for each in sections:
                values = self._row_states(each)
                for n in range(each.elements.start, each.elements.stop):
                    changes = self._cascades[:, n, None] * (values - values[:, states[n], None])
                    scores = self._scores(self._powers(trials := received[:, None] + changes))
                    if scores.max() > scores[states[n]]:
                        states[n] = scores.argmax()
                        received = trials[:, states[n]]
            if np.array_equal(states, before):
                break
        return received

    def _change_best_first(
        self, sections: list[Section], states: States, received: Complexes
    ) -> Complexes:
        """Repeatedly makes the best single-element change, until the score stops rising.

        This is used when there is only one received gain, so that trying every change is cheap.
        Making the best change first also keeps a nulling pattern close to its starting pattern.
        """
        most = max(self._row_states(each).size for each in sections)
        choices = np.zeros((len(states), most), np.complex128)
        # A section with fewer states repeats them to fill its rows. On a tie, argmax takes the
        # first copy, which is a valid state.
        for each in sections:
            values = np.resize(self._row_states(each), most)
            choices[each.elements] = np.outer(self._cascades[0, each.elements], values)
        for _ in states:
            trials = received + (choices - np.take_along_axis(choices, states[:, None], 1)).ravel()
            scores = self._scores(self._powers(trials[None]))
            if scores[best := scores.argmax()] <= scores[states[0]]:
                break
            states[best // most], received = best % most, trials[best, None]
        return received

    def _row_states(self, section: Section) -> Complexes:
        """Returns a section's states for each row of the cascades, or one row for them all."""
        if section.link_states is None:
            return np.asarray(section.states)[None]
        return np.repeat(section.link_states, self._transmitters, 0)

    def _nearest_states(self, pattern: Complexes) -> States:
        states = np.zeros(len(pattern), np.uint8)
        for each in self._sections:
            if each.states is not None:
                states[each.elements] = abs(pattern[each.elements, None] - each.states).argmin(1)
        return states

    def _received(self, pattern: Complexes) -> Complexes:
        return np.asarray(self._direct + self._cascades @ pattern)

    def _powers(self, received: Complexes) -> Floats:
        """Returns the powers as (links, candidates). `received` has a column for each candidate."""
        powers = received.real**2 + received.imag**2
        return np.asarray(powers.reshape(self._links, self._transmitters, -1).sum(1) + self._floor)

    def _scores(self, powers: Floats) -> Floats:
        scores = np.asarray(self._objective(powers), np.float64)
        if scores.shape != powers.shape[1:]:
            raise ValueError(
                "the `objective` must give a number for each column of the powers, as "
                f"powers.sum(axis=0) does, but for the shape {powers.shape} it gave {scores!r:.60}"
            )
        if not np.isfinite(scores).all():
            raise ValueError(
                f"the `objective` must be finite, but gave {scores[~np.isfinite(scores)][0]}: "
                "write a constraint as a penalty that grows smoothly"
            )
        return scores

    def _score(self, received: Complexes) -> float:
        return float(self._scores(self._powers(received))[0])

    def _slopes(self, powers: Floats) -> Floats:
        if hasattr(self._objective, "_slopes"):
            return np.asarray(self._objective._slopes(powers[:, 0]))
        scores = self._scores(powers * (1 + _STEP * np.eye(self._links, self._links + 1)))
        return np.asarray((scores[:-1] - scores[-1]) / (_STEP * powers[:, 0]))

    def _weights(self, pattern: Complexes) -> Complexes:
        """Returns w such that a small change d in the received gains adds 2 Re(w @ d) in score."""
        received = self._received(pattern)
        return np.repeat(self._slopes(self._powers(received)), self._transmitters) * received.conj()

    def _focus(self, weights: Complexes) -> tuple[States, Complexes]:
        """Focuses the surfaces on a weighted sum of the paths."""
        return exact_focus(
            self._sections, weights @ self._cascades, complex(weights @ self._direct)
        )

    def _climb(self, start: Complexes, is_turned: NDArray[np.bool_]) -> Complexes:
        """Maximises the score locally over the phases of the elements where `is_turned` is true."""
        from scipy.optimize import minimize  # This import is slow, so it is deferred.

        def turned(phases: Floats) -> Complexes:
            return np.where(is_turned, np.exp(1j * phases), start)

        # The cost is shifted and scaled so that it starts at 0 and changes by about 1, whatever the
        # unit of the score.
        powers = self._powers(self._received(turned(np.angle(start))))
        first, unit = self._scores(powers)[0], abs(self._slopes(powers)) @ powers[:, 0] or 1

        def cost(phases: Floats) -> tuple[float, Floats]:
            pattern = turned(phases)
            gradient = 2 * (self._weights(pattern) @ self._cascades * pattern).imag * is_turned
            return (first - self._score(self._received(pattern))) / unit, gradient / unit

        limits = {"maxiter": 300, "ftol": 1e-7, "gtol": 1e-12}
        return turned(
            minimize(cost, np.angle(start), jac=True, method="L-BFGS-B", options=limits).x
        )
