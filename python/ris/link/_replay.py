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
    """The result of `receive`.

    `data` is the decoded content, and `bytes` is its length. `data` is None if the content went to
    a file or is not `complete`. If it is incomplete, `fault` says what is missing.
    `packets_damaged` counts the packets that failed their CRC.
    """

    packets_received: int = 0
    packets_damaged: int = 0


def receive(
    recording: FilePath, *, output: FilePath | None = None, progress: Progress | None = None
) -> Replay:
    """Decodes a SigMF recording from `send` or `gr-ris link`, or any with the same `ris:` keys.

    The recording itself names the scheme and the packet format. With `output`, the data goes to
    that file, which is created only if the data is complete. The callback `progress` gets the
    fraction of the recording that has been read. An unusable recording raises a ValueError that
    names the file.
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
