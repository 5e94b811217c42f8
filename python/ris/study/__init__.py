"""Measuring what a scheme does."""

from ._ber import measure_ber
from ._tally import BerPoint

__all__ = ["BerPoint", "measure_ber"]
