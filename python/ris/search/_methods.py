"""The ways of choosing which patterns to read.

A method's choices depend only on the readings so far, so a search can resume from its log.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from .._states import States
from ._model import Model
from ._observations import Observations
from ._panel import Panel

_RANDOM_READINGS = 36  # The fit starts with up to this many random patterns on each board.
_LEAST_BATCH = 8
_GROWTH = 0.05  # The number of readings grows by this fraction between two fits.
_CHANGED_SHARE = 0.25  # Each trial pattern differs from the best in this fraction of the elements.


class Method:
    """The base class of the search methods.

    `goal` is "max" or "min". `budget` is about how many readings the method will get.
    """

    most_patterns: float = math.inf  # The method has no more patterns than this to read.

    def __init__(self, panel: Panel, goal: str, budget: int, seed: int) -> None:
        self._panel, self._goal, self._budget, self._seed = panel, goal, budget, seed

    def next_patterns(self, seen: Observations, done: int, left: int) -> list[States]:
        """Returns up to `left` patterns to read. `done` counts this method's earlier patterns."""
        raise NotImplementedError


class Greedy(Method):
    """Tries every state of each element in turn, and keeps a change if the reading improves."""

    def next_patterns(self, seen: Observations, done: int, left: int) -> list[States]:
        turns, tries = divmod(done, self._panel.levels - 1)
        element, pattern = (
            self._panel.free[turns % len(self._panel.free)],
            seen.best_pattern(self._goal),
        )
        latest = seen.patterns[-1] if tries else pattern
        pattern[element] = (int(latest[element]) + 1) % self._panel.levels
        return [pattern]


class Codebook(Method):
    """Reads a fixed list of beams on each board in turn, and keeps the best."""

    def __init__(self, panel: Panel, goal: str, budget: int, seed: int) -> None:
        super().__init__(panel, goal, budget, seed)
        share = max(math.ceil(budget / len(panel.boards)), 1)
        self._lists = [
            list(itertools.islice(self._beams(k), share)) for k in range(len(panel.boards))
        ]
        self.most_patterns = sum(map(len, self._lists))

    def next_patterns(self, seen: Observations, done: int, left: int) -> list[States]:
        for board, beams in zip(self._panel.boards, self._lists, strict=True):
            if done < len(beams):
                patterns = np.tile(seen.best_pattern(self._goal), (min(len(beams) - done, left), 1))
                patterns[:, board] = beams[done:][:left]
                return list(patterns)
            done -= len(beams)
        return []

    def _beams(self, board: int) -> Iterator[States]:
        """Yields beams half a beamwidth apart, from the horizontal plane outwards.

        A one-bit pattern also forms a mirror-image beam, so half of the directions suffice. The
        list is then repeated with other phase offsets, which matter if there is a direct path.
        """
        surface, states = self._panel.surfaces[board], self._panel.states[board]
        rows, columns = np.indices((surface.rows, surface.columns)).reshape(2, -1)
        centred = (states - states.mean()).conj()
        downs = sorted(np.fft.fftfreq(2 * surface.rows - (surface.rows == 1), 1), key=abs)
        acrosses = np.fft.fftfreq(2 * surface.columns, 1)
        if len(states) == 2:
            acrosses = abs(acrosses[: surface.columns + 1])
        for turn, down, across in itertools.product([0.1, 0.6, 0.35, 0.85], downs, acrosses):
            wanted = np.exp(2j * np.pi * (turn + down * rows + across * columns))
            yield (wanted[:, None] * centred).real.argmax(1).astype(np.uint8)


class Fit(Method):
    """Fits a channel model to random patterns, and then tries variations of the model's best.

    A strong pattern acts as a phase reference. If some of its elements are changed, the change of
    power reveals their gains almost as well as a meter that measures phase would.
    """

    def __init__(self, panel: Panel, goal: str, budget: int, seed: int) -> None:
        super().__init__(panel, goal, budget, seed)
        self.model = Model(panel)

    def next_patterns(self, seen: Observations, done: int, left: int) -> list[States]:
        panel, rng = self._panel, np.random.default_rng([self._seed, done])
        most = min(self._budget * 3 // 4, panel.elements * 3 // 8) // len(panel.boards)
        each = max(min(_RANDOM_READINGS, most), 1)
        board, at = divmod(done, each)
        if board < len(panel.boards) and left > 1:
            # Only this board gets random states. Earlier boards hold their best patterns, and later
            # ones stay blank.
            start, own = self._aim(seen) if board else panel.blank(), panel.boards[board]
            patterns = np.tile(start, (min(each - at, left - 1), 1))
            patterns[:, own] = rng.integers(panel.levels, size=patterns[:, own].shape)
            patterns[:, own.stop :] = 0
            return list(patterns)

        aim = self._aim(seen)
        if left == 1:
            return [aim]
        count = min(max(_LEAST_BATCH, round(_GROWTH * done)), left - 1)
        share = _CHANGED_SHARE
        if self._goal == "min":
            # Near a null, a reading is most informative if the change is about as large as the
            # residual signal.
            least = abs(seen.amplitudes).min()
            share = min(share, (least / self.model.spread) ** 2 / panel.elements)
        elif seen.has_phase:
            share = 1 - 1 / panel.levels
        changes = max(round(share * panel.elements), 1)
        near = [panel.shuffled(aim, changes, rng) for _ in range(count)]
        # A large batch, or any batch in a search for a null, includes the model's best pattern
        # itself. That pattern has then been measured if the search ends early.
        return [aim, *near[1:]] if self._goal == "min" or count >= 2 * _LEAST_BATCH else near

    def _aim(self, seen: Observations) -> States:
        self.model.update(seen)
        if self._goal == "max":
            return self.model.strongest()
        return self.model.weakest(seen.best_pattern(self._goal))


METHODS: dict[str, type[Method]] = {"fit": Fit, "greedy": Greedy, "codebook": Codebook}
