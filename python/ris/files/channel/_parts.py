"""Complex gains that were saved as real and imaginary parts."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from numpy.typing import NDArray

from .._array_files import Stored

# The real part is H_real, Hre, real_H or the field H/r, and the imaginary part is named likewise.
_REAL_PART = re.compile(r"(?:(.+?)[_/]?(real|re)|(.+)/(r)|(real|re)_?(.+))", re.IGNORECASE)
_IMAGINARY = {"real": ("imag", "imaginary"), "re": ("im",), "r": ("i",)}


def with_parts_joined(arrays: Mapping[str, Stored], kept: Collection[str]) -> dict[str, Stored]:
    """Replaces each pair of arrays such as H_real and H_imag with one complex array H.

    A pair is left alone if either name is in `kept`.
    """
    joined = dict(arrays)
    for real in arrays:
        if not (match := _REAL_PART.fullmatch(real)):
            continue
        whole = match[1] or match[3] or match[6]
        start, end = match.span(next(group for group in (2, 4, 5) if match[group]))
        for word in _IMAGINARY[real[start:end].lower()]:
            cased = (real[:start] + w + real[end:] for w in (word, word.title(), word.upper()))
            imag = next((name for name in cased if name in joined), "")
            if not imag or real in kept or imag in kept or real not in joined:
                continue
            is_free = whole not in joined or not joined[whole].numeric
            if is_free and _are_parts(joined[real], joined[imag]):
                joined[whole] = _complex(joined.pop(real), joined.pop(imag))
    return joined


def _are_parts(real: Stored, imag: Stored) -> bool:
    return real.shape == imag.shape and all(a.numeric and not a.is_complex for a in (real, imag))


def _complex(real: Stored, imag: Stored) -> Stored:
    def read() -> NDArray[Any]:
        values = real.read().astype("complex64")
        values.imag = imag.read()
        return values

    return Stored(real.kind, real.shape, True, read)
