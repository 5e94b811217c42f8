"""The simulated medium: the channel emulator, and the impairments of real rooms and radios."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from gnuradio import analog, blocks, gr
from gnuradio.filter import fir_filter_ccf, mmse_resampler_cc

from .. import _ris
from .._checks import check_range
from ._csi import as_message
from ._medium import Port, sample_rate_of

_MOST_ECHOES = 16
_LATEST_ECHO = 16  # In slots.
# The size of an enlarged buffer, in samples. It is a quarter of the feedback timeout.
_BUFFER = 1 << 16


def guard_for(lag: float, settling: float) -> float:
    """Returns the guard that covers the surface's switching time, up to the largest allowed."""
    return min(max(lag + settling, 0), 0.75)


def _check_pair(name: str, pair: object, first: str, low: float, high: float, unit: str) -> None:
    match pair:
        case (int() | float() as value, int() | float() as db) if (
            low <= value <= high and abs(db) <= 100
        ):
            return
    raise ValueError(
        f"`{name}` takes {first} from {low:g} to {high:g} {unit} and a level within 100 dB of the "
        f"signal, but has {pair!r:.40}"
    )


@dataclass(frozen=True)
class SimulatedMedium:
    channel: _ris.channel_model
    snr_db: float
    format: _ris.packet_format
    frequency_offset: float = 0  # In cycles per slot.
    clock_offset: float = 0  # Parts per million by which the transmitter's clock is fast.
    delay: float = 0  # Samples.
    settling: float = 0  # Slots.
    lag: float = 0  # Slots.
    echoes: Sequence[tuple[float, float]] = ()  # Each is a delay in slots and a level in dB.
    dc_offset_db: float | None = None
    spur: tuple[float, float] | None = None  # A frequency in cycles per slot and a level in dB.
    real_time = False
    station = None
    tuning_hz = 0

    def __post_init__(self) -> None:
        half = self.format.samples_per_symbol / 2
        check_range("frequency_offset", self.frequency_offset, -half, half)
        check_range("clock_offset", self.clock_offset, -1e4, 1e4)
        check_range("delay", self.delay, 0, 1e6)
        if self.dc_offset_db is not None:
            check_range("dc_offset_db", self.dc_offset_db, -100, 100, "dB")
        if self.spur is not None:
            _check_pair("spur", self.spur, "a frequency", -half, half, "cycles per slot")
        if not isinstance(self.echoes, Sequence) or len(self.echoes) > _MOST_ECHOES:
            raise ValueError(f"`echoes` must be a list of at most {_MOST_ECHOES} echoes")
        for echo in self.echoes:
            _check_pair("echoes", echo, "a delay", 0, _LATEST_ECHO, "slots")

    def connect(self, flowgraph: gr.top_block, transmitter: gr.block) -> list[Port]:
        """Adds the emulator and the impairments, and returns one output per receive antenna."""
        emulator = _ris.channel_emulator(
            self.channel,
            # With echoes, the noise is added after the echo filter so that it stays white.
            math.inf if self.echoes else self.snr_db,
            samples_per_symbol=self.format.samples_per_symbol,
            settling=self.settling,
            lag=self.lag,
            sample_rate=sample_rate_of(self.format),
        )
        self._enlarge_buffers(transmitter, emulator)
        for port in range(self.channel.transmitters + 1):
            flowgraph.connect((transmitter, port), (emulator, port))
        flowgraph.msg_connect(emulator, "done", transmitter, "done")

        antennas = []
        for port in range(self.channel.receivers):
            chain = self._echo_filter() + self._offsets()
            if sources := self._added_sources(port):
                chain.append(blocks.add_cc())
            for number, source in enumerate(sources, 1):
                flowgraph.connect(source, (chain[-1], number))
            if chain:
                flowgraph.connect((emulator, port), *chain)
            antennas.append((chain[-1], 0) if chain else (emulator, port))
        return antennas

    def faults(self) -> dict[str, int]:
        return {}

    def advice(self, packet_slots: int) -> str | None:
        if (needed := guard_for(self.lag, self.settling)) > self.format.parameters["guard"]:
            return f"the surface switches late: give the packet format a guard of {needed:g}"
        if self._steady_slots > 2 * packet_slots:
            return None
        return (
            f"the channel changes every {self._steady_slots} slots, and a packet lasts "
            f"{packet_slots}: give the channel a longer frame length"
        )

    @property
    def _steady_slots(self) -> float:
        channel = self.channel
        return channel.frame_length * channel.coherence_frames if channel.fades else math.inf

    def _enlarge_buffers(self, *senders: gr.block) -> None:
        """Enlarges the blocks' output buffers to hold whole packets, for fewer thread switches.

        Buffered samples delay the feedback, so the buffers stay small if the channel changes
        quickly.
        """
        if self._steady_slots * self.format.samples_per_symbol < 64 * _BUFFER:
            return
        for block in senders:
            for port in range(block.output_signature().max_streams()):
                block.set_min_output_buffer(port, max(_BUFFER, block.min_output_buffer(port)))

    def _echo_filter(self) -> list[gr.basic_block]:
        if not self.echoes:
            return []
        rate = self.format.samples_per_symbol
        samples = np.arange(math.ceil(max(delay for delay, _ in self.echoes) * rate) + 1)
        # A sample is the signal's mean over its duration, so a path with a fractional delay is
        # split between the two nearest taps.
        paths = [(0.0, 0.0), *self.echoes]
        taps = sum(
            10 ** (db / 20) * np.maximum(0, 1 - abs(samples - at * rate)) for at, db in paths
        )
        return [fir_filter_ccf(1, taps)]

    def _added_sources(self, antenna: int) -> list[gr.basic_block]:
        """Returns the source blocks for one antenna's DC offset, spur and noise, where needed."""
        rate, sources = self.format.samples_per_symbol, []
        tones = [(0, self.dc_offset_db), self.spur or (0, None)]
        for frequency, level_db in tones:
            if level_db is not None:
                amplitude = math.sqrt(self._signal_power * 10 ** (level_db / 10))
                sources.append(analog.sig_source_c(rate, analog.GR_COS_WAVE, frequency, amplitude))
        if self.echoes and (noise := _ris.noise_power_at(self.snr_db)):
            seed = 1 + (self.channel.seed * self.channel.receivers + antenna) % 2**30
            sources.append(analog.noise_source_c(analog.GR_GAUSSIAN, math.sqrt(noise * rate), seed))
        return sources

    @functools.cached_property
    def _signal_power(self) -> float:
        """The mean power of a packet's probes at one antenna, with the surface focused."""
        sender, state = _ris.sender(self.format), self.channel.state()
        if self.format.scheme.surface:
            sender.learn(as_message(state))
        codebook, *_ = sender.packet(b"", False)
        csi = self.channel._probe(codebook)
        return float(np.mean(abs(csi.probes.astype(complex)) ** 2))

    def _offsets(self) -> list[gr.basic_block]:
        chain, whole = [], math.ceil(self.delay)
        if radians_per_slot := 2 * math.pi * self.frequency_offset:
            chain.append(blocks.rotator_cc(radians_per_slot / self.format.samples_per_symbol))
        resamples = self.clock_offset != 0 or whole != self.delay
        if whole or resamples:
            # The resampler starts three samples into its input.
            chain.append(blocks.delay(gr.sizeof_gr_complex, whole + 3 * resamples))
        if resamples:
            chain.append(mmse_resampler_cc(whole - self.delay, 1 + self.clock_offset / 1e6))
        return chain
