"""Getting the data back from a recording, or from another tool's capture."""

import contextlib
import functools
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .. import _ris
from .._checks import check_type
from .._files import check_apart
from .._numerics import Samples
from ..blocks._mailbox import passed_crc
from ..files._input import FilePath, errors_naming
from ._capture import Capture, open_capture
from ._capture_format import channel_counts, check_described, possible_formats, samples_per_slot_of
from ._medium import Progress
from ._output import Outcome, delivered
from ._pieces import Assembly
from ._recording_keys import stored_format
from ._resampler import resampled


@dataclass(kw_only=True)
class Replay(Outcome):
    """The result of `receive`.

    `data` is the decoded content, and `bytes` is its length. `data` is None if the content went to
    a file or is not `complete`. If it is incomplete, `fault` says what is missing.
    `packets_damaged` counts the packets that failed their CRC. `sample_format` and
    `samples_per_symbol` say how the samples were read.
    """

    packets_received: int = 0
    packets_damaged: int = 0
    sample_format: str = ""
    samples_per_symbol: float = 0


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
) -> Replay:
    """Decodes a SigMF recording or archive, a raw file of samples, or one such file per antenna.

    A recording from `send` or `gr-ris link` names its own scheme and packet format. Any other
    capture needs the `scheme`, and either `samples_per_symbol` or `sample_rate` and `symbol_rate`.
    Their ratio need not be whole, and SigMF may supply the sample rate. `guard` and
    `sounding_groups` are those of `ris.packet_format`. `sample_format`, such as "cs16", gives the
    type of a raw file whose suffix does not.

    With `output`, the data goes to that file, which is created only if the data is complete. The
    callback `progress` gets the fraction of the capture that has been read. An unusable capture
    raises a ValueError that names the file.
    """
    check_type("scheme", scheme, (_ris.scheme, type(None)), "a scheme, such as ris.qrm(surface)")
    check_type("sample_format", sample_format, str | None, 'text, such as "cs16"')
    names = [recording] if isinstance(recording, str | os.PathLike) else recording
    if not names:
        raise ValueError("`recording` must name at least one file")
    rates = _given(
        samples_per_symbol=samples_per_symbol, sample_rate=sample_rate, symbol_rate=symbol_rate
    )
    options = _given(guard=guard, sounding_groups=sounding_groups)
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
                ratio = samples_per_slot_of(captures[0].keys, **rates)
                formats = possible_formats(scheme, ratio, options)
            channels = channel_counts(captures, formats[0].scheme.receivers)

        def blocks(packet_format: _ris.packet_format) -> Iterator[Samples]:
            whole = formats[0].samples_per_symbol
            first = resampled(_joined(captures, channels, progress), whole / ratio)
            return resampled(first, packet_format.samples_per_symbol / whole)

        result = delivered(functools.partial(_replay, formats, blocks), path)

    result.sample_format, result.samples_per_symbol = str(captures[0].datatype), ratio
    if scheme and not result.packets_received:
        result.fault = (
            f"{result.fault}: check the sample format, the rates and the scheme's settings"
        )
    return result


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
    sink: BinaryIO,
) -> Replay:
    """Decodes the capture in each format, until the data is complete. The best pass is reported."""
    assembly, passes = Assembly(sink), []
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
    return result


def _packets(packet_format: _ris.packet_format, blocks: Iterator[Samples]) -> Iterator[Any]:
    listener = _ris.listener(packet_format)
    for block in blocks:
        yield from listener.hear(block)[0]
    nothing = np.empty((packet_format.scheme.receivers, 0), np.complex64)
    yield from listener.hear(nothing, last=True)[0]
