"""Simulates a packet link with echoes, DC, spurs, CFO and fading, from stock GNU Radio blocks.

`./run python tests/faults.py` prints the figures behind the limits in docs/reference/packets.md.
"""

from dataclasses import dataclass

import numpy as np
import pmt
from gnuradio import analog, blocks, channels, gr, ris
from gnuradio import filter as filters
from gnuradio.ris import _ris
from gnuradio.ris.schemes import describe

from radio import default_link, sounded
from support import ArraySink, array_source

SCHEMES = ["qrm", "dpolsk", "stcm", "kmeans", "ssk"]


@dataclass(frozen=True)
class Faults:
    """The impairments of a link.

    Levels are in dB relative to the focused signal, delays are in slots, and frequencies are in
    cycles per slot.
    """

    echoes: tuple = ()  # Each is a delay and a level. Its phase is drawn for each antenna.
    dc_db: float | None = None
    spur: tuple | None = None  # This is a frequency and a level.
    cfo: float = 0
    doppler: float = 0  # This is the maximum Doppler shift of Rician fading with K = 4.


class SimulatedMedium:
    """A link on one frame of a channel. Soundings and packets suffer the same impairments."""

    def __init__(self, link, snr_db, faults, seed, rate=4, **options):
        (self.scheme, self.channel), self.snr_db, self.faults = link, snr_db, faults
        self.format = ris.packet_format(self.scheme, samples_per_symbol=rate, **options)
        self.sender, self.listener = _ris.sender(self.format), _ris.listener(self.format)
        self.frame, self.rate, self.rng = seed, rate, np.random.default_rng(seed)
        self.phases = np.exp(2j * np.pi * self.rng.random((self.scheme.receivers, 8)))
        self.amplitude = self.focused_amplitude()

    def focused_amplitude(self):
        sender, state = _ris.sender(self.format), self.channel.state(self.frame)
        if self.scheme.surface:
            cascade = state.cascade.transpose(0, 2, 1).ravel()
            sender.learn(pmt.to_pmt({"cascade": cascade, "direct": state.direct.ravel()}))
        return np.sqrt(np.mean(abs(self.clean(sender.packet(bytes(500), True))[:, 500:-80]) ** 2))

    def clean(self, burst):
        return self.channel.propagate(*burst, np.inf, self.frame)[0]

    def chain(self, flowgraph, antenna):
        """Returns the blocks that impair one antenna's samples. The noise comes last."""
        faults, rate, (dc_phase, spur_phase, *phases) = self.faults, self.rate, self.phases[antenna]
        taps = np.eye(1, 8 * rate + 1, dtype=complex)[0]
        for (delay, level_db), phase in zip(faults.echoes, phases, strict=False):
            # An echo with a fractional delay is split between the two nearest taps, as in a
            # receiver that averages over each sample period.
            shares = np.maximum(0, 1 - abs(np.arange(len(taps)) - delay * rate))
            taps += shares * phase * 10 ** (level_db / 20)
        chain = [blocks.repeat(gr.sizeof_gr_complex, rate), filters.fir_filter_ccc(1, taps)]
        if faults.doppler:
            chain.append(channels.fading_model(8, faults.doppler / rate, True, 4, self.draw()))
        chain.append(blocks.rotator_cc(2 * np.pi * faults.cfo / rate))
        if faults.dc_db is not None:
            chain.append(blocks.add_const_cc(dc_phase * self.amplitude * 10 ** (faults.dc_db / 20)))

        deviation = np.sqrt(rate * 10 ** (-self.snr_db / 10))
        others = [analog.noise_source_c(analog.GR_GAUSSIAN, deviation, self.draw())]
        if faults.spur:
            level = self.amplitude * 10 ** (faults.spur[1] / 20)
            wave = analog.GR_COS_WAVE, faults.spur[0], level, 0, np.angle(spur_phase)
            others.append(analog.sig_source_c(rate, *wave))
        chain.append(total := blocks.add_cc())
        for port, source in enumerate(others, 1):
            flowgraph.connect(source, (total, port))
        return chain

    def draw(self):
        return int(self.rng.integers(1, 1 << 30))

    def samples(self, bursts):
        slots = np.pad(np.hstack([self.clean(burst) for burst in bursts]), ((0, 0), (8, 200)))
        flowgraph, sinks = gr.top_block(), [ArraySink() for _ in slots]
        for antenna, row in enumerate(slots):
            chain = self.chain(flowgraph, antenna)
            flowgraph.connect(array_source(row), *chain, sinks[antenna].block)
        flowgraph.start()
        gr.top_block_wait_unlocked(flowgraph._impl)  # flowgraph.wait polls, and is slower.
        return np.array([sink.samples() for sink in sinks])

    def hear(self, bursts):
        return _ris.listener(self.format).hear(self.samples(bursts), last=True)

    def sound(self):
        return sounded(self, lambda burst: self.hear([burst]), 40)

    def send(self, count, size=500, coded=True):
        """Sends packets back to back, and returns the metadata of those that arrive intact."""
        payloads = [self.rng.bytes(size) for _ in range(count)]
        packets, _ = self.hear([self.sender.packet(payload, coded) for payload in payloads])
        return [pmt.to_python(metadata) for metadata, payload in packets if payload in payloads]


def usual_air(name, faults, seed, margin_db=0, **options):
    """Returns a scheme's default link at the SNR of `gr-ris link`. QRM carries 2 + 2 bits."""
    flags = {"ris_bits": 2, "psk_bits": 2} if name == "qrm" else {}
    snr_db = describe(name).link_snr_db + margin_db
    return SimulatedMedium(default_link(name, **flags), snr_db, faults, seed, **options)


def share_delivered(name, faults, seeds, packets=5, **options):
    """Returns the share of coded 500-byte packets that arrive, over one channel for each seed."""
    delivered = 0
    for seed in seeds:
        air = usual_air(name, faults(seed) if callable(faults) else faults, seed, **options)
        air.sound()
        delivered += len(air.send(packets))
    return delivered / (packets * len(seeds))


USUAL = {
    "None": Faults(),
    "DC at -10 dB, CFO of 0.01": Faults(dc_db=-10, cfo=0.01),
    "DC at 0 dB": Faults(dc_db=0),
    "DC at +10 dB": Faults(dc_db=10),
    "A spur at 0 dB": Faults(spur=(0.23, 0)),
    "CFO of 0.1": Faults(cfo=0.1),
    "CFO of 0.5": Faults(cfo=0.5),
    "Echo of -10 dB at 0.5 slots": Faults(echoes=((0.5, -10),)),
    "Echo of -10 dB at 1 slot": Faults(echoes=((1, -10),)),
    "Echoes of -5 dB at 1 slot and -10 dB at 2.5": Faults(echoes=((1, -5), (2.5, -10))),
    "Fading at 1e-4 cycles per slot": Faults(doppler=1e-4),
    "Echo of -6 dB at 1.25, DC at +10 dB, CFO of -0.3": Faults(((1.25, -6),), 10, cfo=-0.3),
}
BEYOND = {
    "DC at +40 dB": Faults(dc_db=40),
    "A spur at +20 dB": Faults(spur=(0.23, 20)),
    "A spur at 0 dB, on the carrier": Faults(spur=(0.01, 0), cfo=0.01),
    "CFO of 0.7": Faults(cfo=0.7),
    "CFO of 0.95": Faults(cfo=0.95),
    "Echo of -3 dB at 4 slots": Faults(echoes=((4, -3),)),
    "Echo of 0 dB at 2 slots": Faults(echoes=((2, 0),)),
    "Echo of -6 dB at 7 slots": Faults(echoes=((7, -6),)),
    "Fading at 1e-3 cycles per slot": Faults(doppler=1e-3),
}

if __name__ == "__main__":
    for title, case in (USUAL | BEYOND).items():
        shares = (f"{share_delivered(name, case, range(20)):.2f}" for name in SCHEMES)
        print(f"| {title}", *shares, sep=" | ", end=" |\n", flush=True)
