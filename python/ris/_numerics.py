"""Array types and small numerical tools that several packages share."""

import os
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Samples = NDArray[np.complex64]


def from_db(decibels: ArrayLike) -> Floats:
    return np.asarray(10 ** (np.asarray(decibels, np.float64) / 10))


def linear_snrs(snr_db: ArrayLike) -> Floats:
    # The SNR is capped, because an infinite SNR times a distance of 0 would give NaN.
    return np.minimum(from_db(snr_db), 1e100)


def each_snr(function: Callable[[float], float], snr_db: ArrayLike) -> Floats:
    """Converts each SNR from dB to linear, and evaluates the scalar `function` on it."""
    snrs = linear_snrs(snr_db)
    return np.reshape([function(float(snr)) for snr in snrs.flat], snrs.shape)


def quadrature(low: float, high: float, count: int) -> tuple[Floats, Floats]:
    """Returns the `count` nodes and weights of Gauss-Legendre quadrature from `low` to `high`."""
    nodes, weights = np.polynomial.legendre.leggauss(count)  # type: ignore[no-untyped-call]
    half = (high - low) / 2
    return low + half * (nodes + 1), half * weights


def core_count() -> int:
    if hasattr(os, "sched_getaffinity"):  # Only Linux has this function.
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def amplitude_db(gains: ArrayLike) -> Floats:
    """Converts complex amplitude gains to dB. A gain of zero becomes -400 dB."""
    return np.asarray(20 * np.log10(np.maximum(np.abs(gains), 1e-20)))


def interval_of_share(count: float, total: float, trials: float) -> tuple[float, float]:
    """Returns the 95% Clopper-Pearson interval of count / total, from independent `trials`."""
    from scipy.special import betaincinv

    events = trials * count / total
    low = betaincinv(events, trials - events + 1, 0.025) if events > 0 else 0
    high = betaincinv(events + 1, trials - events, 0.975) if events < trials else 1
    return float(low) if low > 1e-30 else 0.0, float(high)
