"""Measuring, predicting, saving and plotting error rates, achievable rates and other metrics."""

from ..optimizer import best_coefficients, element_loss_db
from ..plots import plot_results
from ..sweep import (
    BerPoint,
    Crossing,
    Curve,
    MeanPoint,
    RatePoint,
    Results,
    measure_ber,
    read_results,
    sweep,
    sweep_rate,
    write_results,
)
from ..theory import (
    cpolsk_ber,
    dpolsk_ber,
    dpolsk_snr_db,
    exact_ber,
    kmeans_ber_bound,
    qam_ber,
    stcm_ber_bound,
)

__all__ = [
    "BerPoint",
    "Crossing",
    "Curve",
    "MeanPoint",
    "RatePoint",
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
    "sweep_rate",
    "write_results",
]
