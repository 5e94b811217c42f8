"""A theoretical BER curve, for plotting beside a measured one."""

from collections.abc import Callable
from dataclasses import dataclass

from numpy.typing import ArrayLike

from .._numerics import Floats


@dataclass(frozen=True)
class Theory:
    """A theoretical curve with the `name` that a plot's legend shows.

    `ber` takes an array of SNRs in dB and returns the bit error rate at each, or NaN where that
    is not known.
    """

    name: str
    ber: Callable[[ArrayLike], Floats]
