"""Sending files and streams in packets, and getting them back from a radio or a recording.

The packet blocks themselves, and `packet_format`, are in `gnuradio.ris`.
"""

from ..blocks import Quality
from ._capture import RAW_FORMATS, recording_paths
from ._capture_files import capture_paths
from ._csi import as_message, assumed_state
from ._datagram_blocks import datagram_packer, datagram_unpacker
from ._halves import listen, transmit
from ._medium import Port, Station, sample_rate_of
from ._replay import CapturedTransfer, Replay, receive
from ._return_blocks import return_link_sink, return_link_source
from ._simulated_medium import guard_for
from ._transfer import Transfer, send

__all__ = [
    "CapturedTransfer",
    "Quality",
    "Replay",
    "Transfer",
    "datagram_packer",
    "datagram_unpacker",
    "listen",
    "receive",
    "return_link_sink",
    "return_link_source",
    "send",
    "transmit",
]
