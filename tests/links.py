"""A few links of each scheme, for the tests that every scheme must pass."""

import numpy as np
import pytest
from gnuradio import ris

SURFACE = ris.surface(4, 8)
ONE = ris.surface(1, 1)
# One element with the cascade c reflects in phase or in quadrature, which gives two points that are
# sqrt(2) |c| apart.
BINARY = ris.qrm(ONE, ris_bits=1)


def rayleigh_ber(snr_db):
    """Returns the theoretical BER of the scheme BINARY on `ris.qrm_channel`."""
    half = 10 ** (snr_db / 10) / 2
    return (1 - np.sqrt(half / (1 + half))) / 2


def qrm_link(symbols, **options):
    channel = ris.qrm_channel(SURFACE, "iot", direct_ratio=0.1, frame_length=symbols)
    return ris.qrm(SURFACE, **options), channel


def qam_link(symbols, surface, **options):
    channel = ris.qrm_channel(surface, "iot", direct_ratio=0.1, frame_length=symbols)
    return ris.qam(surface, **options), channel


def sm_link(symbols, **options):
    scheme = ris.sm(surface := ris.surface(2, 4), **options)
    fading = {"receivers": scheme.receivers, "direct_ratio": 0.05, "frame_length": symbols}
    return scheme, ris.qrm_channel(surface, "iot", **fading)


def with_pilots(scheme, channel, pilots):
    return scheme, ris.imperfect_csi(channel, pilots=pilots)


def dpolsk_link(symbols, detector, **options):
    surface = ris.surface(3, 5, polarizations=2)
    scheme = ris.dpolsk(surface, detector=detector)
    options = {"rotation_deg": 25, "target_angle_deg": 10} | options
    return scheme, ris.polarized_channel(
        surface, frame_length=scheme.frame_length(symbols), **options
    )


def stcm_link(symbols, variant, mirrors, constellation, receivers, **options):
    sizes = {"mirrors": mirrors, "receivers": receivers}
    channel = ris.mirror_channel(frame_length=2 * symbols, **sizes, **options)
    return ris.stcm(variant=variant, constellation=constellation, **sizes), channel


def antenna_link(kind, symbols, surface=SURFACE, **options):
    scheme = kind(surface, **options)
    return scheme, ris.fading_channel(
        surface,
        transmitters=scheme.transmitters,
        direct_ratio=0.02,
        frame_length=scheme.frame_length(symbols),
    )


def room_link(symbols):
    """Returns an SSK link with measured states, Doppler and imperfect feedback.

    The channel is geometric, and its antenna gains make up for the path loss.
    """
    surface = ris.surface(4, 8, states=[0.9, 0.5j, -0.7, 0.2 - 0.8j], frequency=1e9)
    gains = {"source_gain_dbi": 16, "receiver_gain_dbi": 16, "direct_gain_db": -10}
    room = ris.geometric_channel(
        surface,
        [(1, 0, 0), (1, 0.3, 0)],
        (1, -1, 0),
        reflected_k=1,
        scatterers=9,
        doppler_per_frame=0.1,
        frame_length=2 * symbols,
        **gains,
    )
    return ris.ssk(surface, antennas=2), ris.imperfect_feedback(room, delay_frames=2, error_db=-9)


def custom_link(symbols):
    """Returns a custom 2 x 2 link whose symbols are random and last two slots."""

    def design(state):
        rng = np.random.default_rng([state.seed, state.frame])
        phases = np.exp(2j * np.pi * rng.random((5, 32)))
        carriers = rng.standard_normal((16, 2)) / 3
        return ris.codebook(phases, probe_patterns=rng.integers(0, 5, 16), probe_carriers=carriers)

    antennas = {"transmitters": 2, "receivers": 2}
    scheme = ris.custom_scheme(SURFACE, design, bits=3, index_bits=2, slots=2, **antennas)
    return scheme, ris.fading_channel(SURFACE, frame_length=2 * symbols, **antennas)


# Each function takes the number of symbols per frame, and returns a scheme and a channel.
LINKS = {
    "qrm": lambda n: qrm_link(n, psk_bits=2),
    "qrm max-min": lambda n: qrm_link(n, ris_bits=2, indexing="max-min", csi="group"),
    "qrm two-stage": lambda n: qrm_link(
        n, ris_bits=4, psk_bits=5, psk_from="surface", detector="two-stage"
    ),
    "dpolsk tracked": lambda n: dpolsk_link(n, "tracked", rotation_deg_per_slot=0.3),
    "dpolsk differential": lambda n: dpolsk_link(n, "differential"),
    "dpolsk coherent": lambda n: dpolsk_link(n, "coherent"),
    "stcm 1": lambda n: stcm_link(n, 1, 2, "8psk", 3),
    "stcm 3": lambda n: stcm_link(n, 3, 1, "16qam", 2),
    "kmeans": lambda n: antenna_link(ris.kmeans, n, patterns=16, groups=6),
    "ssk": lambda n: antenna_link(ris.ssk, n, constellation="8psk", feedback=3),
    "ssk in a room": room_link,
    "qam": lambda n: qam_link(n, ris.surface(4, 8, phase_levels=2), bits=4),
    "qam on the carrier": lambda n: qam_link(n, ris.surface(2, 4), bits=5, symbols_from="carrier"),
    "sm": lambda n: sm_link(n, bits=3),
    "sm greedy with pilots": lambda n: with_pilots(*sm_link(n, detector="greedy"), pilots=3),
    "custom": custom_link,
}
each_link = pytest.mark.parametrize("make_link", LINKS.values(), ids=LINKS)
