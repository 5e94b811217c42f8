"""Simulates the packet link on NumPy arrays, so that no result depends on thread timing.

`./run python tests/radio.py` prints the table in docs/reference/packets.md.
"""

import itertools
import math

import numpy as np
import pmt
from gnuradio import ris
from gnuradio.ris import _ris
from gnuradio.ris.schemes import describe
from gnuradio.ris.study import measure_ber
from scipy import fft, signal

# The approximate SNR in dB at which each scheme's default link has a BER of 1e-3, with perfect CSI.
USUAL_SNR_DB = {"qrm": -12.8, "dpolsk": 8.4, "stcm": 15, "kmeans": 4.4, "ssk": -11.2}
PAYLOAD_BYTES = 250


class Radio:
    """Both ends of a packet link, on one frame of a channel.

    If `impaired` is set, each burst has its own random delay, phase and CFO.
    """

    def __init__(self, scheme, channel, snr_db, frame=0, impaired=True, **options):
        self.format = ris.packet_format(scheme, **options)
        self.sender, self.listener = _ris.sender(self.format), _ris.listener(self.format)
        self.channel, self.frame, self.snr_db, self.impaired = channel, frame, snr_db, impaired
        self.rng = np.random.default_rng(frame)

    def samples(self, burst):
        clean, _ = self.channel.propagate(*burst, np.inf, self.frame)
        rate = self.format.samples_per_symbol
        samples = np.pad(clean, ((0, 0), (8, 64))).repeat(rate, 1)
        if self.impaired:
            length = fft.next_fast_len(samples.shape[1])
            delay = turns(-self.rng.uniform(0, rate) * fft.fftfreq(length))
            offset = self.rng.uniform(-0.02, 0.02) / rate
            samples = fft.ifft(fft.fft(samples, length) * delay)
            samples *= turns(self.rng.random() + offset * np.arange(length))
        noise = self.rng.standard_normal((*samples.shape, 2), np.float32).view(np.complex64)
        return samples + noise[..., 0] * np.float32(np.sqrt(rate / 2) * 10 ** (-self.snr_db / 20))

    def sound(self):
        return sounded(self, lambda burst: self.listener.hear(self.samples(burst)), 200)

    def send(self, payload, coded=False):
        """Sends one packet, and returns the received metadata and bytes, or None if missed."""
        packets, _ = self.listener.hear(self.samples(self.sender.packet(payload, coded)))
        return (pmt.to_python(packets[-1][0]), packets[-1][1]) if packets else None


def sounded(link, hear, attempts):
    """Sounds the channel as the transmitter block does, and returns whether that succeeded.

    `link` has a `format` and a `sender`. `hear(burst)` returns the packets that the receiver
    decodes, and its replies to soundings.
    """
    sender = link.sender
    answers = (answer for _ in range(attempts) for answer in hear(sender.sounding())[1])
    return not link.format.scheme.surface or any(
        sender.learn(answer) and not sender.wants_more for answer in answers
    )


def convolved(bits):
    padded = np.pad(bits, (0, 6))
    taps = [[polynomial >> k & 1 for k in range(7)] for polynomial in (109, 79)]
    coded = np.transpose([np.convolve(padded, own)[: len(padded)] % 2 for own in taps]).ravel()
    stride = next(
        k for k in itertools.count(len(coded) * 382 // 1000) if math.gcd(k, len(coded)) == 1
    )
    return coded[np.argsort(np.arange(len(coded)) * stride % len(coded))]


def scrambled(bits, number):
    sequence, _ = signal.max_len_seq(15, taps=[1])
    return bits ^ np.resize(np.roll(sequence, -1009 * (number + 1)), len(bits))


def turns(cycles):
    angles = (2 * np.pi * (cycles % 1)).astype(np.float32)
    return np.cos(angles) + np.complex64(1j) * np.sin(angles)


def default_link(name, symbols=None, **flags):
    link = describe(name)._link(symbols, 1, flags)
    return link.scheme, link.channel


def packet_ber(name, snr_db, frames, coded=False):
    """Returns the packet link's BER, with the channel sounded and one packet sent in each frame.

    If the receiver misses a packet, half of its bits count as errors.
    """
    link, wrong = default_link(name), 0
    for frame in range(frames):
        radio = Radio(*link, snr_db, frame, samples_per_symbol=2)
        radio.sound()
        payload = radio.rng.integers(0, 256, PAYLOAD_BYTES, np.uint8)
        if arrived := radio.send(payload.tobytes(), coded):
            wrong += np.unpackbits(payload ^ np.frombuffer(arrived[1], np.uint8)).mean()
        else:
            wrong += 0.5
    return wrong / frames


def ideal_ber(name, snr_db, frames):
    """Returns the BER with perfect CSI and timing, on the same channels as `packet_ber`."""
    scheme, channel = default_link(name, 2048)
    return measure_ber(scheme, channel, snr_db, frames=frames).ber


def snr_for(rate_at, snr_db, target=1e-3):
    """Returns the SNR in dB for the target BER, interpolated between two SNRs 1 dB apart."""
    rate = rate_at(snr_db)
    step = 1 if rate > target else -1
    while ((following := max(rate_at(snr_db + step), 1e-7)) > target) == (rate > target):
        snr_db, rate = snr_db + step, following
    return snr_db + step * np.log(target / rate) / np.log(following / rate)


def print_row(name):
    frames = 2000 if default_link(name)[1].fades else 200
    ideal = snr_for(lambda snr_db: ideal_ber(name, snr_db, frames), USUAL_SNR_DB[name])
    plain = snr_for(lambda snr_db: packet_ber(name, snr_db, frames), ideal)
    coded = snr_for(lambda snr_db: packet_ber(name, snr_db, frames, True), ideal - 3)
    radio = Radio(*default_link(name), plain)
    radio.sound()
    scheme = radio.format.scheme
    sounding = len(radio.sender.sounding()[2]) if scheme.surface else 0
    needed = scheme.frame_length(-(-8 * 1024 // scheme.bits_per_symbol))
    overhead = 1 - needed / len(radio.sender.packet(bytes(1024), False)[2])
    print(
        f"| {name} | {ideal:.1f} | {plain - ideal:.1f} | {plain - coded:.1f} | {overhead:.0%} | "
        f"{sounding} |",
        flush=True,
    )


if __name__ == "__main__":
    for scheme_name in USUAL_SNR_DB:
        print_row(scheme_name)
