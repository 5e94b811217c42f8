"""Measuring what a scheme does, and what theory says that it should."""

from ._beam import best_coefficients, element_loss_db
from ._ber import measure_ber
from ._curve_plots import plot_results
from ._dpolsk_theory import cpolsk_ber, dpolsk_ber, dpolsk_snr_db
from ._results import Curve, Results
from ._results_file import read_results, write_results
from ._spectra import exact_ber, kmeans_ber_bound
from ._stcm_theory import stcm_ber_bound
from ._sweep import sweep
from ._tally import BerPoint
from ._target import Crossing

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
    "read_results",
    "stcm_ber_bound",
    "sweep",
    "write_results",
]
