"""The tracking loop, which finds the user, follows with the beam, and searches again if lost."""

import collections
import itertools
from collections.abc import Callable, Iterator
from typing import NoReturn

import numpy as np

from .._states import States
from ._follower import Follower
from ._history import Entry
from ._observations import Observations
from ._panel import Panel
from ._reader import Measure, Reader
from ._wavefront import FittedWave, Wavefronts

# The first fit comes after 24 random patterns, and another after every 6 more.
_FIRST_FIT, _BATCH = 24, 6
# Successive fits use this many of the latest readings. A short window suits a user who moves, and
# a long one suits a weak signal.
_WINDOWS = (36, 36, 160)
_MOST_MISSES = 10  # After this many weak readings in a row, the user is lost.
# If the Kalman filter fits poorly, its beam is compared with 3 random patterns. This test runs at
# most once in 60 readings.
_RIVALS, _TEST_INTERVAL = 3, 60
# A beam is accepted only if its gain reaches this fraction of the gain of adding all elements in
# phase. A line of sight gives about 1, and Rayleigh fading about 0.2.
_LEAST_COHERENCE = 0.4
_NO_USER_AFTER = 160
_NO_USER = (
    f"{_NO_USER_AFTER} readings show no line of sight to a user. Tracking goes on looking: in rich "
    "scattering, use a search instead"
)


class Tracker(Reader):
    """Tracks a user until `measure` raises an exception.

    `record` is called with every reading, and `on_found` each time that the user is found.
    `follower` is None until the user is first found. `is_following` says whether the beam is on the
    user now.
    """

    def __init__(
        self,
        panel: Panel,
        frequency: float | None,
        seed: int,
        measure: Measure,
        record: Callable[[Entry], object] = lambda entry: None,
        on_found: Callable[[Entry], object] = lambda entry: None,
    ) -> None:
        super().__init__(panel, seed, measure)
        self._fronts, self._rng = Wavefronts(panel, frequency), np.random.default_rng([seed, 2])
        if not self._fronts.is_seen.any():
            raise ValueError("one element has no beam with which to follow a user")
        self._record, self._on_found = record, on_found
        self._strongest: Entry | None = None
        self.follower: Follower | None = None
        self.is_following, self.readings = False, 0

    def run(self) -> NoReturn:
        self._check_meter()
        while True:
            self.follower, entry = self._find()
            self.is_following = True
            self._on_found(entry)
            self._follow(self.follower)
            self.is_following = False

    def best(self) -> States:
        """Returns the beam aimed at the user, or the strongest pattern if no user was found."""
        if self.follower:
            return self.follower.beam()
        return self._strongest.pattern if self._strongest else self._panel.blank()

    def _kept(self, entry: Entry) -> Entry:
        self.readings += 1
        if self.follower:
            self.follower.advance()
        if entry.purpose in ("second", "search") and not (
            self._strongest and self._strongest.power_db > entry.power_db
        ):
            self._strongest = entry
        self._record(entry)
        return super()._kept(entry)

    def _follow(self, follower: Follower) -> None:
        misses, tested_at = 0, self.readings - _TEST_INTERVAL
        while misses < _MOST_MISSES and not follower.has_faded:
            entry = self._read("follow", follower.probe())
            misses = 0 if follower.learn(entry.pattern, abs(entry.amplitude)) else misses + 1
            if follower.is_in_doubt and self.readings >= tested_at + _TEST_INTERVAL:
                if not any(
                    self._beats_chance(follower, beam) for beam in self._beams(follower, entry)
                ):
                    return
                follower.is_in_doubt, tested_at = False, self.readings

    def _beams(self, follower: Follower, latest: Entry) -> Iterator[Entry]:
        """Yields the latest reading, and then a new reading of the beam.

        The second is needed if the direct path happened to cancel part of the first.
        """
        yield latest
        yield self._read("follow", follower.beam())

    def _beats_chance(self, follower: Follower, beam: Entry) -> bool:
        """Returns whether the beam is clearly stronger than a few new random patterns.

        Its measured lead over them must exceed half of the predicted lead, in dB.
        """
        entries = [
            beam,
            *(self._read("search", self._panel.random(self._rng)) for _ in range(_RIVALS)),
        ]
        seen = _observations(entries)
        lead, promised = (
            each[0] / each[1:].mean() for each in (seen.amplitudes, follower.promise(seen.patterns))
        )
        return bool(lead**2 > promised)

    def _find(self) -> tuple[Follower, Entry]:
        """Reads random patterns until a wave fits them, and a reading of its beam confirms it."""
        entries = collections.deque[Entry](maxlen=max(_WINDOWS))
        windows = itertools.cycle(_WINDOWS)
        while True:
            for _ in range(_BATCH):
                entries.append(self._read("search", self._panel.random(self._rng)))
            if (old := self.follower) and not old.has_faded:  # A blockage may have ended.
                entry = self._read("search", old.beam())
                if old.learn(entry.pattern, abs(entry.amplitude)) and self._beats_chance(
                    old, entry
                ):
                    return old, entry
            if len(entries) < _FIRST_FIT:
                continue
            seen = _observations(list(entries)[-next(windows) :])
            if (wave := self._fronts.fitted(seen)) and (found := self._confirmed(wave, seen)):
                return found
            if len(entries) >= _NO_USER_AFTER and not self.follower:
                self.notice("user", _NO_USER)

    def _confirmed(self, wave: FittedWave, seen: Observations) -> tuple[Follower, Entry] | None:
        """Measures the beam for a fitted wave, and returns a follower if the beam is confirmed.

        The beam's amplitude must exceed the mean of the random patterns by at least half of the
        predicted amount.
        """
        entry = self._read("search", self._fronts.beam(wave.values))
        promised = wave.unit * abs(self._fronts.predicted(wave.values, entry.pattern[None])[0][0])
        amplitude, usual = abs(entry.amplitude), seen.amplitudes.mean()
        if amplitude < max((promised + usual) / 2, seen.amplitudes.max()):
            return None
        # In line of sight, all elements add in phase. A chance peak in rich scattering has far less
        # gain.
        if amplitude - usual < _LEAST_COHERENCE * seen.amplitudes.std() * np.sqrt(
            len(self._panel.free)
        ):
            return None
        # If a blockage has just ended, any pattern would pass the tests above, so compare the beam
        # with new random patterns too.
        follower = Follower(self._fronts, wave, amplitude)
        return (follower, entry) if self._beats_chance(follower, entry) else None


def _observations(entries: list[Entry]) -> Observations:
    """Makes observations without phases, since the phase changes whenever the user moves."""
    amplitudes = np.array([abs(entry.amplitude) for entry in entries])
    return Observations(
        np.array([entry.pattern for entry in entries]), amplitudes, np.ones(len(entries))
    )
