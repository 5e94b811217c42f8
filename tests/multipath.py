"""Simulates the packet link on NumPy arrays, over channels with a delay spread.

`./run python tests/multipath.py` prints the figures on echoes in docs/reference/packets.md.
"""

import numpy as np
from gnuradio import ris
from gnuradio.ris import _ris
from gnuradio.ris.schemes import describe

from radio import USUAL_SNR_DB, sounded
from support import run_block, tag

SLOT_RATE, RATE = 1e5, 4


class EchoingLink:
    """Both ends of a scheme's default link. `spread` is the RMS delay spread in slots."""

    def __init__(self, name, spread, seed, profile="TDL-A", margin_db=0, **flags):
        flags |= {"delay_spread": spread / SLOT_RATE, "delay_profile": profile}
        self.link = describe(name)._link(None, seed, flags)
        self.format = ris.packet_format(self.link.scheme, samples_per_symbol=RATE)
        self.sender, self.rng = _ris.sender(self.format), np.random.default_rng(seed)
        self.noise = np.sqrt(RATE / 2) * 10 ** (-(describe(name).link_snr_db + margin_db) / 20)

    def hear(self, burst):
        codebook, carriers, patterns = burst
        emulator = ris.channel_emulator(
            self.link.channel, np.inf, samples_per_symbol=RATE, sample_rate=RATE * SLOT_RATE
        )
        streams = [*carriers.repeat(RATE, 1), patterns.astype(np.int32)]
        sinks = run_block(emulator, streams, [tag(0, "ris_codebook", codebook.to_pmt())])
        clean = np.pad([sink.data() for sink in sinks], ((0, 0), (50, 50)))
        turned = clean * np.exp(
            2j * np.pi * self.rng.uniform(-0.005, 0.005) * np.arange(clean.shape[1])
        )
        noise = self.rng.standard_normal((*clean.shape, 2)).view(complex)[..., 0]
        return _ris.listener(self.format).hear(turned + self.noise * noise, last=True)

    def sound(self):
        return sounded(self, self.hear, 20)

    def delivers(self, size=500, coded=True):
        payload = self.rng.bytes(size)
        packets, _ = self.hear(self.sender.packet(payload, coded))
        return payload in [received for _, received in packets]


def shares_delivered(name, spread, seeds, packets=3, size=500, coded=True, **options):
    """Returns the share of the packets that arrive, for the channel of each seed."""
    shares = []
    for seed in seeds:
        link = EchoingLink(name, spread, seed, **options)
        link.sound()
        shares.append(np.mean([link.delivers(size, coded) for _ in range(packets)]))
    return np.array(shares)


if __name__ == "__main__":
    for spread in (0.1, 0.25, 0.5, 0.75, 1):
        shares = (shares_delivered(name, spread, range(1, 41)).mean() for name in USUAL_SNR_DB)
        print(f"| {spread}", *(f"{share:.2f}" for share in shares), sep=" | ", end=" |\n")
