"""Listing the arrays in MATLAB and NumPy files, so that shapes can be checked before loading."""

import contextlib
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

_MATLAB_NUMBERS = ("double", "single", "int", "uint")


@dataclass(frozen=True)
class Stored:
    """An array in a file. Its shape is known at once, and `read` loads its values."""

    shape: tuple[int, ...]
    numeric: bool
    read: Callable[[], NDArray[Any]]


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
            raise ValueError("it is neither a MATLAB file, of version 6 or later, nor an .npz")
        else:
            raise ValueError("it is empty")
        with damage_named():
            arrays = find(file, stack)
        yield arrays


@contextlib.contextmanager
def damage_named() -> Iterator[None]:
    """Turns the many exceptions that libraries raise for a damaged file into one ValueError."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except ImportError:
        raise
    except Exception as error:
        reason = str(error)[:200] or type(error).__name__
        raise ValueError(f"it is cut short or damaged ({reason})") from None


def _in_npz(file: BinaryIO, stack: contextlib.ExitStack) -> dict[str, Stored]:
    archive = stack.enter_context(zipfile.ZipFile(file))
    npy: Any = np.lib.format

    def read(member: str) -> NDArray[Any]:
        with archive.open(member) as values:
            return np.asarray(npy.read_array(values, allow_pickle=False))

    arrays = {}
    for member in (name for name in archive.namelist() if name.endswith(".npy")):
        with archive.open(member) as header:
            is_first_version = npy.read_magic(header) == (1, 0)
            parse = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
            shape, _, kind = parse(header)
        arrays[member[:-4]] = Stored(shape, kind.kind in "iufc", partial(read, member))
    return arrays


def _in_matlab(file: BinaryIO, stack: contextlib.ExitStack) -> dict[str, Stored]:
    from scipy.io import loadmat, whosmat

    def read(name: str) -> NDArray[Any]:
        return np.asarray(loadmat(file, variable_names=[name])[name])

    # If two variables share a name, loadmat takes the first, so the list is reversed to match.
    return {
        name: Stored(shape, kind.startswith(_MATLAB_NUMBERS), partial(read, name))
        for name, shape, kind in whosmat(file)[::-1]
    }


def _in_hdf5(file: BinaryIO, stack: contextlib.ExitStack) -> dict[str, Stored]:
    """Lists the arrays of a MATLAB 7.3 file.

    That format is HDF5, with the axes reversed and complex numbers stored as two fields.
    """
    import h5py

    def read(dataset: Any) -> NDArray[Any]:
        values = dataset[()].T
        if values.dtype.names:
            values = values["real"] + np.complex64(1j) * values["imag"]
        return np.asarray(values)

    root, arrays = stack.enter_context(h5py.File(file, "r")), {}
    for name in root:
        # Links and external storage would read other files.
        own = isinstance(root.get(name, getlink=True), h5py.HardLink)
        item: Any = root[name] if own else None
        is_here = isinstance(item, h5py.Dataset) and not (item.external or item.is_virtual)
        if not is_here or item.shape is None:
            arrays[name] = Stored((), False, lambda: np.empty(0))
            continue
        is_complex = item.dtype.names == ("real", "imag")
        kinds = {item.dtype[0].kind, item.dtype[1].kind} if is_complex else {item.dtype.kind}
        shape = (0, 0) if item.attrs.get("MATLAB_empty") else item.shape[::-1]
        numeric = kinds <= set("iufc") and item.attrs.get("MATLAB_class") not in (b"char", "char")
        arrays[name] = Stored(shape, numeric, partial(read, item))
    return arrays
