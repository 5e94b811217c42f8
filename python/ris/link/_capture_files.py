"""Detecting a capture's file format from its name and first bytes, and opening it."""

import contextlib
import re
import tarfile
import warnings
from pathlib import Path
from typing import IO

from ..files import damage_named, errors_naming
from ._capture import RAW_FORMATS, Capture, open_file
from ._headers import is_meta_sink, is_wav, meta_sink_capture, wav_capture
from ._sigmf import (
    ARCHIVES,
    DATA,
    DATATYPE,
    META,
    is_dataset_of,
    metadata_path_of,
    open_archive,
    open_recording,
)

# SDR tools use these names for SigMF's types, and write little-endian data. In Universal Radio
# Hacker's names, such as complex16s, the number counts the bits of I and Q together.
_RAW_FORMATS: dict[str, list[str]] = {
    "cf32_le": ["cfile", "cf32", "fc32", "complex"],
    "cf64_le": ["cf64", "fc64"],
    "ci16_le": ["cs16", "ci16", "sc16", "complex32s"],
    "cu16_le": ["cu16", "complex32u"],
    "ci8": ["cs8", "sc8", "complex16s"],
    "cu8": ["complex16u"],
}
_GQRX_NAME = r"gqrx_\d{8}_\d{6}_\d+_(?P<rate>\d+)_fc.*\.raw$"
_DETACHED = ".hdr"


def open_capture(path: Path, sample_format: str | None, stack: contextlib.ExitStack) -> Capture:
    """Opens a capture, which stays open until `stack` closes. Raises a ValueError if malformed."""
    datatype = None if sample_format is None else _datatype(sample_format)
    if sample_format is not None and datatype is None:
        raise ValueError(f"`sample_format` is {sample_format!r:.40}, but must be {RAW_FORMATS}")
    metadata_path = metadata_path_of(path)
    if is_dataset_of(path, path.with_suffix(META)):
        metadata_path = path = path.with_suffix(META)
    is_raw = path.suffix != META and path.exists() and not metadata_path.is_file()
    if path.name.lower().endswith(ARCHIVES) and path.exists():
        capture = open_archive(path, stack)
    elif is_raw or (path.is_file() and _datatype(path.suffix)):
        return _without_sigmf(path, datatype, stack)
    elif not metadata_path.exists() and path.suffix not in ("", META, DATA):
        raise ValueError(f"{path}: there is no such file, and no {metadata_path.name}")
    else:
        capture = open_recording(metadata_path, stack)
    if datatype not in (None, capture.datatype):
        raise ValueError(
            f"{path}: it is SigMF of the type {capture.datatype}: omit `sample_format`"
        )
    return capture


def capture_paths(path: Path) -> list[Path]:
    """Lists the files that a capture consists of, or only `path` if it cannot be opened."""
    if not path.name.lower().endswith(ARCHIVES):  # An archive is one file, and slow to open.
        with contextlib.suppress(ValueError), contextlib.ExitStack() as stack:
            return open_capture(path, None, stack).paths
    return [path]


def _datatype(name: str) -> str | None:
    """Returns the SigMF type for a format's name or a raw file's suffix, if it has one."""
    name = name.lower().lstrip(".")
    for datatype, names in _RAW_FORMATS.items():
        if name in names:
            return datatype
    return name if re.fullmatch(DATATYPE, name) else None


def _without_sigmf(path: Path, given: str | None, stack: contextlib.ExitStack) -> Capture:
    """Opens a capture that has no SigMF metadata.

    The sample type is the one `given`, or else comes from the header, or else from the file name.
    """
    if path.suffix == _DETACHED and path.with_suffix("").is_file():
        path = path.with_suffix("")
    plain = _by_name(path, stack)
    try:
        capture = _by_header(plain, stack) or plain
    except ValueError as error:
        plain.datatype = given or plain.datatype
        if plain.datatype is None:
            raise
        warnings.warn(f"{error}. Without the header, it is read as {plain.datatype}", stacklevel=2)
        return plain
    source = "name" if capture is plain else "header"
    datatype = given or capture.datatype or plain.datatype
    if capture.datatype not in (None, datatype):
        warnings.warn(
            f"{path}: `sample_format` replaces the type in its {source}, {capture.datatype}",
            stacklevel=2,
        )
    elif datatype and not capture.datatype and capture is not plain:
        warnings.warn(f"{path}: {capture.type_note}, but it is read as {datatype}", stacklevel=2)
    capture.datatype = datatype
    return capture


def _by_name(path: Path, stack: contextlib.ExitStack) -> Capture:
    """Opens a file as raw samples, and infers their type and rate from the file's name."""
    file, size = open_file(path, stack)
    suffix = path.suffix.lower()
    if suffix == ".coco":
        return _compressed_complex(path, file, stack)
    capture = Capture([path], file, [(0, size)], _datatype(suffix))
    if gqrx := re.search(_GQRX_NAME, path.name):
        capture.datatype, capture.rates = "cf32_le", [int(gqrx["rate"])]
    capture.type_note = {
        "": f"the name {path.name} has no suffix that gives the type of its samples",
        ".wav": f"{path.name} has no WAV header",
        DATA: f"there is no {path.with_suffix(META).name} that gives the type of its samples",
    }.get(suffix, f"the suffix {path.suffix} is not that of a known type of samples")
    return capture


def _compressed_complex(path: Path, file: IO[bytes], stack: contextlib.ExitStack) -> Capture:
    """Opens Universal Radio Hacker's compressed file, a tar archive with one file of floats."""
    with errors_naming(path), damage_named():
        archive = stack.enter_context(tarfile.TarFile.open(fileobj=file))
        member = next(iter(archive))
        if (samples := archive.extractfile(member)) is None:
            raise ValueError("it holds no file")
    return Capture([path], samples, [(0, member.size)], "cf32_le")


def _by_header(plain: Capture, stack: contextlib.ExitStack) -> Capture | None:
    """Returns the raw capture `plain` as its header describes it, or None if it has no header."""
    [path], [(_, size)] = plain.paths, plain.spans
    with errors_naming(path):
        if is_wav(plain.file):
            return wav_capture(path, plain.file, size)
        if is_meta_sink(plain.file):
            return meta_sink_capture([path], plain.file, size, detached=None)
    if (headers_path := path.with_name(path.name + _DETACHED)).is_file():
        headers, _ = open_file(headers_path, stack)
        with errors_naming(headers_path):
            if is_meta_sink(headers):
                return meta_sink_capture([headers_path, path], plain.file, size, headers)
    return None
