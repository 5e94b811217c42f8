"""Receive-antenna space shift keying, as a scheme of your own. docs/custom.md walks through it.

The first bits choose the receive antenna that the surface focuses on, and two more are QPSK.
"""

import numpy as np
from gnuradio import ris
from gnuradio.ris.study import measure_ber

RECEIVERS = 4
QPSK = np.array([1, 1j, -1j, -1])  # In the order of their Gray labels.


def design(state: ris.channel_state) -> ris.codebook:
    cascade = state.cascade[:, :, 0]  # (receivers, elements), from the one transmitter
    return ris.codebook(
        np.exp(-1j * np.angle(cascade)),
        probe_patterns=np.repeat(np.arange(RECEIVERS), len(QPSK)),
        probe_carriers=np.tile(QPSK, RECEIVERS),
    )


surface = ris.surface(8, 8)
scheme = ris.custom_scheme(surface, design, bits=4, index_bits=2, receivers=RECEIVERS, name="rssk")
channel = ris.fading_channel(surface, receivers=RECEIVERS)

if __name__ == "__main__":
    for snr_db in range(-30, -21, 2):
        point = measure_ber(scheme, channel, snr_db)
        print(f"{snr_db} dB: BER {point.ber:.2e}, of the antenna's bits {point.index_ber:.2e}")
