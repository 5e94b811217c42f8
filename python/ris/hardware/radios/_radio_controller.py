"""The controllers inside a USRP transmitter, which keep a surface in step with its samples."""

import time
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from ... import _ris
from ..._states import states_of
from ...blocks import PythonBlock
from .._models import carrier_delay
from ..boards import LEAD, Gpio, Pacer, radio_ahead
from ..controllers import controller, trial_patterns
from ..sequencer import Sequencer, SequencerPacer
from ._alignment import Alignment

_CARRIERS = pmt.intern("carriers")


class radio_controller(controller):
    """A controller that also publishes each burst's carriers and start time, for the radio.

    If `tests` is set, it sends a test burst before the first real burst. If `corrects` is also set,
    it then corrects the surface's timing from the result.
    """

    tests = corrects = True

    def __init__(
        self,
        packet_format: _ris.packet_format,
        url: str,
        timing_offset: float,
        radio: Any,
        args: str,
        front_ends: list[str],
    ) -> None:
        scheme, options = packet_format.scheme, packet_format.parameters
        inputs = [np.complex64] * scheme.transmitters + [np.int32]
        PythonBlock.__init__(self, "ris_controller", inputs)
        self._format, self._radio, self._args = packet_format, radio, args
        self._front_ends = front_ends
        self.events: Counter[str] = Counter()
        self.message_port_register_out(_CARRIERS)
        self.message_port_register_in(pmt.intern("radio"))
        self.set_msg_handler(pmt.intern("radio"), self.count_events)
        rate, guard = options["symbol_rate"], options["guard"]
        self._open(scheme.surface, url, rate, guard, timing_offset, radio, args)
        self.alignment = Alignment(packet_format, radio, self._pacer, timing_offset)
        if isinstance(self._pacer.driver, Gpio):
            try:
                _check_pins(self._pacer.driver, packet_format)
            except ValueError:
                self.close()
                raise

    def count_events(self, message: Any) -> None:
        codes = pmt.dict_ref(pmt.cdr(message), pmt.intern("event_code"), pmt.PMT_NIL)
        self.events.update(str(pmt.nth(k, codes)) for k in range(pmt.length(codes)))

    def _new_pacer(self, symbol_rate: float, guard: float, timing_offset: float) -> Any:
        trial, delay = trial_patterns(self._surface), carrier_delay(self._radio)
        return Pacer(self._driver, trial, symbol_rate, guard, timing_offset, delay)

    def _prepare(self) -> Iterator[float]:
        if self.tests and not self.alignment.is_tested:
            yield from self.alignment.test(self._switch, self._spoilt_bursts)
            if self.corrects:
                self.alignment.correct()

    def _spoilt_bursts(self) -> int:
        """Counts the faults that ruin a whole burst. A single late switch is not such a fault."""
        return sum(self.events[name] for name in ("time_error", "underflow", "underflow_in_packet"))

    def _begin(self, carriers: list[NDArray[Any]]) -> tuple[float, float]:
        # Read the radio's clock only between bursts, since a read queues behind timed commands.
        ahead, values = radio_ahead(self._radio), _as_vector(carriers)
        start = time.monotonic() + LEAD
        self.message_port_pub(_CARRIERS, pmt.cons(pmt.from_double(start + ahead), values))
        return start, ahead


class sequencer_controller(radio_controller):
    """A controller that loads whole bursts into a sequencer, which the radio then triggers."""

    def _new_pacer(self, symbol_rate: float, guard: float, timing_offset: float) -> SequencerPacer:
        assert isinstance(self._driver, Sequencer)
        return SequencerPacer(
            self._driver, self._format, timing_offset, self._radio, self._args, self._front_ends
        )

    def _spoilt_bursts(self) -> int:
        return int(super()._spoilt_bursts() + self._pacer.late + self._pacer.faults()["underruns"])

    def _switch(self, carriers: list[NDArray[Any]], patterns: NDArray[Any]) -> Iterator[float]:
        plan = self._pacer.plan(patterns)
        values = _as_vector([np.pad(own, (plan.silent_slots, 0)) for own in carriers])
        self.message_port_pub(_CARRIERS, pmt.cons(pmt.from_double(plan.edge), values))
        self._end = self._pacer.host_time(plan.end)
        yield from self._pacer.play(plan)


def _as_vector(carriers: list[NDArray[Any]]) -> Any:
    interleaved = np.stack(carriers, axis=1).ravel()
    return pmt.init_c32vector(len(interleaved), interleaved.tolist())


def _check_pins(pins: Gpio, packet_format: _ris.packet_format) -> None:
    """Refuses a format whose packets or soundings have more patterns than the pins can select."""
    surface, sender = packet_format.scheme.surface, _ris.sender(packet_format)
    codebook, *_ = sender.packet(b"", False)
    if surface is None:
        pins.load(states_of(codebook, None))
        return
    pins.check_codebook_fits(len(codebook))
    if groups := packet_format.parameters["sounding_groups"]:
        most = (1 << pins.index_pins) // 4 // surface.polarizations
        what = f"sounding {groups} groups"
        pins.check_fits(len(sender.sounding()[0]), what, f"{most} `sounding_groups` would fit")
