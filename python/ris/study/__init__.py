"""Measuring what a scheme does, and what theory says that it should."""

from ._ber import measure_ber
from ._dpolsk_theory import cpolsk_ber, dpolsk_ber, dpolsk_snr_db
from ._kmeans_theory import kmeans_ber_bound
from ._stcm_theory import stcm_ber_bound
from ._tally import BerPoint

__all__ = [
    "BerPoint",
    "cpolsk_ber",
    "dpolsk_ber",
    "dpolsk_snr_db",
    "kmeans_ber_bound",
    "measure_ber",
    "stcm_ber_bound",
]
