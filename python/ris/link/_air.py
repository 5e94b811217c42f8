"""The simulated medium: the channel emulator, followed by a CFO, a delay and a clock offset."""

import math
from dataclasses import dataclass

from gnuradio import blocks, gr
from gnuradio.filter import mmse_resampler_cc

from .. import _ris
from .._checks import check_range
from ._medium import Port


def guard_for(lag: float, settling: float) -> float:
    """Returns the guard that covers the surface's switching time, up to the largest allowed."""
    return min(max(lag + settling, 0), 0.75)


@dataclass(frozen=True)
class Air:
    channel: _ris.channel_model
    snr_db: float
    samples_per_symbol: int
    frequency_offset: float = 0  # In cycles per slot.
    clock_offset: float = 0  # Parts per million by which the transmitter's clock is fast.
    delay: float = 0  # Samples.
    settling: float = 0  # Slots.
    lag: float = 0  # Slots.
    real_time = False

    def connect(self, flowgraph: gr.top_block, transmitter: gr.block) -> list[Port]:
        """Adds the emulator and the impairments, and returns one output per receive antenna.

        The outputs carry no stream tags, so the receiver gets no side information.
        """
        half = self.samples_per_symbol / 2
        check_range("frequency_offset", self.frequency_offset, -half, half)
        check_range("clock_offset", self.clock_offset, -1e4, 1e4)
        check_range("delay", self.delay, 0, 1e6)
        emulator = _ris.channel_emulator(
            self.channel,
            self.snr_db,
            samples_per_symbol=self.samples_per_symbol,
            settling=self.settling,
            lag=self.lag,
        )

        for port in range(self.channel.transmitters + 1):
            flowgraph.connect((transmitter, port), (emulator, port))
        flowgraph.msg_connect(emulator, "done", transmitter, "done")

        antennas = []
        for port in range(self.channel.receivers):
            chain = self._impairments()
            flowgraph.connect((emulator, port), *chain)
            antennas.append((chain[-1], 0))
        return antennas

    def faults(self) -> dict[str, int]:
        return {}

    def advice(self, packet_slots: int, guard: float) -> str:
        """Returns a hint to append to a failed transfer's message, or "" if none applies."""
        if (needed := guard_for(self.lag, self.settling)) > guard:
            return f". The surface switches late: give the packet format a guard of {needed:g}"
        steady = self.channel.frame_length * self.channel.coherence_frames
        if not self.channel.fades or steady > 2 * packet_slots:
            return ""
        return (
            f". The channel changes every {steady} slots, and a packet lasts {packet_slots}: give "
            "the channel a longer frame length"
        )

    def _impairments(self) -> list[gr.basic_block]:
        rotator = blocks.rotator_cc(2 * math.pi * self.frequency_offset / self.samples_per_symbol)
        rotator.set_tag_propagation_policy(gr.TPP_DONT)
        chain, whole = [rotator], math.ceil(self.delay)
        resamples = self.clock_offset != 0 or whole != self.delay
        if whole or resamples:
            # The resampler starts three samples into its input.
            chain.append(blocks.delay(gr.sizeof_gr_complex, whole + 3 * resamples))
        if resamples:
            chain.append(mmse_resampler_cc(whole - self.delay, 1 + self.clock_offset / 1e6))
        return chain
