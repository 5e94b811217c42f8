"""The USRP blocks of a `Radio` while it is open, as the medium of a packet link."""

import gc
import time
import warnings
import weakref
from typing import Any

import pmt
from gnuradio import blocks, gr
from gnuradio.filter import iir_filter_ffd

from ...blocks import running
from ...link import Port, Station
from ..boards import Pacer
from ..sequencer import SequencerPacer
from ._alignment import RECEIVER_LATENCY, Alignment
from ._findings import TOO_FEW_SAMPLES, clipping_advice
from ._ports import check_ports, description_of, ports_of
from ._test_burst import CLIPPING_LEVEL
from ._usrp import usrp_receiver, usrp_transmitter

# The clipping counter takes this many samples at once, so that its threads wake less often. With
# many more, GNU Radio would enlarge the radio's buffer and print a warning.
_COUNTED_SAMPLES = 2048


class OpenTransmitter:
    """An open USRP transmitter, which implements `TransmittingSide`."""

    def __init__(self, transmitter: usrp_transmitter) -> None:
        self._transmitter = transmitter

    def connect_transmitter(self, flowgraph: gr.top_block, transmitter: gr.block) -> None:
        for port in range(transmitter.output_signature().max_streams()):
            flowgraph.connect((transmitter, port), (self._transmitter, port))
        flowgraph.msg_connect(self._transmitter, "done", transmitter, "done")

    def faults(self) -> dict[str, int]:
        return self._transmitter.faults()

    def close(self) -> None:
        """Frees the controller's port and the radio's channels.

        On the X300 and later models, a channel can have only one streamer, and gr-uhd keeps its
        streamer until its block is destroyed. This method therefore waits briefly for the
        flowgraph's threads to release the blocks.
        """
        self._transmitter.close()
        radios = self._let_go()
        for _ in range(10):
            gc.collect()
            if all(radio() is None for radio in radios):
                return
            time.sleep(0.02)

    def _let_go(self) -> list["weakref.ref[Any]"]:
        radio = weakref.ref(self._transmitter.radio)
        del self._transmitter
        return [radio]


class OpenRadio(OpenTransmitter):
    """A `Medium` that also checks the link with a test burst, before the link is used."""

    real_time = True
    tuning_hz = 0

    def __init__(self, transmitter: usrp_transmitter, receiver: usrp_receiver) -> None:
        super().__init__(transmitter)
        self._receiver = receiver
        self.format, self.sample_rate = receiver._format, receiver.sample_rate
        # A sequencer's bursts can be much shorter than the receiver's latency, so the wait for
        # feedback must allow for that latency.
        self.delay = RECEIVER_LATENCY * self.sample_rate * (self.pacer.most_bursts > 1)
        self._earlier_faults: dict[str, int] = {}
        self._clipped_samples: list[Any] = []

    @property
    def pacer(self) -> Pacer | SequencerPacer:
        pacer: Pacer | SequencerPacer = self._transmitter._controller._pacer
        return pacer

    @property
    def station(self) -> Station:
        radio = self._receiver.radio
        return Station(description_of(radio), radio.get_center_freq(0), self.sample_rate)

    def check_ports(self) -> None:
        sender, receiver = self._transmitter, self._receiver
        receiving = ports_of(receiver.radio, receiver._front_ends[: self.format.scheme.receivers])
        check_ports(ports_of(sender.radio, sender._front_ends), receiving, "`rx_antenna`")

    def check_link(self) -> None:
        """Sends a test burst, corrects the lag, and warns of any fault that it reveals."""
        self._test().correct()

    def measure_lag(self) -> tuple[float, float]:
        """Sends a test burst, and returns the surface's lag in seconds and the level in dBFS."""
        tested = self._test()
        if tested.lag is None or tested.reception is None:
            raise RuntimeError(f"the lag cannot be measured, because {tested.finding}")
        if tested.finding:
            warnings.warn(tested.finding, stacklevel=1)
        return tested.lag, tested.reception.level_dbfs

    def connect(self, flowgraph: gr.top_block, transmitter: gr.block) -> list[Port]:
        self.connect_transmitter(flowgraph, transmitter)
        antennas = [(self._receiver, port) for port in range(self.format.scheme.receivers)]
        # Focusing makes the signal much stronger than the test burst, so clipped samples are
        # counted during the transfer too.
        for antenna in antennas:
            is_clipped = blocks.threshold_ff(CLIPPING_LEVEL**2, CLIPPING_LEVEL**2)
            running_sum, total = iir_filter_ffd([1], [1, -1], False), blocks.probe_signal_f()
            power = blocks.complex_to_mag_squared()
            power.set_output_multiple(_COUNTED_SAMPLES)
            flowgraph.connect(antenna, power, is_clipped, running_sum, total)
            self._clipped_samples.append(total)
        return antennas

    def faults(self) -> dict[str, int]:
        counts = super().faults() | self._receiver.faults()
        return {name: count - self._earlier_faults.get(name, 0) for name, count in counts.items()}

    def advice(self, packet_slots: int) -> str | None:
        clipped = sum(total.level() for total in self._clipped_samples)
        has_clipped = clipped > self.format.samples_per_symbol
        if has_clipped:
            return clipping_advice(self._transmitter.radio, self._receiver.radio)
        return self._transmitter._controller.alignment.finding

    def _let_go(self) -> list["weakref.ref[Any]"]:
        radio = weakref.ref(self._receiver.radio)
        del self._receiver
        return [radio, *super()._let_go()]

    def _test(self) -> Alignment:
        """Runs both blocks on idle bursts, which makes the transmitter send its test burst first.

        The input is endless on purpose. A GNU Radio block that finishes sends a message to say so.
        That message could still be queued when the next flowgraph starts, and would then stop it.
        """
        controller, scheme = self._transmitter._controller, self.format.scheme
        controller.corrects = False
        idle = pmt.to_pmt({"slots": 64, "idle": True})
        tag = gr.python_to_tag({"offset": 0, "key": pmt.intern("ris_burst"), "value": idle})
        flowgraph = gr.top_block()
        for port in range(scheme.transmitters):
            flowgraph.connect(blocks.null_source(gr.sizeof_gr_complex), (self._transmitter, port))
        pattern = blocks.vector_source_i([0] * 64, repeat=True, tags=[tag])
        flowgraph.connect(pattern, (self._transmitter, scheme.transmitters))
        for port in range(scheme.receivers):
            flowgraph.connect((self._receiver, port), blocks.null_sink(gr.sizeof_gr_complex))
        with running(flowgraph) as ends_within:
            while not (ends_within(0.02) or controller.alignment.is_tested):
                pass
        if controller.alignment.reception is None:
            raise RuntimeError(TOO_FEW_SAMPLES)
        self._earlier_faults = self.faults()
        return controller.alignment
