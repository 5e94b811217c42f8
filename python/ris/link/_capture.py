"""Files of complex samples: SigMF recordings and archives, and the raw files of SDR tools."""

import contextlib
import io
import re
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import IO, Any

import numpy as np

from .._numerics import Samples
from .._text import listed
from ..files._input import damage_named, errors_naming, opened, parsed_json, whole_content
from ._recording_keys import checked_key

_BLOCK = 1 << 18  # Samples that are read at a time.
_MOST_METADATA_BYTES = 1 << 28
_MOST_CHANNELS = 16
_META, _DATA = ".sigmf-meta", ".sigmf-data"
_ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip", ".tar", ".tar.gz", ".tgz")
_DATATYPE = r"c(f32|f64|[iu]16|[iu]32)_[lb]e|c[iu]8(_[lb]e)?"
# SDR tools have these names for SigMF's types, and write them in the little-endian order.
_RAW_FORMATS: dict[str, list[str]] = {
    "cf32_le": ["cfile", "cf32", "fc32"],
    "cf64_le": ["cf64", "fc64"],
    "ci16_le": ["cs16", "ci16", "sc16"],
    "ci8": ["cs8", "sc8"],
}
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


@dataclass
class Capture:
    """An open file, with `size` bytes of samples after `start` bytes of header.

    `paths` are the files that it consists of, with the one that names it first. A raw file has no
    SigMF `keys`, and states no number of `channels`.
    """

    paths: list[Path]
    file: IO[bytes]
    size: int
    datatype: str | None
    keys: dict[str, Any] = field(default_factory=dict)
    channels: int | None = None
    start: int = 0

    def length(self, channels: int) -> int:
        """Returns the number of samples. A truncated file may end in the middle of another."""
        return self.size // self._step(channels)

    def blocks(self, channels: int) -> Iterator[Samples]:
        """Yields the samples in blocks, shaped (channels, samples).

        sigmf gets one block at a time, since it would map a whole file into memory, and unpack a
        whole compressed archive.
        """
        length, step = self.length(channels), self._step(channels)
        for first in range(0, length, _BLOCK):
            count = min(_BLOCK, length - first)
            with errors_naming(self.paths[-1]), damage_named():
                self.file.seek(self.start + first * step)
                samples = self._converted(self.file.read(count * step), count, channels)
            yield np.reshape(samples, (count, channels)).T

    def _converted(self, data: bytes, count: int, channels: int) -> Samples:
        if self.datatype == "cf32_le":  # sigmf would copy these twice, and change nothing.
            return np.frombuffer(data, "<c8", count * channels)
        layout = {"core:datatype": self.datatype, "core:num_channels": channels}
        converter = sigmf_package().SigMFFile(global_info=layout)
        converter.set_data_file(data_buffer=io.BytesIO(data), skip_checksum=True)
        return np.asarray(converter.read_samples(0, count))

    def _step(self, channels: int) -> int:
        return channels * int(sigmf_package().sigmffile.dtype_info(self.datatype)["sample_size"])


def open_capture(path: Path, sample_format: str | None, stack: contextlib.ExitStack) -> Capture:
    """Opens a capture of any kind until `stack` closes. A malformed one raises a ValueError."""
    datatype = None if sample_format is None else _datatype(sample_format)
    if sample_format is not None and datatype is None:
        raise ValueError(f"`sample_format` is {sample_format!r:.40}, but must be {RAW_FORMATS}")
    metadata_path, _ = recording_paths(path)
    if _is_dataset_of(path, path.with_suffix(_META)):
        metadata_path = path = path.with_suffix(_META)
    is_raw = path.suffix != _META and path.exists() and not metadata_path.is_file()
    if path.name.lower().endswith(_ARCHIVES) and path.exists():
        capture = _archived(path, stack)
    elif is_raw or (path.is_file() and _datatype(path.suffix[1:])):
        file, size = _open_file(path, stack)
        return Capture([path], file, size, datatype or _datatype(path.suffix[1:]))
    elif not metadata_path.exists() and path.suffix not in ("", _META, _DATA):
        raise ValueError(f"{path}: there is no such file, and no {metadata_path.name}")
    else:
        capture = _recording(metadata_path, stack)
    if datatype not in (None, capture.datatype):
        raise ValueError(
            f"{path}: it is SigMF of the type {capture.datatype}: omit `sample_format`"
        )
    return capture


def _is_dataset_of(path: Path, metadata_path: Path) -> bool:
    """Returns whether SigMF metadata names `path` as its core:dataset."""
    if path.suffix in (_META, _DATA) or not (path.is_file() and metadata_path.is_file()):
        return False
    with contextlib.suppress(ValueError), opened(metadata_path) as file:
        return bool(_Metadata(file, metadata_path.name).dataset == path.name)
    return False


def _datatype(name: str) -> str | None:
    """Returns the SigMF type for a format's name or a raw file's suffix, if it has one."""
    name = name.lower().lstrip(".")
    for datatype, names in _RAW_FORMATS.items():
        if name in names:
            return datatype
    return name if re.fullmatch(_DATATYPE, name) else None


def _open_file(path: Path, stack: contextlib.ExitStack) -> tuple[IO[bytes], int]:
    with opened(path):  # This refuses a folder or a pipe, and names the file in any error.
        return stack.enter_context(path.open("rb")), path.stat().st_size


def _recording(path: Path, stack: contextlib.ExitStack) -> Capture:
    with opened(path) as file:
        metadata = _Metadata(file, path.name)
    samples_path = path.with_name(metadata.dataset)
    return metadata.capture([path, samples_path], *_open_file(samples_path, stack))


def _archived(path: Path, stack: contextlib.ExitStack) -> Capture:
    file, _ = _open_file(path, stack)
    with errors_naming(path):
        with damage_named():
            sizes, open_member = _members(file, path.suffix.lower() == ".zip", stack)
        # A tar file from macOS has a "._" file beside each of its files.
        names = [name for name in sizes if name.match(f"*{_META}") and name.name[:2] != "._"]
        if len(names) != 1:
            held = listed(name.stem for name in names) or "no recording"
            raise ValueError(f"it must hold one recording, but holds {held}: unpack it first")
        with damage_named():
            text = io.BytesIO(open_member(names[0]).read(_MOST_METADATA_BYTES + 1))
        metadata = _Metadata(text, names[0].name)
        if (samples := names[0].with_name(metadata.dataset)) not in sizes:
            raise ValueError(f"it lacks {samples}")
        with damage_named():
            return metadata.capture([path], open_member(samples), sizes[samples])


def _members(
    file: IO[bytes], is_zip: bool, stack: contextlib.ExitStack
) -> tuple[dict[PurePosixPath, int], Callable[[PurePosixPath], Any]]:
    """Returns the size of each file in an archive, and a function that opens one of them."""
    if is_zip:
        zipped = stack.enter_context(zipfile.ZipFile(file))
        entries = {PurePosixPath(entry.filename): entry for entry in zipped.infolist()}
        sizes = {name: entry.file_size for name, entry in entries.items()}
        return sizes, lambda name: zipped.open(entries[name])
    tar = stack.enter_context(tarfile.TarFile.open(fileobj=file))
    members = {PurePosixPath(member.name): member for member in tar if member.isfile()}
    sizes = {name: member.size for name, member in members.items()}
    return sizes, lambda name: tar.extractfile(members[name])


class _Metadata:
    """The keys of a SigMF metadata file that say where its samples are, and of which type."""

    def __init__(self, file: IO[bytes], name: str) -> None:
        metadata = parsed_json(whole_content(file, _MOST_METADATA_BYTES))
        self._keys = keys = checked_key(
            metadata if isinstance(metadata, dict) else {}, "global", dict
        )
        self._datatype = checked_key(keys, "core:datatype", str)
        if not re.fullmatch(_DATATYPE, self._datatype):
            raise ValueError(
                f"core:datatype is {self._datatype!r:.40}, but must be a complex type, such as "
                "cf32_le, ci16_be or cu8"
            )
        self._channels = _count(keys, "core:num_channels", 1, _MOST_CHANNELS)
        self.dataset = keys.get("core:dataset") or name.removesuffix(_META) + _DATA
        if not isinstance(self.dataset, str) or not re.fullmatch(r"[^/\0]*[^/\0.]", self.dataset):
            raise ValueError("core:dataset must be the name of a file in the same folder")

        captures = metadata.get("captures")
        segments = (
            [each for each in captures if isinstance(each, dict)]
            if isinstance(captures, list)
            else []
        )
        headers = [_count(segment, "core:header_bytes", 0, 1 << 62) for segment in segments]
        if any(headers[1:]):
            raise ValueError("it has core:header_bytes between its samples, which is not supported")
        self._header = sum(headers)
        self._trailer = _count(keys, "core:trailing_bytes", 0, 1 << 62)

    def capture(self, paths: list[Path], samples: IO[bytes], size: int) -> Capture:
        size = max(0, size - self._header - self._trailer)
        return Capture(
            paths, samples, size, self._datatype, self._keys, self._channels, self._header
        )


def _count(keys: dict[str, Any], name: str, least: int, most: int) -> int:
    """Returns an optional key's whole number, which is `least` if the key is absent."""
    count = keys.get(name, least)
    if not isinstance(count, int) or not least <= count <= most:
        raise ValueError(
            f"{name} is {count!r:.40}, but must be a whole number from {least} to {most}"
        )
    return count
