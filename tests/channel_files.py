"""Random channel draws, and ways to save them as MATLAB, NumPy and h5py do."""

import h5py
import numpy as np
from scipy.io import savemat

from support import complex_normal, gr_ris

BER = "ber qrm --ris-bits 2 --psk-bits 2 --snr 0 --frames 24 --frame-length 256 --theory-frames 0"


def swept(path, *flags):
    return gr_ris(*BER.split(), "--channel-file", path, "--json", *flags)


def assert_gains(channel, arrays):
    assert channel.draws == arrays["H"].shape[2]
    for k in range(channel.draws):
        h, g, d = (arrays[name][..., k] if name in arrays else 0 for name in "HGD")
        assert np.allclose(channel.state(k).cascade, g[..., None] * h, rtol=1e-5, atol=0)
        assert np.allclose(channel.state(k).direct, d, rtol=1e-5, atol=0)


def draws(elements=6, transmitters=2, receivers=3, count=4, gain=1e-6):
    rng = np.random.default_rng(0)
    return {
        "H": gain * complex_normal(rng, elements, transmitters, count),
        "G": gain * complex_normal(rng, receivers, elements, count),
        "D": gain**2 * complex_normal(rng, receivers, transmitters, count),
    }


def as_matlab(arrays):
    """Drops a third axis of length 1, as MATLAB does."""
    return {n: a[..., 0] if np.shape(a)[2:] == (1,) else a for n, a in arrays.items()}


def _write_7_3(group, name, values):
    """Writes an array, a dict as a struct, or an array of objects as a cell array."""
    if isinstance(values, dict):
        item, kind = group.create_group(name), "struct"
        for field, value in values.items():
            _write_7_3(item, field, value)
    elif values.dtype == object:
        store = group.file.require_group("#refs#")
        item, kind = group.create_dataset(name, values.T.shape, h5py.ref_dtype), "cell"
        for index, value in np.ndenumerate(values.T):
            item[index] = _write_7_3(store, str(len(store)), value).ref
    else:
        if np.iscomplexobj(values):
            values = np.rec.fromarrays([values.real, values.imag], names="real,imag")
        item, kind = group.create_dataset(name, data=values.T, compression="gzip"), "double"
    item.attrs["MATLAB_class"] = np.bytes_(kind)
    return item


def save_7_3(path, arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in as_matlab(arrays).items():
            _write_7_3(file, name, values)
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
