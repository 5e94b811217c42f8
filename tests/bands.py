"""Compares a pattern optimized for a whole band with one focused at the band's centre.

`./run python tests/bands.py` prints the table in docs/reference/reflector.md.
"""

import numpy as np
from gnuradio import ris
from gnuradio.ris.study import best_coefficients

from waves import around


def rates(surface, channel, bandwidth, frame=0, received_snr_db=20):
    """Returns the mean rates of focusing at the centre, and of the pattern for the whole band.

    The SNR is set so that focusing gives `received_snr_db` at the centre.
    """
    offsets = (np.arange(64) - 32) * bandwidth / 64
    states = [channel.state(frame, offset_hz=offset) for offset in offsets]
    paths = np.array([state.cascade[0, :, 0] for state in states])
    direct = np.array([state.direct[0, 0] for state in states])
    focused = best_coefficients(surface, paths[32], direct[32])
    snr_db = received_snr_db - 20 * np.log10(abs(direct[32] + paths[32] @ focused))
    spread = best_coefficients(surface, paths, direct, snr_db=snr_db, offsets_hz=offsets)
    gains = [channel.response(pattern, offsets, frame) for pattern in (focused, spread)]
    return [np.mean(np.log2(1 + 10 ** (snr_db / 10) * abs(own) ** 2)) for own in gains]


def line_of_sight(surface):
    return surface, ris.geometric_channel(surface, around(30, 30), around(30, 60))


def fading(surface, delay_spread):
    return surface, ris.fading_channel(surface, delay_spread=delay_spread, delay_profile="TDL-A")


CASES = {
    "OpenRIS, line of sight, 400 MHz": (*line_of_sight(ris.board("openris")), 400e6),
    "4 OpenRIS in a row, line of sight, 400 MHz": (
        *line_of_sight(ris.board("openris", columns=64)),
        400e6,
    ),
    "16 x 64, any phase, line of sight, 400 MHz": (
        *line_of_sight(ris.surface(16, 64, frequency=3.5e9)),
        400e6,
    ),
    "OpenRIS, TDL-A of 30 ns, 20 MHz": (*fading(ris.board("openris"), 30e-9), 20e6),
    "OpenRIS, TDL-A of 300 ns, 20 MHz": (*fading(ris.board("openris"), 300e-9), 20e6),
    "16 x 16, any phase, TDL-A of 300 ns, 20 MHz": (*fading(ris.surface(16, 16), 300e-9), 20e6),
}

if __name__ == "__main__":
    for title, case in CASES.items():
        centre, band = np.mean([rates(*case, k) for k in range(20 if case[1].fades else 1)], 0)
        print(f"| {title} | {centre:.2f} | {band:.2f} | {band / centre - 1:.0%} |")
