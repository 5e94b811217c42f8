"""The built-in objectives.

An objective scores the received powers, shaped (links, candidates), with one number for each
candidate. Higher is better. If it has a method `_slopes`, that returns the derivative of one
candidate's score by each of its powers. Otherwise the optimizer takes differences.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._checks import check_range
from .._numerics import Floats, from_db

Objective = Callable[[Floats], ArrayLike]
_FAIRNESS = 8  # The higher this exponent is, the more the weakest link alone counts.


@dataclass(frozen=True)
class Focus:
    """The objective of the most power, summed over the links."""

    def __call__(self, powers: Floats) -> Floats:
        """Returns the logarithm of the total power."""
        return np.asarray(np.log(powers.sum(0)))

    def _slopes(self, powers: Floats) -> Floats:
        return np.full(len(powers), 1 / powers.sum())


@dataclass(frozen=True)
class Null:
    """The objective of the least power, summed over the links."""

    def __call__(self, powers: Floats) -> Floats:
        """Returns minus the logarithm of the total power."""
        return -Focus()(powers)

    def _slopes(self, powers: Floats) -> Floats:
        return -Focus()._slopes(powers)


@dataclass(frozen=True)
class MaxMin:
    """The objective of the most power on the weakest link, which serves several targets."""

    def __call__(self, powers: Floats) -> Floats:
        """Returns the logarithm of a smooth minimum of the powers."""
        shares = (powers.min(0) / powers) ** _FAIRNESS
        return np.asarray(np.log(powers.min(0)) - np.log(shares.mean(0)) / _FAIRNESS)

    def _slopes(self, powers: Floats) -> Floats:
        shares = (powers.min() / powers) ** _FAIRNESS
        return np.asarray(shares / shares.sum() / powers)


@dataclass(frozen=True)
class MeanRate:
    """The objective of the highest mean of log2(1 + SNR x power), as over a band's subcarriers.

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
