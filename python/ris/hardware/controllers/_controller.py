"""The block that plays a pattern stream, or single patterns, on a real surface."""

import functools
import gc
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

import numpy as np
import pmt
from numpy.typing import NDArray

from ... import _ris
from ..._checks import check_range, warn_of_idle
from ..._states import control_count, states_of
from ...blocks import PythonBlock
from ..boards import Driver, Gpio, Pacer, check_timing_offset, sustainable_rate, switching_seconds
from ..sequencer import Feeder, Sequencer, own_clock_limits
from ._registry import driver_class, open_driver

_LONGEST_CALL = 0.05  # `work` returns within this many seconds, so that the flowgraph can stop.
# While there is room for another burst, `work` checks its input at this interval, in seconds.
_GLANCE = 0.003
_CODEBOOK, _BURST = pmt.intern("ris_codebook"), pmt.intern("ris_burst")
_DONE, _PATTERN = pmt.intern("done"), pmt.intern("pattern")


@dataclass
class _Playing:
    """A burst in progress: the generator that plays it, and the value of its `ris_burst` tag."""

    steps: Iterator[float]
    burst: Any
    wake: float = 0  # The generator is resumed at this time.


def trial_patterns(surface: _ris.surface | None) -> NDArray[np.uint8]:
    """Returns two test patterns: all elements (or antennas) in state 0, and all in state 1."""
    controls = control_count(surface) if surface else 2
    return np.repeat(np.array([[0], [1]], np.uint8), controls, axis=1)


def most_symbol_rate(surface: _ris.surface, url: str, patterns: int = 256) -> float:
    """Returns the highest rate, in slots per second, that a `controller` block sustains at `url`.

    A sequencer's rate is calculated, for a stream whose codebook has up to `patterns` patterns. Any
    other controller is timed for up to 2 seconds, and its rate varies with the host's load, so
    leave a margin. The call switches the surface, and needs the controller's port to be free.
    """
    check_range("patterns", patterns, 1, 2**31)
    with open_driver(url, surface) as driver:
        if isinstance(driver, Sequencer) and driver.try_own_clock():
            return min(own_clock_limits(driver.build, driver.settings["baud"], patterns).values())
        driver.load(trial_patterns(surface))
        return sustainable_rate(switching_seconds(driver.select))


class controller(PythonBlock):
    """Sets the surface at `url` to each pattern of its input, `symbol_rate` times per second.

    The input is the pattern stream with its `ris_codebook` tags. After playing a burst, the block
    publishes the value of the burst's `ris_burst` tag on the message port `done`.

    `timing_offset` seconds are added to the time of each switch. `guard` is the fraction at the
    start of each slot during which the surface may switch. A `symbol_rate` that the controller
    cannot sustain raises a ValueError. `late` counts the switches that missed their time.

    A sequencer counts the slots on its own clock, with no trigger. It keeps the slots of a burst,
    or of a stream without bursts, evenly spaced. `guard` and `timing_offset` do not apply to it.

    If `symbol_rate` is None, the block has no stream input. It sets each pattern that arrives on
    the port `pattern`, as a u8vector of states, and then publishes that message on `done`.
    """

    def __init__(
        self,
        surface: _ris.surface,
        url: str,
        symbol_rate: float | None,
        *,
        guard: float = 0.5,
        timing_offset: float = 0,
    ) -> None:
        super().__init__("ris_controller", [] if symbol_rate is None else [np.int32])
        if symbol_rate is None:
            self.message_port_register_in(_PATTERN)
            self.set_msg_handler(_PATTERN, self._set_pattern)
        self._open(surface, url, symbol_rate, guard, timing_offset)

    def _open(
        self,
        surface: _ris.surface | None,
        url: str,
        symbol_rate: float | None,
        guard: float,
        timing_offset: float,
        radio: Any = None,
        args: str = "",
    ) -> None:
        if symbol_rate is not None and not 0 < symbol_rate < np.inf:
            raise ValueError(f"`symbol_rate` must be positive, but is {symbol_rate:g}")
        if symbol_rate is not None:
            check_timing_offset(timing_offset)
        self.message_port_register_out(_DONE)
        kind, parts = driver_class(url), urlsplit(url)
        pins = (radio, args) if kind is Gpio else ()
        self._new_driver: Callable[[], Driver] = functools.partial(kind, parts, surface, *pins)
        gc.collect()  # An unreferenced controller may still hold the port.
        self._driver, self._surface, self._closed = self._new_driver(), surface, False
        self._is_paced = symbol_rate is not None
        if symbol_rate is None:
            return
        self._slot = 1 / symbol_rate
        self._pacer = self._new_pacer(symbol_rate, guard, timing_offset)
        self._codebook: _ris.codebook | None = None
        self._loaded: _ris.codebook | None = None
        self._burst: Any = None
        self._gathered: list[list[NDArray[Any]]] = []
        self._missing, self._end = 0, 0.0
        self._playing: list[_Playing] = []
        self._holds_last_slot = False
        self._is_prepared = False

    def _new_pacer(self, symbol_rate: float, guard: float, timing_offset: float) -> Any:
        if isinstance(self._driver, Sequencer) and self._driver.try_own_clock():
            warn_of_idle("the sequencer keeps its own time", timing_offset=timing_offset)
            return Feeder(self._driver, symbol_rate)
        trial = trial_patterns(self._surface)
        return Pacer(self._driver, trial, symbol_rate, guard, timing_offset)

    @property
    def late(self) -> int:
        """The number of switches so far that missed their time."""
        return int(self._pacer.late) if self._is_paced else 0

    def faults(self) -> dict[str, int]:
        """Returns `late` as late_commands and, for a sequencer, its count of damaged_frames."""
        return dict(self._pacer.faults()) if self._is_paced else {}

    def close(self) -> None:
        """Releases the port. The block also releases it on stop, and reopens it on a restart."""
        self._driver.close()
        self._closed = True

    def start(self) -> bool:
        if self._is_paced:
            self.message_port_pub(_DONE, pmt.PMT_NIL)  # This tells the transmitter to await `done`.
        return True

    def stop(self) -> bool:
        try:
            self.close()
        except Exception as error:  # An exception that escaped here would abort the process.
            self._fail(error)
        return True

    def work(self, input_items: list[NDArray[Any]], output_items: Any) -> int:
        try:
            if self._closed:
                self._reopen()
            if not self._is_prepared:
                self._playing = self._playing or [_Playing(self._prepare(), None)]
                self._resume(_LONGEST_CALL)
                self._is_prepared = not self._playing
                return 0
            if not self._holds_last_slot:
                self._resume(0)
                return self._gather(input_items)
            has_room = self._pacer.has_room(len(self._playing))
            if not (has_room and len(input_items[-1]) > 1):
                self._resume(_GLANCE if has_room else _LONGEST_CALL)
                if self._playing:
                    return 0
            self._holds_last_slot = False
            return 1
        except Exception as error:
            return self._fail(error)

    def _set_pattern(self, message: Any) -> None:
        try:
            if not pmt.is_u8vector(message):
                raise ValueError("a message on the port pattern must be a u8vector of states")
            if self._closed:
                self._driver, self._closed = self._new_driver(), False
            self._driver.set(np.array(pmt.u8vector_elements(message), np.uint8))
            self.message_port_pub(_DONE, message)
        except Exception as error:
            self._fail(error)

    def _reopen(self) -> None:
        self._driver = self._new_driver()
        self._pacer.use(self._driver)
        self._closed, self._loaded, self._end = False, None, 0.0
        if self.nitems_read(0) == 0:  # The flowgraph has new buffers, so drop the old burst.
            self._gathered, self._playing, self._holds_last_slot = [], [], False
        if not self._is_prepared:
            self._playing = []
        for playing in self._playing:
            playing.steps = iter(())

    def _prepare(self) -> Iterator[float]:
        """A subclass does its set-up for the first burst here, yielding each time to resume at."""
        return iter(())

    def _gather(self, streams: list[NDArray[Any]]) -> int:
        """Collects the input of one burst, and returns the number of slots to consume.

        The burst's last slot is left unconsumed, so that the scheduler keeps calling `work` while
        the burst plays. It is consumed when the burst ends, or when the next can be gathered.
        """
        port, count = len(streams) - 1, len(streams[-1])
        if not self._gathered:
            first, self._burst = self.nitems_read(port), None
            for tag in self.get_tags_in_window(port, 0, count):
                if tag.offset > first and (pmt.eq(tag.key, _CODEBOOK) or pmt.eq(tag.key, _BURST)):
                    count = min(count, tag.offset - first)
                elif pmt.eq(tag.key, _CODEBOOK):
                    self._codebook = _ris.codebook.from_pmt(tag.value)
                elif pmt.eq(tag.key, _BURST):
                    self._burst = tag.value
            self._missing = count if self._burst is None else pmt.to_python(self._burst)["slots"]
        count = min(len(streams[-1]), self._missing)
        self._gathered.append([stream[:count].copy() for stream in streams])
        self._missing -= count
        if self._missing:
            return count
        *carriers, patterns = map(np.concatenate, zip(*self._gathered, strict=True))
        self._gathered, self._holds_last_slot = [], True
        self._playing.append(_Playing(self._play(carriers, patterns), self._burst))
        self._resume(0)
        return count - 1

    def _resume(self, seconds: float) -> None:
        """Plays the bursts for up to `seconds`, or until one of them ends."""
        deadline = time.monotonic() + seconds
        while self._playing:
            playing = min(self._playing, key=lambda each: each.wake)
            time.sleep(max(min(playing.wake, deadline) - time.monotonic(), 0))
            if playing.wake > time.monotonic():
                return
            if (wake := next(playing.steps, None)) is None:
                # The transmitter expects `done` messages in order, so an idle burst that ends early
                # waits for the bursts before it.
                if playing is not self._playing[0]:
                    playing.wake = self._playing[0].wake + _GLANCE
                    continue
                if self._playing.pop(0).burst is not None:
                    self.message_port_pub(_DONE, playing.burst)
                return
            playing.wake = wake
            if time.monotonic() > deadline + _LONGEST_CALL:
                return

    def _play(self, carriers: list[NDArray[Any]], patterns: NDArray[Any]) -> Iterator[float]:
        """Plays one burst, yielding each host time at which the generator must be resumed."""
        if self._burst is not None and pmt.to_python(self._burst)["idle"]:
            self._end = max(self._end, time.monotonic()) + len(patterns) * self._slot
            yield self._end
            return
        if self._codebook is None:
            raise ValueError(
                "the controller's first pattern has no ris_codebook tag: feed it from a "
                "modulator or a packet transmitter"
            )
        if not 0 <= patterns.min() <= patterns.max() < len(self._codebook):
            raise ValueError(f"a pattern is not in the codebook, which has {len(self._codebook)}")
        if self._loaded is not self._codebook:
            self._pacer.load(states_of(self._codebook, self._surface))
            self._loaded = self._codebook
        yield from self._switch(carriers, patterns)

    def _switch(self, carriers: list[NDArray[Any]], patterns: NDArray[Any]) -> Iterator[float]:
        if isinstance(self._pacer, Feeder):
            yield from self._pacer.play(patterns, is_burst=self._burst is not None)
            return
        start, radio_ahead = self._begin(carriers)
        self._end = start + len(patterns) * self._slot
        yield from self._pacer.play(patterns, start, radio_ahead)
        yield self._end

    def _begin(self, carriers: list[NDArray[Any]]) -> tuple[float, float]:
        """Returns the burst's start time on the host's clock, and the radio's clock offset.

        The offset is the radio's time minus the host's, in seconds.
        """
        return time.monotonic() + self._slot, 0
