"""The three codes of rate 1/2 that a sweep offers by name. Each function makes gr-fec's coders."""

import functools
import math
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Coders = tuple[Any, Any]  # An encoder and its decoder.

_CONSTRAINT_LENGTH = 7
_POLYNOMIALS = [109, 79]  # These are 133 and 171 in octal, with their bits reversed.
_LDPC_ITERATIONS = 50
_CHECKS_PER_BIT = 3


def convolutional(length: int) -> Coders:
    """The code of constraint length 7, with its tail, and a Viterbi decoder."""
    from gnuradio import fec

    _check_length("convolutional", length, 32, 1 << 16)
    code = length // 2 - (_CONSTRAINT_LENGTH - 1), _CONSTRAINT_LENGTH, 2, _POLYNOMIALS
    return (
        fec.cc_encoder_make(*code, 0, fec.CC_TERMINATED),
        fec.cc_decoder.make(*code, 0, 0, fec.CC_TERMINATED),
    )


def polar(length: int) -> Coders:
    """A polar code with a successive-cancellation decoder.

    The frozen bits are those of the lowest polarization weight (He and others, 2017), which does
    not depend on the SNR.
    """
    from gnuradio import fec

    _check_length("polar", length, 32, 1 << 14)
    if length.bit_count() != 1:
        raise ValueError(f"the `block_length` of a polar code must be a power of two, not {length}")
    places = np.arange(length.bit_length())
    weights = (np.arange(length)[:, None] >> places & 1) @ 2 ** (places / 4)
    frozen = sorted(np.argsort(weights)[: length // 2].tolist())
    code = length, length // 2, frozen, [0] * len(frozen)
    return fec.polar_encoder.make(*code, False), fec.polar_decoder_sc.make(*code)


def ldpc(length: int) -> Coders:
    """A regular (3, 6) LDPC code with a sum-product decoder."""
    from gnuradio import fec

    # The length is limited because gr-fec stores its matrices in dense form.
    _check_length("ldpc", length, 128, 4096)
    # Before GNU Radio 3.10.7, the decoder takes its input divided by 2 sigma^2 as the LLR.
    takes_sigma = "sigma" in fec.ldpc_decoder.make.__doc__.splitlines()[0]
    scale = {"sigma": math.sqrt(0.5)} if takes_sigma else {}
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "code.alist")).write_text(_alist(parity_checks(length)))
        decoder = fec.ldpc_decoder.make(str(path), max_iterations=_LDPC_ITERATIONS, **scale)
        return fec.ldpc_encoder_make(str(path)), decoder


@functools.lru_cache(maxsize=4)
def parity_checks(length: int) -> NDArray[np.bool_]:
    """Makes a parity-check matrix by progressive edge growth (Hu, Eleftheriou and Arnold, 2005).

    Each bit in turn is connected to three parity checks. Each connection goes to the least used
    check that creates no cycle of length four or six. If every check creates such a cycle, checks
    that create the longer cycle are preferred.
    """
    # NumPy guarantees that RandomState gives the same numbers in every release.
    checks, random = length // 2, np.random.RandomState(length)
    matrix, are_linked = np.zeros((checks, length), bool), np.zeros((checks, checks), bool)
    uses = np.zeros(checks)
    for column in matrix.T:
        for _ in range(_CHECKS_PER_BIT):
            near = are_linked[column].any(0)
            closeness = 4 * column + 2 * near + are_linked[near].any(0)
            chosen = np.argmin(length * closeness + uses + random.random_sample(checks))
            column[chosen] = True
            uses[chosen] += 1
        are_linked[np.ix_(column, column)] = True
    return matrix


def _alist(matrix: NDArray[np.bool_]) -> str:
    """Writes a matrix in MacKay's format, which lists the ones of each column and of each row."""
    sides = matrix.T, matrix
    degrees = [side.sum(1) for side in sides]
    lines: list[Any] = [map(len, sides), map(max, degrees), *degrees]
    lines += [np.flatnonzero(line) + 1 for side in sides for line in side]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


def _check_length(name: str, length: int, least: int, most: int) -> None:
    if length % 2 or not least <= length <= most:
        raise ValueError(
            f"the `block_length` of the {name} code must be an even number from {least} to {most}, "
            f"but is {length}"
        )


STANDARD_CODES = {"convolutional": convolutional, "polar": polar, "ldpc": ldpc}
