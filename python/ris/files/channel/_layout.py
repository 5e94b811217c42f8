"""Working out from the arrays' shapes which axes count elements, antennas and draws."""

import enum
import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ... import _ris
from ..._text import listed, without_flags
from .._array_files import Stored
from ._picks import AXES, EXAMPLE, PARTS, Pick, as_flag

MOST_CHANNEL_GAINS = 1 << 26
_MOST_SUGGESTED = 3
_USUAL_ANTENNAS = 16


class Sizes(NamedTuple):
    transmitters: int
    receivers: int
    elements: int
    draws: int

    def __str__(self) -> str:
        antennas = f"{self.transmitters} by {self.receivers} antennas"
        draws = "one draw" if self.draws == 1 else f"{self.draws} draws"
        return f"{self.elements} elements, {antennas} and {draws}"

    def fault(self) -> str | None:
        """Says which of the channel's limits these sizes break, if they break one."""
        try:
            _ris.check_shape(self.transmitters, self.receivers, self.elements)
        except ValueError as error:
            return f"its {without_flags(error)}"
        return None


class _Rank(enum.IntEnum):
    """Ranks an axis layout by how common it is. A lower value means a more common layout."""

    DRAWS_LAST = enum.auto()  # The shapes are exactly those of `AXES`, as in SimRIS.
    DRAWS_FIRST = enum.auto()  # The shapes are those of `AXES`, but with draws first.
    LONG_VECTORS = enum.auto()  # The hops are (elements, draws), with more draws than elements.
    # The axes are in one of those orders, once axes of length 1 are ignored.
    IN_ORDER = enum.auto()
    ONE_ELEMENT = enum.auto()  # The shapes are exact, but a surface of one element is unlikely.
    MANY_ANTENNAS = enum.auto()  # The shapes are exact, but one end has more than 16 antennas.
    UNUSUAL = enum.auto()


@dataclass(frozen=True)
class Layout:
    """One interpretation of a file's axes. Each `Pick` lists only the axes longer than 1."""

    picks: dict[str, Pick]
    sizes: Sizes
    rank: _Rank

    def __str__(self) -> str:
        return f"{self.sizes} ({as_flag(self.picks)})"


def layout_of(picks: dict[str, Pick], arrays: Mapping[str, Stored]) -> tuple[Layout, list[str]]:
    """Returns the most common layout that fits the arrays' shapes, and any warnings about it.

    Raises a ValueError if no common layout fits, or if several fit equally well.
    """
    fitting = _layouts(picks, arrays)
    _refuse_possible_parts(picks, arrays, fitting)
    example = EXAMPLE
    if "C" in picks:
        example = f"`arrays` 'C=NAME({','.join(AXES['C'])}) D=none'"
    if not fitting:
        raise ValueError(f"{_misfit(picks, arrays)}. For other layouts, give {example}")
    best = fitting[0]
    own_axes = [AXES[role] for role in {*picks, "D"}]
    values = sum(math.prod(getattr(best.sizes, axis) for axis in own) for own in own_axes)
    if (
        values := max(values, *(arrays[pick.name].size for pick in picks.values()))
    ) > MOST_CHANNEL_GAINS:
        raise ValueError(
            f"it declares {values} gains, but the limit is {MOST_CHANNEL_GAINS}: save fewer draws"
        )
    if fault := best.sizes.fault():
        raise ValueError(f"{fault}. If its axes are in another order, give {example}")

    fitting = [layout for layout in fitting if not layout.sizes.fault()]
    doubts = _checked_swap(picks, arrays, best)
    rivals = [layout for layout in fitting if layout.rank == best.rank]
    if best.rank == _Rank.UNUSUAL or len(rivals) > 1:
        cause = _misfit(picks, arrays) if best.rank == _Rank.UNUSUAL else "it has several readings"
        raise ValueError(f"{cause}: say that it holds {_suggested(rivals)}")
    others = [each for each in fitting if each.rank <= _Rank.IN_ORDER and each.sizes != best.sizes]
    if others and min(len(arrays[picks[role].name].shape) for role in picks if role != "D") < 3:
        doubts.append(f"it is read as {best.sizes}, but could also hold {others[0]}")
    return best, doubts


def _suggested(layouts: list[Layout]) -> str:
    """Lists the most likely layouts for an error message, each with the flag that selects it.

    `layouts` must be sorted by rank.
    """
    rivals = [layout for layout in layouts if layout.rank == layouts[0].rank]
    likely = [layout for layout in rivals if layout.sizes.elements > 1] or rivals
    likely.sort(key=lambda layout: layout.sizes.transmitters * layout.sizes.receivers)
    return listed(map(str, likely[:_MOST_SUGGESTED]), "or")


def _refuse_possible_parts(
    picks: dict[str, Pick], arrays: Mapping[str, Stored], fitting: list[Layout]
) -> None:
    """Raises a ValueError if an axis of length 2 may hold real and imaginary parts.

    Only real arrays whose axes the user has not named are checked.
    """
    real = {
        role: arrays[pick.name]
        for role, pick in picks.items()
        if pick.axes is None and not arrays[pick.name].is_complex
    }
    usual = [each for each in fitting if each.rank < _Rank.UNUSUAL and not each.sizes.fault()]
    for axis in (-1, 0, 1):
        split = {role: a for role, a in real.items() if a.shape[axis:][:1] == (2,)}
        if not split or (usual and not split.keys() >= picks.keys() - {"D"}):
            continue
        halves = {
            picks[role].name: replace(a, shape=tuple(np.delete(a.shape, axis).tolist()))
            for role, a in split.items()
        }
        layouts = [each for each in _layouts(picks, {**arrays, **halves}) if not each.sizes.fault()]
        for layout, (role, array) in itertools.product(layouts, split.items()):
            axes = list(layout.picks[role].axes or ())
            axes.insert(sum(length != 1 for length in array.shape[:axis]), PARTS)
            layout.picks[role] = replace(layout.picks[role], axes=tuple(axes))
        if layouts:
            as_real = (
                f". If the gains are real, say that they hold {_suggested(usual)}" if usual else ""
            )
            name = next(iter(halves))
            raise ValueError(
                f"{name} has the shape {arrays[name].shape}, whose axis of length 2 may hold real "
                f"and imaginary parts: if so, say that the arrays hold {_suggested(layouts)}"
                f"{as_real}"
            )


def _checked_swap(picks: dict[str, Pick], arrays: Mapping[str, Stored], best: Layout) -> list[str]:
    """Checks whether H and G are swapped, judging by their shapes.

    Raises a ValueError if swapping them gives a more common layout. Returns a warning if it gives
    an equally common layout with more elements.
    """
    if "C" in picks or picks["H"].axes is not None or picks["G"].axes is not None:
        return []
    for other in _layouts(picks | {"H": picks["G"], "G": picks["H"]}, arrays)[:1]:
        swapped = (
            f"H and G seem to be swapped: H is the hop to the surface, and G the hop from it. The "
            f"other way round, they hold {other}"
        )
        if other.sizes.fault() or other.rank > min(best.rank, _Rank.IN_ORDER):
            break
        if other.rank < best.rank:
            raise ValueError(f"{swapped}. If they are only transposed, they hold {best}")
        if other.sizes.elements > best.sizes.elements:
            return [swapped]
    return []


def _layouts(picks: dict[str, Pick], arrays: Mapping[str, Stored]) -> list[Layout]:
    """Lists every layout that fits the shapes.

    Layouts within the channel's size limits come first, and more common layouts before rarer ones.
    """
    layouts = []
    choices = (_with_axes(role, pick, arrays[pick.name]) for role, pick in picks.items())
    for choice in itertools.product(*choices):
        chosen, sizes = dict(zip(picks, choice, strict=True)), dict[str, int]()
        for role, pick in chosen.items():
            lengths = dict(zip(pick.axes or (), arrays[pick.name].lengths, strict=True))
            # If the user named an array's axes without a draws axis, the array applies to every
            # draw.
            is_constant = picks[role].axes is not None and "draws" not in lengths
            axes = AXES[role][:-1] if is_constant else AXES[role]
            if any(sizes.setdefault(a, lengths.get(a, 1)) != lengths.get(a, 1) for a in axes):
                break
        else:
            found = Sizes(**{"draws": 1} | sizes)
            inferred = {role: chosen[role] for role in picks if picks[role].axes is None}
            layouts.append(Layout(chosen, found, _rank(inferred, found, arrays)))
    return sorted(layouts, key=lambda layout: (bool(layout.sizes.fault()), layout.rank))


def _with_axes(role: str, pick: Pick, array: Stored) -> Iterator[Pick]:
    """Yields the pick with each possible meaning of the array's axes that are longer than 1."""
    if array.size == 0:
        raise ValueError(f"{pick.name} is empty")
    if pick.axes is None:
        for axes in itertools.permutations(AXES[role], len(array.lengths)):
            yield replace(pick, axes=axes)
        return
    shape = array.lengths if len(pick.axes) == len(array.lengths) else array.shape
    if len(pick.axes) != len(shape) or any(
        axis.isdigit() and int(axis) >= length
        for axis, length in zip(pick.axes, shape, strict=True)
    ):
        raise ValueError(f"`arrays` has {role}={pick}, but {pick.name} has the shape {array.shape}")
    if PARTS in pick.axes and (array.is_complex or shape[pick.axes.index(PARTS)] != 2):
        raise ValueError(
            f"`arrays` has {role}={pick}, but {PARTS} must be an axis of length 2 in a real array"
        )
    yield replace(pick, axes=tuple(itertools.compress(pick.axes, (n != 1 for n in shape))))


def _rank(inferred: dict[str, Pick], sizes: Sizes, arrays: Mapping[str, Stored]) -> _Rank:
    """Ranks a layout by how common it is. Only arrays whose axes were inferred count."""
    shapes = {role: arrays[pick.name].shape for role, pick in inferred.items() if role != "D"}
    rank = _Rank.UNUSUAL
    for exact, shift in [(_Rank.DRAWS_FIRST, -1), (_Rank.DRAWS_LAST, 0)]:
        orders = {role: AXES[role][shift:] + AXES[role][:shift] for role in inferred}
        lengths = {role: tuple(getattr(sizes, axis) for axis in orders[role]) for role in orders}
        if any(
            pick.axes != tuple(axis for axis in orders[role] if getattr(sizes, axis) != 1)
            for role, pick in inferred.items()
        ):
            continue
        if "C" in shapes:
            # Cascades have no conventional axis order, so draws-first and draws-last rank equally.
            if sizes.elements > 1:
                is_exact = lengths["C"] == shapes["C"]
                rank = min(rank, _Rank.DRAWS_LAST if is_exact else _Rank.IN_ORDER)
        # MATLAB drops a last axis of length 1.
        elif all(
            lengths[role] in (shape, (*shape, 1) * (not shift)) for role, shape in shapes.items()
        ):
            is_likely = sizes.elements > 1 or sizes.transmitters == sizes.receivers == 1
            rank = min(rank, exact if is_likely or not shapes else _Rank.ONE_ELEMENT)
        elif sizes.elements > 1:
            is_vectors = set(shapes.values()) == {(sizes.elements, sizes.draws)}
            is_long = is_vectors and sizes.draws > sizes.elements
            rank = min(rank, _Rank.LONG_VECTORS if is_long else _Rank.IN_ORDER)
    if max(sizes.transmitters, sizes.receivers) > _USUAL_ANTENNAS:
        return _Rank.MANY_ANTENNAS if rank <= _Rank.DRAWS_FIRST else _Rank.UNUSUAL
    return rank


def _misfit(picks: dict[str, Pick], arrays: Mapping[str, Stored]) -> str:
    """Describes, for an error message, the first array that lacks its documented shape."""
    sizes: dict[str, int] = {}
    for role, pick in picks.items():
        stored, axes = arrays[pick.name].shape, AXES[role]
        shape = (*stored, 1) if len(stored) == len(axes) - 1 else stored
        if pick.axes is not None:
            break
        wanted = ", ".join(f"{sizes[axis]} {axis}" if axis in sizes else axis for axis in axes)
        if len(shape) != len(axes) or shape != tuple(map(sizes.setdefault, axes, shape)):
            return f"{pick.name} has the shape {stored}, but needs ({wanted})"
    shapes = (f"{role}={pick} of {arrays[pick.name].shape}" for role, pick in picks.items())
    return f"{listed(shapes)} do not fit together"
