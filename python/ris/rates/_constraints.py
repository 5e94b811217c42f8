"""Checks a custom design against the surfaces' constraints and the transmit power limit."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _ris
from .._numerics import Complexes, Samples
from ._amplifiers import without_gains
from ._draws import Draws
from ._evaluation import check_precoder_shape
from ._patterns import nearest_patterns, sections_of, with_stuck_elements

_ROUNDING = 1e-4  # A design may violate a constraint by this relative error, to allow for rounding.
# Each item is a boolean mask and a rule's error message. The mask is shaped (frames, elements) or
# (frames, blocks), and is true where the rule is met.
_Rules = Iterator[tuple[NDArray[np.bool_], str]]


def checked_patterns(draws: Draws, coefficients: Any) -> Samples:
    """Checks that the surfaces can realize these patterns, and returns them without amplifier gain.

    Where an element has a single coefficient, that is rounded to the nearest valid value.
    """
    given = without_gains(draws, draws._checked_patterns(coefficients))
    patterns = given.astype(np.complex64)
    for part, surface in sections_of(draws.surfaces, given.shape[1]):
        own = given[:, part]
        if own.shape[1] == surface.elements:
            patterns[:, part] = _nearest(draws, surface, own, part.start)
            continue
        for holds, rule in (_star_rules if surface.kind == "star" else _block_rules)(surface, own):
            for frame, place in np.argwhere(~holds)[:1]:
                raise ValueError(f"in frame {draws.frames[frame]}, {rule.format(place)}")
    return patterns


def _nearest(draws: Draws, surface: _ris.surface, given: Complexes, first: int) -> Samples:
    nearest = nearest_patterns([surface], np.nan_to_num(given))
    is_valid = abs(with_stuck_elements([surface], given) - nearest) <= _ROUNDING
    for frame, n in np.argwhere(~is_valid)[:1]:
        raise ValueError(
            f"in frame {draws.frames[frame]}, element {first + n} is to reflect "
            f"{given[frame, n]:.4g}, but each "
            "coefficient must be one of its element's states, or have a magnitude of 1 if it "
            f"takes any phase. The nearest is {nearest[frame, n]:.4g}"
        )
    return nearest


def _star_rules(surface: _ris.surface, given: Complexes) -> _Rules:
    (r, t), physics = np.split(given, 2, axis=1), surface._physics
    states = surface.states

    def share_of(values: Complexes) -> Any:
        """Returns for each value the share p with value = sqrt(p) * state, or NaN if none fits."""
        ratios: Any = abs(values)[..., None] if states is None else values[..., None] / states
        is_real = abs(ratios - abs(ratios)) <= _ROUNDING
        return np.fmin.reduce(np.where(is_real, abs(ratios) ** 2, np.nan), -1)

    reflected = share_of(r)
    yield (
        abs(reflected + share_of(t) - 1) <= 2 * _ROUNDING,
        "STAR element {} must split a power of 1 between its two sides, with phases that it can "
        "take",
    )
    if physics["split"] is not None:
        yield (
            abs(reflected - physics["split"]) <= 2 * _ROUNDING,
            "STAR element {} must keep its split",
        )
    if physics["is_switched"]:
        yield abs(r * t) <= _ROUNDING, "switched element {} must either reflect or transmit"
    if physics["quadrature"]:
        yield (
            abs((r * t.conj()).real) <= _ROUNDING,
            "STAR element {} must keep its two sides 90° apart",
        )


def _block_rules(surface: _ris.surface, given: Complexes) -> _Rules:
    errors = []
    for first in range(0, surface.elements, surface.connected):
        size, start = min(surface.connected, surface.elements - first), first * surface.connected
        block = given[:, start : start + size**2].reshape(-1, size, size)
        # A symmetric matrix is unitary if its conjugate is its inverse.
        faults = abs(block - block.swapaxes(1, 2)) + abs(block @ block.conj() - np.eye(size))
        errors.append(faults.max((1, 2)))
    yield np.transpose(errors) <= _ROUNDING, "block {} must be symmetric and unitary"


def checked_precoder(draws: Draws, given: Any, snr: float) -> Complexes:
    precoder = np.asarray(given, complex)
    check_precoder_shape(draws, precoder.shape)
    powers = (abs(precoder) ** 2).sum((-2, -1)).reshape(len(draws), -1).mean(1)
    for frame in np.flatnonzero(~(powers <= snr * (1 + _ROUNDING)))[:1]:
        raise ValueError(
            f"in frame {draws.frames[frame]}, its precoder has a squared norm of "
            f"{powers[frame]:.6g}, "
            f"but the transmit power over the noise power is {snr:.6g}"
        )
    if powers.max() < snr / 1000:
        warnings.warn(
            "your precoder uses less than a thousandth of the transmit power: its squared norm "
            "may be as large as 10**(snr_db / 10)",
            stacklevel=1,
        )
    return precoder
