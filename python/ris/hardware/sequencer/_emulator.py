"""A real-time emulator of the sequencer, including its baud rate and its clock error."""

import functools
import heapq
import itertools
import math
import os
import queue
import select
import time
from collections.abc import Callable
from typing import Any
from urllib.parse import SplitResult, parse_qsl, urlencode

import numpy as np
from numpy.typing import NDArray

from ... import _ris
from ..._checks import check_range
from ..._states import States, checked_states
from ...files import Wiring
from .._emulated_device import Hold, SerialDevice
from .._serial import wire_seconds
from .._urls import checking_settings, settings
from ._model import Model, Playback
from ._protocol import SETTINGS, SILENCE, VERSION, build_for, index_bits

# A `Play` callback receives a burst: the time of its trigger edge, the patterns' states, each
# slot's pattern index, the first slot's time and the seconds per slot. The indices are empty if the
# edge started no burst. The edge's time is None for an untriggered burst.
Play = Callable[[float | None, States, NDArray[Any], float, float], None]

_OWN_SETTINGS = {"ppm": 50.0, "chains": 8, "shift_ticks": 4, "protocol": VERSION, "latency_ms": 1}
# The emulator wakes up at least this often, in seconds. It uses the shorter interval once a radio
# has sent a trigger edge.
_POLL, _EDGE_POLL = 0.02, 0.001


class SequencerBoard(SerialDevice):
    """Emulates a sequencer for `surface`. For RF mirrors, `surface` is the states per antenna.

    The query of `url` may set `baud`, the clock error `ppm`, the USB chip's `latency_ms`, and the
    gateware's `chains`, `shift_ticks` and `protocol`. The callback `hold` receives each single
    pattern, and `play` receives each burst. Times are those of `time.monotonic`.
    """

    def __init__(
        self,
        url: SplitResult,
        surface: _ris.surface | int,
        hold: Hold,
        play: Play | None = None,
    ) -> None:
        if isinstance(surface, int):
            self._wire, controls, states = None, 2, surface
        else:
            self._wire = Wiring.of(surface).chains(surface)
            controls, states = len(self._wire), len(checked_states(surface))
        chosen = settings(url, **SETTINGS, **_OWN_SETTINGS)
        with checking_settings():
            check_range("ppm", chosen["ppm"], -500, 500)
            check_range("baud", chosen["baud"], 115_200, 6_000_000)
            check_range("protocol", chosen["protocol"], 1, VERSION)
            check_range("latency_ms", chosen["latency_ms"], 1, 16)
            self._build = build_for(controls, states, chosen["chains"], chosen["shift_ticks"])
        self._controls, self._states = controls, states
        self._bits = self._build.bits if self._wire else index_bits(states)
        self._baud = chosen["baud"]
        self._hertz: float = self._build.clock_hz * (1 + chosen["ppm"] / 1e6)
        self._hold, self._play = hold, play
        self._latency_timer = chosen["latency_ms"] / 1000
        self._model = Model(self._build, self._latch, chosen["protocol"])
        self._started = self._now = self._wire_free_at = time.monotonic()
        self._order = itertools.count()
        self._events: list[tuple[float, int, Callable[[], None]]] = []
        self._edge: float | None = None  # The edge that is being handled.
        self._announced: queue.SimpleQueue[float] = queue.SimpleQueue()
        hold(self._shown(np.zeros(controls, np.uint8)))
        super().__init__("sequencer")
        pairs = parse_qsl(url.query, keep_blank_values=True)
        if others := urlencode([pair for pair in pairs if pair[0] not in _OWN_SETTINGS]):
            self.url += f"?{others}"

    def expect_edge(self, seconds: float) -> None:
        """Announces a rising edge from the radio. Any thread may call this."""
        self._announced.put(seconds)

    def _serve(self) -> None:
        """Handles the trigger edges and received bytes in time order, each when its time comes."""
        silent_at, poll = math.inf, _POLL
        while not self._closed.is_set():
            wake = min(self._time_of(self._model.next_start), silent_at, time.monotonic() + poll)
            wake = min(wake, self._events[0][0]) if self._events else wake
            if select.select([self._ours], [], [], max(wake - time.monotonic(), 0))[0]:
                self._put_on_wire(os.read(self._ours, 1 << 16))
                silent_at = self._wire_free_at + SILENCE
            elif time.monotonic() >= silent_at:
                self._schedule(silent_at, lambda: self._answer(self._model.time_out()))
                silent_at = math.inf
            while not self._announced.empty():
                edge, poll = self._announced.get(), _EDGE_POLL
                self._schedule(edge, functools.partial(self._pulse, edge))
            now = time.monotonic()
            while self._events and self._events[0][0] <= now:
                seconds, _, act = heapq.heappop(self._events)
                self._run_until(seconds)
                act()
            self._run_until(now)

    def _put_on_wire(self, data: bytes) -> None:
        self._wire_free_at = max(self._wire_free_at, time.monotonic())
        # A frame's four-byte start marker takes effect before the rest of the frame arrives.
        for part in (data[:4], data[4:]):
            self._wire_free_at += wire_seconds(len(part), self._baud)
            self._schedule(self._wire_free_at, functools.partial(self._receive, part))

    def _schedule(self, seconds: float, act: Callable[[], None]) -> None:
        heapq.heappush(self._events, (seconds, next(self._order), act))

    def _run_until(self, seconds: float) -> None:
        self._now = seconds
        self._model.run_until(self._tick_of(seconds))

    def _tick_of(self, seconds: float) -> int:
        return round((seconds - self._started) * self._hertz)

    def _time_of(self, tick: float) -> float:
        return self._started + tick / self._hertz

    def _receive(self, data: bytes) -> None:
        self._answer(self._model.receive(data))

    def _answer(self, answer: bytes) -> None:
        """Schedules an answer for the next expiry of the USB chip's free-running latency timer."""
        if answer:
            sent, period = self._now + wire_seconds(len(answer), self._baud), self._latency_timer
            self._schedule((sent // period + 1) * period, functools.partial(self._write, answer))

    def _pulse(self, seconds: float) -> None:
        self._edge = seconds
        for level in (1, 0):
            self._model.set_pins(level, self._tick_of(seconds))
        if self._edge is not None:
            # The edge started no burst, so it is answered with an empty one.
            rows = np.zeros((0, self._build.pattern_bytes), np.uint8)
            self._latch(Playback(rows, np.zeros(0, np.intp), 0))

    def _latch(self, playback: Playback) -> None:
        if playback.first_tick is None:
            self._hold(self._states_of(playback)[0])
            return
        edge, self._edge = self._edge, None
        if self._play:
            first, slot = self._time_of(playback.first_tick), playback.slot_ticks / self._hertz
            self._play(edge, self._states_of(playback), playback.indices, first, slot)

    def _states_of(self, playback: Playback) -> States:
        bits = self._bits
        spread = np.unpackbits(playback.rows, axis=1)[:, : self._controls * bits]
        states = spread.reshape(len(spread), self._controls, bits) @ (1 << np.arange(bits))[::-1]
        return self._shown(np.minimum(states, self._states - 1).astype(np.uint8))

    def _shown(self, sent: States) -> States:
        return self._wire.shown(sent) if self._wire else sent
