"""What the theory functions share."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Theory:
    """A named curve of bit error rate against SNR in dB."""

    name: str
    ber: Callable[[ArrayLike], Floats]


def from_db(decibels: ArrayLike) -> Floats:
    return np.asarray(10 ** (np.asarray(decibels, np.float64) / 10))


def quadrature(low: float, high: float, count: int) -> tuple[Floats, Floats]:
    """The nodes and weights of Gauss and Legendre's rule."""
    nodes, weights = np.polynomial.legendre.leggauss(count)  # type: ignore[no-untyped-call]
    half = (high - low) / 2
    return low + half * (nodes + 1), half * weights
