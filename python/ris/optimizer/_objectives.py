"""The built-in objectives.

An objective takes the received powers, shaped (links, candidates), and returns one score per
candidate pattern. Higher is better. Its optional method `_slopes` returns the derivatives of one
candidate's score with respect to each link's power. Without that method, the optimizer uses finite
differences.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._checks import check_range
from .._numerics import Floats, from_db

Objective = Callable[[Floats], ArrayLike]
_FAIRNESS = 8  # MaxMin's smooth minimum approaches the true minimum as this exponent grows.


@dataclass(frozen=True)
class Focus:
    """Maximises the received power, summed over the links."""

    def __call__(self, powers: Floats) -> Floats:
        """Returns the logarithm of the total power."""
        return np.asarray(np.log(powers.sum(0)))

    def _slopes(self, powers: Floats) -> Floats:
        return np.full(len(powers), 1 / powers.sum())


@dataclass(frozen=True)
class Null:
    """Minimises the received power, summed over the links."""

    def __call__(self, powers: Floats) -> Floats:
        """Returns minus the logarithm of the total power."""
        return -Focus()(powers)

    def _slopes(self, powers: Floats) -> Floats:
        return -Focus()._slopes(powers)


@dataclass(frozen=True)
class MaxMin:
    """Maximises the power on the weakest link, so that one pattern serves several targets."""

    def __call__(self, powers: Floats) -> Floats:
        """Returns the logarithm of a smooth minimum of the powers."""
        shares = (powers.min(0) / powers) ** _FAIRNESS
        return np.asarray(np.log(powers.min(0)) - np.log(shares.mean(0)) / _FAIRNESS)

    def _slopes(self, powers: Floats) -> Floats:
        shares = (powers.min() / powers) ** _FAIRNESS
        return np.asarray(shares / shares.sum() / powers)


@dataclass(frozen=True)
class MeanRate:
    """Maximises log2(1 + SNR x power) averaged over the links, such as a band's subcarriers.

    `snr_db` is the transmit power over the noise power.
    """

    snr_db: float

    def __post_init__(self) -> None:
        check_range("snr_db", self.snr_db, -300, 600, "dB")

    def __call__(self, powers: Floats) -> Floats:
        """Returns the logarithm of the mean rate."""
        return np.asarray(np.log(np.log1p(from_db(self.snr_db) * powers).mean(0)))

    def _slopes(self, powers: Floats) -> Floats:
        snr = from_db(self.snr_db)
        return np.asarray(snr / (1 + snr * powers) / np.log1p(snr * powers).sum())
