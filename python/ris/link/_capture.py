"""An open file of complex samples, whichever tool saved it."""

import contextlib
import functools
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

import numpy as np

from .._numerics import Samples
from ..files import damage_named, errors_naming, opened

_BLOCK = 1 << 18  # This many samples are read at a time.
RAW_FORMATS = "cf32, cs16, cs8, cu8, or a SigMF type such as ci16_be"


def sigmf_package() -> Any:
    try:
        import sigmf
    except ImportError:
        raise RuntimeError("recordings need sigmf: pip install --no-deps sigmf") from None
    return sigmf


def recording_paths(name: Path) -> tuple[Path, Path]:
    """Returns the paths of the metadata and of the samples. `name` may have either suffix."""
    if name.name in ("", ".."):
        raise ValueError(f"a recording needs a name, such as capture, but has the folder {name}")
    names = sigmf_package().sigmffile.get_sigmf_filenames(name)
    return names["meta_fn"], names["data_fn"]


def open_file(path: Path, stack: contextlib.ExitStack) -> tuple[IO[bytes], int]:
    with opened(path):  # This refuses a folder or a pipe, and names the file in any error.
        return stack.enter_context(path.open("rb")), path.stat().st_size


@dataclass
class Capture:
    """An open capture file, with the metadata that describes its samples.

    paths: the capture's files. Any metadata file comes first, and the file of samples comes last.
    spans: the byte offset and the byte count of each run of samples between headers.
    datatype: the samples' SigMF data type. If it is unknown, `type_note` says why.
    rates: the sample rates that the metadata gives.
    channels: the number of antennas, if the metadata gives it.
    keys: the global keys of the SigMF metadata.
    """

    paths: list[Path]
    file: IO[bytes]
    spans: Iterable[tuple[int, int]]
    datatype: str | None = None
    type_note: str = ""
    rates: list[Any] = field(default_factory=list)
    channels: int | None = None
    keys: dict[str, Any] = field(default_factory=dict)

    def length(self, channels: int) -> int:
        """Returns the number of whole samples. A truncated file may end with a partial sample."""
        return self._size // self._step(channels)

    def blocks(self, channels: int) -> Iterator[Samples]:
        """Yields the samples in blocks, shaped (channels, samples).

        The sigmf package is given one block at a time. Given the file, it would map all of it into
        memory, or unpack a whole compressed archive.
        """
        length, step = self.length(channels), self._step(channels)
        chunks = self._chunks(_BLOCK * step)
        for first in range(0, length, _BLOCK):
            count = min(_BLOCK, length - first)
            with errors_naming(self.paths[-1]), damage_named():
                samples = self._converted(next(chunks)[: count * step], count, channels)
            yield np.reshape(samples, (count, channels)).T

    @functools.cached_property
    def _size(self) -> int:
        return sum(size for _, size in self.spans)

    def _chunks(self, chunk_size: int) -> Iterator[bytes]:
        """Yields the samples' bytes without any header, `chunk_size` at a time."""
        parts, room = [], chunk_size
        for start, left in self.spans:
            self.file.seek(start)
            while left:
                parts.append(self.file.read(count := min(room, left)))
                room, left = room - count, left - count
                if not room:
                    yield b"".join(parts)
                    parts, room = [], chunk_size
        yield b"".join(parts)

    def _converted(self, data: bytes, count: int, channels: int) -> Samples:
        datatype = str(self.datatype)
        # This type needs no conversion, and sigmf would copy the samples twice.
        if datatype == "cf32_le":
            return np.frombuffer(data, "<c8", count * channels)
        if "24" in datatype:
            # SigMF has no 24-bit type, so I and Q are each padded to 32 bits with a low byte of 0.
            low_byte = (1, 0) if datatype.endswith("le") else (0, 1)
            data = np.pad(np.frombuffer(data, "u1").reshape(-1, 3), [(0, 0), low_byte]).tobytes()
        layout = {"core:datatype": datatype.replace("24", "32"), "core:num_channels": channels}
        converter = sigmf_package().SigMFFile(global_info=layout)
        converter.set_data_file(data_buffer=io.BytesIO(data), skip_checksum=True)
        return np.asarray(converter.read_samples(0, count))

    def _step(self, channels: int) -> int:
        part_bits = int(re.sub(r"\D", "", str(self.datatype)))
        return channels * 2 * part_bits // 8
