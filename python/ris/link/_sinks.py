"""The outputs of a link: a file, or a UDP address that receives the datagrams."""

import contextlib
import socket
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO, TypeVar

from .._files import is_stream
from ..files import FilePath
from ._addresses import resolved
from ._datagrams import Reassembly, holds_datagrams
from ._output import Outcome, delivered
from ._pieces import Assembly, label_of

_Result = TypeVar("_Result", bound=Outcome)


def _warn_of_foreign(payload: bytes) -> None:
    if holds_datagrams(payload):
        text = "the transmitter sends a stream, so `output` must be udp://HOST:PORT"
    elif label_of(payload):
        text = "the transmitter sends a file, so `output` must be a file too"
    else:
        text = "packets arrive that hold neither a piece of a file nor a stream of datagrams"
    warnings.warn(text, stacklevel=1)


class FileSink:
    """Reassembles the file that is being sent. `label` identifies it once a piece has arrived."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._assembly = file, Assembly(file)
        self.label: bytes | None = None

    @property
    def size(self) -> int:
        return self._assembly.size

    @property
    def share(self) -> float:
        return self._assembly.share

    def add(self, payload: bytes) -> None:
        if (label := label_of(payload)) is None:
            _warn_of_foreign(payload)
        elif not self._assembly.complete:
            if self.label not in (None, label):
                warnings.warn("another file has begun, and replaces the first", stacklevel=1)
                self._file.truncate(0)
                self._assembly = Assembly(self._file)
            self.label = label
            self._assembly.add(payload)

    def fault(self) -> str | None:
        return self._assembly.fault()

    def counts(self) -> dict[str, int]:
        return {}


class StreamSink:
    """Sends each datagram that has arrived whole to a UDP address, until `close`."""

    share = 0.0

    def __init__(self, url: str) -> None:
        family, self.address = resolved("output", url, "udp")
        self._url, self._socket = url, socket.socket(family, socket.SOCK_DGRAM)
        self._reassembly, self._unsent = Reassembly(), 0

    @property
    def size(self) -> int:
        return self._reassembly.received_bytes

    def add(self, payload: bytes) -> None:
        if not holds_datagrams(payload):
            _warn_of_foreign(payload)
            return
        for datagram in self._reassembly.add(payload):
            try:
                self._socket.sendto(datagram, self.address)
            except OSError as error:  # The network may recover, so the link keeps running.
                self._unsent += 1
                warnings.warn(f"cannot send to {self._url}: {error.strerror}", stacklevel=1)

    def fault(self) -> str | None:
        return None if self._reassembly.received else "no datagram arrived"

    def counts(self) -> dict[str, int]:
        counts = self._reassembly.counts()
        return counts | {"datagrams_lost": counts["datagrams_lost"] + self._unsent}

    def close(self) -> None:
        self._socket.close()


Sink = FileSink | StreamSink


def output_path(output: FilePath | None) -> Path | None:
    return None if output is None or is_stream(output) else Path(output)


def filled(fill: Callable[[Sink], _Result], output: FilePath | None) -> _Result:
    """Calls `fill` with the sink for `output`. A file is kept only if the result has no fault."""
    if is_stream(output):
        with contextlib.closing(StreamSink(output)) as sink:
            return fill(sink)
    return delivered(lambda file: fill(FileSink(file)), output_path(output))
