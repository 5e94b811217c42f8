"""Getting the data back from a recording, or from another tool's capture."""

import contextlib
import functools
import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .. import _ris
from .._checks import check_type
from .._files import check_apart, is_stream
from .._numerics import Samples
from .._text import listed
from ..blocks import passed_crc
from ..files import FilePath, errors_naming
from ._capture import Capture
from ._capture_files import open_capture
from ._capture_format import channel_counts, check_described, possible_formats, samples_per_slot_of
from ._medium import Progress
from ._output import Outcome, delivered
from ._pieces import Assembly
from ._recording_keys import stored_format
from ._resampler import resampled


@dataclass(kw_only=True)
class CapturedTransfer:
    """One of the transfers in a capture, which are numbered from 1 in the order that they begin.

    Its file is `bytes` long and takes `packets` packets, of which the capture lacks
    `packets_missing`.
    """

    number: int
    bytes: int
    packets: int
    packets_missing: int

    def __str__(self) -> str:
        missing = f"{self.packets_missing} of {self.packets} packets missing"
        return f"{self.number} ({self.bytes} bytes, {missing if self.packets_missing else 'whole'})"


@dataclass(kw_only=True)
class Replay(Outcome):
    """The result of `receive`.

    `data` is the decoded content, and `bytes` is its length. `data` is None if the content went to
    a file or is not `complete`. If it is incomplete, `fault` says what is missing.
    `packets_damaged` counts the packets that failed their CRC. `sample_format` and
    `samples_per_symbol` say how the samples were read. `transfers` lists every transfer in the
    capture, and the packet counts are totals over all transfers.
    """

    packets_received: int = 0
    packets_damaged: int = 0
    sample_format: str = ""
    samples_per_symbol: float = 0
    transfers: list[CapturedTransfer] = field(default_factory=list)


def receive(
    recording: FilePath | Sequence[FilePath],
    *,
    output: FilePath | None = None,
    progress: Progress | None = None,
    scheme: _ris.scheme | None = None,
    samples_per_symbol: float | None = None,
    sample_rate: float | None = None,
    symbol_rate: float | None = None,
    guard: float | None = None,
    sounding_groups: int | None = None,
    sample_format: str | None = None,
    transfer: int | None = None,
    carrier: str | None = None,
    envelope: bool | None = None,
) -> Replay:
    """Decodes the data in a capture, or in one capture per antenna.

    A capture is a SigMF recording or archive, an I/Q WAV file, the file of a File Meta Sink, or a
    raw file of samples.

    A recording from `send` or `gr-ris link` names its own scheme and packet format. Any other
    capture needs the `scheme`, and either `samples_per_symbol` or `sample_rate` and `symbol_rate`.
    Their ratio need not be whole, and the capture may state its sample rate. `guard`,
    `sounding_groups`, `carrier` and `envelope` are those of `ris.packet_format`. `sample_format`,
    such as "cs16", gives the type of a raw file whose suffix does not.

    If the capture holds several transfers, `transfer` chooses one by its number, counted from 1.
    Without it, the first is decoded, and a warning lists them all.

    With `output`, the data goes to that file, which is created only if the data is complete. The
    callback `progress` gets the fraction of the capture that has been read. An unusable capture
    raises a ValueError that names the file.
    """
    check_type("scheme", scheme, (_ris.scheme, type(None)), "a scheme, such as ris.qrm(surface)")
    check_type("sample_format", sample_format, str | None, 'text, such as "cs16"')
    check_type("carrier", carrier, str | None, '"own" or "external"')
    check_type("envelope", envelope, bool | None, "True or False")
    check_type("transfer", transfer, (Integral, type(None)), "a whole number")
    if transfer is not None and transfer < 1:
        raise ValueError(f"`transfer` must be 1 or more, but is {transfer}")
    names = [recording] if isinstance(recording, str | os.PathLike) else recording
    if not names:
        raise ValueError("`recording` must name at least one file")
    rates = _given(
        samples_per_symbol=samples_per_symbol, sample_rate=sample_rate, symbol_rate=symbol_rate
    )
    options = _given(
        guard=guard, sounding_groups=sounding_groups, carrier=carrier, envelope=envelope
    )
    if is_stream(output):
        raise ValueError("a capture is decoded into a file: only a `radio` feeds a UDP `output`")
    path = None if output is None else Path(output)
    with contextlib.ExitStack() as stack:
        captures = [open_capture(Path(name), sample_format, stack) for name in names]
        check_apart(path, *(own for capture in captures for own in capture.paths))
        with errors_naming(captures[0].paths[0]):
            check_described(captures, scheme, rates, options)
            if scheme is None:
                formats = [stored_format(captures[0].keys)]
                ratio: float = formats[0].samples_per_symbol
            else:
                ratio = samples_per_slot_of(captures, **rates)
                formats = possible_formats(scheme, ratio, options)
            channels = channel_counts(captures, formats[0].scheme.receivers)

        def blocks(packet_format: _ris.packet_format) -> Iterator[Samples]:
            whole = formats[0].samples_per_symbol
            first = resampled(_joined(captures, channels, progress), whole / ratio)
            return resampled(first, packet_format.samples_per_symbol / whole)

        result = delivered(functools.partial(_replay, formats, blocks, transfer or 1), path)

    result.sample_format, result.samples_per_symbol = str(captures[0].datatype), ratio
    with errors_naming(captures[0].paths[0]):
        _check_choice(result.transfers, transfer)
    if result.packets_received and not result.transfers:
        result.fault = (
            "its packets are intact, but are not the pieces of a file that gr-ris link sends: to "
            "get a stream or a flowgraph's own PDUs, play the samples into an RIS Packet Receiver"
        )
    elif scheme and not result.packets_received:
        result.fault = (
            f"{result.fault}: check the sample format, the rates, the carrier and the scheme's "
            "settings"
        )
    return result


def _check_choice(transfers: list[CapturedTransfer], chosen: int | None) -> None:
    """Refuses a transfer number that the capture lacks. Warns if none of several was chosen."""
    held = f"transfer{'s' * (len(transfers) > 1)} {listed(map(str, transfers))}"
    if chosen is not None and 0 < len(transfers) < chosen:
        raise ValueError(f"`transfer` is {chosen}, but it holds only {held}")
    if chosen is None and len(transfers) > 1:
        warnings.warn(
            f"the capture holds {held}. The first is decoded: give `transfer` to choose another",
            stacklevel=3,
        )


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _joined(
    captures: list[Capture], channels: list[int], progress: Progress | None
) -> Iterator[Samples]:
    """Yields all antennas' samples in blocks, until the shortest capture ends."""
    pairs = list(zip(captures, channels, strict=True))
    for capture in (capture for capture, count in pairs if capture.length(count) == 0):
        raise ValueError(f"{capture.paths[-1]}: it has no samples")
    length, done = min(capture.length(count) for capture, count in pairs), 0
    for blocks in zip(*(capture.blocks(count) for capture, count in pairs), strict=False):
        rows = [own[:, : length - done] for own in blocks]
        yield (block := np.vstack(rows) if len(rows) > 1 else rows[0])
        done += block.shape[1]
        if progress:
            progress(done / length)


def _replay(
    formats: list[_ris.packet_format],
    blocks: Callable[[_ris.packet_format], Iterator[Samples]],
    chosen: int,
    sink: BinaryIO,
) -> Replay:
    """Tries each packet format until the data is complete, and returns the best pass's counts."""
    assembly, passes = Assembly(sink, chosen), []
    for packet_format in formats:
        passes.append(counts := Replay())
        for metadata, payload in _packets(packet_format, blocks(packet_format)):
            if passed_crc(metadata):
                counts.packets_received += 1
                assembly.add(payload)
            else:
                counts.packets_damaged += 1
        if assembly.complete:
            break
    result = max(passes, key=lambda counts: counts.packets_received)
    result.bytes, result.fault = assembly.size, assembly.fault()
    result.transfers = [
        CapturedTransfer(
            number=number, bytes=file.size, packets=file.count, packets_missing=file.missing
        )
        for number, file in enumerate(assembly.files, 1)
    ]
    return result


def _packets(packet_format: _ris.packet_format, blocks: Iterator[Samples]) -> Iterator[Any]:
    listener = _ris.listener(packet_format)
    for block in blocks:
        yield from listener.hear(block)[0]
    nothing = np.empty((packet_format.scheme.receivers, 0), np.complex64)
    yield from listener.hear(nothing, last=True)[0]
