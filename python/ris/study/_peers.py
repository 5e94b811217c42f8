"""What a user would write without gr-ris: careful, vectorised float32 NumPy, for the benchmark."""

import numpy as np
from numpy.typing import NDArray


def qrm_errors(
    elements: int, ris_bits: int, symbols: int, snr_db: float, frames: int, seed: int
) -> NDArray[np.int64]:
    """Each frame's bit errors, for incremental QRM with Gray labels on the "ap" channel."""
    rng = np.random.default_rng(seed)
    count = 1 << ris_bits
    order = np.arange(count, dtype=np.uint8)
    labels = order ^ (order >> 1)
    wrong_bits = np.array([int(a ^ b).bit_count() for a in labels for b in labels], np.uint8)
    deviation = np.float32(np.sqrt(10 ** (-snr_db / 10) / 2))
    batch = max(1, 32768 // symbols)  # Enough to hide the interpreter, and still in the cache.

    errors = []
    for first in range(0, frames, batch):
        now = min(batch, frames - first)
        magnitudes = np.sqrt(rng.standard_exponential((now, count, elements // count), np.float32))
        in_phase = magnitudes.sum(-1).cumsum(-1)
        quadrature = in_phase[:, -1:] - in_phase

        sent = rng.integers(0, count, (now, symbols), np.uint8)
        flat = sent + count * np.arange(now)[:, None]
        real, imag = deviation * rng.standard_normal((2, now, symbols), np.float32)
        real += in_phase.take(flat)
        imag += quadrature.take(flat)

        least = np.full(sent.shape, np.inf, np.float32)
        decided = np.zeros_like(sent)
        for k in order:
            distance = (real - in_phase[:, k, None]) ** 2 + (imag - quadrature[:, k, None]) ** 2
            np.maximum(decided, (distance < least) * k, out=decided)
            np.minimum(least, distance, out=least)
        errors.append(wrong_bits.take(sent * np.uint16(count) + decided).sum(-1, dtype=np.int64))
    return np.concatenate(errors)
