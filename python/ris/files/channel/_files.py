"""Channel draws from SimRIS, a script or a ray tracer."""

import itertools
import os
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, cast

import numpy as np

from ... import _ris
from ..._checks import check_type
from ..._numerics import Floats, Samples
from ..._text import listed, printable
from .._array_files import Stored, examined
from .._input import FilePath, opened
from .._reading import Reading
from ._draws import MARK, OWN_NAMES, BandRays, own_layout, own_users
from ._layout import Layout, Sizes, layout_of
from ._parts import with_parts_joined
from ._picks import AS_COMPLEX, PARTS, Pick, as_flag, completed_picks, is_named_direct, parsed_picks

_LARGEST_GAIN = 1e6
# Relative errors up to this size are put down to rounding by the program that saved the gains.
_ROUNDING = 1e-3
# `_ris.recorded_channel` takes H, G and D with their axes in these orders.
_ORDERS = {
    "H": ("draws", "transmitters", "elements"),
    "G": ("draws", "receivers", "elements"),
    "C": ("draws", "elements", "receivers", "transmitters"),
    "D": ("draws", "receivers", "transmitters"),
}
_OTHER_HALF = "imag|imaginary|im|i|q|phase|ph|phi|angle|ang|arg|deg|rad"


@dataclass
class ChannelFile:
    """The contents of a channel file.

    `gains` holds the incident hop H, the reflected hop G and the direct path D.
    """

    sizes: Sizes
    reading: Reading
    doubts: list[str]
    gains: tuple[Samples, Samples, Samples]
    # This is False for a file of cascades. Only the product of H and G is then meaningful.
    has_hops: bool
    # A file of `gr-ris draws` may also have each user's antennas and weight, and subcarriers.
    users: list[tuple[int, float]] | None = None
    offsets_hz: Floats | None = None

    def channel(self, frame_length: int = 1024, seed: int = 1) -> _ris.channel_model:
        if self.offsets_hz is None:
            channel: Any = _ris.recorded_channel(*self.gains, self.has_hops, frame_length, seed)
        else:
            channel = BandRays(self.gains, self.offsets_hz).channel(frame_length, seed)
            vars(channel).update(_offsets_hz=self.offsets_hz.tolist())
        vars(channel).update(reading=self.reading, _users=self.users)
        return cast(_ris.channel_model, channel)


def read_channel(
    path: FilePath, *, frame_length: int = 1024, seed: int = 1, arrays: str | None = None
) -> _ris.channel_model:
    """Reads channel draws from a MATLAB file, an `.npy`, an `.npz` or an HDF5 file.

    The file holds H (elements, transmitters, draws), G (receivers, elements, draws) and, for a
    direct path, D (receivers, transmitters, draws). The cascades C (receivers, elements,
    transmitters, draws) may stand for H and G. Other usual names and layouts are recognised, and
    `arrays` names any others, as in "H=a(draws,elements) G=b(draws,elements) D=none" or
    "C=array(draws,elements)". The model's attribute `reading` says which arrays were used. A file
    that `ris.rates.write_draws` saved is read as it is, also with subcarriers.

    The gains are not normalised. Frame f uses draw f, and the draws repeat after the last.
    `frame_length` counts slots, and `seed` decides the noise.
    """
    return channel_file(path, arrays).channel(frame_length, seed)


def channel_file(path: FilePath, arrays: str | None) -> ChannelFile:
    """Reads a channel file, and warns about anything in it that may have been misread."""
    check_type("arrays", arrays, str | None, 'text, such as "H=a G=b"')
    given = parsed_picks(arrays or "")
    with opened(path) as file:
        contents = examined(file, partial(_contents, given))
    for doubt in contents.doubts:
        warnings.warn(printable(f"{os.fspath(path)}: {doubt}"), stacklevel=1)
    return replace(contents, reading=replace(contents.reading, file=os.fspath(path)))


# Overflow warnings are silenced, because `_gains` rejects infinite and NaN gains afterwards.
@np.errstate(all="ignore")
def _contents(given: dict[str, Pick], arrays: Mapping[str, Stored]) -> ChannelFile:
    arrays = with_parts_joined(arrays, [pick.name for pick in given.values()])
    if MARK not in arrays or given:
        return _picked_contents(given, arrays)
    picks, gains, offsets = own_layout(arrays)
    contents = _picked_contents(picks, gains)
    others = [name for name in arrays if name not in {*gains, *OWN_NAMES}]
    band = [] if offsets is None else [f"{len(offsets)} subcarriers"]
    reading = Reading("", [*gains, *band], others)
    users = own_users(arrays, contents.sizes.receivers)
    return replace(contents, reading=reading, users=users, offsets_hz=offsets)


def _picked_contents(given: dict[str, Pick], arrays: Mapping[str, Stored]) -> ChannelFile:
    picks = completed_picks(given, arrays)
    layout, doubts = layout_of(picks, arrays)
    taken = {pick.name for pick in picks.values()}
    unused = {name: array for name, array in arrays.items() if name not in taken}
    doubts += _checked_real(picks, layout, arrays, unused)
    if "D" not in given:
        doubts += _checked_unused(unused, layout, [arrays[name] for name in taken])
        doubts += _real_direct(layout, arrays)
    used = [f"{role}={pick}" for role, pick in layout.picks.items()]
    used += ["no direct path"] * ("D" not in picks)
    if "C" in picks:
        h, g = _as_hops(_gains("C", layout, arrays), picks["C"].name)
    else:
        h, g = _gains("H", layout, arrays), _gains("G", layout, arrays)
    gains = h, g, _gains("D", layout, arrays)
    return ChannelFile(layout.sizes, Reading("", used, [*unused]), doubts, gains, "C" not in picks)


def _checked_real(
    picks: dict[str, Pick],
    layout: Layout,
    arrays: Mapping[str, Stored],
    unused: Mapping[str, Stored],
) -> list[str]:
    """Returns a warning if the hops or cascades are real-valued, and so have no phase.

    Raises a ValueError if an unused array seems to hold their phases or imaginary parts.
    """
    hops = [pick for role, pick in picks.items() if role != "D"]
    real = [pick.name for pick in hops if pick.axes is None and not arrays[pick.name].is_complex]
    advice = f"{AS_COMPLEX}. If the gains are real, confirm that with {as_flag(layout.picks)}"
    for name, other in itertools.product(real, unused):
        own = re.escape(name)
        pattern = f"{own}_?({_OTHER_HALF})(_?deg|_?rad)?|({_OTHER_HALF})_?{own}"
        if unused[other].shape == arrays[name].shape and re.fullmatch(
            pattern, other, re.IGNORECASE
        ):
            raise ValueError(f"{name} is real, and {other} seems to belong to it. {advice}")
    # A single real hop is usually fine: it may be all ones, with the cascades stored in the other
    # hop.
    if len(real) == len(hops) or any(2 in arrays[name].shape for name in real):
        return [f"the gains in {listed(real)} are real, so they have no phase. {advice}"]
    return []


def _checked_unused(unused: Mapping[str, Stored], layout: Layout, taken: list[Stored]) -> list[str]:
    """Returns a warning about unused arrays that may hold channel gains.

    Raises a ValueError if an unused array looks like the direct path.
    """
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
        if is_lost_direct and array.may_hide_numbers:
            raise ValueError(
                f"{name} is named as a direct path, but is {array.kind}: save it as one full "
                f"array, as with cat(3, ...) or full(...), or leave it out with "
                f"{as_flag(layout.picks)}"
            )
        if (
            array.is_complex
            or is_lost_direct
            or (array.numeric and lengths and lengths in right_sizes)
        ):
            doubtful.append(name)
    confirmed = f"{as_flag(layout.picks)} confirms the choice"
    return [f"{listed(doubtful)} could hold gains, but went unused: {confirmed}"] * bool(doubtful)


def _real_direct(layout: Layout, arrays: Mapping[str, Stored]) -> list[str]:
    """Returns a warning if the direct path is real and non-zero while the hops are complex."""
    hops = {role: pick for role, pick in layout.picks.items() if role != "D"}
    if "D" not in layout.picks or PARTS in ((pick := layout.picks["D"]).axes or ()):
        return []
    direct, has_phases = arrays[pick.name], any(arrays[p.name].is_complex for p in hops.values())
    if has_phases and not direct.is_complex and direct.read().any():
        return [f"{pick.name} is real: if it is no direct path, give {as_flag(hops)}"]
    return []


def _gains(role: str, layout: Layout, arrays: Mapping[str, Stored]) -> Samples:
    order = _ORDERS[role]
    shape = [getattr(layout.sizes, axis) for axis in order]
    if role not in layout.picks:
        return np.zeros(shape, np.complex64)
    pick = layout.picks[role]
    array, axes = arrays[pick.name], pick.axes or ()
    taken: Any = tuple(int(axis) if axis.isdigit() else slice(None) for axis in axes)
    values = np.asarray(array.read().reshape(array.lengths)[taken])
    held = [axis for axis in axes if not axis.isdigit()]
    if PARTS in held:
        real, imag = np.moveaxis(values, held.index(PARTS), 0)
        values = np.asarray(real + np.complex64(1j) * imag)
        held.remove(PARTS)
    values = values.transpose([held.index(axis) for axis in order if axis in held])
    values = np.expand_dims(values, [k for k, axis in enumerate(order) if axis not in held])
    values = np.broadcast_to(values.conj() if pick.conjugate else values, shape)
    gains = np.ascontiguousarray(values, np.complex64)
    bad = np.flatnonzero(~(abs(gains).reshape(len(gains), -1).max(1) <= _LARGEST_GAIN))
    if len(bad):
        fault = "NaN" if np.isnan(gains[bad[0]]).any() else f"a gain above {_LARGEST_GAIN:g}"
        raise ValueError(f"{pick.name} holds {fault}, in draw {bad[0] + 1} of {len(gains)}")
    return gains


def _as_hops(cascades: Samples, name: str) -> tuple[Samples, Samples]:
    """Factors the cascades into hops H and G. The axes are ordered as in `_ORDERS`.

    One element's cascades form a rank-1 matrix (receivers, transmitters), the outer product of its
    two hops. The strongest row is taken as H, and G holds the ratio of each row to that row.
    """
    if cascades.shape[2] == 1:
        h, g = cascades[:, :, 0], np.ones_like(cascades[..., 0])
    else:
        rows = abs(cascades).max(3).argmax(2)[..., None, None]
        h = np.take_along_axis(cascades, rows, 2)
        columns = abs(h).argmax(3)[..., None]
        pivots = np.take_along_axis(h, columns, 3)
        g = np.take_along_axis(cascades, columns, 3) / np.where(pivots == 0, 1, pivots)
        if np.any(abs(g * h - cascades) > _ROUNDING * abs(pivots)):
            raise ValueError(
                f"an element's cascades in {name} are not the product of two hops: check the order "
                "of its axes, or return them from the function of a ris.custom_channel"
            )
        h, g = h[:, :, 0], g[..., 0]
    return h.swapaxes(1, 2), g.swapaxes(1, 2)
