"""Opening SigMF recordings and archives."""

import contextlib
import io
import re
import tarfile
import zipfile
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import IO, Any

from .._text import listed
from ..files import damage_named, errors_naming, opened, parsed_json, whole_content
from ._capture import Capture, open_file, recording_paths
from ._recording_keys import checked_key

_MOST_METADATA_BYTES = 1 << 28
_MOST_CHANNELS = 16
META, DATA = ".sigmf-meta", ".sigmf-data"
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip", ".tar", ".tar.gz", ".tgz")
DATATYPE = r"c(f32|f64|[iu]16|[iu]32)_[lb]e|c[iu]8(_[lb]e)?"


def metadata_path_of(path: Path) -> Path:
    """Returns the path of a recording's metadata file. An upper-case suffix stays upper case."""
    if path.suffix in (META.upper(), DATA.upper()):
        return path.with_suffix(META.upper())
    return recording_paths(path)[0]


def is_dataset_of(path: Path, metadata_path: Path) -> bool:
    """Returns whether SigMF metadata names `path` as its core:dataset."""
    if path.suffix in (META, DATA) or not (path.is_file() and metadata_path.is_file()):
        return False
    with contextlib.suppress(ValueError), opened(metadata_path) as file:
        return bool(_Metadata(file, metadata_path.name).dataset == path.name)
    return False


def open_recording(path: Path, stack: contextlib.ExitStack) -> Capture:
    with opened(path) as file:
        metadata = _Metadata(file, path.name)
    samples_path = path.with_name(metadata.dataset)
    return metadata.capture([path, samples_path], *open_file(samples_path, stack))


def open_archive(path: Path, stack: contextlib.ExitStack) -> Capture:
    file, _ = open_file(path, stack)
    with errors_naming(path):
        with damage_named():
            sizes, open_member = _members(file, path.suffix.lower() == ".zip", stack)
        # A tar file from macOS has a "._" file beside each of its files.
        names = [name for name in sizes if name.match(f"*{META}") and name.name[:2] != "._"]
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
        if not re.fullmatch(DATATYPE, self._datatype):
            raise ValueError(
                f"core:datatype is {self._datatype!r:.40}, but must be a complex type as SigMF "
                "spells it, such as cf32_le, ci16_be or cu8"
            )
        self._channels = _count(keys, "core:num_channels", 1, _MOST_CHANNELS)
        suffix = DATA if name.endswith(META) else DATA.upper()
        self.dataset = keys.get("core:dataset") or name[: -len(META)] + suffix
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
        spans = [(self._header, max(0, size - self._header - self._trailer))]
        rate = self._keys.get("core:sample_rate")
        return Capture(
            paths,
            samples,
            spans,
            self._datatype,
            rates=[] if rate is None else [rate],
            channels=self._channels,
            keys=self._keys,
        )


def _count(keys: dict[str, Any], name: str, least: int, most: int) -> int:
    """Returns an optional key's whole number, which is `least` if the key is absent."""
    count = keys.get(name, least)
    if not isinstance(count, int) or not least <= count <= most:
        raise ValueError(
            f"{name} is {count!r:.40}, but must be a whole number from {least} to {most}"
            + " without quotes" * isinstance(count, str)
        )
    return count
