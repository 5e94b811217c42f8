"""Measuring what a scheme does, and what theory says that it should."""

from ._beam import best_coefficients, element_loss_db
from ._ber import measure_ber
from ._dpolsk_theory import cpolsk_ber, dpolsk_ber, dpolsk_snr_db
from ._kmeans_theory import kmeans_ber_bound
from ._stcm_theory import stcm_ber_bound
from ._tally import BerPoint

__all__ = [
    "BerPoint",
    "best_coefficients",
    "cpolsk_ber",
    "dpolsk_ber",
    "dpolsk_snr_db",
    "element_loss_db",
    "kmeans_ber_bound",
    "measure_ber",
    "stcm_ber_bound",
]
