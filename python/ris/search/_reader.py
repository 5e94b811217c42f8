"""Checks the meter and retries failed readings, for a search, a campaign or a tracker."""

import warnings
from collections.abc import Callable

import numpy as np

from .._states import States
from . import _faults
from ._faults import Verdict
from ._history import Entry, History
from ._panel import Panel

REFERENCE_INTERVAL = 40  # A reference pattern is read again after this many readings.
_ATTEMPTS = 3

Measure = Callable[[States], float | complex]


class Reader:
    """Takes readings with `measure`, which sets a pattern and returns the meter's reading.

    A failed reading is repeated. If the meter lags, one reading is discarded after each change of
    pattern. `history` stores the readings that check the meter, and has room for `capacity` usable
    readings.
    """

    def __init__(
        self, panel: Panel, seed: int, measure: Measure, capacity: int = _faults.MOST_CHECKS
    ) -> None:
        self._panel, self._seed, self._measure = panel, seed, measure
        self.history = History(panel.elements, capacity)
        self._notices: dict[str, str] = {}
        self._lags, self._jitter = False, 0.0

    @property
    def notices(self) -> list[str]:
        return list(self._notices.values())

    def notice(self, kind: str, text: str | None) -> None:
        """Warns of a fault, once for each `kind`."""
        if text and kind not in self._notices:
            self._notices[kind] = text
            warnings.warn(text, stacklevel=1)

    def _check_meter(self, checks: int = _faults.MOST_CHECKS) -> None:
        """Reads several patterns twice each, to find out whether the meter responds or lags."""
        history, panel = self.history, self._panel
        most = min(max(checks, _faults.CHECKS_FOR_LAG), _faults.MOST_CHECKS)
        while (count := len(history.indices("second"))) < _faults.LEAST_CHECKS or (
            count < most
            and _faults.verdict_of_checks(history) is Verdict.UNCLEAR
            and not history.indices("search")
        ):
            # Only the first board gets random states, because the fit finds its wave from readings
            # in which the other boards are all in state 0.
            pattern, own = panel.blank(), panel.boards[0]
            rng = np.random.default_rng([self._seed, 0, count + 1])
            pattern[own] = rng.integers(panel.levels if count else 1, size=own.stop)
            self._read("first", pattern)
            self._read("second", pattern)
        self._jitter = _faults.jitter_of_checks(history)
        self._lags = _faults.verdict_of_checks(history) is Verdict.LAGGING
        if self._lags:
            self.notice("lag", _faults.LAG_NOTICE)
        elif count == _faults.MOST_CHECKS and _faults.is_silent(history, self._jitter):
            self.notice("effect", _faults.no_effect_notice(history, self._jitter))

    def _read(self, purpose: str, pattern: States) -> Entry:
        pattern, latest = self._panel.possible(pattern), self.history.entries[-1:]
        is_flushed = any(
            e.purpose == "stale" and np.array_equal(e.pattern, pattern) for e in latest
        )
        if self._lags and not is_flushed:
            self._valid_entry("stale", pattern)
        return self._valid_entry(purpose, pattern)

    def _valid_entry(self, purpose: str, pattern: States) -> Entry:
        for _ in range(_ATTEMPTS):
            if (
                entry := self._kept(Entry.of(purpose, pattern, self._measure(pattern)))
            ).purpose == purpose:
                return entry
        raise RuntimeError(
            f"the meter gave no valid reading in {_ATTEMPTS} tries: is it silent, overloaded or "
            "unplugged?"
        )

    def _kept(self, entry: Entry) -> Entry:
        """Stores a reading if it is part of a meter check, and returns it.

        Every reading passes through here, so a subclass can override this to log or correct it.
        """
        if entry.purpose in ("first", "second"):
            self.history.add(entry)
        return entry
