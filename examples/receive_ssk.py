"""Receive-antenna space shift keying, as a scheme of your own: see docs/guides/custom.md.

The first bits of a symbol choose the receive antenna that the surface focuses on, and two more are
sent as QPSK. Run this file to measure the scheme, or install this folder to get `gr-ris ber rssk`.
"""

import numpy as np
from gnuradio import ris
from gnuradio.ris.schemes import Description, Parameter
from gnuradio.ris.study import measure_ber

RECEIVERS = 4
QPSK = np.array([1, 1j, -1j, -1])  # In the order of their Gray labels.


def design(state: ris.channel_state) -> ris.codebook:
    cascade = state.cascade[:, :, 0]  # Shaped (receivers, elements), for the one transmitter.
    return ris.codebook(
        np.exp(-1j * np.angle(cascade)),
        probe_patterns=np.repeat(np.arange(len(cascade)), len(QPSK)),
        probe_carriers=np.tile(QPSK, len(cascade)),
    )


class ReceiveSsk(Description):
    """Tells the gr-ris commands about the scheme. pyproject.toml registers this class."""

    name = "rssk"
    summary = "Receive-antenna space shift keying."
    parameters = (Parameter("receivers", int, RECEIVERS, "Receive antennas: 2, 4, 8 or 16."),)
    sweep_snrs_db = range(-30, -21, 2)
    link_snr_db = 0

    def make_scheme(self, surface: ris.surface, receivers: int) -> ris.scheme:
        if receivers not in (2, 4, 8, 16):
            raise ValueError(f"`receivers` must be 2, 4, 8 or 16, but is {receivers}")
        index_bits = receivers.bit_length() - 1
        return ris.custom_scheme(
            surface,
            design,
            bits=index_bits + 2,
            index_bits=index_bits,
            receivers=receivers,
            name="rssk",
        )


surface = ris.surface(8, 8)
scheme = ReceiveSsk().make_scheme(surface, RECEIVERS)
channel = ris.fading_channel(surface, receivers=RECEIVERS)

if __name__ == "__main__":
    for snr_db in ReceiveSsk.sweep_snrs_db:
        point = measure_ber(scheme, channel, snr_db)
        print(f"{snr_db} dB: BER {point.ber:.2e}, of the antenna's bits {point.index_ber:.2e}")
