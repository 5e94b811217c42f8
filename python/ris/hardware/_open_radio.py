"""The two USRP blocks of a `Radio` while it is open, as the medium of a packet link."""

import gc
import time
import warnings
import weakref
from typing import Any

from gnuradio import blocks, gr
from gnuradio.filter import iir_filter_ffd

from ..link._medium import Port, Station
from ._models import model_of
from ._pacing import Pacer
from ._test_burst import CLIPPING_LEVEL, Reception, send_test_burst
from ._usrp import usrp_receiver, usrp_transmitter
from .sequencer._pacer import SequencerPacer

_TOLERATED_LAG = 0.25  # In slots.
_RECEIVER_LATENCY = 0.3  # In seconds.


class OpenRadio:
    """A `Medium` that also checks the link with a test burst, before the link is used."""

    real_time = True

    def __init__(self, transmitter: usrp_transmitter, receiver: usrp_receiver) -> None:
        self._transmitter, self._receiver = transmitter, receiver
        self.format, self.sample_rate = receiver._format, receiver.sample_rate
        self._slot = 1 / self.format.parameters["symbol_rate"]
        # A sequencer's bursts can be much shorter than the time that the radio's samples take.
        self.delay = _RECEIVER_LATENCY * self.sample_rate * (self.pacer.most_bursts > 1)
        self._earlier_faults: dict[str, int] = {}
        self._finding: str | None = None
        self._clipped_samples: list[Any] = []

    @property
    def pacer(self) -> Pacer | SequencerPacer:
        pacer: Pacer | SequencerPacer = self._transmitter._controller._pacer
        return pacer

    @property
    def station(self) -> Station:
        radio = self._receiver.radio
        hardware = f"USRP {_identity(radio)}, {radio.get_antenna(0)}, gain {radio.get_gain(0):g} dB"
        return Station(hardware, radio.get_center_freq(0), self.sample_rate)

    def check_ports(self) -> None:
        """Refuses to receive on a connector that transmits. UHD would switch to RX2 in silence."""
        receiving = _ports(self._receiver)[: self.format.scheme.receivers]
        for _, front_end, port in set(_ports(self._transmitter)) & set(receiving):
            if port.startswith("TX/RX"):
                raise ValueError(
                    f"the port {port} of {front_end} cannot receive while it transmits: leave out "
                    "`rx_antenna`, and connect the antenna to the receive port"
                )

    def check_link(self) -> None:
        """Sends a test burst, and warns of a wrong level, a silent surface or a large lag."""
        reception = self._test()
        if not self._finding and abs(lag := self._lag(reception) / self._slot) > _TOLERATED_LAG:
            self._finding = (
                f"the surface switches {abs(lag):.2g} slots too {'late' if lag > 0 else 'early'}: "
                "`calibrate` corrects that"
            )
        if self._finding:
            warnings.warn(self._finding, stacklevel=1)

    def measure_lag(self) -> tuple[float, float]:
        """Sends a test burst, and returns the surface's lag in seconds and the level in dBFS."""
        reception = self._test()
        if reception.lag is None:
            raise RuntimeError(f"the lag cannot be measured, because {self._finding}")
        if self._finding:
            warnings.warn(self._finding, stacklevel=1)
        return self._lag(reception), reception.level_dbfs

    def connect(self, flowgraph: gr.top_block, transmitter: gr.block) -> list[Port]:
        for port in range(self.format.scheme.transmitters + 1):
            flowgraph.connect((transmitter, port), (self._transmitter, port))
        flowgraph.msg_connect(self._transmitter, "done", transmitter, "done")
        antennas = [(self._receiver, port) for port in range(self.format.scheme.receivers)]
        # Focusing makes the signal much stronger than the test burst, so clipped samples are
        # counted during the transfer too.
        for antenna in antennas:
            is_clipped = blocks.threshold_ff(CLIPPING_LEVEL**2, CLIPPING_LEVEL**2)
            running_sum, total = iir_filter_ffd([1], [1, -1], False), blocks.probe_signal_f()
            power = blocks.complex_to_mag_squared()
            flowgraph.connect(antenna, power, is_clipped, running_sum, total)
            self._clipped_samples.append(total)
        return antennas

    def faults(self) -> dict[str, int]:
        counts = self._transmitter.faults() | self._receiver.faults()
        return {name: count - self._earlier_faults.get(name, 0) for name, count in counts.items()}

    def advice(self, packet_slots: int) -> str | None:
        clipped = sum(total.level() for total in self._clipped_samples)
        has_clipped = clipped > self.format.samples_per_symbol
        return self._clipping_advice() if has_clipped else self._finding

    def close(self) -> None:
        """Frees the controller's port and the radio's channels.

        From the X300 on, a channel takes one streamer at a time, and gr-uhd keeps its streamer
        until its block is destroyed. So this waits briefly for the flowgraph's threads to let go.
        """
        self._transmitter.close()
        radios = [weakref.ref(self._transmitter.radio), weakref.ref(self._receiver.radio)]
        del self._transmitter, self._receiver
        for _ in range(10):
            gc.collect()
            if all(radio() is None for radio in radios):
                return
            time.sleep(0.02)

    def _test(self) -> Reception:
        reception = send_test_burst(self.format, self._transmitter, self._receiver)
        self._earlier_faults = self.faults()
        if reception.clips:
            self._finding = self._clipping_advice()
        elif not reception.has_carrier:
            self._finding = (
                f"the receiver hears nothing but noise, at {reception.level_dbfs:.0f} dBFS: "
                f"{self._weak_signal_advice()}"
            )
        elif reception.lag is None and self._earlier_faults.get("missed_edges"):
            self._finding = (
                "the sequencer saw no edge: connect the radio's trigger pin and its ground to the "
                "sequencer's first input"
            )
        elif reception.lag is None:
            self._finding = (
                "the signal arrives, but switching the surface does not change it: check the "
                "surface's power and wiring, point both antennas at the surface, and leave out "
                "any large `timing_offset`"
            )
        return reception

    def _lag(self, reception: Reception) -> float:
        return float((reception.lag or 0) * self._slot - self.pacer.planned_lag)

    def _clipping_advice(self) -> str:
        for name, radio in [("rx", self._receiver.radio), ("tx", self._transmitter.radio)]:
            if (gain := radio.get_gain(0)) > radio.get_gain_range(0).start():
                return f"the receiver clips: lower `{name}_gain_db`, which is {gain:g} dB"
        return "the receiver clips even at the lowest gains: add an attenuator"

    def _weak_signal_advice(self) -> str:
        raisable = [
            f"`{name}_gain_db` (now {radio.get_gain(0):g} of {highest:g} dB)"
            for name, radio in [("tx", self._transmitter.radio), ("rx", self._receiver.radio)]
            if radio.get_gain(0) < (highest := radio.get_gain_range(0).stop())
        ]
        gains = f"raise {' or '.join(raisable)}, and " if raisable else ""
        return f"{gains}check that the antenna is on the port {self._receiver.radio.get_antenna(0)}"


def _identity(radio: Any) -> str:
    return f"{model_of(radio).name}, serial {radio.get_usrp_info(0)['mboard_serial']}"


def _ports(block: usrp_transmitter | usrp_receiver) -> list[tuple[str, str, str]]:
    """Returns the device, the front end and the port of each of the block's channels."""
    radio, front_ends = block.radio, enumerate(block._front_ends)
    return [(_identity(radio), name, radio.get_antenna(k)) for k, name in front_ends]
