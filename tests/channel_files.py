"""Random channel draws, and ways to save them as MATLAB, NumPy and h5py do."""

import h5py
import numpy as np
from scipy.io import savemat

from support import complex_normal


def draws(elements=6, transmitters=2, receivers=3, count=4, gain=1e-6):
    rng = np.random.default_rng(0)
    return {
        "H": gain * complex_normal(rng, elements, transmitters, count),
        "G": gain * complex_normal(rng, receivers, elements, count),
        "D": gain**2 * complex_normal(rng, receivers, transmitters, count),
    }


def as_matlab(arrays):
    return {name: a[..., 0] if a.ndim == 3 and a.shape[2] == 1 else a for name, a in arrays.items()}


def save_7_3(path, arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in as_matlab(arrays).items():
            if np.iscomplexobj(values):
                values = np.rec.fromarrays([values.real, values.imag], names="real,imag")
            file.create_dataset(name, data=values.T, compression="gzip").attrs["MATLAB_class"] = (
                np.bytes_("double")
            )
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def save_npz(path, arrays):
    with path.open("wb") as file:
        np.savez(file, **arrays)


def save_hdf5(path, arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)


SAVERS = {
    "v6": lambda path, arrays: savemat(path, as_matlab(arrays)),
    "v7": lambda path, arrays: savemat(path, as_matlab(arrays), do_compression=True),
    "v7.3": save_7_3,
    "npz": save_npz,
    "h5py": save_hdf5,
}
