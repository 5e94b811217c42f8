"""Measuring, predicting, saving and plotting error rates. This package only re-exports names."""

from ..beams._compromise import best_coefficients
from ..beams._focusing import element_loss_db
from ..plots._curves import plot_results
from ..sweep._ber import measure_ber
from ..sweep._results import Curve, Results
from ..sweep._results_file import read_results, write_results
from ..sweep._sweep import sweep
from ..sweep._tally import BerPoint
from ..sweep._target import Crossing
from ..theory._dpolsk import cpolsk_ber, dpolsk_ber, dpolsk_snr_db
from ..theory._qam import qam_ber
from ..theory._spectra import exact_ber, kmeans_ber_bound
from ..theory._stcm import stcm_ber_bound

__all__ = [
    "BerPoint",
    "Crossing",
    "Curve",
    "Results",
    "best_coefficients",
    "cpolsk_ber",
    "dpolsk_ber",
    "dpolsk_snr_db",
    "element_loss_db",
    "exact_ber",
    "kmeans_ber_bound",
    "measure_ber",
    "plot_results",
    "qam_ber",
    "read_results",
    "stcm_ber_bound",
    "sweep",
    "write_results",
]
