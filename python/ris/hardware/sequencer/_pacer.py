"""Scheduling a sequencer's bursts: loading each one, and triggering it from the radio.

Only one burst waits in the sequencer at a time, and each new burst replaces it. A trigger edge can
therefore start only the burst that was loaded last, and a fault in one burst does not affect the
next.
"""

import contextlib
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _ris
from ..._checks import check_range
from ..._states import States
from .._models import carrier_delay
from .._urls import checking_settings
from ..boards import (
    FLUSH_SAMPLES,
    FURTHEST_AHEAD,
    RADIO_TIMED_LAG,
    Pins,
    check_timing_offset,
    radio_ahead,
)
from ._driver import Sequencer
from ._limits import TURNAROUND, check_memory, checked_most_rate
from ._protocol import STEP_BITS, Body
from ._tally import Tally

# These times are in seconds.
LEAD = 0.1  # Bursts are scheduled this far ahead, so that their samples reach the radio in time.
_PULSE = 0.0005  # The trigger pin stays high this long, and low for at least as long.
_CLOCK_ERROR = 0.003  # This is the largest error in the host's estimate of the radio's time.


@dataclass(frozen=True)
class Plan:
    """A burst's times on the radio's clock, and what the sequencer needs to play it.

    The radio starts to transmit at the time `edge`, so that an ATR pin, which is high during
    transmission, can supply the trigger edge. The radio first sends `silent_slots` slots of zeros.
    The burst's own slots last from `start` to `end`.
    """

    body: Body
    number: int
    previous_edge: float
    edge: float
    silent_slots: int
    start: float
    end: float


class SequencerPacer:
    """Plays bursts through a sequencer. Like `Pacer`, it yields the times at which to resume it.

    `late` counts the bursts whose trigger edge the host was too late to schedule.
    """

    most_bursts = 2  # The next burst is loaded while this one plays.
    tolerated_lag = RADIO_TIMED_LAG

    def __init__(
        self,
        driver: Sequencer,
        packet_format: _ris.packet_format,
        offset: float,
        radio: Any,
        args: str,
        front_ends: list[str],
    ) -> None:
        """Prepares the trigger pin. If the sequencer cannot play the format, `driver` is closed.

        `radio` is the `uhd.usrp_sink` of the USRP `args`, and transmits from `front_ends`.
        """
        self._carrier_delay = carrier_delay(radio)
        self.driver, self._radio, self.late = driver, radio, 0
        self._slot = 1 / packet_format.parameters["symbol_rate"]
        # The surface should switch in the middle of the guard interval.
        self.planned_lag = packet_format.parameters["guard"] * self._slot / 2
        self._follows_transmitter, self._earlier_damage = False, 0
        self._latest: Plan | None = None
        with contextlib.ExitStack() as unless_refused:
            unless_refused.callback(driver.close)
            self.set_timing_offset(offset)
            check_range("symbol_rate", 1 / self._slot, 10, math.inf)
            self.most_rate = checked_most_rate(driver.build, driver.settings["baud"], packet_format)
            self._pins = Pins(radio, args, driver.settings["bank"])
            with checking_settings():
                check_range("pin", driver.settings["pin"], 0, (self._pins.wired or 32) - 1)
            if driver.settings["trigger"] == "atr":
                self._pins.check_can_follow(front_ends)
            self._high = 1 << driver.settings["pin"]
            self._pins.make_outputs(self._high)
            self._pins.write(0)
            self._measure_clock()
            if driver.settings["trigger"] == "atr":
                self._follows_transmitter = True
                self._pins.make_outputs(self._high, follow_transmitter=True)
            unless_refused.pop_all()

    def _measure_clock(self) -> None:
        """Cancels any leftover burst, and measures the sequencer's clock with two short bursts."""
        self._radio_ahead = radio_ahead(self._radio)
        self._rows = np.zeros((1, self.driver.build.pattern_bytes), np.uint8)
        self.driver.show(self._rows)
        self._tally = Tally(self.driver.answer)
        for _ in range(2):
            for due in self.play(self.plan(np.zeros(1, int))):
                time.sleep(max(due - time.monotonic(), 0))
        self._latest = None  # The radio's time may be set again before the first real burst.

    def set_timing_offset(self, seconds: float) -> None:
        check_timing_offset(seconds)
        self._offset = seconds + self.planned_lag + self._carrier_delay

    def use(self, driver: Sequencer) -> None:
        """Replaces the driver after its port has been reopened."""
        self._earlier_damage += self.driver.damaged_frames
        self.driver = driver

    def load(self, table: States) -> None:
        self._rows = self.driver.packed(table)

    def has_room(self, playing: int) -> bool:
        return playing < self.most_bursts

    def faults(self) -> dict[str, int]:
        return {
            "late_commands": self.late,
            "missed_edges": self._tally.missed_edges,
            "stray_edges": self._tally.stray_edges,
            "underruns": self._tally.underruns,
            "damaged_frames": self._earlier_damage + self.driver.damaged_frames,
        }

    def host_time(self, radio_time: float) -> float:
        return radio_time - self._radio_ahead

    def plan(self, patterns: NDArray[Any]) -> Plan:
        """Schedules a burst as early as possible. `patterns` has one codebook index per slot."""
        body, latest, build = Body.of(self._rows, patterns), self._latest, self.driver.build
        check_memory(build, len(body), f"a burst of {body.slots} slots", "send shorter packets")
        # Read the radio's clock only if no trigger edge is queued, since the read would wait for
        # it.
        if not latest or time.monotonic() > self.host_time(latest.edge) + _CLOCK_ERROR:
            self._radio_ahead = radio_ahead(self._radio)
        now, loading = self._radio_time(), self.driver.seconds_for(len(body)) + TURNAROUND
        # After such a long load, the trigger edge still has to be scheduled `LEAD` ahead.
        if loading > FURTHEST_AHEAD - LEAD:
            loading += LEAD
        edge = now + max(LEAD, loading)
        sample_rate = self._radio.get_samp_rate()
        if latest:
            over = latest.end + max(self._offset, FLUSH_SAMPLES / sample_rate)
            edge = max(edge, latest.edge + loading, over + _PULSE)
        edge = math.ceil(edge * sample_rate) / sample_rate

        # The sequencer needs a slot's time between the edge and its first switch.
        silent_slots = 1 + math.ceil(max(-self._offset, 0) / self._slot)
        start = edge + silent_slots * self._slot
        number, previous_edge = (
            ((latest.number + 1) % 256, latest.edge) if latest else (0, -math.inf)
        )
        self._latest = Plan(
            body, number, previous_edge, edge, silent_slots, start, start + body.slots * self._slot
        )
        return self._latest

    def play(self, plan: Plan) -> Iterator[float]:
        """Loads the burst once the one before has started, and waits until it has ended."""
        yield self.host_time(plan.previous_edge) + _CLOCK_ERROR
        if (order_at := self.host_time(plan.edge) - FURTHEST_AHEAD) > time.monotonic():
            self._arm(plan)
            yield order_at
            self._orders_edge(plan)
        elif self._orders_edge(plan):
            self._arm(plan)
        yield self.host_time(max(plan.end, plan.edge + _CLOCK_ERROR))
        if plan is self._latest:
            # No later frame will fetch an answer about this burst, so ask for one now.
            asked_at = self._radio_time()
            self.driver.ask()
            self._count(asked_at)

    def _orders_edge(self, plan: Plan) -> bool:
        """Schedules any trigger edge that the burst needs. Returns False if that is too late."""
        self._radio_ahead = radio_ahead(self._radio)
        if not self._follows_transmitter:
            if self._radio_time() > plan.edge - _CLOCK_ERROR:
                self.late += 1  # The radio would run a late command at once, out of step.
                return False
            self._pins.write(self._high, plan.edge)
            self._pins.write(0, plan.edge + _PULSE)
        self._tally.expect(plan.number, plan.edge)
        return True

    def _arm(self, plan: Plan) -> None:
        hertz, asked_at = self._tally.hertz, self._radio_time()
        step = round(2**STEP_BITS / (self._slot * hertz))
        delay = round((plan.start + self._offset - plan.edge) * hertz)
        if self.driver.arm(plan.body.frame(plan.number, step, delay), self.host_time(plan.edge)):
            self._count(asked_at)

    def _count(self, asked_at: float) -> None:
        earliest, latest = asked_at - _CLOCK_ERROR / 2, self._radio_time() + _CLOCK_ERROR
        self._tally.update(self.driver.answer, earliest, latest)

    def _radio_time(self) -> float:
        return time.monotonic() + self._radio_ahead
