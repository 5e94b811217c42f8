"""The course of one search: it checks the meter, spends its readings and confirms the result."""

import numbers
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from .. import _ris
from .._checks import check_choice, checked_count
from .._numerics import Floats
from ..beams._states import States
from . import _faults
from ._faults import Verdict
from ._history import Entry, History
from ._methods import METHODS, Fit, Method
from ._model import Model
from ._observations import Observations
from ._panel import Panel

GOALS = ("max", "min")
_LEAST_READINGS, _MOST_READINGS = 16, 1 << 16
_MOST_CELLS = 1 << 26  # This limits readings x elements.
_REFERENCE_INTERVAL = 40  # The reference pattern is read again after this many readings.
_ATTEMPTS = 3


@dataclass(frozen=True)
class Plan:
    """What a search is to do. Without a number of `readings`, it takes what the fit needs."""

    panel: Panel
    goal: str
    method: str
    readings: int | None
    seed: int

    def __post_init__(self) -> None:
        check_choice("goal", self.goal, GOALS)
        check_choice("method", self.method, METHODS)
        if not isinstance(self.seed, numbers.Integral) or self.seed < 0:
            raise ValueError(f"`seed` must be a whole number from 0 on, but is {self.seed!r:.40}")
        if self.readings is not None:
            checked_count("readings", self.readings, self._most_readings)
            if self.readings < _LEAST_READINGS:
                raise ValueError(
                    f"`readings` must be at least {_LEAST_READINGS}, but is {self.readings}"
                )

    @property
    def _most_readings(self) -> int:
        return min(_MOST_READINGS, _MOST_CELLS // self.panel.elements)

    def budget(self, has_phase: bool) -> int:
        usual = self.panel.elements + 32 if has_phase else max(2 * self.panel.elements, 64)
        return int(self.readings or min(usual, self._most_readings))


@dataclass
class SearchResult:
    """What a search found.

    states: the best pattern, as each element's state, row by row and board by board.
    before_db, after_db: fresh readings with every element in state 0, and with the best pattern.
    powers_db: every reading in turn, with NaN for one that failed.
    purposes: why each was taken, as in the log.
    notices: what the search noticed to be wrong. Each was also issued as a warning.
    loss_db: with the virtual meter, how far the best pattern is below the strongest possible.
    direct_db: with the virtual meter, the power of the direct path alone, if there is one.
    """

    states: States
    before_db: float
    after_db: float
    powers_db: Floats
    purposes: list[str]
    notices: list[str]
    loss_db: float | None = None
    direct_db: float | None = None
    _fit: Callable[[], _ris.channel_state] | None = field(default=None, init=False, repr=False)

    @property
    def readings(self) -> int:
        return len(self.powers_db)

    @property
    def gain_db(self) -> float:
        return self.after_db - self.before_db

    def channel(self) -> _ris.channel_state:
        """Returns the cascades and the direct path that best explain the readings."""
        assert self._fit
        return self._fit()


class Session:
    """Runs a search through `measure`, which sets a pattern and returns the meter's reading.

    It goes on from the `earlier` entries, and passes each new one to `record`.
    """

    def __init__(
        self,
        plan: Plan,
        budget: int,
        measure: Callable[[States], float | complex],
        earlier: Sequence[Entry] = (),
        record: Callable[[Entry], object] = lambda entry: None,
    ) -> None:
        self._plan, self._budget, self._measure, self._record = plan, budget, measure, record
        self.history = History(plan.panel.elements, max(budget, len(earlier)) + _LEAST_READINGS)
        for entry in earlier:
            self.history.add(entry)
        self._notices: dict[str, str] = {}
        self._lags, self._jitter = False, 0.0

    def run(self) -> SearchResult:
        history, was_resumed = self.history, bool(self.history.entries)
        purposes = [
            entry.purpose for entry in history.entries if entry.purpose not in ("stale", "failed")
        ]
        self._check_meter()
        self._watch()
        self._method = self._new_method()
        has_more = self._left() > 1 and len(history.indices("search")) < self._method.most_patterns
        if purposes[-1:] == ["after"] and not has_more:
            self.notice("log", "the log holds a finished search: its readings are not fresh")
        else:
            if has_more or purposes[-1:] != ["before"]:
                self._search(was_resumed)
                self._read("before", self._plan.panel.blank())
            self._read("after", self.best())

        before, after = (history.entries[history.indices(name)[-1]] for name in ("before", "after"))
        self._watch()
        jitter = max(self._jitter, self._jitter_of_best(after))
        if _faults.has_no_effect(history, jitter, after.power_db - before.power_db):
            self.notice("effect", _faults.no_effect_notice(history, jitter))
        powers = np.array([entry.power_db for entry in history.entries])
        purposes, notices = [entry.purpose for entry in history.entries], [*self._notices.values()]
        result = SearchResult(
            after.pattern, before.power_db, after.power_db, powers, purposes, notices
        )
        result._fit = self._fitted_channel
        return result

    def best(self) -> States:
        """Returns the pattern with the best reading so far."""
        seen = self._observations()
        return np.array(seen.patterns[seen.best(self._plan.goal)])

    def notice(self, kind: str, text: str | None) -> None:
        """Warns of a fault, once for each `kind`."""
        if text and kind not in self._notices:
            self._notices[kind] = text
            warnings.warn(text, stacklevel=1)

    def _jitter_of_best(self, after: Entry) -> float:
        """Compares the best reading with its repeat, which differs a lot if noise made it best."""
        seen = self._observations()
        best, usual = (
            abs(seen.amplitudes[seen.best(self._plan.goal)]),
            np.median(abs(seen.amplitudes)),
        )
        change = abs(abs(after.amplitude) - best) / max(best, usual) / np.sqrt(2)
        return 0 if "drift" in self._notices else float(change)

    def _new_method(self) -> Method:
        """Makes the method, and tells it about how many patterns it will get to read."""
        checks = self.history.indices("second")[-1] + 1
        share = (self._budget - checks - self._budget // _REFERENCE_INTERVAL) // (
            1 + self._lags
        ) - 2
        return METHODS[self._plan.method](self._plan.panel, self._plan.goal, share, self._plan.seed)

    def _check_meter(self) -> None:
        """Reads patterns twice each, until it is clear whether the readings follow them."""
        history, panel = self.history, self._plan.panel
        most = min(max(self._budget // 6, _faults.CHECKS_FOR_LAG), _faults.MOST_CHECKS)
        while (count := len(history.indices("second"))) < _faults.LEAST_CHECKS or (
            count < most
            and _faults.verdict_of_checks(history) is Verdict.UNCLEAR
            and not history.indices("search")
        ):
            # Only the first board changes, because the fit wants the others blank at first.
            pattern, own = panel.blank(), panel.boards[0]
            rng = np.random.default_rng([self._plan.seed, 0, count + 1])
            pattern[own] = rng.integers(panel.levels if count else 1, size=own.stop)
            self._read("first", pattern)
            self._read("second", pattern)
        verdict, self._jitter = (
            _faults.verdict_of_checks(history),
            _faults.jitter_of_checks(history),
        )
        self._lags = verdict is Verdict.LAGGING
        if self._lags:
            self.notice("lag", _faults.LAG_NOTICE)
        elif count == _faults.MOST_CHECKS and _faults.is_silent(history, self._jitter):
            self.notice("effect", _faults.no_effect_notice(history, self._jitter))

    def _search(self, was_resumed: bool) -> None:
        history, patterns = self.history, list[States]()
        while (left := self._left()) > 0:
            latest = max(history.indices("reference"), default=0)
            is_due = was_resumed or len(history.entries) - latest >= _REFERENCE_INTERVAL
            if is_due and left > 1:
                self._read("reference", self._reference())
                self._watch()
                was_resumed = False
                continue
            if not patterns or left == 1:
                done = len(history.indices("search"))
                patterns = self._method.next_patterns(self._observations(), done, left)
            if not patterns:
                return
            self._read("search", patterns.pop(0))

    def _left(self) -> int:
        """Returns how many more patterns may be read, besides those before and after."""
        return (self._budget - len(self.history.entries)) // (1 + self._lags) - 2

    def _reference(self) -> States:
        """Returns the pattern that shows drift. A strong one suffers least from noise."""
        if references := self.history.indices("reference"):
            return self.history.entries[references[0]].pattern
        seen = self._observations()
        return np.array(seen.patterns[seen.best("max")])

    def _watch(self) -> None:
        self.notice("drift", _faults.drift_notice(self.history, self._jitter))
        if self._plan.goal == "max":
            self.notice("clipping", _faults.clipping_notice(self.history))

    def _observations(self) -> Observations:
        return self.history.observations(self._jitter, "drift" in self._notices)

    def _read(self, purpose: str, pattern: States) -> None:
        latest = self.history.entries[-1] if self._lags else None
        is_flushed = (
            latest and latest.purpose == "stale" and np.array_equal(latest.pattern, pattern)
        )
        for own in ["stale"] * (self._lags and not is_flushed) + [purpose]:
            for _ in range(_ATTEMPTS):
                entry = Entry.of(own, pattern, self._measure(pattern))
                self._check_kind(entry)
                self._record(entry)
                self.history.add(entry)
                if entry.purpose == own:
                    break
            else:
                raise RuntimeError(
                    f"the meter gave no valid reading in {_ATTEMPTS} tries: is it silent, "
                    "overloaded or unplugged?"
                )

    def _check_kind(self, entry: Entry) -> None:
        for index in self.history.usable[:1] if entry.purpose != "failed" else []:
            if (entry.phase_deg is None) != (self.history.entries[index].phase_deg is None):
                raise ValueError(
                    "some readings have a phase and others do not: use one meter throughout"
                )

    def _fitted_channel(self) -> _ris.channel_state:
        model = self._method.model if isinstance(self._method, Fit) else Model(self._plan.panel)
        model.update(self._observations())
        return model.channel()
