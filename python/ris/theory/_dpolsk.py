"""Error rates and the link budget of polarization shift keying.

The SNR, which the paper calls gamma, is the ratio of signal power to noise power at each receive
antenna. Arguments give it in dB.
"""

import numpy as np
from numpy.typing import ArrayLike

from .._numerics import Floats, each_snr, from_db, quadrature

_ELEMENT_EXPONENT = 0.285  # A half-wavelength element has the radiation pattern cos^0.285.


def cpolsk_ber(snr_db: ArrayLike) -> Floats:
    """Bit error rate of coherent polarization shift keying, exp(-gamma) / 2."""
    return np.exp(-from_db(snr_db)) / 2


def known_axis_ber(snr_db: ArrayLike) -> Floats:
    """The BER of differential decoding when the polarization axis is known exactly.

    This is the tracked detector's limit. A bit is wrong when exactly one of its two slots is
    decided wrongly.
    """
    slot_wrong = cpolsk_ber(snr_db)
    return 2 * slot_wrong * (1 - slot_wrong)


def dpolsk_ber(snr_db: ArrayLike) -> Floats:
    """Bit error rate of the differential detector: the paper's integral (15).

    Noise deflects one slot's Stokes vector by the angle theta from its noise-free direction. The
    bit is wrong when the next slot's Stokes vector lies beyond the plane perpendicular to the first
    vector. delta is the difference between the two vectors' azimuths.
    """
    # The integrand has a kink where theta passes a right angle, so each side gets its own nodes.
    halves = [quadrature(start, start + np.pi / 2, 128) for start in (0, np.pi / 2)]
    theta, theta_weights = np.hstack(halves)
    delta, delta_weights = quadrature(0, np.pi, 128)
    cosine, sine = np.cos(theta)[:, None], np.sin(theta)[:, None]
    plane = np.cos(np.arctan2(abs(cosine), np.sign(cosine) * sine * np.cos(delta)))

    def integral(gamma: float) -> float:
        density = sine / 2 * np.exp(-gamma * (1 - cosine)) * (1 + gamma * (1 + cosine))
        beyond = np.exp(-gamma * (1 - plane)) * (1 + plane) / 2
        wrong = density * np.where(cosine > 0, beyond, 1 - beyond)
        return float(theta_weights @ wrong @ delta_weights / np.pi)

    return each_snr(integral, snr_db)


def dpolsk_snr_db(
    area: ArrayLike,
    *,
    source: ArrayLike = (50, -50, 0),
    receiver: ArrayLike = (50, 50, 0),
    source_gain_dbi: float = 3,
    receiver_gain_dbi: float = 3,
    power_dbm: float = 8,
    noise_dbm: float = -96,
) -> Floats:
    """The SNR across a focused surface of `area` square metres, in the far field.

    Positions are in metres from the surface, whose normal is the x axis. The defaults are the
    paper's Table I. The carrier frequency cancels out.
    """
    areas = np.asarray(area, np.float64)
    if not np.all(areas > 0):
        raise ValueError(f"`area` must be positive, but is {np.asarray(area)}")
    gain = areas / (4 * np.pi) * _hop("source", source) * _hop("receiver", receiver)
    budget_db = source_gain_dbi + receiver_gain_dbi + power_dbm - noise_dbm
    return np.asarray(budget_db + 10 * np.log10(gain**2 / 2))


def _hop(name: str, position: ArrayLike) -> float:
    """Returns one hop's amplitude factor: the element's radiation pattern divided by distance."""
    point = np.asarray(position, np.float64)
    if point.shape != (3,) or not np.all(np.isfinite(point)) or point[0] <= 0:
        raise ValueError(f"`{name}` must be (x, y, z) in front, at x > 0, but is {position!r}")
    distance = np.linalg.norm(point)
    return float((point[0] / distance) ** _ELEMENT_EXPONENT / distance)
