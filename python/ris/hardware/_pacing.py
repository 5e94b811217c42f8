"""Switching a surface in step with a burst, timed by either the radio's clock or the host's."""

import contextlib
import math
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..beams._states import States
from ._driver import Driver, switching_seconds
from ._gpio import Gpio

_MARGIN = 1.2  # A slot must last this many times as long as a switch takes.


class Pacer:
    """Issues each pattern switch when it is due. Times are in seconds on the host's clock.

    The generator methods never sleep. They yield the time at which the caller should resume them.
    """

    def __init__(
        self, driver: Driver, trial: States, symbol_rate: float, guard: float, offset: float
    ) -> None:
        """Measures the driver's switching time on the two `trial` patterns.

        If the driver is too slow for `symbol_rate`, it is closed and a ValueError is raised.
        `guard` is a fraction of a slot, and `offset` seconds are added to each switch's time.
        """
        with contextlib.ExitStack() as unless_refused:
            unless_refused.callback(driver.close)
            driver.load(trial)
            self._latency, slow = switching_seconds(driver.select)
            self.most_rate = 1 / (_MARGIN * slow)
            if symbol_rate > self.most_rate:
                step = 10 ** math.floor(math.log10(self.most_rate) - 1)
                raise ValueError(
                    f"the controller cannot hold a `symbol_rate` of {symbol_rate:g}: it can hold "
                    f"{self.most_rate // step * step:g}"
                )
            unless_refused.pop_all()
        self.driver, self._slot = driver, 1 / symbol_rate
        # A board may switch early or late, so the target is the middle of the guard interval.
        self._slack = 0 if isinstance(driver, Gpio) else guard * self._slot / 2
        self._offset = offset + self._slack
        self.planned_lag, self.late = self._slack, 0

    def play(self, patterns: NDArray[Any], start: float, radio_ahead: float) -> Iterator[float]:
        """Plays a burst from `start`. `radio_ahead` is the radio's clock minus the host's."""
        slots = np.flatnonzero(np.diff(patterns, prepend=-1))
        times = start + self._offset + slots * self._slot
        changes = list(zip(patterns[slots].tolist(), times.tolist(), strict=True))
        if isinstance(self.driver, Gpio):
            yield from self._on_the_radios_clock(self.driver, changes, radio_ahead)
        else:
            yield from self._at_the_hosts_pace(changes)

    def _on_the_radios_clock(
        self, pins: Gpio, changes: list[tuple[int, float]], radio_ahead: float
    ) -> Iterator[float]:
        # A write to a full command queue blocks while it holds the GIL, so leave one place free.
        ahead = pins.depth - 1
        for k, (pattern, due) in enumerate(changes):
            if k >= ahead:
                yield changes[k - ahead][1]
            pins.select_at(pattern, due + radio_ahead)
            self.late += time.monotonic() > due

    def _at_the_hosts_pace(self, changes: list[tuple[int, float]]) -> Iterator[float]:
        following = [due for _, due in changes[1:]] + [math.inf]
        for (pattern, due), next_due in zip(changes, following, strict=True):
            yield due - self._latency
            # If a retry caused a delay, skip the switches that are already out of date.
            if time.monotonic() < next_due - self._latency:
                self.driver.select(pattern)
            self.late += time.monotonic() > due + max(self._slack, self._slot / 10)
