"""Listing the arrays in MATLAB, NumPy and HDF5 files, to check shapes before loading."""

import contextlib
import io
import itertools
import math
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from .._input import damage_named

_MATLAB_NUMBERS = ("double", "single", "int", "uint")
_MATLAB_HEADER_BYTES = 128
# These are a data type, an array class and an array flag of MATLAB's format.
_MATLAB_COMPRESSED, _MATLAB_OBJECT, _MATLAB_COMPLEX = 15, 17, 0x800
_DEEPEST_GROUP = 8
_MOST_ARRAYS = 10_000


@dataclass(frozen=True)
class Stored:
    """An array in a file. Its shape is known at once, and `read` loads its values."""

    shape: tuple[int, ...]
    numeric: bool
    is_complex: bool
    read: Callable[[], NDArray[Any]]

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def lengths(self) -> tuple[int, ...]:
        """The shape without its axes of length 1, which tools add and drop freely."""
        return tuple(length for length in self.shape if length != 1)


_NO_NUMBERS = Stored((), False, False, lambda: np.empty(0))


@contextlib.contextmanager
def stored_arrays(file: BinaryIO) -> Iterator[dict[str, Stored]]:
    """Detects the file's format from its first bytes, and yields the file's arrays by name."""
    start = file.read(520)
    file.seek(0)
    with contextlib.ExitStack() as stack:
        if start.startswith(b"PK"):
            find = _in_npz
        elif b"\x89HDF" in (start[:4], start[512:516]) or start.startswith(b"MATLAB 7.3"):
            find = _in_hdf5
        elif start.startswith(b"MATLAB") or start[126:128] in (b"IM", b"MI"):
            find = _in_matlab
        elif start:
            raise ValueError("it is not a MATLAB file of version 6 or later, an .npz or HDF5")
        else:
            raise ValueError("it is empty")
        with damage_named():
            arrays = dict(itertools.islice(find(file, stack), _MOST_ARRAYS + 1))
        if len(arrays) > _MOST_ARRAYS:
            raise ValueError(f"it has more variables than the limit of {_MOST_ARRAYS}")
        yield arrays


def _in_npz(file: BinaryIO, stack: contextlib.ExitStack) -> Iterator[tuple[str, Stored]]:
    archive = stack.enter_context(zipfile.ZipFile(file))
    npy: Any = np.lib.format

    def read(member: str) -> NDArray[Any]:
        with archive.open(member) as values:
            return np.asarray(npy.read_array(values, allow_pickle=False))

    for member in (name for name in archive.namelist() if name.endswith(".npy")):
        with archive.open(member) as header:
            is_first_version = npy.read_magic(header) == (1, 0)
            parse = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
            shape, _, kind = parse(header)
        yield (
            member[:-4],
            Stored(shape, kind.kind in "iufc", kind.kind == "c", partial(read, member)),
        )


def _in_matlab(file: BinaryIO, stack: contextlib.ExitStack) -> Iterator[tuple[str, Stored]]:
    """Lists the variables of a MATLAB file of version 6 or 7.

    SciPy's whosmat raises an exception for a string, a table or any other object, and does not tell
    whether an array is complex. So it is given the start of one variable at a time.
    """
    from scipy.io import loadmat, whosmat

    def read(name: str) -> NDArray[Any]:
        return np.asarray(loadmat(file, variable_names=[name])[name])

    header, seen = file.read(_MATLAB_HEADER_BYTES), set()
    order = "<" if header[126:] == b"IM" else ">"
    for start in _matlab_variables(file, order):
        [flags] = struct.unpack_from(f"{order}I", start, 16)
        if flags & 0xFF == _MATLAB_OBJECT:
            # An object has no shape. A name of up to 4 bytes shares 8 bytes with its tag.
            tag, size = struct.unpack_from(f"{order}II", start, 24)
            letters = start[28:][: tag >> 16] if tag >> 16 else start[32:][:size]
            yield letters.decode("latin1"), _NO_NUMBERS
            continue
        [(name, shape, kind)] = whosmat(io.BytesIO(header + start))
        # If two variables share a name, loadmat takes the first.
        if name not in seen and not name.startswith("__"):
            seen.add(name)
            numeric, is_complex = kind.startswith(_MATLAB_NUMBERS), bool(flags & _MATLAB_COMPLEX)
            yield name, Stored(shape, numeric, is_complex, partial(read, name))


def _matlab_variables(file: BinaryIO, order: str) -> Iterator[bytes]:
    """Yields the first bytes of each variable, uncompressed, with its class, shape and name."""
    position, end = _MATLAB_HEADER_BYTES, file.seek(0, io.SEEK_END)
    if end < position:
        raise ValueError("its header is incomplete")
    while position < end:
        file.seek(position)
        kind, size = struct.unpack(f"{order}II", tag := file.read(8))
        if (position := position + 8 + size) > end:
            raise ValueError("a variable ends after the file does")
        start = file.read(min(size, 4096))
        is_compressed = kind == _MATLAB_COMPRESSED
        yield zlib.decompressobj().decompress(start, 4096) if is_compressed else tag + start


def _in_hdf5(file: BinaryIO, stack: contextlib.ExitStack) -> Iterator[tuple[str, Stored]]:
    """Lists the datasets of an HDF5 file, under names such as "room/H".

    A MATLAB 7.3 file is HDF5 too, but MATLAB reverses the order of the axes.
    """
    import h5py

    from_matlab = file.read(6) == b"MATLAB"

    def read(dataset: Any, is_reversed: bool) -> NDArray[Any]:
        values = np.asarray(dataset[()])
        if parts := values.dtype.names:
            values = values[parts[0]] + np.complex64(1j) * values[parts[1]]
        return values.T if is_reversed else values

    def stored(item: Any) -> Stored:
        if item.external or item.is_virtual or item.shape is None:
            return _NO_NUMBERS
        has_parts = item.dtype.names in (("real", "imag"), ("re", "im"), ("r", "i"))
        kinds = {item.dtype[0].kind, item.dtype[1].kind} if has_parts else {item.dtype.kind}
        matlab_class = np.bytes_(item.attrs.get("MATLAB_class", "double")).decode()
        is_reversed = from_matlab or "MATLAB_class" in item.attrs
        shape = item.shape[::-1] if is_reversed else item.shape
        return Stored(
            (0, 0) if item.attrs.get("MATLAB_empty") else shape,
            kinds <= set("iufc") and matlab_class.startswith(_MATLAB_NUMBERS),
            has_parts or item.dtype.kind == "c",
            partial(read, item, is_reversed),
        )

    def within(group: Any, prefix: str) -> Iterator[tuple[str, Stored]]:
        for name in (name for name in group if not name.startswith("#")):  # Those are MATLAB's own.
            # Links and external storage would read other files.
            own = isinstance(group.get(name, getlink=True), h5py.HardLink)
            item = group[name] if own else None
            yield prefix + name, stored(item) if isinstance(item, h5py.Dataset) else _NO_NUMBERS
            if isinstance(item, h5py.Group) and prefix.count("/") < _DEEPEST_GROUP:
                yield from within(item, f"{prefix}{name}/")

    yield from within(stack.enter_context(h5py.File(file, "r")), "")
