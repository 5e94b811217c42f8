"""Writing named arrays for NumPy, MATLAB or HDF5."""

import contextlib
import math
import shutil
import tempfile
import zipfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import IO, Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from .._files import replacing

# This is the largest array that MATLAB can load from a version 5 .mat file.
_MOST_MATLAB_BYTES = (1 << 31) - 1024
_CHUNK_BYTES = 1 << 22
_Arrays = Mapping[str, Any]


def write_arrays(path: Path, arrays: _Arrays) -> None:
    """Writes a MATLAB file if `path` ends in .mat, and an .npz file otherwise."""
    from scipy.io import savemat

    with replacing(path) as file:
        if path.suffix.lower() == ".mat":
            savemat(file, arrays)
        else:
            np.savez(file, **arrays)


class _Spool:
    """An array of `rows` rows that is buffered in a file. `first` gives the dtype and row shape."""

    def __init__(self, file: IO[bytes], first: NDArray[Any], rows: int) -> None:
        self.file, self.dtype, self.shape = file, first.dtype, (rows, *first.shape[1:])
        self.size_in_bytes = math.prod(self.shape) * self.dtype.itemsize

    def chunks(self) -> Iterator[tuple[slice, NDArray[Any]]]:
        """Yields a few rows at a time, as (slice of row indices, values)."""
        row_bytes = self.size_in_bytes // self.shape[0]
        step = max(1, _CHUNK_BYTES // row_bytes)
        self.file.seek(0)
        for first in range(0, self.shape[0], step):
            values = np.frombuffer(self.file.read(step * row_bytes), self.dtype)
            yield slice(first, first + step), values.reshape(-1, *self.shape[1:])


def check_batches_path(path: Path) -> None:
    if path.suffix.lower() not in _WRITERS:
        raise ValueError(f"cannot save to {path}: the name must end in {', '.join(_WRITERS)}")


@contextlib.contextmanager
def writing_batches(
    path: Path, rows: int, constants: _Arrays
) -> Iterator[Callable[[_Arrays], None]]:
    """Writes large arrays in batches. Yields a function that appends rows to each named array.

    Each array must receive `rows` rows in total. The file is written at the end of the `with`
    block, and also holds the `constants`. Only the .mat format needs whole arrays in memory.
    """
    check_batches_path(path)
    spools: dict[str, _Spool] = {}
    with replacing(path) as file, contextlib.ExitStack() as stack:

        def add(arrays: _Arrays) -> None:
            if not spools:
                for name, first in arrays.items():
                    spool = stack.enter_context(tempfile.TemporaryFile(dir=path.parent))
                    spools[name] = _Spool(spool, first, rows)
                _check_room(path, [spool.size_in_bytes for spool in spools.values()])
            for name, values in arrays.items():
                spools[name].file.write(values.tobytes())

        yield add
        _WRITERS[path.suffix.lower()](file, spools, constants)


def _check_room(path: Path, sizes: list[int]) -> None:
    if path.suffix.lower() == ".mat" and max(sizes) > _MOST_MATLAB_BYTES:
        raise ValueError(
            f"an array in {path} would take {max(sizes) / 2**30:.3g} GiB, but MATLAB's limit is 2: "
            "save fewer `frames`, or save as .h5"
        )
    if (needed := 2 * sum(sizes)) > (free := shutil.disk_usage(path.parent).free):
        raise ValueError(
            f"writing {path} needs {needed / 2**30:.3g} GiB of disk, but {free / 2**30:.3g} are "
            "free: save fewer `frames`"
        )


def _write_npz(file: BinaryIO, spools: Mapping[str, _Spool], constants: _Arrays) -> None:
    header: Any = np.lib.format.write_array_header_1_0
    with zipfile.ZipFile(file, "w") as archive:
        for name, spool in spools.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                header(
                    member, {"descr": spool.dtype.str, "fortran_order": False, "shape": spool.shape}
                )
                spool.file.seek(0)
                shutil.copyfileobj(spool.file, member)
        for name, value in constants.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.save(member, value)


def _write_matlab(file: BinaryIO, spools: Mapping[str, _Spool], constants: _Arrays) -> None:
    from scipy.io import savemat

    whole = {name: np.concatenate([x for _, x in spool.chunks()]) for name, spool in spools.items()}
    savemat(file, whole | {name: np.asarray(value, float) for name, value in constants.items()})


def _write_hdf5(file: BinaryIO, spools: Mapping[str, _Spool], constants: _Arrays) -> None:
    import h5py

    with h5py.File(file, "w") as saved:
        for name, spool in spools.items():
            dataset = saved.create_dataset(name, spool.shape, spool.dtype)
            for rows, values in spool.chunks():
                dataset[rows] = values
        saved.update(constants)


_WRITERS = {".npz": _write_npz, ".mat": _write_matlab, ".h5": _write_hdf5, ".hdf5": _write_hdf5}
