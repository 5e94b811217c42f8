"""The blocks written in Python, and the flowgraph runner. `gnuradio.ris` exports them."""

from ._displays import ber_sink, link_monitor
from ._flowgraph import connect_link, run, running
from ._mailbox import Mailbox, as_pdu, checked_payload, passed_crc, payload_of
from ._overrides import refuse_overrides
from ._pattern_sink import pattern_sink
from ._python_block import PythonBlock
from ._quality import Quality, QualityMeter
from ._sample_tap import SampleTap
from ._sliders import guard_setters
from ._stokes import stokes_parameters
