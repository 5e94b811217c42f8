"""SigMF recordings of a packet link. The global `ris:` keys hold all of the receiver's settings."""

import contextlib
import json
import os
import tempfile
import warnings
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import IO, Any, BinaryIO

import numpy as np
from gnuradio import gr
from numpy.typing import NDArray

from .. import _ris
from .._files import written_whole
from ..blocks._python_block import PythonBlock
from ..files._input import opened, parsed_json
from ..schemes._description import Description
from ..schemes._registry import describe, description_of, names
from ._medium import Medium, Port, Station

_FORMAT = 1
_SAMPLE_BYTES = {"cf32_le": 8, "ci16_le": 4}
_MOST_METADATA_BYTES = 1 << 28
_SURFACE_SIZES = ("rows", "columns", "polarizations")
_PACKET_KEYS = {"samples_per_symbol": int, "guard": int | float, "sounding_groups": int | None}


def _sigmf() -> Any:
    try:
        import sigmf
    except ImportError:
        raise RuntimeError("recordings need sigmf: pip install --no-deps sigmf") from None
    return sigmf


def recording_paths(name: Path) -> tuple[Path, Path]:
    """Returns the paths of the metadata and of the samples. `name` may have either suffix."""
    if name.name in ("", ".."):
        raise ValueError(f"a recording needs a name, such as capture, but has the folder {name}")
    names = _sigmf().sigmffile.get_sigmf_filenames(name)
    return names["meta_fn"], names["data_fn"]


class _SampleSink(PythonBlock):
    def __init__(self, file: BinaryIO, channels: int) -> None:
        super().__init__("recorder", [np.complex64] * channels)
        self.file, self.length = file, 0
        self.error: OSError | None = None
        self.began: datetime | None = None  # This is when the first samples reached the host.

    def work(self, input_items: list[NDArray[np.complex64]], output_items: Any) -> int:
        self.began = self.began or datetime.now(UTC)
        try:
            rest = np.stack(input_items, axis=1).tobytes()
            while rest:
                rest = rest[self.file.write(rest) :]
            self.length += len(input_items[0])
        except OSError as error:
            self.error = error
        return len(input_items[0])


class Recorder:
    """Writes a flowgraph's samples to one file, and one line for each packet to another.

    GNU Radio's file sink is not used: it only logs a failed write, and then blocks for ever.
    """

    def __init__(self, file: BinaryIO, annotations: IO[str], channels: int, name: Path) -> None:
        self._sink, self._name = _SampleSink(file, channels), name
        self._annotations, self._end = annotations, 0
        self._keys: dict[str, Any] = {}
        self._station: Station | None = None

    def connect(self, flowgraph: gr.top_block, antennas: list[Port], medium: Medium) -> None:
        for port, antenna in enumerate(antennas):
            flowgraph.connect(antenna, (self._sink, port))
        self._keys, self._station = _global_keys(medium.format), medium.station

    def head(self) -> Any:
        """Returns the recording's metadata without its annotations, as a `SigMFFile`."""
        keys = self._keys
        capture: dict[str, Any] = {}
        if self._station:
            keys = keys | {"core:hw": self._station.hardware}
            capture["core:frequency"] = self._station.frequency
            if self._sink.began:
                capture["core:datetime"] = self._sink.began.strftime("%Y-%m-%dT%H:%M:%S.%fZ")
        head = _sigmf().SigMFFile(global_info=keys)
        head.add_capture(0, capture)
        head.validate()
        return head

    def annotate(self, report: dict[str, Any]) -> None:
        """Writes a SigMF annotation for the packet whose receiver metadata is `report`."""
        first, count = report.pop("first_sample"), report.pop("samples")
        self._end = max(self._end, first + count + 64)
        core = {"core:sample_start": first, "core:sample_count": count}
        core["core:label"] = f"packet {report['number']}"
        print(json.dumps(core | {f"ris:{k}": v for k, v in report.items()}), file=self._annotations)

    def is_behind(self) -> bool:
        """Returns whether some samples of an annotated packet have yet to be written.

        It raises an OSError if writing the samples has failed.
        """
        if error := self._sink.error:
            raise OSError(f"cannot write {self._name}: {error.strerror}")
        return self._sink.length < self._end


@contextlib.contextmanager
def recorded(name: Path, packet_format: _ris.packet_format) -> Iterator[Recorder]:
    """Yields a `Recorder` for the duration of the `with` block.

    The SigMF metadata and data files appear when the block ends, unless it raises an exception.
    """
    if description_of(packet_format.scheme) is None:
        raise ValueError(
            "a recording must say how to make its scheme, so a custom scheme has to come from "
            "the `link` of a ris.schemes.Description"
        )
    channels = packet_format.scheme.receivers
    metadata_path, samples_path = recording_paths(name)
    with (
        written_whole(metadata_path) as metadata_draft,
        written_whole(samples_path) as samples_draft,
        tempfile.TemporaryFile("w+", dir=samples_draft.parent) as annotations,
    ):
        with samples_draft.open("wb", buffering=0) as file:
            recorder = Recorder(file, annotations, channels, samples_path)
            yield recorder
        recorder.is_behind()
        length = samples_draft.stat().st_size // (channels * gr.sizeof_gr_complex)
        annotations.seek(0)
        with metadata_draft.open("w") as metadata:
            metadata.writelines(_metadata(recorder.head(), annotations, length))


def _metadata(head: Any, lines: IO[str], length: int) -> Iterator[str]:
    """Yields the metadata's JSON in pieces, since the annotations may not fit in memory."""
    yield f'{{"global": {json.dumps(head.get_global_info(), indent=2)},\n'
    yield f'"captures": {json.dumps(head.get_captures())},\n"annotations": ['
    separator = "\n"
    for line in lines:
        annotation = json.loads(line)
        if annotation["core:sample_start"] + annotation["core:sample_count"] <= length:
            yield separator + line.rstrip()
            separator = ",\n"
    yield "]}\n"


def _global_keys(packet_format: _ris.packet_format) -> dict[str, Any]:
    scheme: Any = packet_format.scheme
    options, surface = packet_format.parameters, None
    if grid := scheme.surface:
        states = None if grid.states is None else [[s.real, s.imag] for s in grid.states.tolist()]
        surface = {name: getattr(grid, name) for name in _SURFACE_SIZES} | {"states": states}
    return {
        "core:datatype": "cf32_le",
        "core:num_channels": scheme.receivers,
        "core:sample_rate": options["symbol_rate"] * packet_format.samples_per_symbol,
        "core:recorder": f"gr-ris {_ris.__version__}",
        "core:extensions": [{"name": "ris", "version": "1.0.0", "optional": True}],
        "ris:format": _FORMAT,
        "ris:scheme": scheme.name,
        "ris:parameters": scheme.parameters,
        "ris:surface": surface,
    } | {f"ris:{key}": options[key] for key in _PACKET_KEYS}


class Recording:
    """A SigMF recording that is open for reading.

    A malformed recording raises a ValueError that names the file.
    """

    def __init__(self, name: Path) -> None:
        self.paths = metadata_path, samples_path = recording_paths(name)
        if name.suffix == ".sigmf" and name.exists():
            raise ValueError(f"{name}: it is an archive: unpack it with tar first")
        with opened(metadata_path) as file:
            keys = _read_global_keys(file.read(_MOST_METADATA_BYTES + 1))
            datatype = _key(keys, "core:datatype", str)
            if datatype not in _SAMPLE_BYTES:
                raise ValueError(f"core:datatype is {datatype!r}, but must be cf32_le or ci16_le")
            self.packet_format = _packet_format(keys)
            self._channels = self.packet_format.scheme.receivers
            if (channels := keys.get("core:num_channels", 1)) != self._channels:
                raise ValueError(
                    f"core:num_channels is {channels!r}, but the scheme has {self._channels} "
                    "receivers"
                )
        with opened(samples_path) as file:
            # A truncated recording may end in the middle of a sample.
            step = _SAMPLE_BYTES[datatype] * self._channels
            self.length = os.fstat(file.fileno()).st_size // step
            if self.length == 0:
                raise ValueError("it has no samples")
        layout = {"core:datatype": datatype, "core:num_channels": self._channels}
        self._samples = _sigmf().SigMFFile(global_info=layout)
        self._samples.set_data_file(samples_path, skip_checksum=True, size_bytes=self.length * step)

    def read(self, first: int, count: int) -> NDArray[np.complex64]:
        """Returns `count` samples, starting at the index `first`, shaped (channels, count)."""
        return np.reshape(self._samples.read_samples(first, count), (count, self._channels)).T


def _read_global_keys(text: bytes) -> dict[str, Any]:
    if len(text) > _MOST_METADATA_BYTES:
        raise ValueError(f"it is longer than the limit of {_MOST_METADATA_BYTES >> 20} MiB")
    metadata = parsed_json(text)
    keys = dict(_key(metadata if isinstance(metadata, dict) else {}, "global", dict))
    captures = metadata.get("captures")
    for section in [keys, *(captures if isinstance(captures, list) else [])]:
        for key in ("core:header_bytes", "core:trailing_bytes", "core:dataset"):
            if isinstance(section, dict) and section.get(key):
                raise ValueError(f"it has {key}, but must keep bare samples in its .sigmf-data")
    return keys


def _key(keys: dict[str, Any], name: str, kind: Any) -> Any:
    if name not in keys:
        hint = ": is it a recording of gr-ris link?" if name.startswith("ris:") else ""
        raise ValueError(f"the key {name} is missing{hint}")
    if not isinstance(keys[name], kind):
        raise ValueError(f"the key {name} has the wrong type: {str(keys[name])[:40]!r}")
    return keys[name]


def _packet_format(keys: dict[str, Any]) -> _ris.packet_format:
    if not any(key.startswith("ris:") for key in keys):
        raise ValueError(
            "it has no ris: keys, such as ris:scheme: it is not a recording of gr-ris link"
        )
    if (version := _key(keys, "ris:format", int)) != _FORMAT:
        raise ValueError(f"ris:format is {version}, but this gr-ris reads only {_FORMAT}")
    if (name := _key(keys, "ris:scheme", str)) not in names():
        raise ValueError(
            f"ris:scheme is {name!r}, but must be one of {', '.join(names())}: install the package "
            "that has that scheme"
        )
    description = describe(name)
    stored = _completed(description, _key(keys, "ris:parameters", dict))
    surface = _key(keys, "ris:surface", dict if description.elements else type(None))
    options = {key: _key(keys, f"ris:{key}", kind) for key, kind in _PACKET_KEYS.items()}

    with _errors_naming("ris:surface"):
        surface = None if surface is None else _surface(surface)
    with _errors_naming("ris:parameters"):
        parameters = {p.name: p._converted(stored[p.name]) for p in description.parameters}
        scheme = description._scheme(surface, parameters)
    with _errors_naming("ris:" + ", ris:".join(_PACKET_KEYS)):
        return _ris.packet_format(scheme, **options)


def _completed(description: Description, parameters: dict[str, Any]) -> dict[str, Any]:
    """Fills in the parameters that an older recording lacks, from their `stored_default`."""
    defaults = {each.name: each.stored_default for each in description.parameters}
    for name in parameters.keys() - defaults.keys():
        raise ValueError(
            f"ris:parameters has {name!r}, which {description.name} lacks in this gr-ris: a "
            "later release may have made the recording"
        )
    assumed = [
        f"{name} is taken as {value!r}"
        for name, value in defaults.items()
        if name not in parameters and value is not None
    ]
    if assumed:
        warnings.warn(f"ris:parameters is incomplete, so {', and '.join(assumed)}", stacklevel=1)
    return defaults | parameters


def _surface(keys: dict[str, Any]) -> _ris.surface:
    rows, columns, polarizations = (_key(keys, name, int) for name in _SURFACE_SIZES)
    pairs = _key(keys, "states", list | None)
    states = None if pairs is None else [complex(*pair) for pair in pairs]
    return _ris.surface(rows, columns, polarizations=polarizations, states=states)


@contextlib.contextmanager
def _errors_naming(key: str) -> Iterator[None]:
    """Re-raises an error in the `with` block as a ValueError that names the metadata `key`."""
    try:
        yield
    except (TypeError, OverflowError):
        raise ValueError(f"in {key}, a name or the type of a value is wrong") from None
    except ValueError as error:
        raise ValueError(f"in {key}, {str(error).replace('`', '')}") from None
