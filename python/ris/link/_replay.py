"""Getting a file back from a recording."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import BinaryIO

import pmt

from .. import _ris
from ..files._recording import Recording
from ._pieces import Assembly

_BLOCK = 1 << 18


@dataclass
class Replay:
    bytes: int = 0
    packets_received: int = 0
    packets_damaged: int = 0
    fault: str | None = None


def replay(recording: Recording, sink: BinaryIO, progress: Callable[[float], object]) -> Replay:
    """`sink` is whole if the result has no fault."""
    listener, assembly, tally = _ris.listener(recording.packet_format), Assembly(sink), Replay()
    for first in range(0, recording.length, _BLOCK):
        count = min(_BLOCK, recording.length - first)
        packets, _ = listener.hear(
            recording.read(first, count), last=first + count == recording.length
        )
        for metadata, payload in packets:
            if pmt.to_python(metadata)["crc_ok"]:
                tally.packets_received += 1
                assembly.add(payload)
            else:
                tally.packets_damaged += 1
        progress((first + count) / recording.length)
    tally.bytes, tally.fault = assembly.size, assembly.fault()
    return tally
