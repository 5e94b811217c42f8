"""Recording a packet link as SigMF."""

import contextlib
import json
import tempfile
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import IO, Any, BinaryIO

import numpy as np
from gnuradio import gr
from numpy.typing import NDArray

from .. import _ris
from .._files import replacing
from ..blocks import PythonBlock
from ..files import FilePath
from ..schemes import description_of
from ._capture import recording_paths, sigmf_package
from ._medium import Port, Station
from ._recording_keys import global_keys


class _SampleSink(PythonBlock):
    def __init__(self, file: BinaryIO, channels: int) -> None:
        super().__init__("recorder", [np.complex64] * channels)
        self.file, self.length = file, 0
        self.error: OSError | None = None
        self.began: datetime | None = None  # This is when the first samples reached the host.

    def work(self, input_items: list[NDArray[np.complex64]], output_items: Any) -> int:
        self.began = self.began or datetime.now(UTC)
        try:
            self.file.write(np.stack(input_items, axis=1).tobytes())
            self.length += len(input_items[0])
        except OSError as error:
            self.error = error
        return len(input_items[0])


class Recorder:
    """Writes a flowgraph's samples to one file, and one line for each packet to another.

    GNU Radio's file sink is not used: it only logs a failed write, and then blocks for ever.
    """

    def __init__(self, file: BinaryIO, annotations: IO[str], channels: int) -> None:
        self._sink = _SampleSink(file, channels)
        self._annotations, self._end = annotations, 0
        self._keys: dict[str, Any] = {}
        self._station: Station | None = None

    def connect(
        self,
        flowgraph: gr.top_block,
        antennas: list[Port],
        packet_format: _ris.packet_format,
        station: Station | None,
    ) -> None:
        for port, antenna in enumerate(antennas):
            flowgraph.connect(antenna, (self._sink, port))
        self._keys, self._station = global_keys(packet_format), station

    def head(self) -> Any:
        """Returns the recording's metadata without its annotations, as a `SigMFFile`."""
        keys = self._keys
        capture: dict[str, Any] = {}
        if self._station:
            keys = keys | {"core:hw": self._station.hardware}
            capture["core:frequency"] = self._station.frequency
            if self._sink.began:
                capture["core:datetime"] = self._sink.began.strftime("%Y-%m-%dT%H:%M:%S.%fZ")
        head = sigmf_package().SigMFFile(global_info=keys)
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
            raise error
        return self._sink.length < self._end


@contextlib.contextmanager
def recorded(name: FilePath | None, packet_format: _ris.packet_format) -> Iterator[Recorder | None]:
    """Yields a `Recorder` for the duration of the `with` block, if there is a `name`.

    The SigMF metadata and data files appear when the block ends, unless it raises an exception.
    """
    if not name:
        yield None
        return
    if description_of(packet_format.scheme) is None:
        raise ValueError(
            "a recording must say how to make its scheme, so a custom scheme has to come from "
            "the `link` of a ris.schemes.Description"
        )
    channels = packet_format.scheme.receivers
    metadata_path, samples_path = recording_paths(Path(name))
    with (
        replacing(metadata_path) as metadata,
        replacing(samples_path) as samples,
        tempfile.TemporaryFile("w+", dir=samples_path.resolve().parent) as annotations,
    ):
        recorder = Recorder(samples, annotations, channels)
        yield recorder
        recorder.is_behind()
        length = samples.tell() // (channels * gr.sizeof_gr_complex)
        annotations.seek(0)
        metadata.writelines(map(str.encode, _metadata(recorder.head(), annotations, length)))
        # Flush now, so that a full disk raises an error before either file is replaced.
        metadata.flush()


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
