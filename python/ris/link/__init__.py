"""Sending files and streams in packets, and getting them back from a radio or a recording.

The packet blocks themselves, and `packet_format`, are in `gnuradio.ris`.
"""

from ..blocks._quality import Quality
from ._datagram_blocks import datagram_packer, datagram_unpacker
from ._halves import listen, transmit
from ._replay import CapturedTransfer, Replay, receive
from ._return_blocks import return_link_sink, return_link_source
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
