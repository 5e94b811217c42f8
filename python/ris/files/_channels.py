"""Channel draws from SimRIS, or from any tool that saves the same arrays."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _ris
from .._numerics import Samples
from ._arrays import Stored, damage_named, stored_arrays
from ._input import FilePath, opened
from ._isolation import isolated

_MOST_VALUES = 1 << 26
_LARGEST_GAIN = 1e6
_AXES = {
    "H": ("elements", "transmitters", "draws"),
    "G": ("receivers", "elements", "draws"),
    "D": ("receivers", "transmitters", "draws"),
}


class Sizes(NamedTuple):
    transmitters: int
    receivers: int
    elements: int
    draws: int


def read_channel(path: FilePath, *, frame_length: int = 1024, seed: int = 1) -> _ris.channel_model:
    """Reads channel draws from a MATLAB file, including version 7.3, or from an `.npz`.

    The file holds H (elements, transmitters, draws), G (receivers, elements, draws) and, for a
    direct path, D (receivers, transmitters, draws). The gains are not normalised. Frame f uses
    draw f, and the draws repeat after the last. `frame_length` counts slots, and `seed` decides
    the noise.
    """
    h, g, d = _read(path, _all_gains)
    return _ris.recorded_channel(h, g, d, frame_length, seed)


def channel_sizes(path: FilePath) -> Sizes:
    return Sizes(*map(int, _read(path, lambda arrays: [np.array(size) for size in _sizes(arrays)])))


def _read(path: FilePath, take: Callable[[dict[str, Stored]], list[Any]]) -> list[NDArray[Any]]:
    """Opens the file, and applies `take` to its arrays in a child process."""

    def work() -> list[NDArray[Any]]:
        with stored_arrays(file) as arrays:
            return take(arrays)

    with opened(path) as file:
        return isolated(work)


def _all_gains(arrays: dict[str, Stored]) -> list[Samples]:
    sizes = _sizes(arrays)
    no_path = np.zeros((sizes.draws, sizes.receivers, sizes.transmitters), np.complex64)
    hops = [_gains(arrays, "H", (2, 1, 0)), _gains(arrays, "G", (2, 0, 1))]
    return [*hops, _gains(arrays, "D", (2, 0, 1)) if "D" in arrays else no_path]


def _three_axes(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Restores the third axis, which MATLAB drops when its length is 1."""
    return (*shape, 1) if len(shape) == 2 else shape


def _sizes(arrays: dict[str, Stored]) -> Sizes:
    for name in "HG":
        if name not in arrays:
            held = ", ".join(map(repr, list(arrays)[:8])) or "nothing"
            raise ValueError(
                f"it has no array {name}, but {held}: it needs H, G and perhaps D, or is cut short"
            )
    if "d" in arrays and "D" not in arrays:
        raise ValueError("it has d but no D: name the direct path D, or leave d out")
    sizes: dict[str, int] = {}
    for name in (name for name in _AXES if name in arrays):
        array, axes = arrays[name], _AXES[name]
        if not array.numeric:
            raise ValueError(f"{name} is not an array of numbers")
        shape = _three_axes(array.shape)
        if len(shape) != 3 or min(shape) < 1 or shape != tuple(map(sizes.setdefault, axes, shape)):
            wanted = ", ".join(f"{sizes[axis]} {axis}" if axis in sizes else axis for axis in axes)
            raise ValueError(f"{name} has the shape {array.shape}, but needs ({wanted})")
    values = sum(math.prod(sizes[axis] for axis in axes) for axes in _AXES.values())
    if values > _MOST_VALUES:
        raise ValueError(
            f"it declares {values} gains, but the limit is {_MOST_VALUES}: save fewer draws"
        )
    try:
        _ris.check_shape(sizes["transmitters"], sizes["receivers"], sizes["elements"])
    except ValueError as error:
        raise ValueError(f"its {str(error).replace('`', '')}") from None
    return Sizes(**sizes)


def _gains(arrays: dict[str, Stored], name: str, order: tuple[int, int, int]) -> Samples:
    with damage_named():
        values = arrays[name].read().reshape(_three_axes(arrays[name].shape))
        gains = np.ascontiguousarray(values.transpose(order), np.complex64)
        bad = np.flatnonzero(~(abs(gains).max((1, 2)) <= _LARGEST_GAIN))
    if len(bad):
        fault = "NaN" if np.isnan(gains[bad[0]]).any() else f"a gain above {_LARGEST_GAIN:g}"
        raise ValueError(f"{name} holds {fault}, in draw {bad[0] + 1} of {len(gains)}")
    return gains
