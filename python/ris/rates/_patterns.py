"""Makes patterns that use only the reflection coefficients that the elements can realize."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _ris
from .._numerics import Samples

# The random number stream for patterns. It must match the number in lib/simd/random.h.
_RANDOM_PATTERNS = 14
_Surfaces = Sequence[_ris.surface]


def sections_of(surfaces: _Surfaces, values: int = 0) -> Iterator[tuple[slice, _ris.surface]]:
    """Yields each surface's slice of a pattern, together with the surface.

    With two polarizations, each surface is yielded twice: all V slices come first, and then all H.

    `values` is the pattern's length. If it equals the surfaces' total `controls`, each slice is
    `surface.controls` long. Otherwise each slice is `surface.elements` long.
    """
    first, is_whole = 0, values == sum(each.controls for each in surfaces)
    for surface in list(surfaces) * surfaces[0].polarizations:
        count = surface.controls if is_whole else surface.elements
        yield slice(first, first + count), surface
        first += count


def with_stuck_elements(surfaces: _Surfaces, patterns: NDArray[Any]) -> Samples:
    result = np.array(patterns, np.complex64)
    for part, surface in sections_of(surfaces):
        for element, state in surface.stuck.items():
            result[:, part.start + element] = np.asarray(surface.states)[state]
    return result


def nearest_patterns(surfaces: _Surfaces, wanted: NDArray[Any]) -> Samples:
    """Rounds patterns of shape (patterns, elements) to the states, or to a magnitude of 1."""
    result = np.exp(1j * np.angle(wanted))
    for part, surface in sections_of(surfaces):
        for k, state in enumerate([] if surface.states is None else list(surface.states)):
            is_nearer = abs(wanted[:, part] - state) < abs(wanted[:, part] - result[:, part])
            result[:, part][is_nearer | (k == 0)] = state
    return with_stuck_elements(surfaces, result)


def random_patterns(
    surfaces: _Surfaces, seed: int, numbers: Iterable[int], series: int = 0
) -> Samples:
    """Returns one pattern of uniformly random states or phases for each index in `numbers`."""
    sections = list(sections_of(surfaces))
    elements = sections[-1][0].stop
    words = [_ris.random_words(seed, _RANDOM_PATTERNS, series, k, 0, elements) for k in numbers]
    shares = np.array(words) / 2**32
    result = np.exp(2j * np.pi * shares)
    for part, surface in sections:
        if surface.states is not None:
            result[:, part] = surface.states[(shares[:, part] * len(surface.states)).astype(int)]
    return with_stuck_elements(surfaces, result)
