"""Array types and small numerical tools that several packages share."""

import numbers
import os
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Samples = NDArray[np.complex64]


def from_db(decibels: ArrayLike) -> Floats:
    return np.asarray(10 ** (np.asarray(decibels, np.float64) / 10))


def each_snr(function: Callable[[float], float], snr_db: ArrayLike) -> Floats:
    """Calls a function of one linear SNR for each of an array in dB."""
    snrs = np.minimum(from_db(snr_db), 1e100)  # Infinity times a distance of 0 has no value.
    return np.reshape([function(snr) for snr in snrs.flat], snrs.shape)


def quadrature(low: float, high: float, count: int) -> tuple[Floats, Floats]:
    """The nodes and weights of Gauss and Legendre's rule."""
    nodes, weights = np.polynomial.legendre.leggauss(count)  # type: ignore[no-untyped-call]
    half = (high - low) / 2
    return low + half * (nodes + 1), half * weights


def checked_count(name: str, value: float, most: int) -> int:
    if not isinstance(value, numbers.Real) or not 1 <= value <= most or value != int(value):
        raise ValueError(f"`{name}` must be a whole number from 1 to {most}, but is {value}")
    return int(value)


def core_count() -> int:
    if hasattr(os, "sched_getaffinity"):  # Only Linux has it.
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
