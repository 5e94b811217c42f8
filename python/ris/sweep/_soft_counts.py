"""Counts errors from the detector's LLRs, for coded links and for the mutual information.

A span is the smallest run of frames that holds one codeword. It carries as many codewords as fit. A
fixed random interleaver spreads their bits over the span, and any bits left over are not counted.

The link sends the same random bits with or without a code. With a code, those bits are treated as
scrambled codewords, and the receiver descrambles by changing the signs of its LLRs.
"""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from ._code import Bits, Code
from ._error_tally import LLR_SCALES, LOSS_UNIT
from ._link import SweptLink

Llrs = NDArray[np.float32]


def soft_counts(link: SweptLink, sent: Bits, llrs: Llrs) -> NDArray[np.int64]:
    """Returns the rows of `Counts`, except for the frame numbers.

    `sent` and `llrs` have one row for each span.
    """
    scheme = link.scheme
    wrong = ((llrs > 0) != sent).reshape(len(sent), -1, scheme.bits_per_symbol)
    margins = np.where(sent, llrs, -llrs)  # Each is positive if the detector was right.
    errors, block_errors = wrong.sum((1, 2)), np.zeros(len(sent), int)
    if link.code:
        per_block = _decoded_errors(link.code, sent, margins)
        errors, block_errors = per_block.sum(1), np.count_nonzero(per_block, axis=1)
    index_errors = wrong[..., : scheme.index_bits].sum((1, 2))
    symbol_errors = wrong.any(2).sum(1)
    return np.array(
        [errors, index_errors, symbol_errors, block_errors, *_losses(margins)], np.int64
    )


def _decoded_errors(code: Code, sent: Bits, margins: Llrs) -> NDArray[np.int64]:
    """Returns the bit errors of each block of each span."""
    spans, blocks = len(sent), sent.shape[1] // code.length
    places = _interleaver(sent.shape[1])[: blocks * code.length]
    own = margins[:, places].reshape(spans * blocks, code.length)
    messages = sent[:, : blocks * code.message_bits].reshape(spans * blocks, -1)
    decoded = code.decode(np.where(code.encode(messages), own, -own))
    return np.asarray((decoded != messages).sum(1).reshape(spans, blocks))


@functools.lru_cache(maxsize=4)
def _interleaver(bits: int) -> NDArray[np.int64]:
    # NumPy guarantees that RandomState gives the same numbers in every release.
    return np.random.RandomState(bits).permutation(bits)


def _losses(margins: Llrs) -> list[NDArray[np.int64]]:
    """Sums log2(1 + exp(-scale x margin)) over each span, for each of `LLR_SCALES`.

    The sum is the number of bits sent minus their mutual information with the LLRs. It is rounded
    to a whole number of `LOSS_UNIT`s, so that totals do not depend on the order of addition.
    """
    sizes = np.minimum(abs(margins), 1e4)
    wrong = np.where(margins < 0, sizes, 0).sum(1, np.float64)
    nats = [
        scale * wrong + np.log1p(np.exp(-np.minimum(scale * sizes, 40))).sum(1, np.float64)
        for scale in LLR_SCALES
    ]
    return [np.rint(each / math.log(2) / LOSS_UNIT).astype(np.int64) for each in nats]
