"""Runs one search: checks the meter, tries patterns, and measures the best one again."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from .._states import States
from . import _faults
from ._history import Entry
from ._methods import METHODS, Fit, Method
from ._model import Model
from ._observations import Observations
from ._plan import Plan
from ._reader import REFERENCE_INTERVAL, Reader
from ._result import SearchResult

_COMPARABLE = ("second", "search", "reference", "before", "after")
# If the best pattern ends up reading worse than the blank one, which has every element in state 0,
# the blank one is kept. A difference of up to this many dB is put down to noise.
_HARMLESS_DB = 1
# If a resumed search reads this many dB away from its log, the meter's unit or gain may have
# changed.
_LEAST_SHIFT_DB = 6


class Session(Reader):
    """Runs a search through `measure`, which sets a pattern and returns the meter's reading.

    The search resumes from the `earlier` entries, and passes each new entry to `record`.
    """

    def __init__(
        self,
        plan: Plan,
        budget: int,
        measure: Callable[[States], float | complex],
        earlier: Sequence[Entry] = (),
        record: Callable[[Entry], object] = lambda entry: None,
    ) -> None:
        super().__init__(plan.panel, plan.seed, measure, budget + len(earlier))
        self._plan, self._budget, self._record = plan, budget, record
        for entry in earlier:
            self.history.add(entry)
        self._logged = [entry for entry in earlier if entry.purpose in _COMPARABLE]
        self._shift_db = 0.0

    def run(self) -> SearchResult:
        history = self.history
        counted = (e.purpose for e in history.entries[::-1] if e.purpose not in ("stale", "failed"))
        stopped_at = next(counted, None)
        self._check_meter(self._budget // 6)
        self._watch()
        self._method = self._new_method()
        has_more = self._left() > 1 and len(history.indices("search")) < self._method.most_patterns
        if stopped_at == "after" and not has_more:
            self.notice("log", "the log holds a finished search: its readings are not fresh")
            return self._result()
        if stopped_at != "before" or has_more:
            self._search(was_resumed=stopped_at is not None)
            self._read("before", self._plan.panel.blank())
        self._read("after", self.best())
        self._watch()
        return self._result()

    def best(self) -> States:
        """Returns the pattern with the best reading so far."""
        return self._observations().best_pattern(self._plan.goal)

    def _result(self) -> SearchResult:
        history, entries = self.history, self.history.entries
        before, after = (entries[history.indices(name)[-1]] for name in ("before", "after"))
        jitter = max(self._jitter, self._jitter_of_best(after))
        if _faults.has_no_effect(history, jitter, after.power_db - before.power_db):
            self.notice("effect", _faults.no_effect_notice(history, jitter))
        loss_db = (before.power_db - after.power_db) * (1 if self._plan.goal == "max" else -1)
        if loss_db > _HARMLESS_DB:
            self.notice("effect", _faults.worse_notice(loss_db))
            after = before
        result = SearchResult(
            states=after.pattern,
            before_db=before.power_db,
            after_db=after.power_db,
            powers_db=np.array([entry.power_db for entry in entries]),
            purposes=[entry.purpose for entry in entries],
            notices=self.notices,
        )
        model = self._method.model if isinstance(self._method, Fit) else Model(self._plan.panel)
        result._fit = model, self._observations()
        return result

    def _jitter_of_best(self, after: Entry) -> float:
        """Estimates the relative error of a reading from the best reading and its repeat.

        The two differ a lot if the best reading was only a peak of the noise.
        """
        if "drift" in self._notices:
            return 0
        sizes = abs(self._observations().amplitudes)
        best = sizes.max() if self._plan.goal == "max" else sizes.min()
        return float(abs(abs(after.amplitude) - best) / max(best, np.median(sizes)) / np.sqrt(2))

    def _new_method(self) -> Method:
        """Creates the search method, with an estimate of how many patterns it may read."""
        checks = self.history.indices("second")[-1] + 1
        readings = self._budget - checks - self._budget // REFERENCE_INTERVAL
        plan = self._plan
        return METHODS[plan.method](plan.panel, plan.goal, self._patterns_in(readings), plan.seed)

    def _search(self, was_resumed: bool) -> None:
        history, patterns = self.history, list[States]()
        while (left := self._left()) > 0:
            latest = max(history.indices("reference"), default=0)
            is_due = was_resumed or len(history.entries) - latest >= REFERENCE_INTERVAL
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
        return self._patterns_in(self._budget - len(self.history.entries))

    def _patterns_in(self, readings: int) -> int:
        """Returns how many patterns fit in `readings`, besides the final "before" and "after"."""
        return readings // (2 if self._lags else 1) - 2

    def _reference(self) -> States:
        """Returns the pattern that is read repeatedly to detect drift.

        The strongest pattern is chosen, because noise affects it least.
        """
        if references := self.history.indices("reference"):
            return self.history.entries[references[0]].pattern
        return self._observations().best_pattern("max")

    def _watch(self) -> None:
        self.notice("drift", _faults.drift_notice(self.history, self._jitter))
        if self._plan.goal == "max":
            self.notice("clipping", _faults.clipping_notice(self.history))

    def _observations(self) -> Observations:
        return self.history.observations(self._jitter, "drift" in self._notices)

    def _kept(self, entry: Entry) -> Entry:
        self._check_kind(entry)
        if self._logged and entry.purpose in _COMPARABLE:
            self._compare_with_log(entry)
        entry = replace(entry, power_db=round(entry.power_db + self._shift_db, 4))
        self._record(entry)
        self.history.add(entry)
        return entry

    def _compare_with_log(self, entry: Entry) -> None:
        """Detects whether the meter's unit or gain has changed since the log was written.

        Such a change shifts the readings of all patterns alike, so a second pattern must confirm
        it.
        """
        same = [old for old in self._logged if np.array_equal(old.pattern, entry.pattern)]
        if not same:
            return
        by_power, self._logged = sorted(self._logged, key=lambda old: old.power_db), []
        if abs(shift_db := same[-1].power_db - entry.power_db) < _LEAST_SHIFT_DB:
            return
        other = by_power[len(by_power) // 2 if entry.purpose != "before" else -1]
        *_, value = (self._measure(other.pattern) for _ in range(1 + self._lags))
        others_db = other.power_db - Entry.of("reference", other.pattern, value).power_db
        if abs(others_db - shift_db) < _LEAST_SHIFT_DB / 2:
            self._shift_db = shift_db
            self.notice("shift", _faults.shift_notice(shift_db))

    def _check_kind(self, entry: Entry) -> None:
        for index in self.history.usable[:1] if entry.purpose != "failed" else []:
            if (entry.phase_deg is None) != (self.history.entries[index].phase_deg is None):
                raise ValueError(
                    "some readings have a phase and others do not: use one meter throughout"
                )
