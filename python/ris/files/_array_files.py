"""Listing the arrays in MATLAB, NumPy and HDF5 files, to check shapes before loading.

A struct's field or an HDF5 group's dataset is listed under a path such as "room/H". A cell array or
a struct array is listed as one stacked array, whose last axes index the cells.
"""

import contextlib
import io
import itertools
import math
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, BinaryIO, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._text import listed
from ._input import damage_named
from ._isolation import isolated

_Result = TypeVar("_Result")

_NUMBERS, _LOGICAL, _SPARSE = "numbers", "logical", "a sparse matrix"
_MATLAB_NUMBERS = ("double", "single", "int", "uint")
_MATLAB_HEADER_BYTES = 128
# These are a data type, two array classes and an array flag of MATLAB's format.
_MATLAB_COMPRESSED, _MATLAB_SPARSE, _MATLAB_OBJECT, _MATLAB_COMPLEX = 15, 5, 17, 0x800
_MOST_CELL_BYTES = 1 << 30
_SAMPLED_CELLS = 8
_DEEPEST_GROUP = 8
_MOST_ARRAYS = 10_000
_UNEVEN = "a cell array whose cells differ in size or kind"


@dataclass(frozen=True)
class Stored:
    """A variable in a file. Its shape is known at once, and `read` loads its values.

    `kind` describes the contents for error messages, such as "numbers" or "a struct".
    """

    kind: str
    shape: tuple[int, ...] = ()
    is_complex: bool = False
    read: Callable[[], NDArray[Any]] = lambda: np.empty(0)

    @property
    def numeric(self) -> bool:
        return self.kind == _NUMBERS

    @property
    def may_hide_numbers(self) -> bool:
        """Whether this is a cell array or a sparse matrix, whose numbers cannot be loaded."""
        return self.kind.startswith(("a cell array", _SPARSE))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def lengths(self) -> tuple[int, ...]:
        """The shape without its axes of length 1, which tools add and drop freely."""
        return tuple(length for length in self.shape if length != 1)


_Variables = Iterator[tuple[str, Stored]]
_Lister = Callable[[BinaryIO, contextlib.ExitStack], _Variables]
NPY_NAME = "array"  # An .npy file does not name its one array.


def holds_arrays(file: BinaryIO) -> bool:
    """Returns whether the file starts as a MATLAB, NumPy or HDF5 file does."""
    return _lister(file) is not None


def read_arrays(file: BinaryIO, most_values: int) -> dict[str, NDArray[Any]]:
    """Loads all of a file's numeric and logical arrays, by name."""
    return examined(file, partial(_loaded, most_values))


def examined(file: BinaryIO, examine: Callable[[Mapping[str, Stored]], _Result]) -> _Result:
    """Calls `examine` on the file's variables, and returns its result.

    For MATLAB and HDF5 files, `examine` runs in a child process.
    """
    if (lister := _lister(file)) is None:
        if not file.read(1):
            raise ValueError("it is empty")
        raise ValueError(
            "it is not a MATLAB file of version 6 or later, an .npy, an .npz or HDF5: save its "
            "arrays with numpy.savez, or with save -v7 in MATLAB or Octave"
        )
    work = partial(_examined, lister, examine)
    # NumPy's formats need no child process, because their Python parser cannot crash the program.
    return work(file) if lister in (_in_npy, _in_npz) else isolated(work, file)


def inventory(arrays: Mapping[str, Stored]) -> str:
    """Lists a file's variables for an error message, with complex and large arrays first."""
    names = sorted(arrays, key=lambda name: (not arrays[name].is_complex, -arrays[name].size))
    texts = (
        f"{name!r} {arrays[name].shape if arrays[name].numeric else f'({arrays[name].kind})'}"
        for name in names
    )
    return listed(texts)


def _lister(file: BinaryIO) -> _Lister | None:
    file.seek(0)
    start = file.read(520)
    file.seek(0)
    if start.startswith(b"\x93NUMPY"):
        return _in_npy
    if start.startswith((b"PK\3\4", b"PK\5\6")):
        return _in_npz
    if b"\x89HDF" in (start[:4], start[512:516]) or start.startswith(b"MATLAB 7.3"):
        return _in_hdf5
    if start.startswith(b"MATLAB") or start[124:128] in (b"\0\1IM", b"\1\0MI"):
        return _in_matlab
    return None


def _examined(
    lister: _Lister, examine: Callable[[Mapping[str, Stored]], _Result], file: BinaryIO
) -> _Result:
    with contextlib.closing(contextlib.ExitStack()) as stack:
        with damage_named():
            arrays = dict(itertools.islice(lister(file, stack), _MOST_ARRAYS + 1))
        if not arrays:
            raise ValueError("it holds no MATLAB, NumPy or HDF5 arrays")
        if len(arrays) > _MOST_ARRAYS:
            raise ValueError(f"it has more variables than the limit of {_MOST_ARRAYS}")
        return examine(arrays)


def _loaded(most_values: int, arrays: Mapping[str, Stored]) -> dict[str, NDArray[Any]]:
    wanted = {name: each for name, each in arrays.items() if each.kind in (_NUMBERS, _LOGICAL)}
    if not wanted:
        raise ValueError(f"it has no array of numbers, but {inventory(arrays)}")
    if (values := sum(each.size for each in wanted.values())) > most_values:
        raise ValueError(f"it declares {values} values, but the limit is {most_values}")
    return {name: each.read().reshape(each.shape) for name, each in wanted.items()}


def _typed(name: str, shape: tuple[int, ...], dtype: Any, load: Callable[[], Any]) -> _Variables:
    """Yields an array of any NumPy type. A structured array also yields each of its fields."""

    def read() -> NDArray[Any]:
        with damage_named():
            return np.asarray(load()).reshape(shape)

    def load_field(field: str) -> Any:
        return load()[field]

    shape, dtype = shape + dtype.shape, dtype.base
    kinds = dict.fromkeys("iufc", _NUMBERS) | {"b": _LOGICAL, "S": "text", "U": "text"}
    kind = "a struct" if dtype.names else kinds.get(dtype.kind, "objects")
    yield name, Stored(kind, shape, dtype.kind == "c", read)
    for field in dtype.names or ():
        yield from _typed(f"{name}/{field}", shape, dtype[field], partial(load_field, field))


def _stacked(name: str, cells: NDArray[Any], listing: Callable[[Any], _Variables]) -> _Variables:
    """Yields a cell array as one stacked array, or as one array per field if it holds structs.

    There may be very many cells, so only a few are inspected here. `read` checks them all.
    """

    def is_like(first: Stored, other: Stored | None) -> bool:
        return other is not None and (first.kind, first.shape) == (other.kind, other.shape)

    def read(field: str, first: Stored) -> NDArray[Any]:
        values = []
        for cell in cells.flat:
            with damage_named():
                other = dict(listing(cell)).get(field)
            if not (other and is_like(first, other)):
                raise ValueError(f"{name}{field} is {_UNEVEN}")
            values.append(other.read())
        return np.reshape(np.stack(values, -1), first.shape + lengths)

    if cells.size == 0:
        yield name, Stored("an empty cell array")
        return
    lengths = tuple(length for length in cells.shape if length != 1)
    spread = np.unique(np.linspace(0, cells.size - 1, _SAMPLED_CELLS, dtype=int))
    samples = [dict(listing(cells.flat[k])) for k in spread]
    for field, first in samples[0].items():
        if all(is_like(first, each.get(field)) for each in samples):
            is_complex = any(each[field].is_complex for each in samples)
            whole = partial(read, field, first)
            yield name + field, Stored(first.kind, first.shape + lengths, is_complex, whole)
        else:
            yield name + field, Stored(_UNEVEN)


def _in_npy(file: BinaryIO, stack: contextlib.ExitStack, name: str = NPY_NAME) -> _Variables:
    npy: Any = np.lib.format

    def load() -> Any:
        file.seek(0)
        return npy.read_array(file, allow_pickle=False)

    is_first_version = npy.read_magic(file) == (1, 0)
    parse = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = parse(file)
    yield from _typed(name, shape, dtype, load)


def _in_npz(file: BinaryIO, stack: contextlib.ExitStack) -> _Variables:
    archive = stack.enter_context(zipfile.ZipFile(file))
    for name in (name for name in archive.namelist() if name.endswith(".npy")):
        member: Any = stack.enter_context(archive.open(name))
        yield from _in_npy(member, stack, name.removesuffix(".npy"))


def _in_matlab(file: BinaryIO, stack: contextlib.ExitStack) -> _Variables:
    """Lists the variables of a MATLAB file of version 6 or 7.

    SciPy's whosmat raises an exception for a string, a table or any other object, and does not
    report whether an array is complex. This function therefore parses the array flags itself, and
    passes whosmat the header of one variable at a time.
    """
    from scipy.io import loadmat, whosmat

    def read(name: str) -> NDArray[Any]:
        with damage_named():
            return np.asarray(loadmat(file, variable_names=[name])[name])

    def within(value: Any, name: str = "") -> _Variables:
        if type(value) is not np.ndarray:
            yield name, Stored(f"{_SPARSE} or an object")
        elif value.dtype.names:
            yield name, Stored("a struct")
            for field in value.dtype.names:
                yield from _stacked(f"{name}/{field}", value[field], within)
        elif value.dtype.hasobject:
            yield from _stacked(name, value, within)
        else:
            yield from _typed(name, value.shape, value.dtype, lambda: value)

    def contents(name: str, kind: str, size: int) -> list[tuple[str, Stored]]:
        """Loads a cell array or a struct, because SciPy cannot list its contents otherwise.

        A variable that cannot be loaded raises no error here, since the caller may not need it.
        """
        if size > _MOST_CELL_BYTES:
            return [(name, Stored(f"a {kind} array above the limit of 1 GiB"))]
        try:
            return list(within(read(name), name))
        except ValueError:
            return [(name, Stored(f"a {kind} array that SciPy cannot read"))]

    header, seen = file.read(_MATLAB_HEADER_BYTES), set()
    order = "<" if header[126:] == b"IM" else ">"
    for start in _matlab_variables(file, order):
        size, flags = struct.unpack_from(f"{order}4xI8xI", start)
        if flags & 0xFF == _MATLAB_OBJECT:
            # An object has no shape field, so its name follows the flags. A name of up to 4 bytes
            # is packed into the same 8 bytes as its tag.
            tag, size = struct.unpack_from(f"{order}II", start, 24)
            letters = start[28:][: tag >> 16] if tag >> 16 else start[32:][:size]
            yield letters.decode("latin1"), Stored("an object")
            continue
        [(name, shape, kind)] = whosmat(io.BytesIO(header + start))
        # If two variables share a name, loadmat takes the first.
        if name in seen or name.startswith("__"):
            continue
        seen.add(name)
        if kind in ("cell", "struct"):
            yield from contents(name, kind, size)
        elif flags & 0xFF == _MATLAB_SPARSE:
            yield name, Stored(_SPARSE)
        else:
            is_complex = bool(flags & _MATLAB_COMPLEX)
            yield name, Stored(_matlab_kind(kind), shape, is_complex, partial(read, name))


def _matlab_kind(matlab_class: str) -> str:
    if matlab_class.startswith(_MATLAB_NUMBERS):
        return _NUMBERS
    return {"logical": _LOGICAL, "char": "text"}.get(matlab_class, "an object")


def _matlab_variables(file: BinaryIO, order: str) -> Iterator[bytes]:
    """Yields the uncompressed start of each variable, which holds its class, shape and name."""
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


def _in_hdf5(file: BinaryIO, stack: contextlib.ExitStack) -> _Variables:
    """Lists the datasets of an HDF5 file.

    A MATLAB 7.3 file is HDF5 too, but MATLAB reverses the order of the axes.
    """
    import h5py

    from_matlab = file.read(6) == b"MATLAB"
    root = stack.enter_context(h5py.File(file, "r"))

    def dataset(item: Any, name: str, depth: int) -> _Variables:
        is_reversed = from_matlab or "MATLAB_class" in item.attrs
        shape = item.shape[::-1] if is_reversed else item.shape
        kind = _matlab_kind(np.bytes_(item.attrs.get("MATLAB_class", "double")).decode())

        has_parts = item.dtype.names == ("real", "imag")  # This is MATLAB's complex type.

        def load() -> Any:
            values = np.transpose(item[()]) if is_reversed else item[()]
            return values["real"] + np.complex64(1j) * values["imag"] if has_parts else values

        if item.attrs.get("MATLAB_empty"):
            yield name, Stored(kind, (0, 0))
        elif h5py.check_dtype(ref=item.dtype) is h5py.Reference and is_reversed:
            if item.nbytes > _MOST_CELL_BYTES >> 4:
                yield name, Stored("a cell array of too many cells")
            else:
                yield from _stacked(name, load(), lambda cell: within(root[cell], "", depth + 1))
        elif kind == _NUMBERS:
            yield from _typed(name, shape, np.dtype(complex) if has_parts else item.dtype, load)
        else:
            _, stored = next(_typed(name, shape, item.dtype, load))
            yield name, replace(stored, kind=kind)

    def members(group: Any, prefix: str, depth: int) -> _Variables:
        # Names that start with # are MATLAB's internal groups.
        for name in (name for name in group if not name.startswith("#")):
            own = isinstance(group.get(name, getlink=True), h5py.HardLink)
            yield from within(group[name] if own else None, prefix + name, depth)

    def within(item: Any, name: str, depth: int) -> _Variables:
        if depth > _DEEPEST_GROUP:
            yield name, Stored("nested too deeply")
        elif isinstance(item, h5py.Group) and "MATLAB_sparse" in item.attrs:
            yield name, Stored(_SPARSE)
        elif isinstance(item, h5py.Group):
            yield name, Stored("a struct" if from_matlab else "a group")
            yield from members(item, f"{name}/", depth + 1)
        # Links and external storage are not followed, because they could read other files.
        elif not isinstance(item, h5py.Dataset) or item.external or item.is_virtual:
            yield name, Stored("a link")
        elif item.shape is None:
            yield name, Stored(_NUMBERS, (0,))
        else:
            yield from dataset(item, name, depth)

    yield from members(root, "", 0)
