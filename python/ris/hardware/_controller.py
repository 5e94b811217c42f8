"""The block that plays a pattern stream, or single patterns, on a real surface."""

import functools
import gc
import time
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any
from urllib.parse import urlsplit

import numpy as np
import pmt
from numpy.typing import NDArray

from .. import _ris
from ..beams._states import states_of
from ..blocks._python_block import PythonBlock
from ._driver import Driver
from ._gpio import Gpio
from ._pacing import LEAD, Pacer
from ._registry import driver_class

_LONGEST_CALL = 0.05  # `work` returns within this many seconds, so that the flowgraph can stop.
_CODEBOOK, _BURST = pmt.intern("ris_codebook"), pmt.intern("ris_burst")
_DONE, _CARRIERS, _PATTERN = map(pmt.intern, ["done", "carriers", "pattern"])


def _trial_patterns(surface: _ris.surface | None) -> NDArray[np.uint8]:
    """Returns two test patterns: all elements (or antennas) in state 0, and all in state 1."""
    controls = surface.elements * surface.polarizations if surface else 2
    return np.repeat(np.array([[0], [1]], np.uint8), controls, axis=1)


class controller(PythonBlock):
    """Sets the surface at `url` to each pattern of its input, `symbol_rate` times per second.

    The input is the pattern stream with its `ris_codebook` tags. After playing a burst, the block
    publishes the value of the burst's `ris_burst` tag on the message port `done`.

    `timing_offset` seconds are added to the time of each switch. `guard` is the fraction at the
    start of each slot during which the surface may switch. A `symbol_rate` that the controller
    cannot sustain raises a ValueError. `late` counts the switches that missed their time.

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
        self.message_port_register_out(_DONE)
        kind, parts = driver_class(url), urlsplit(url)
        pins = (radio, args) if kind is Gpio else ()
        self._new_driver: Callable[[], Driver] = functools.partial(kind, parts, surface, *pins)
        gc.collect()  # An unreferenced controller may still hold the port.
        self._driver, self._surface, self._closed = self._new_driver(), surface, False
        self._is_paced = symbol_rate is not None
        if symbol_rate is None:
            return
        trial, self._slot = _trial_patterns(surface), 1 / symbol_rate
        self._pacer = Pacer(self._driver, trial, symbol_rate, guard, timing_offset)
        self._codebook: _ris.codebook | None = None
        self._loaded: _ris.codebook | None = None
        self._burst: Any = None
        self._gathered: list[list[NDArray[Any]]] = []
        self._missing, self._wake, self._end = 0, 0.0, 0.0
        self._playing: Iterator[float] | None = None

    @property
    def late(self) -> int:
        return self._pacer.late if self._is_paced else 0

    def close(self) -> None:
        """Releases the port. The flowgraph also releases it on stop, and reopens it on start."""
        self._driver.close()
        self._closed = True

    def start(self) -> bool:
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
            if self._playing is None:
                return self._gather(input_items)
            return self._continue(self._playing)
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
        self._driver = self._pacer.driver = self._new_driver()
        self._closed, self._loaded = False, None
        if self.nitems_read(0) == 0:  # The flowgraph has new buffers, so drop the old burst.
            self._gathered, self._playing = [], None
        elif self._playing:
            self._playing = iter(())

    def _gather(self, streams: list[NDArray[Any]]) -> int:
        """Collects the input of one burst, and returns the number of slots to consume.

        The burst's last slot is left unconsumed, so that the scheduler keeps calling `work` while
        the burst plays.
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
        self._gathered, self._playing = [], self._play(carriers, patterns)
        return count - 1

    def _continue(self, playing: Iterator[float]) -> int:
        """Plays the burst for a short while. Returns 1, to consume its last slot, once it ends."""
        deadline = time.monotonic() + _LONGEST_CALL
        while time.monotonic() < deadline:
            if (wait := self._wake - time.monotonic()) > 0:
                time.sleep(min(wait, _LONGEST_CALL))
            elif (wake := next(playing, None)) is not None:
                self._wake = wake
            else:
                self._playing = None
                if self._burst is not None:
                    self.message_port_pub(_DONE, self._burst)
                return 1
        return 0

    def _play(self, carriers: list[NDArray[Any]], patterns: NDArray[Any]) -> Iterator[float]:
        """Plays one burst, yielding each host time at which the generator must be resumed."""
        seconds = len(patterns) * self._slot
        if self._burst is not None and pmt.to_python(self._burst)["idle"]:
            yield time.monotonic() + seconds
            return
        if self._codebook is None:
            raise ValueError(
                "the controller's first pattern has no ris_codebook tag: feed it from a "
                "modulator or a packet transmitter"
            )
        if not 0 <= patterns.min() <= patterns.max() < len(self._codebook):
            raise ValueError(f"a pattern is not in the codebook, which has {len(self._codebook)}")
        if self._loaded is not self._codebook:
            self._pacer.driver.load(states_of(self._codebook, self._surface))
            self._loaded = self._codebook
        start, radio_ahead = self._begin(carriers)
        self._end = start + seconds
        yield from self._pacer.play(patterns, start, radio_ahead)
        yield self._end

    def _begin(self, carriers: list[NDArray[Any]]) -> tuple[float, float]:
        """Returns the burst's start time on the host's clock, and the radio's clock offset.

        The offset is the radio's time minus the host's, in seconds.
        """
        return time.monotonic() + self._slot, 0


class radio_controller(controller):
    """A controller that also publishes each burst's carriers and start time, for the radio."""

    def __init__(
        self,
        packet_format: _ris.packet_format,
        url: str,
        timing_offset: float,
        radio: Any,
        args: str,
    ) -> None:
        scheme, options = packet_format.scheme, packet_format.parameters
        inputs = [np.complex64] * scheme.transmitters + [np.int32]
        PythonBlock.__init__(self, "ris_controller", inputs)
        self._radio = radio
        self.events: Counter[str] = Counter()
        self.message_port_register_out(_CARRIERS)
        self.message_port_register_in(pmt.intern("radio"))
        self.set_msg_handler(pmt.intern("radio"), self.count_events)
        rate, guard = options["symbol_rate"], options["guard"]
        self._open(scheme.surface, url, rate, guard, timing_offset, radio, args)
        if isinstance(self._pacer.driver, Gpio):
            try:
                _check_pins(self._pacer.driver, packet_format)
            except ValueError:
                self.close()
                raise

    def count_events(self, message: Any) -> None:
        codes = pmt.dict_ref(pmt.cdr(message), pmt.intern("event_code"), pmt.PMT_NIL)
        self.events.update(str(pmt.nth(k, codes)) for k in range(pmt.length(codes)))

    def _begin(self, carriers: list[NDArray[Any]]) -> tuple[float, float]:
        # Read the radio's clock only between bursts, since a read queues behind timed commands.
        def reading() -> tuple[float, float]:
            before = time.monotonic()
            radio_time = self._radio.get_time_now().get_real_secs()
            after = time.monotonic()
            return after - before, radio_time - (before + after) / 2

        _, radio_ahead = min(reading() for _ in range(3))
        values = pmt.to_pmt(np.stack(carriers, axis=1).ravel())
        start = time.monotonic() + LEAD
        self.message_port_pub(_CARRIERS, pmt.cons(pmt.from_double(start + radio_ahead), values))
        return start, radio_ahead


def _check_pins(pins: Gpio, packet_format: _ris.packet_format) -> None:
    """Refuses a format whose packets or soundings have more patterns than the pins can select."""
    surface, sender = packet_format.scheme.surface, _ris.sender(packet_format)
    codebook, *_ = sender.packet(b"", False)
    if surface is None:
        pins.load(states_of(codebook, None))
        return
    pins.check_codebook_fits(len(codebook))
    most = (1 << pins.index_pins) // 4 // surface.polarizations
    what = f"sounding {packet_format.parameters['sounding_groups']} groups"
    pins.check_fits(len(sender.sounding()[0]), what, f"{most} `sounding_groups` would fit")
