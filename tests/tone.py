"""Simulates in NumPy a packet link whose carrier is an external, unmodulated tone.

The simulation uses only the transmitter's patterns, and ignores its carrier values.

`./run python tests/tone.py` prints the tables of limits in docs/reference/external-carrier.md.
"""

from dataclasses import dataclass, replace

import numpy as np
import pmt
from gnuradio import ris
from gnuradio.ris import _ris

from radio import sounded, turns

BOARD = ris.board("opensourceris")
# Each is a distance in metres, and the angles of the source and the receiver in degrees.
PLACES = [(1.5, 10, -15), (1.5, 0, 30), (10, 20, 45), (10, 30, -30), (1.5, -30, 60)]


@dataclass(frozen=True)
class Faults:
    """The impairments of a link.

    Levels are in dB relative to the focused signal, times are in slots, and frequencies are in
    cycles per slot.
    """

    snr_db: float = 30
    direct_db: float = -np.inf
    wander_deg: float = 0  # The RMS step of the phase's random walk. It may be infinite.
    cfo: float = 0
    clock_ppm: float = 0
    dc_db: float = -np.inf
    spur: tuple = (0, -np.inf)  # This is a frequency and a level.
    echo: tuple = (0, -np.inf)  # This is a delay and a level.
    jitter: float = 0  # Each switch of the surface is late by up to this many slots.


def placed(surface, distance, source_deg, receiver_deg):
    """Returns the cascades of a line of sight, as (receivers, elements, transmitters)."""
    ends = [
        distance * np.array([np.cos(angle), np.sin(angle), 0])
        for angle in np.radians([source_deg, receiver_deg])
    ]
    return ris.geometric_channel(surface, *ends).state().cascade


def focused_amplitude(surface, gains):
    """Returns the strongest signal that the surface can give at one antenna, by brute force."""
    if surface.states is None:
        return abs(gains).sum()
    turned = gains[:, None, None] * surface.states[:, None] * turns(np.arange(64) / 64)
    return turned.real.max(1).sum(0).max()


class ToneLink:
    """Both ends of a link. The tone's phase, the time and the receiver persist across bursts."""

    def __init__(self, scheme, cascade, faults, seed=0, rate=4, **options):
        self.format = ris.packet_format(
            scheme, samples_per_symbol=rate, carrier="external", **options
        )
        self.sender, self.listener = _ris.sender(self.format), _ris.listener(self.format)
        self.faults, self.rate, self.rng = faults, rate, np.random.default_rng(seed)
        # The tone has equal shares on all transmit antennas, and the focused signal has level 1.
        gains = cascade.sum(2)
        scale = 1 / max(focused_amplitude(scheme.surface, own) for own in gains)
        self.cascade, self.gains = cascade * scale, gains * scale
        levels = faults.direct_db, faults.dc_db, faults.spur[1], faults.echo[1]
        self.direct, self.dc, self.spur, self.echo = (
            10 ** (db / 20) * turns(self.rng.random((len(gains), 1))) for db in levels
        )
        self.phase, self.elapsed = self.rng.random(), 0

    def tell_channel(self):
        direct = np.repeat(self.direct, self.cascade.shape[2]) / self.cascade.shape[2]
        known = {"cascade": self.cascade.transpose(0, 2, 1), "direct": direct}
        message = {key: value.ravel().astype(np.complex64) for key, value in known.items()}
        return self.sender.learn(pmt.to_pmt(message))

    def samples(self, burst):
        """Returns a burst's received samples. Each averages the signal over one sample period."""
        book, _, patterns = burst
        faults, rng = self.faults, self.rng
        held = np.pad(patterns, (rng.integers(8, 40), 130 + 128 * (self.rate >= 16)), "edge")
        slots = (self.gains @ book.coefficients.T)[:, held]
        edges = np.arange(len(held) + 1) + faults.jitter * rng.random(len(held) + 1)
        edges = (edges - rng.random()) * self.rate / (1 + faults.clock_ppm / 1e6)
        count = int(edges[-2])
        times = self.elapsed + np.arange(count) / self.rate
        self.elapsed += count / self.rate

        def sampled(values, delay=0):
            sums = np.pad(np.cumsum(values * np.diff(edges), 1), ((0, 0), (1, 0)))
            bounds = np.arange(count + 1) - delay * self.rate
            return np.diff([np.interp(bounds, edges, own) for own in sums])

        if np.isinf(faults.wander_deg):
            air = sampled((slots + self.direct) * turns(rng.random(len(held))))
        else:
            air = sampled(slots) + self.direct
            if self.echo.any():
                air += self.echo * sampled(slots, faults.echo[0])
            steps = rng.standard_normal(count) * faults.wander_deg / 360 / np.sqrt(self.rate)
            air *= turns(walk := self.phase + np.cumsum(steps))
            self.phase = walk[-1]
        noise = rng.standard_normal((*air.shape, 2), np.float32).view(np.complex64)[..., 0]
        air = air * turns(faults.cfo * times) + self.dc
        if self.spur.any():
            air += self.spur * turns(faults.spur[0] * times)
        return air + noise * np.sqrt(self.rate / 2 * 10 ** (-faults.snr_db / 10))

    def hear(self, burst):
        return self.listener.hear(self.samples(burst))

    def sound(self):
        return sounded(self, self.hear, 20)

    def send(self, payload, coded=True):
        """Sends one packet, and returns its metadata if it was heard, and whether it is right."""
        packets, _ = self.hear(self.sender.packet(payload, coded))
        if not packets:
            return None, False
        return pmt.to_python(packets[-1][0]), packets[-1][1] == payload

    def delivered(self, packets, size=500):
        return sum(self.send(self.rng.bytes(size))[1] for _ in range(packets))


def share_delivered(scheme, faults, packets=4, seeds=range(10), **options):
    """Returns the share of coded packets that arrive, over several places and draws of the faults.

    Each channel is first sounded, with the same impairments. With envelope detection, the
    transmitter is given the true channel instead.
    """
    count = 0
    for seed in seeds:
        cascade = placed(scheme.surface, *PLACES[seed % len(PLACES)])
        link = ToneLink(scheme, cascade, faults, seed, **options)
        link.tell_channel() if options.get("envelope") else link.sound()
        count += link.delivered(packets)
    return count / (packets * len(seeds))


SCHEMES = {
    "qam, 2 bits": ris.qam(BOARD),
    "qam, 4 bits": ris.qam(BOARD, bits=4),
    "QRM, 2 bits": ris.qrm(BOARD, ris_bits=2),
    "QRM, 3 bits": ris.qrm(BOARD),
}
ENVELOPE = ris.qam(BOARD, bits=1)
USUAL = Faults(direct_db=10, wander_deg=0.3, cfo=0.5, clock_ppm=100)
OTHER_FAULTS = {
    "None": {},
    "SNR of 20 dB": {"snr_db": 20},
    "SNR of 15 dB": {"snr_db": 15},
    "SNR of 10 dB": {"snr_db": 10},
    "No CFO": {"cfo": 0},
    "CFO of 0.9": {"cfo": 0.9},
    "Clocks 200 ppm apart": {"clock_ppm": -200},
    "DC at +10 dB": {"dc_db": 10},
    "DC at 0 dB, CFO of 0.01": {"dc_db": 0, "cfo": 0.01},
    "DC at -20 dB, CFO of 0.001": {"dc_db": -20, "cfo": 0.001},
    "A spur at 0 dB": {"spur": (0.2, 0)},
    "Echo of -10 dB at 1 slot": {"echo": (1, -10)},
}
_WANDERS_DEG = [0.03, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 5, 7, 10]


def most_wander(scheme, direct_db):
    """Returns the largest phase noise in `_WANDERS_DEG` up to which 90% of the packets arrive."""
    held = "none"
    for wander_deg in _WANDERS_DEG:
        faults = replace(USUAL, direct_db=direct_db, wander_deg=wander_deg)
        if share_delivered(scheme, faults, 10) < 0.9:
            break
        held = f"{wander_deg}°"
    return held


def print_row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    print_row("Direct path", *SCHEMES)
    for level_db in (-np.inf, 0, 10, 20, 30):
        print_row(f"{level_db:+} dB", *(most_wander(each, level_db) for each in SCHEMES.values()))
    print_row("Further fault", *SCHEMES, "Envelope")
    for name, changes in OTHER_FAULTS.items():
        own = replace(USUAL, **changes)
        shares = [share_delivered(each, own, 10) for each in SCHEMES.values()]
        lost_phase = replace(own, wander_deg=np.inf)
        shares.append(share_delivered(ENVELOPE, lost_phase, 10, envelope=True))
        print_row(name, *(f"{share:.2f}" for share in shares))
