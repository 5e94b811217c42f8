"""Sending data in packets, and getting it back from a recording.

The packet blocks themselves, and `packet_format`, are in `gnuradio.ris`.
"""

from ._replay import CapturedTransfer, Replay, receive
from ._transfer import Transfer, send

__all__ = ["CapturedTransfer", "Replay", "Transfer", "receive", "send"]
