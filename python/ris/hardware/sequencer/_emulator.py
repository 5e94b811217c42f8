"""An emulated sequencer, in real time, with the wire's rate and a clock error."""

import heapq
import math
import os
import queue
import time
from collections.abc import Callable
from typing import Any
from urllib.parse import SplitResult, parse_qsl, urlencode

import numpy as np
from numpy.typing import NDArray

from ..._checks import check_range
from ...beams._states import States
from .._driver import checking_settings, settings
from .._emulators import Hold, SerialDevice
from .._serial import wire_seconds
from ._model import Model, Playback
from ._protocol import SETTINGS, SILENCE, build_for, index_bits

# Its arguments are the time of an edge, the states of the patterns, each slot's index into them,
# the first slot's time and the seconds per slot. There are no slots if the edge started no burst.
Play = Callable[[float, States, NDArray[Any], float, float], None]

_OWN_SETTINGS = {"ppm": 50.0, "chains": 8, "shift_ticks": 4}
_POLL = 0.001  # The emulator looks for news from the radio at this interval, in seconds.


class SequencerBoard(SerialDevice):
    """A sequencer that is built for `controls` elements of `states` states each.

    The query of `url` may set `baud`, the clock error `ppm`, and the gateware's `chains` and
    `shift_ticks`. A single pattern goes to `hold`, and a burst to `play`. Times are those of
    `time.monotonic`.
    """

    def __init__(
        self,
        url: SplitResult,
        controls: int,
        states: int,
        hold: Hold,
        play: Play | None = None,
        *,
        for_mirrors: bool = False,
    ) -> None:
        chosen = settings(url, **SETTINGS, **_OWN_SETTINGS)
        with checking_settings():
            check_range("ppm", chosen["ppm"], -500, 500)
            check_range("baud", chosen["baud"], 115_200, 6_000_000)
            self._build = build_for(controls, states, chosen["chains"], chosen["shift_ticks"])
        self._controls, self._states = controls, states
        self._bits = index_bits(states) if for_mirrors else self._build.bits
        self._baud, self._hertz = chosen["baud"], self._build.clock_hz * (1 + chosen["ppm"] / 1e6)
        self._hold, self._play = hold, play
        self._model, self._started = Model(self._build, self._latch), time.monotonic()
        self._announced: queue.SimpleQueue[float] = queue.SimpleQueue()
        self._burst: Playback | None = None
        hold(np.zeros(controls, np.uint8))
        super().__init__("sequencer")
        pairs = parse_qsl(url.query, keep_blank_values=True)
        if others := urlencode([pair for pair in pairs if pair[0] not in _OWN_SETTINGS]):
            self.url += f"?{others}"

    def expect_edge(self, seconds: float) -> None:
        """Announces a rising edge from the radio. Any thread may call this."""
        self._announced.put(seconds)

    def _serve(self) -> None:
        """Handles the edges and the arriving bytes in the order of their times, once these pass."""
        events: list[tuple[float, bytes]] = []  # An edge has no bytes.
        wire_free_at, silent_at = 0.0, math.inf
        while not self._closed.is_set():
            if self._readable(self._ours, _POLL):
                data = os.read(self._ours, 1 << 16)
                seconds = wire_seconds(len(data), self._baud)
                wire_free_at = max(wire_free_at, time.monotonic()) + seconds
                heapq.heappush(events, (wire_free_at, data))
                silent_at = wire_free_at + SILENCE
            elif time.monotonic() > silent_at and not any(data for _, data in events):
                self._write(self._model.time_out())
                silent_at = math.inf
            while not self._announced.empty():
                heapq.heappush(events, (self._announced.get(), b""))
            while events and events[0][0] <= time.monotonic():
                seconds, data = heapq.heappop(events)
                if data:
                    self._write(self._model.receive(data))
                else:
                    self._pulse(seconds)

    def _pulse(self, seconds: float) -> None:
        self._burst = None
        for level in (1, 0):
            self._model.set_pins(level, round((seconds - self._started) * self._hertz))
        burst = self._burst or Playback(
            np.zeros((0, self._build.pattern_bytes), np.uint8), np.zeros(0, np.intp)
        )
        first = self._started + (burst.first_tick or 0) / self._hertz
        if self._play:
            self._play(
                seconds,
                self._states_of(burst),
                burst.indices,
                first,
                burst.slot_ticks / self._hertz,
            )

    def _latch(self, playback: Playback) -> None:
        if playback.first_tick is None:
            self._hold(self._states_of(playback)[0])
        else:
            self._burst = playback

    def _states_of(self, playback: Playback) -> States:
        bits = self._bits
        spread = np.unpackbits(playback.rows, axis=1)[:, : self._controls * bits]
        states = spread.reshape(len(spread), self._controls, bits) @ (1 << np.arange(bits))[::-1]
        return np.asarray(np.minimum(states, self._states - 1), np.uint8)
