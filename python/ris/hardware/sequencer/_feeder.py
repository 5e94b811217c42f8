"""Feeding a sequencer that plays on its own clock, with no radio and no trigger.

The sequencer holds two frames: one plays, and the next follows it without a gap. A burst goes in
one frame if it fits. A longer burst, or a stream without bursts, is cut into pieces, each of which
plays for longer than the next one takes to load.
"""

import contextlib
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._checks import check_range
from ..._states import States
from ._driver import Sequencer
from ._limits import PIECE_SECONDS, TURNAROUND, checked_pieces
from ._protocol import Body, Rows

# Below this rate, in slots per second, the rounding error of a frame's rate field exceeds 0.2%.
_LEAST_RATE = 0.01
_MOST_BURSTS = 2  # One burst plays while the next waits in the sequencer.
# At most this many runs of a stream are pending. A run ends where the input buffer ends or the
# codebook changes.
_MOST_RUNS = 256


@dataclass
class _Run:
    """A run of consecutive slots that share a codebook. Times are in `time.monotonic` seconds."""

    rows: Rows
    unsent: NDArray[Any]  # One index into `rows` for each slot.
    is_burst: bool
    arrived: float
    is_begun: bool = False
    end: float = 0  # This is when the slots sent so far will have finished playing.


class Feeder:
    """Plays slots on a sequencer's clock. Like `Pacer`, it yields the times at which to resume it.

    `late` counts the gaps within a burst or a stream, where a piece came too late.
    """

    def __init__(self, driver: Sequencer, symbol_rate: float) -> None:
        """Closes `driver` and raises a ValueError if the sequencer cannot sustain `symbol_rate`."""
        self.driver, self._rate, self.late = driver, symbol_rate, 0
        with contextlib.ExitStack() as unless_refused:
            unless_refused.callback(driver.close)
            check_range("symbol_rate", symbol_rate, _LEAST_RATE, np.inf)
            self._pieces = checked_pieces(driver.build, driver.settings["baud"], 2, symbol_rate)
            unless_refused.pop_all()
        self._rows: Rows = np.zeros((0, 0), np.uint8)
        self._is_stream, self._earlier_damage = False, 0
        self._backlog: deque[_Run] = deque()
        self._backlog_slots = 0

    def use(self, driver: Sequencer) -> None:
        """Replaces the driver after its port has been reopened."""
        self._earlier_damage += self.driver.damaged_frames
        self.driver, self._backlog, self._backlog_slots = driver, deque(), 0

    def faults(self) -> dict[str, int]:
        damaged = self._earlier_damage + self.driver.damaged_frames
        return {"late_commands": self.late, "damaged_frames": damaged}

    def load(self, table: States) -> None:
        if not np.array_equal(rows := self.driver.packed(table), self._rows):
            self._rows = rows

    def has_room(self, playing: int) -> bool:
        """Returns whether more slots can be accepted while `playing` runs are unfinished."""
        if not self._is_stream:
            return playing < _MOST_BURSTS
        return playing < _MOST_RUNS and self._backlog_slots < self._piece_slots

    def play(self, patterns: NDArray[Any], is_burst: bool) -> Iterator[float]:
        """Plays a whole burst, or the next slots of a stream, and waits until they have ended."""
        if not is_burst:
            self._plan_pieces(self._rows)
        run = _Run(self._rows, patterns, is_burst, time.monotonic())
        self._backlog.append(run)
        self._backlog_slots += len(patterns)
        self._is_stream = not is_burst
        while len(run.unsent):
            if (due := self._next_frame_at()) <= time.monotonic():
                self._send_frame()
            yield due
        yield run.end

    @property
    def _piece_slots(self) -> int:
        return self._pieces.slots_at(self._rate)

    def _plan_pieces(self, rows: Rows) -> None:
        driver = self.driver
        self._pieces = checked_pieces(driver.build, driver.settings["baud"], len(rows), self._rate)

    def _last_chance(self) -> float:
        """Returns the latest time to send the next piece so that it plays without a gap."""
        slots = min(self._backlog_slots, self._piece_slots)
        margin = TURNAROUND + 2 / self._rate  # `ends_at` may be late, and the host may wake late.
        return self.driver.ends_at - self._pieces.loading_seconds(slots) - margin

    def _next_frame_at(self) -> float:
        """Returns the time at which to send the next frame.

        A burst or a full piece is sent as soon as the sequencer has room. A partial piece waits for
        more slots.
        """
        if self._backlog[0].is_burst or self._backlog_slots >= self._piece_slots:
            return self.driver.has_room_at
        arrived, last_chance = self._backlog[0].arrived, self._last_chance()
        # At the start of a stream or after an underrun, buffer some slots before sending any.
        due = last_chance if arrived < last_chance else arrived + PIECE_SECONDS
        return max(due, self.driver.has_room_at)

    def _send_frame(self) -> None:
        first = self._backlog[0]
        must_follow = first.is_begun or (not first.is_burst and first.arrived < self._last_chance())
        body = self._next_body()
        follows = self.driver.queue(body, self._rate)
        self.late += must_follow and not follows

        left = body.slots
        self._backlog_slots -= left
        while left:
            run = self._backlog[0]
            count = min(left, len(run.unsent))
            left -= count
            run.unsent, run.is_begun = run.unsent[count:], True
            run.end = self.driver.ends_at - left / self._rate
            if not len(run.unsent):
                self._backlog.popleft()

    def _next_body(self) -> Body:
        first, build = self._backlog[0], self.driver.build
        if first.is_burst:
            if not first.is_begun and build.holds(body := Body.of(first.rows, first.unsent)):
                return body
            self._plan_pieces(first.rows)
        slots = self._piece_slots
        # A piece can exceed the memory only if it spans several codebooks. Halve it until it fits.
        while not build.holds(body := self._body_of(slots)):
            slots = body.slots // 2
        return body

    def _body_of(self, slots: int) -> Body:
        """Packs up to `slots` slots from the backlog. A burst is never packed with other runs."""
        tables: list[Rows] = []
        indices: list[NDArray[Any]] = []
        patterns = 0
        for run in self._backlog:
            if indices and (not slots or run.is_burst or self._backlog[0].is_burst):
                break
            if not tables or run.rows is not tables[-1]:
                tables.append(run.rows)
                patterns += len(run.rows)
            indices.append(run.unsent[:slots] + (patterns - len(run.rows)))
            slots -= len(indices[-1])
        return Body.of(np.concatenate(tables), np.concatenate(indices))
