"""USRPs through gr-uhd: their blocks, their settings, and keeping a surface in step with them."""

from ._calibration import Calibration, calibrate
from ._front_end import FrontEnd
from ._ports import check_ports, description_of, ports_of
from ._radio import Radio, format_for_controller, pace_of, traceback_emptied
from ._sample_rate import Stream, at_sample_rate, resampler_for
from ._test_burst import CLIPPING_LEVEL
from ._usrp import usrp_receiver, usrp_transmitter
