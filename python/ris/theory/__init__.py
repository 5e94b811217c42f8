"""Error rates from formulas and from distance spectra. `gnuradio.ris.study` exports them."""

from ._dpolsk import cpolsk_ber, dpolsk_ber, dpolsk_snr_db, known_axis_ber
from ._qam import qam_ber
from ._spectra import EXACT_ML, UNION_BOUND, Averaging, exact_ber, kmeans_ber_bound
from ._stcm import stcm_ber_bound
from ._theory import Theory
