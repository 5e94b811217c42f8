"""Monte Carlo sweeps of any metric, and their results. `gnuradio.ris.study` exports them."""

from ._ber import MAX_BITS, MAX_BLOCKS, MIN_ERRORS, BitErrors, measure_ber
from ._cluster import workers_of
from ._curve import Progress
from ._error_tally import BerPoint
from ._link import Reception
from ._mean import MeanPoint
from ._named_sweep import flat_settings, named_sweep, swept_settings
from ._rate import RATE, RatePoint
from ._rate_sweep import RateSweep, sweep_rate
from ._results import Curve, Results, labels_of, point_rows, stored_parameters, summary, target_rows
from ._results_file import read_results, saved_paths, state_path, write_results
from ._sweep import Sweep, sweep
from ._target import Crossing
from ._workers import Workers
