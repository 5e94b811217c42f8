"""Channel draws from SimRIS, a script or a ray tracer."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ... import _ris
from ..._checks import check_type
from ..._numerics import Samples
from ..._text import listed, printable
from .._input import FilePath, damage_named, opened
from .._reading import Reading
from ._arrays import Stored, stored_arrays
from ._isolation import isolated
from ._layout import Layout, Sizes, layout_of
from ._picks import Pick, as_flag, completed_picks, is_named_direct, parsed_picks

_LARGEST_GAIN = 1e6
# `_ris.recorded_channel` takes the arrays with their axes in these orders.
_ORDERS = {
    "H": ("draws", "transmitters", "elements"),
    "G": ("draws", "receivers", "elements"),
    "D": ("draws", "receivers", "transmitters"),
}


@dataclass
class ChannelFile:
    """What a channel file holds. `gains` are H, G and D, if they were loaded."""

    sizes: Sizes
    reading: Reading
    doubts: list[str]
    gains: list[Samples] = field(default_factory=list)


def read_channel(
    path: FilePath, *, frame_length: int = 1024, seed: int = 1, arrays: str | None = None
) -> _ris.channel_model:
    """Reads channel draws from a MATLAB file, an `.npz` or an HDF5 file.

    The file holds H (elements, transmitters, draws), G (receivers, elements, draws) and, for a
    direct path, D (receivers, transmitters, draws). Their other usual names and layouts are
    recognised, and `arrays` names any others, as in "H=a(draws,elements) G=b(draws,elements)
    D=none". The model's attribute `reading` says which arrays were used.

    The gains are not normalised. Frame f uses draw f, and the draws repeat after the last.
    `frame_length` counts slots, and `seed` decides the noise.
    """
    contents = channel_file(path, arrays, with_gains=True)
    h, g, d = contents.gains
    channel = _ris.recorded_channel(h, g, d, frame_length, seed)
    vars(channel).update(reading=contents.reading)
    return channel


def channel_file(path: FilePath, arrays: str | None, with_gains: bool = False) -> ChannelFile:
    """Examines the file in a child process, and warns of any doubt about it."""
    check_type("arrays", arrays, str | None, 'text, such as "H=a G=b"')
    given = parsed_picks(arrays or "")

    def examine() -> ChannelFile:
        with stored_arrays(file) as stored:
            layout, doubts = layout_of(completed_picks(given, stored), stored)
            taken = {pick.name for pick in layout.picks.values()}
            unused = {name: array for name, array in stored.items() if name not in taken}
            if "D" not in given:
                doubts += _checked_unused(unused, layout, [stored[name] for name in taken])
                doubts += _real_direct(layout, stored)
            used = [f"{role}={pick}" for role, pick in layout.picks.items()]
            used += ["no direct path"] * ("D" not in layout.picks)
            gains = [_gains(role, layout, stored) for role in _ORDERS if with_gains]
        return ChannelFile(layout.sizes, Reading(os.fspath(path), used, [*unused]), doubts, gains)

    with opened(path) as file:
        contents = isolated(examine)
    for doubt in contents.doubts:
        warnings.warn(printable(f"{os.fspath(path)}: {doubt}"), stacklevel=1)
    return contents


def _checked_unused(unused: Mapping[str, Stored], layout: Layout, taken: list[Stored]) -> list[str]:
    """Refuses to drop what may be the direct path, and names any other array that may be gains."""
    direct = sorted(getattr(layout.sizes, axis) for axis in _ORDERS["D"])
    direct = [length for length in direct if length != 1]
    right_sizes = [direct, *(sorted(array.lengths) for array in taken)]
    doubtful = []
    for name, array in unused.items():
        lengths = sorted(array.lengths)
        if array.is_complex and lengths and lengths == direct and "D" not in layout.picks:
            raise ValueError(
                f"{name} has the size of a direct path: use it with "
                f"{as_flag(layout.picks | {'D': Pick(name)})}, or leave it out with "
                f"{as_flag(layout.picks)}"
            )
        is_lost_direct = is_named_direct(name) and "D" not in layout.picks
        if (
            array.is_complex
            or is_lost_direct
            or (array.numeric and lengths and lengths in right_sizes)
        ):
            doubtful.append(name)
    confirmed = f"{as_flag(layout.picks)} confirms the choice"
    return [f"{listed(doubtful)} could hold gains, but went unused: {confirmed}"] * bool(doubtful)


def _real_direct(layout: Layout, arrays: Mapping[str, Stored]) -> list[str]:
    """Returns a doubt about a direct path that is real, unlike the hops, and not just zeros."""
    hop, direct = (
        arrays[layout.picks[role].name] if role in layout.picks else None for role in "HD"
    )
    with damage_named():
        if not (
            hop and direct and hop.is_complex and not direct.is_complex and direct.read().any()
        ):
            return []
    without = as_flag({role: layout.picks[role] for role in "HG"})
    return [f"{layout.picks['D'].name} is real: if it is no direct path, give {without}"]


def _gains(role: str, layout: Layout, arrays: Mapping[str, Stored]) -> Samples:
    order = _ORDERS[role]
    shape = [getattr(layout.sizes, axis) for axis in order]
    if role not in layout.picks:
        return np.zeros(shape, np.complex64)
    pick = layout.picks[role]
    array, axes = arrays[pick.name], pick.axes or ()
    with damage_named():
        taken: Any = tuple(int(axis) if axis.isdigit() else slice(None) for axis in axes)
        values = np.asarray(array.read().reshape(array.lengths)[taken])
        held = [axis for axis in axes if not axis.isdigit()]
        values = values.transpose([held.index(axis) for axis in order if axis in held])
        values = np.expand_dims(values, [k for k, axis in enumerate(order) if axis not in held])
        values = np.broadcast_to(values.conj() if pick.conjugate else values, shape)
        gains = np.ascontiguousarray(values, np.complex64)
        bad = np.flatnonzero(~(abs(gains).max((1, 2)) <= _LARGEST_GAIN))
    if len(bad):
        fault = "NaN" if np.isnan(gains[bad[0]]).any() else f"a gain above {_LARGEST_GAIN:g}"
        raise ValueError(f"{pick.name} holds {fault}, in draw {bad[0] + 1} of {len(gains)}")
    return gains
