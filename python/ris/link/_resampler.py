"""Resampling a capture to a whole number of samples per slot, one block at a time."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np

from .._numerics import Samples

# These are the limits on the samples per slot after resampling.
_LEAST_SAMPLES, _MOST_SAMPLES = 4, 16_384
# The resampling ratio's numerator and denominator are at most this large, so it is accurate to 10
# ppm. The receiver treats the remaining error as a sample clock offset.
_LARGEST_TERM = 50_000
_ZERO_CROSSINGS = 10  # The interpolating filter has this many zero crossings on each side.


def whole_samples(samples_per_slot: float) -> int:
    """Returns the whole number to resample to. It is rounded up, so that no bandwidth is lost."""
    nearest = round(samples_per_slot)
    if math.isclose(samples_per_slot, nearest, rel_tol=0.5 / _LARGEST_TERM):
        return min(nearest, _MOST_SAMPLES)
    return min(max(math.ceil(samples_per_slot), _LEAST_SAMPLES), _MOST_SAMPLES)


def resampled(blocks: Iterable[Samples], factor: float) -> Iterator[Samples]:
    """Multiplies the sample rate of blocks, which are shaped (channels, samples), by `factor`."""
    ratio = Fraction(min(factor, 1 / factor)).limit_denominator(_LARGEST_TERM)
    if ratio == 1:
        yield from blocks
        return
    from scipy.signal import firwin, resample_poly

    up, down = (ratio if factor < 1 else 1 / ratio).as_integer_ratio()
    reach = _ZERO_CROSSINGS * max(up, down)
    taps = firwin(2 * reach + 1, 1 / max(up, down), window=("kaiser", 5)).astype(np.float32)
    # Each piece is filtered with a margin of its neighbours' samples on both sides. Pieces and
    # margins are multiples of `down` long, so that their output samples lie on one grid.
    margin = down * math.ceil(reach / up / down)

    def inner(samples: Samples, count: int) -> Samples:
        output = resample_poly(samples[:, : count + 2 * margin], up, down, axis=1, window=taps)
        return np.asarray(output[:, margin * up // down :][:, : count * up // down], np.complex64)

    pending = None
    for block in blocks:
        before = np.zeros((len(block), margin), np.complex64) if pending is None else pending
        pending = np.hstack([before, block])
        if (count := (pending.shape[1] - 2 * margin) // down * down) > 0:
            yield inner(pending, count)
            pending = pending[:, count:]
    if pending is not None:
        yield inner(pending, pending.shape[1] - margin)
