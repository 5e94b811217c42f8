"""The union bound of space-time channel modulation.

Listing every pair of codewords would take up to 2^48 steps. But the pairwise error probability
depends only on the Gram matrix of the two codewords' difference. That matrix depends only on which
mirror states coincide, and on each symbol's (sent, mistaken) pair of constellation points, up to a
common phase. So the codeword pairs are grouped into such classes, and each class is evaluated once.
"""

import functools
import itertools
import math
from collections import defaultdict

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _ris
from .._numerics import Floats, each_snr, quadrature

# This key identifies a class of codeword pairs. The first tuple says, for each slot and antenna,
# whether the two codewords use the same mirror state. The second holds the coefficient of each
# product of symbols in the off-diagonal entry of the Gram matrix.
_Coincidence = tuple[tuple[bool, ...], tuple[int, ...]]


def stcm_ber_bound(scheme: _ris.stcm, snr_db: ArrayLike) -> Floats:
    """An upper bound on the bit error rate on `ris.mirror_channel`, tight at high SNR."""
    variant, mirrors = scheme.parameters["variant"], scheme.parameters["mirrors"]
    trace, determinant, wrong_bits = _spectrum(variant, mirrors, tuple(scheme.points / np.sqrt(2)))
    angles, weights = quadrature(0, np.pi / 2, 48)
    # Small spectra are evaluated at all angles in one step, and large ones in several.
    steps = min(len(trace) // 1000 + 1, len(angles))
    factors = np.array_split(1 / (4 * np.sin(angles[:, None]) ** 2), steps)

    def bound(snr: float) -> float:
        # Craig's form of the pairwise error probability, averaged over Rayleigh fading.
        gains = (snr * factor for factor in factors)
        terms = ((1 / (1 + g * (trace + g * determinant))) ** scheme.receivers for g in gains)
        total = weights @ np.concatenate([term @ wrong_bits for term in terms])
        return float(total / np.pi / scheme.bits_per_symbol / 2**scheme.bits_per_symbol)

    return each_snr(bound, snr_db)


@functools.lru_cache(maxsize=4)
def _spectrum(variant: int, mirrors: int, points: tuple[complex, ...]) -> Floats:
    """Returns three rows, with one column per distinct Gram matrix.

    The rows are the trace, the determinant, and the bit errors summed over all codeword pairs that
    have this matrix.
    """
    pairs, counts, distances = _point_pairs(np.array(points))
    gaps = {True: abs(pairs[:, 0] - pairs[:, 1]) ** 2, False: (abs(pairs) ** 2).sum(1)}
    signed = pairs * [1, -1]
    rows = []
    for (same, corner), (count, distance) in _state_pairs(variant, mirrors).items():
        # Axis 0 is symbol x1's class and axis 1 is x2's. Antenna 1 sends x1 first, and then x2.
        slot1 = gaps[same[0]][:, None] + gaps[same[1]]
        slot2 = gaps[same[3]][:, None] + gaps[same[2]]
        determinant = slot1 * slot2 - abs(signed @ np.reshape(corner, (2, 2)) @ signed.T) ** 2
        symbol_bits = np.outer(distances, counts) + np.outer(counts, distances)
        wrong_bits = count * symbol_bits + distance * np.outer(counts, counts)
        rows.append(_merged(slot1 + slot2, determinant, wrong_bits))
    return _merged(*np.hstack(rows))


def _merged(trace: Floats, determinant: Floats, wrong_bits: Floats) -> Floats:
    """Merges the entries with equal trace and determinant, and sums their `wrong_bits`."""
    # The rounding also makes a singular matrix's determinant exactly 0.
    keys, inverse = np.unique(np.round(trace + 1j * determinant, 10), return_inverse=True)
    return np.array([keys.real, keys.imag, np.bincount(inverse.ravel(), wrong_bits.ravel())])


def _point_pairs(points: NDArray[np.complex128]) -> tuple[NDArray[np.complex128], Floats, Floats]:
    """Groups the (sent, mistaken) pairs of points into classes that differ by a common phase.

    Returns one representative pair per class, each class's size, and its summed bit errors.
    """
    labels = list(itertools.product(range(len(points)), repeat=2))
    pairs = points[np.array(labels)]
    derotated = pairs * (abs(pairs[:, :1]) / pairs[:, :1])
    keys = np.round(derotated.view(np.float64), 9) + 0.0
    _, first, inverse = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    wrong_bits = [(a ^ b).bit_count() for a, b in labels]
    sizes = np.bincount(inverse).astype(float)
    return pairs[first], sizes, np.bincount(inverse, wrong_bits).astype(float)


def _state_pairs(variant: int, mirrors: int) -> dict[_Coincidence, Floats]:
    """Groups the pairs of codewords' mirror states by which of the states coincide.

    Each class maps to its number of pairs and its summed errors in the index bits.
    """
    states = 1 << mirrors
    bits_between_states = mirrors * states / 2 / max(states - 1, 1)
    free = 1 if variant == 2 else 2
    classes: dict[_Coincidence, Floats] = defaultdict(lambda: np.zeros(2))
    for names in itertools.product(range(2 * free), repeat=2 * free):
        distinct = list(dict.fromkeys(names))
        if distinct != list(range(len(distinct))) or len(distinct) > states:
            # Skip a case that only renames another's states, or that needs more states than exist.
            continue
        sent, mistaken = names[:free], names[free:]
        used = _states_used(variant, sent), _states_used(variant, mistaken)
        first, second = zip(*used, strict=True)
        (a1, a2), (b1, b2) = zip(*first, strict=True), zip(*second, strict=True)
        same = tuple(one == other for one, other in (a1, b1, a2, b2))
        corner = tuple((b2[i] == b1[j]) - (a1[i] == a2[j]) for i in (0, 1) for j in (0, 1))
        differing = sum(one != other for one, other in zip(sent, mistaken, strict=True))
        count = math.perm(states, len(distinct))
        classes[same, corner] += [count, count * differing * bits_between_states]
    return classes


def _states_used(variant: int, chosen: tuple[int, ...]) -> tuple[tuple[int, int], tuple[int, int]]:
    """Returns antenna 1's states in the two slots, and then antenna 2's."""
    first, second = chosen[0], chosen[-1]
    if variant == 3:
        return (first, second), (second, first)
    return (first, first), (second, second)
