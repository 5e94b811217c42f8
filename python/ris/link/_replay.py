"""Getting the data back from a recording."""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import pmt

from .. import _ris
from .._files import check_apart
from ..files._input import FilePath
from ._medium import Progress
from ._output import Outcome, delivered
from ._pieces import Assembly
from ._recording import Recording

_BLOCK = 1 << 18  # Samples that are read at a time.


@dataclass(kw_only=True)
class Replay(Outcome):
    """What `receive` found in a recording.

    `data` has the `bytes` bytes that were sent. It is None if they went to a file, or if they are
    not `complete`; `fault` then says what is missing. A damaged packet is one that failed its CRC.
    """

    packets_received: int = 0
    packets_damaged: int = 0


def receive(
    recording: FilePath, *, output: FilePath | None = None, progress: Progress | None = None
) -> Replay:
    """Decodes a SigMF recording that `send` or `gr-ris link` made, or a capture with its keys.

    The recording itself names the scheme and the packet format. With `output`, the data goes to
    that file, which appears only if it is complete. `progress` is called with the share that has
    been read. A recording that cannot be used raises a ValueError that names it.
    """
    opened, path = Recording(Path(recording)), None if output is None else Path(output)
    check_apart(path, *opened.paths)
    return delivered(functools.partial(_replay, opened, progress), path)


def _replay(recording: Recording, progress: Progress | None, sink: BinaryIO) -> Replay:
    listener, assembly, result = _ris.listener(recording.packet_format), Assembly(sink), Replay()
    for first in range(0, recording.length, _BLOCK):
        end = min(first + _BLOCK, recording.length)
        packets, _ = listener.hear(recording.read(first, end - first), last=end == recording.length)
        for metadata, payload in packets:
            if pmt.to_python(metadata)["crc_ok"]:
                result.packets_received += 1
                assembly.add(payload)
            else:
                result.packets_damaged += 1
        if progress:
            progress(end / recording.length)
    result.bytes, result.fault = assembly.size, assembly.fault()
    return result
