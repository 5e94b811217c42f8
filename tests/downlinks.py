"""Downlinks for tests, and their rates in plain NumPy."""

import numpy as np
from gnuradio import ris
from gnuradio.ris.rates import Downlink

from support import ROOT

THREE_USERS = ROOT / "python/ris/report/three-users.toml"


def rayleigh(elements, antennas, receivers, users=None, weights=None, direct_db=None, **surface):
    direct = {} if direct_db is None else {"direct_gain_db": direct_db, "direct_k": 0}
    own = ris.surface(1, elements, **surface)
    channel = ris.fading_channel(own, transmitters=antennas, receivers=receivers, **direct)
    return Downlink(channel, users=users or receivers, weights=weights)


def of_arrays(folder, d, h, g, **settings):
    """Makes a downlink from the channel arrays D, H and G, whose first axis is the draw."""
    np.savez(folder / "own.npz", D=d, H=h, G=g, ris_draws_format=1)
    return Downlink(ris.files.read_channel(folder / "own.npz"), **settings)


def plain_rates(response, precoder, antennas):
    """Returns each user's rate in one frame, from the textbook log-determinant formula."""
    heard, rates = np.asarray(response, complex) @ precoder, []
    for end, count in zip(np.cumsum(antennas), antennas, strict=True):
        rows = heard[end - count : end]
        others = np.delete(rows, range(end - count, end), 1) if len(antennas) > 1 else rows[:, :0]
        total, rest = (np.linalg.slogdet(np.eye(count) + x @ x.conj().T)[1] for x in (rows, others))
        rates.append((total - rest) / np.log(2))
    return np.array(rates)


def water_filled(gains, weights=1.0):
    """Returns the rates of parallel channels after water-filling with a total power of 1."""
    low, high = 0, 1e30
    for _ in range(300):
        level = (low + high) / 2
        powers = np.maximum(level * weights - 1 / gains, 0)
        low, high = (level, high) if powers.sum() < 1 else (low, level)
    return np.log2(1 + powers * gains)


# A template of a scene file, for trying each kind of surface.
KIND_SCENE = """frequency = 3e9
noise_dbm = -90
transmitter = {{ position = [3, -1, 0], power_dbm = 0 }}
surfaces = [{{ {} }}{}]
users = [{{ position = [{}, 2, 0] }}]
"""
