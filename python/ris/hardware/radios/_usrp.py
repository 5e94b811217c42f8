"""Blocks that replace the channel emulator with a USRP and a real surface, using gr-uhd."""

import math
import warnings
from collections import deque
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr
from numpy.typing import NDArray

from ... import _ris
from ...blocks import PythonBlock
from ...link import sample_rate_of
from .._models import AMPLITUDE, model_of
from ..boards import FLUSH_SAMPLES
from ..sequencer import is_sequencer
from ._front_end import BURST_LENGTH_TAG, FrontEnd
from ._radio_controller import radio_controller, sequencer_controller
from ._restarter import Restarter
from ._sample_rate import Stream, at_sample_rate, resampler_for
from ._tap import Tap


class _BurstSource(PythonBlock):
    """Turns the controller's messages into timed bursts of samples, scaled so that none clips.

    `samples_per_slot` need not be whole. Outputs beyond the first `antennas` carry zeros.
    """

    def __init__(self, antennas: int, outputs: int, samples_per_slot: float) -> None:
        super().__init__("ris_bursts", outputs=[np.complex64] * outputs)
        self._antennas, self._spare = antennas, outputs - antennas
        self._samples_per_slot, self._sample = samples_per_slot, 0
        self._bursts: deque[tuple[float, NDArray[np.complex64]]] = deque()
        self.message_port_register_in(pmt.intern("carriers"))
        self.set_msg_handler(pmt.intern("carriers"), self.take)

    def take(self, message: Any) -> None:
        carriers = np.array(pmt.c32vector_elements(pmt.cdr(message)), np.complex64).reshape(
            -1, self._antennas
        )
        scale = AMPLITUDE / max(1, abs(carriers).max())
        padded = np.pad(carriers * scale, ((0, 1), (0, self._spare)))  # The last slot is silent.
        self._bursts.append((pmt.to_double(pmt.car(message)), padded))

    def work(self, input_items: Any, output_items: list[NDArray[np.complex64]]) -> int:
        if not self._bursts:
            return 0
        seconds, carriers = self._bursts[0]
        first = self.nitems_written(0)
        total = round((len(carriers) - 1) * self._samples_per_slot) + FLUSH_SAMPLES
        count = min(len(output_items[0]), total - self._sample)
        if self._sample == 0:
            stamp = pmt.make_tuple(pmt.from_uint64(int(seconds)), pmt.from_double(seconds % 1))
            self.add_item_tag(0, first, pmt.intern(BURST_LENGTH_TAG), pmt.from_long(total))
            self.add_item_tag(0, first, pmt.intern("tx_time"), stamp)
        samples = np.arange(self._sample, self._sample + count)
        slots = (samples / self._samples_per_slot).astype(int)
        for out, carrier in zip(output_items, carriers.T, strict=True):
            out[:count] = carrier.take(slots, mode="clip")
            if self._samples_per_slot % 1:
                # A sample that spans a slot boundary gets the time-weighted mean of the two slots.
                shares = np.maximum(samples + 1 - (slots + 1) * self._samples_per_slot, 0)
                out[:count] += shares * (carrier.take(slots + 1, mode="clip") - out[:count])
        self._sample = (self._sample + count) % total
        if self._sample == 0:
            self._bursts.popleft()
        return count


def _checked_sample_rate(radio: Any, packet_format: _ris.packet_format) -> float:
    """Returns the radio's sample rate, and tells the user if it is not the packet format's."""
    rate, wanted = radio.get_samp_rate(), sample_rate_of(packet_format)
    if not math.isclose(rate, wanted, abs_tol=1):
        warnings.warn(
            f"the {model_of(radio).name} has no rate of {wanted:.7g} samples a second, so it runs "
            f"at {rate:.7g}",
            stacklevel=1,
        )
    return float(rate)


class _Tunable(gr.hier_block2):
    """The base class of the USRP blocks, which lets their gain and frequency change at run time."""

    def _open(self, side: FrontEnd, format: _ris.packet_format, antennas: int) -> None:
        self._side, self._antennas = side, antennas
        self.radio, self._front_ends = side.open(Stream.of(format))

    def set_gain_db(self, gain_db: float) -> None:
        """Sets the gain in dB, even while running. An unsupported gain raises a ValueError."""
        self._change(gain_db=gain_db)

    def set_frequency(self, frequency: float) -> None:
        """Sets the frequency in hertz, even while running. Raises a ValueError if unsupported."""
        self._change(frequency=frequency)

    def _change(self, **settings: Any) -> None:
        self._side = self._side.changed(self.radio, len(self._front_ends), self._antennas, settings)


class usrp_transmitter(_Tunable):
    """Sends a packet transmitter's bursts from the USRP `args`, and switches the surface in step.

    It has the channel emulator's inputs and its `done` port. `controller` is the surface's URL, and
    `timing_offset` seconds are added to each switch's time. `antenna`, `subdev`, `clock_source` and
    `time_source` take UHD's names, and None keeps the radio's default.

    Each switch is delayed by the expected delay of the radio's filters. If a `usrp_receiver` in
    this process is listening, the block first sends a test burst. It then corrects any remaining
    lag, and warns if the level is wrong or the surface has no effect. `test_burst=False` skips the
    test.

    The attribute `radio` is the `uhd.usrp_sink`, and `sample_rate` is its rate. That is the
    format's rate if the radio has it, and otherwise one near it.
    """

    def __init__(
        self,
        format: _ris.packet_format,
        args: str,
        controller: str,
        frequency: float,
        *,
        gain_db: float = 0,
        timing_offset: float = 0,
        antenna: str | None = None,
        subdev: str | None = None,
        clock_source: str | None = None,
        time_source: str | None = None,
        test_burst: bool = True,
    ) -> None:
        antennas = format.scheme.transmitters
        sizes = [gr.sizeof_gr_complex] * antennas + [gr.sizeof_int]
        inputs = gr.io_signaturev(len(sizes), len(sizes), sizes)
        super().__init__("usrp_transmitter", inputs, gr.io_signature(0, 0, 0))
        self.message_port_register_hier_out("done")
        side = FrontEnd("TX", args, frequency, gain_db, antenna, subdev, clock_source, time_source)
        self._open(side, format, antennas)
        kind = sequencer_controller if is_sequencer(controller) else radio_controller
        self._controller = kind(
            format, controller, timing_offset, self.radio, args, self._front_ends
        )
        self._controller.tests = test_burst
        self.sample_rate = _checked_sample_rate(self.radio, format)
        channels = len(self._front_ends)
        samples_per_slot = self.sample_rate / format.parameters["symbol_rate"]
        self._bursts = _BurstSource(antennas, channels, samples_per_slot)
        for port in range(channels):
            self.connect((self._bursts, port), (self.radio, port))
        for port in range(antennas):
            once_a_slot = blocks.keep_one_in_n(gr.sizeof_gr_complex, format.samples_per_symbol)
            self.connect((self, port), once_a_slot, (self._controller, port))
        self.connect((self, antennas), (self._controller, antennas))
        for edge in self._message_edges():
            self.msg_connect(*edge)
        self._keep_alive = _ris.keep_alive(self)

    def __del__(self) -> None:
        """Disconnects the inner blocks, so that the radio is released.

        GNU Radio never frees a hierarchical block that is connected to its own message port.
        """
        if "_keep_alive" in vars(self):
            for edge in self._message_edges():
                self.msg_disconnect(*edge)
            self.disconnect_all()

    def _message_edges(self) -> list[tuple[Any, str, Any, str]]:
        # The edge to `done` must come last. Otherwise GNU Radio's msg_disconnect follows the edges
        # back past the controller, and leaves it subscribed.
        return [
            (self._controller, "carriers", self._bursts, "carriers"),
            (self.radio, "async_msgs", self._controller, "radio"),
            (self._controller, "done", self, "done"),
        ]

    def faults(self) -> dict[str, int]:
        """Counts the underflows, the late bursts and the controller's faults so far."""
        events = self._controller.events
        return {
            "underflows": events["underflow"] + events["underflow_in_packet"],
            "late_bursts": events["time_error"],
            **self._controller._pacer.faults(),
        }

    def close(self) -> None:
        """Frees the controller's port. Stopping the flowgraph does that too."""
        self._controller.close()


class usrp_receiver(_Tunable):
    """Streams samples from the USRP with the UHD arguments `args`, for a packet receiver.

    There is one output per receive antenna, at the format's sample rate. `antenna`, `subdev`,
    `clock_source` and `time_source` take UHD's names, and None keeps the radio's default.

    The attribute `radio` is the `uhd.usrp_source`, and `sample_rate` is its rate. If the radio does
    not have the format's rate, it runs at one near it, and this block resamples.
    """

    def __init__(
        self,
        format: _ris.packet_format,
        args: str,
        frequency: float,
        *,
        gain_db: float = 0,
        antenna: str | None = None,
        subdev: str | None = None,
        clock_source: str | None = None,
        time_source: str | None = None,
    ) -> None:
        antennas = format.scheme.receivers
        outputs = gr.io_signature(antennas, antennas, gr.sizeof_gr_complex)
        super().__init__("usrp_receiver", gr.io_signature(0, 0, 0), outputs)
        side = FrontEnd("RX", args, frequency, gain_db, antenna, subdev, clock_source, time_source)
        self._open(side, format, antennas)
        self.sample_rate = _checked_sample_rate(self.radio, format)
        self._format = self._output_format(format)
        tap = Tap(self._format, self.radio)
        for port in range(antennas):
            chain = [(self.radio, port), *resampler_for(self._format, self.sample_rate)]
            self.connect(*chain, (self, port))
            self.connect(chain[-1], (tap.gate, port), (tap, port))
        for spare in range(antennas, len(self._front_ends)):
            self.connect((self.radio, spare), blocks.null_sink(gr.sizeof_gr_complex))
        # Overflows are counted from the rx_time tag that gr-uhd adds after each one. Its overflow
        # messages are rate-limited, so they would give too low a count.
        self._stamps = blocks.tag_debug(gr.sizeof_gr_complex, "", "rx_time")
        self._stamps.set_display(False)
        self._stamps.set_save_all(True)
        self.connect(self.radio, self._stamps)
        ten_a_second = blocks.keep_one_in_n(gr.sizeof_gr_complex, round(self.sample_rate / 10))
        self.connect(self.radio, ten_a_second, Restarter(self.radio))

    def faults(self) -> dict[str, int]:
        """Counts the overflows so far."""
        return {"overflows": sum(tag.offset > 0 for tag in self._stamps.current_tags())}

    def _output_format(self, format: _ris.packet_format) -> _ris.packet_format:
        return format


class adaptive_receiver(usrp_receiver):
    """A receiver that changes its format's samples per slot, where that avoids resampling."""

    def _output_format(self, format: _ris.packet_format) -> _ris.packet_format:
        return at_sample_rate(format, self.sample_rate)
