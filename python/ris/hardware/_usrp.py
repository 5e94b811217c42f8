"""Blocks that replace the channel emulator with a USRP and a real surface, using gr-uhd."""

import ctypes
from collections import deque
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr
from numpy.typing import NDArray

from .. import _ris
from ..blocks._python_block import PythonBlock
from ._controller import radio_controller

AMPLITUDE = 0.7  # This fraction of full scale leaves room for filter overshoot on square pulses.
_MOST_CHANNELS = 2
_VIRTUAL_MODULE = Path(_ris.__file__).with_name("libvirtual_usrp.so")


def device_keys(args: str) -> dict[str, str]:
    pairs = (pair.partition("=") for pair in args.split(","))
    return {key.strip(): value.strip() for key, _, value in pairs}


def _open_radio(
    kind: str,
    args: str,
    packet_format: _ris.packet_format,
    channels: int,
    frequency: float | None,
    gain_db: float,
) -> Any:
    """Opens and tunes the `uhd` block named `kind`, which is "usrp_sink" or "usrp_source".

    UHD coerces a gain, sample rate or frequency that the radio cannot provide. This function raises
    a ValueError instead.
    """
    keys = device_keys(args)
    if not any(keys.get(key) for key in ("type", "addr", "serial", "name", "resource")):
        raise ValueError(
            f"`usrp` must name the device, as in type=b200 or addr=192.168.10.2, but is {args!r}"
        )
    if not frequency:
        raise ValueError("a radio needs an explicit `frequency`, in hertz")
    if channels > _MOST_CHANNELS:
        raise ValueError(
            f"a radio has {_MOST_CHANNELS} channels a side, but this link needs {channels}: "
            "choose fewer antennas"
        )
    from gnuradio import uhd

    if keys.get("type") == "virtual":
        if not _VIRTUAL_MODULE.exists():
            raise RuntimeError("the virtual USRP was not built: install libuhd-dev, and rebuild")
        ctypes.CDLL(str(_VIRTUAL_MODULE))
    rate = packet_format.parameters["symbol_rate"] * packet_format.samples_per_symbol
    try:
        radio = getattr(uhd, kind)(args, uhd.stream_args("fc32", channels=list(range(channels))))
        radio.set_samp_rate(rate)
        for channel in range(channels):
            # The LO is offset by one sample rate, so that its leakage falls outside the band.
            radio.set_center_freq(uhd.tune_request(frequency, rate), channel)
            radio.set_gain(gain_db, channel)
    except (RuntimeError, LookupError) as error:
        raise ConnectionError(f"cannot open the radio {args!r}: {error}") from None
    gains = radio.get_gain_range(0)
    if not gains.start() <= gain_db <= gains.stop():
        raise ValueError(
            f"the radio's gain goes from {gains.start():g} to {gains.stop():g} dB, but not to "
            f"{gain_db:g}"
        )
    if abs(radio.get_samp_rate() / rate - 1) > 1e-6:
        raise ValueError(
            f"the radio cannot run at {rate:g} samples a second, which is `symbol_rate` x "
            f"`samples_per_symbol`: its nearest is {radio.get_samp_rate():g}"
        )
    if abs(radio.get_center_freq(0) - frequency) > 100:
        raise ValueError(
            f"the radio cannot tune to the `frequency` {frequency:g}: its nearest is "
            f"{radio.get_center_freq(0):g}"
        )
    # gr-uhd creates its streamer at the first start, and a failure inside the flowgraph's `start`
    # would hang the flowgraph. So start the radio once here, which sends no samples.
    try:
        radio.start()
        radio.stop()
    except (RuntimeError, LookupError, ValueError) as error:
        raise ConnectionError(f"the radio {args!r} refuses to stream: {error}") from None
    return radio


class _BurstSource(PythonBlock):
    """Turns the controller's messages into timed bursts of samples, scaled so that none clips."""

    def __init__(self, antennas: int, samples_per_symbol: int) -> None:
        super().__init__("ris_bursts", outputs=[np.complex64] * antennas)
        self._antennas, self._samples_per_symbol, self._sample = antennas, samples_per_symbol, 0
        self._bursts: deque[tuple[float, NDArray[np.complex64]]] = deque()
        self.message_port_register_in(pmt.intern("carriers"))
        self.set_msg_handler(pmt.intern("carriers"), self.take)

    def take(self, message: Any) -> None:
        carriers = pmt.to_python(pmt.cdr(message)).reshape(-1, self._antennas)
        scale = AMPLITUDE / max(1, abs(carriers).max())
        self._bursts.append((pmt.to_double(pmt.car(message)), carriers * scale))

    def work(self, input_items: Any, output_items: list[NDArray[np.complex64]]) -> int:
        if not self._bursts:
            return 0
        seconds, carriers = self._bursts[0]
        first, total = self.nitems_written(0), len(carriers) * self._samples_per_symbol
        count = min(len(output_items[0]), total - self._sample)
        if self._sample == 0:
            stamp = pmt.make_tuple(pmt.from_uint64(int(seconds)), pmt.from_double(seconds % 1))
            self.add_item_tag(0, first, pmt.intern("tx_sob"), pmt.PMT_T)
            self.add_item_tag(0, first, pmt.intern("tx_time"), stamp)
        slots = np.arange(self._sample, self._sample + count) // self._samples_per_symbol
        for out, carrier in zip(output_items, carriers.T, strict=True):
            out[:count] = carrier[slots]
        self._sample = (self._sample + count) % total
        if self._sample == 0:
            self.add_item_tag(0, first + count - 1, pmt.intern("tx_eob"), pmt.PMT_T)
            self._bursts.popleft()
        return count


class usrp_transmitter(gr.hier_block2):
    """Sends a packet transmitter's bursts from the USRP `args`, and switches the surface in step.

    It has the channel emulator's inputs and its `done` port. `controller` is the surface's URL, and
    `timing_offset` seconds are added to each switch's time. `radio` is the `uhd.usrp_sink`.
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
    ) -> None:
        antennas, each = format.scheme.transmitters, format.samples_per_symbol
        sizes = [gr.sizeof_gr_complex] * antennas + [gr.sizeof_int]
        inputs = gr.io_signaturev(len(sizes), len(sizes), sizes)
        super().__init__("usrp_transmitter", inputs, gr.io_signature(0, 0, 0))
        self.message_port_register_hier_out("done")
        self.radio = _open_radio("usrp_sink", args, format, antennas, frequency, gain_db)
        self._controller = radio_controller(format, controller, timing_offset, self.radio)
        self._bursts = _BurstSource(antennas, each)
        for port in range(antennas):
            once_a_slot = blocks.keep_one_in_n(gr.sizeof_gr_complex, each)
            self.connect((self, port), once_a_slot, (self._controller, port))
            self.connect((self._bursts, port), (self.radio, port))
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
        return [
            (self._controller, "carriers", self._bursts, "carriers"),
            (self._controller, "done", self, "done"),
            (self.radio, "async_msgs", self._controller, "radio"),
        ]

    def faults(self) -> dict[str, int]:
        """Counts the underflows, the late bursts and the late switches so far."""
        events = self._controller.events
        return {
            "underflows": events["underflow"] + events["underflow_in_packet"],
            "late_bursts": events["time_error"],
            "late_commands": self._controller.late,
        }

    def close(self) -> None:
        """Frees the controller's port. Stopping the flowgraph does that too."""
        self._controller.close()


class usrp_receiver(gr.hier_block2):
    """Streams samples from the USRP with the UHD arguments `args`, for a packet receiver.

    There is one output per receive antenna. The attribute `radio` is the `uhd.usrp_source`.
    """

    def __init__(
        self, format: _ris.packet_format, args: str, frequency: float, *, gain_db: float = 0
    ) -> None:
        antennas = format.scheme.receivers
        outputs = gr.io_signature(antennas, antennas, gr.sizeof_gr_complex)
        super().__init__("usrp_receiver", gr.io_signature(0, 0, 0), outputs)
        self.radio = _open_radio("usrp_source", args, format, antennas, frequency, gain_db)
        for port in range(antennas):
            self.connect((self.radio, port), (self, port))
        # gr-uhd rate-limits its overflow messages, but it adds an rx_time tag after every overflow.
        self._stamps = blocks.tag_debug(gr.sizeof_gr_complex, "", "rx_time")
        self._stamps.set_display(False)
        self._stamps.set_save_all(True)
        self.connect(self.radio, self._stamps)

    def faults(self) -> dict[str, int]:
        """Counts the overflows so far."""
        return {"overflows": max(0, len(self._stamps.current_tags()) - 1)}
