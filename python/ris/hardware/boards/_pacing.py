"""Switching a surface in step with a burst, timed by either the radio's clock or the host's."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._states import States
from ._driver import Driver
from ._gpio import Gpio

# Bursts are scheduled this many seconds ahead, so that their samples reach the radio in time.
LEAD = 0.15
LARGEST_OFFSET = LEAD / 2
# This many zeros follow each burst, to flush its last slot through the radio's filters. The radio
# stops transmitting at the last sample, and drops whatever is still in those filters.
FLUSH_SAMPLES = 40
# When the radio's clock times the switches, the surface may lag by this fraction of a slot.
RADIO_TIMED_LAG = 0.05
_HOST_TIMED_LAG = 0.25
_MARGIN = 1.2  # A slot must last this many times as long as a switch takes on average.
# This fraction of the switches must finish in time. The FEC corrects the errors from the rest.
_TAIL = 0.98
# A timed command is queued at most this many seconds ahead, because any other request to the radio
# waits behind it.
FURTHEST_AHEAD = 0.5


def switching_seconds(select: Callable[[int], None]) -> NDArray[np.float64]:
    """Returns the durations of 200 switches, or stops after 2 seconds once it has at least 20."""
    times = [time.monotonic()]
    while len(times) <= 200 and (len(times) <= 20 or times[-1] - times[0] < 2):
        select(len(times) % 2)
        time.sleep(1e-6)  # Include the wake-up from sleep that precedes each real switch.
        times.append(time.monotonic())
    return np.diff(times)


def sustainable_rate(seconds: NDArray[np.float64], slots_ahead: int = 1) -> float:
    """Returns the highest sustainable symbol rate, given measured switching times in `seconds`.

    A slot must outlast the mean switching time by `_MARGIN`. Switches are issued `slots_ahead`
    slots early, so the `_TAIL` quantile of the switching times must also fit into that many slots.
    """
    slow = np.quantile(seconds, _TAIL, method="higher")
    return float(1 / max(_MARGIN * np.minimum(seconds, slow).mean(), slow / slots_ahead))


def radio_ahead(radio: Any) -> float:
    """Returns the radio's time minus the host's, in seconds.

    The call blocks until the radio has executed all of its queued timed commands.
    """

    def reading() -> tuple[float, float]:
        before = time.monotonic()
        radio_time = radio.get_time_now().get_real_secs()
        after = time.monotonic()
        return after - before, radio_time - (before + after) / 2

    return min(reading() for _ in range(3))[1]


def check_timing_offset(seconds: float) -> None:
    if not abs(seconds) < LARGEST_OFFSET:
        raise ValueError(
            f"`timing_offset` must be within {LARGEST_OFFSET:g} seconds, but is {seconds:g}"
        )


class Pacer:
    """Issues each pattern switch when it is due. Times are in seconds on the host's clock.

    The generator methods never sleep. They yield the time at which the caller should resume them.
    """

    most_bursts = 1  # A burst must end before the next is scheduled.

    def __init__(
        self,
        driver: Driver,
        trial: States,
        symbol_rate: float,
        guard: float,
        offset: float,
        carrier_delay: float = 0,
    ) -> None:
        """Measures the driver's switching time on the two `trial` patterns.

        If the driver is too slow for `symbol_rate`, it is closed and a ValueError is raised.
        `guard` is a fraction of a slot, and `offset` seconds are added to each switch's time. Each
        switch is also delayed by `carrier_delay`, the seconds that the radio's filters are expected
        to delay the carrier.
        """
        self.driver, self._slot, self.late = driver, 1 / symbol_rate, 0
        self._carrier_delay = carrier_delay
        self.tolerated_lag = RADIO_TIMED_LAG if isinstance(driver, Gpio) else _HOST_TIMED_LAG
        # A board may switch early or late, so the target is the middle of the guard interval.
        self.planned_lag = 0 if isinstance(driver, Gpio) else guard * self._slot / 2
        # A write to a full command queue blocks while it holds the GIL, so leave one place free.
        self._ahead = driver.depth - 1 if isinstance(driver, Gpio) else 1
        with contextlib.ExitStack() as unless_refused:
            unless_refused.callback(driver.close)
            self.set_timing_offset(offset)
            driver.load(trial)
            self._measure()
            if symbol_rate > self.most_rate:  # The host may have been busy for a moment.
                self._measure()
            if symbol_rate > self.most_rate:
                step = 10 ** math.floor(math.log10(self.most_rate) - 1)
                raise ValueError(
                    f"the controller cannot hold a `symbol_rate` of {symbol_rate:g}"
                    f"{driver._why_slow}: it can hold {self.most_rate // step * step:g}"
                )
            unless_refused.pop_all()

    def set_timing_offset(self, seconds: float) -> None:
        check_timing_offset(seconds)
        self._offset = seconds + self.planned_lag + self._carrier_delay

    def use(self, driver: Driver) -> None:
        """Replaces the driver after its port has been reopened."""
        self.driver = driver

    def load(self, table: States) -> None:
        self.driver.load(table)

    def has_room(self, playing: int) -> bool:
        """Returns whether another burst can be accepted while `playing` bursts are unfinished."""
        return playing < self.most_bursts

    def faults(self) -> dict[str, int]:
        return {"late_commands": self.late}

    def _measure(self) -> None:
        seconds = switching_seconds(self.driver.select)
        self.most_rate = sustainable_rate(seconds, self._ahead)
        self._latency = min(float(np.median(seconds)), self.driver._latches_after or math.inf)

    def play(self, patterns: NDArray[Any], start: float, ahead: float) -> Iterator[float]:
        """Plays a burst from `start`. `ahead` is the radio's clock minus the host's."""
        slots = np.flatnonzero(np.diff(patterns, prepend=-1))
        times = start + self._offset + slots * self._slot
        changes = list(zip(patterns[slots].tolist(), times.tolist(), strict=True))
        if isinstance(self.driver, Gpio):
            yield from self._on_the_radios_clock(self.driver, changes, ahead)
        else:
            yield from self._at_the_hosts_pace(changes)

    def _on_the_radios_clock(
        self, pins: Gpio, changes: list[tuple[int, float]], ahead: float
    ) -> Iterator[float]:
        for k, (pattern, due) in enumerate(changes):
            has_room_at = changes[k - self._ahead][1] if k >= self._ahead else 0
            yield max(has_room_at, due - FURTHEST_AHEAD)
            pins.select_at(pattern, due + ahead)
            self.late += time.monotonic() > due

    def _at_the_hosts_pace(self, changes: list[tuple[int, float]]) -> Iterator[float]:
        following = [due for _, due in changes[1:]] + [math.inf]
        for (pattern, due), next_due in zip(changes, following, strict=True):
            yield due - self._latency
            # If a retry caused a delay, skip the switches that are already out of date.
            if (switched := time.monotonic() + self._latency) < next_due:
                self.driver.select(pattern)
                # The reply is the only sign that the board has switched.
                if self.driver._latches_after is None:
                    switched = time.monotonic()
            self.late += switched > due + max(self.planned_lag, self._slot / 10)
