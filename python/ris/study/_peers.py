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

    errors = []
    for now in _batches(frames, symbols):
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


def dpolsk_errors(symbols: int, snr_db: float, frames: int, seed: int) -> NDArray[np.int64]:
    """Each frame's bit errors, for the differential detector at a rotation of 30 degrees."""
    rng = np.random.default_rng(seed)
    cosine, sine = np.float32(np.cos(np.pi / 6)), np.float32(np.sin(np.pi / 6))
    deviation = np.float32(np.sqrt(10 ** (-snr_db / 10) / 2))
    errors = []
    for now in _batches(frames, symbols):
        sent = rng.integers(0, 2, (now, symbols + 1), np.uint8)
        slant = np.bitwise_xor.accumulate(sent, 1) * np.float32(2) - 1
        v_re, v_im, h_re, h_im = deviation * rng.standard_normal((4, *sent.shape), np.float32)
        v_re += cosine * slant + sine
        h_re += cosine - sine * slant

        s1 = h_re**2 + h_im**2 - v_re**2 - v_im**2
        half_s2, half_s3 = h_re * v_re + h_im * v_im, h_re * v_im - h_im * v_re
        rest = half_s2[:, 1:] * half_s2[:, :-1] + half_s3[:, 1:] * half_s3[:, :-1]
        switched = s1[:, 1:] * s1[:, :-1] + 4 * rest < 0
        errors.append(np.count_nonzero(switched != sent[:, 1:], axis=1))
    return np.concatenate(errors)


def stcm_errors(
    mirrors: int, receivers: int, codewords: int, snr_db: float, frames: int, seed: int
) -> NDArray[np.int64]:
    """Each frame's bit errors, for variant 1 with QPSK, by conditional ML."""
    rng = np.random.default_rng(seed)
    states = 1 << mirrors
    points = np.array([1, 1j, -1j, -1], np.complex64)
    ones = np.array([label.bit_count() for label in range(max(4, states))])
    each = np.arange(codewords)

    def gaussians(power: float, *shape: int) -> NDArray[np.complex64]:
        parts = rng.standard_normal((*shape, 2), np.float32) * np.float32(np.sqrt(power / 2))
        return np.asarray(parts.view(np.complex64)[..., 0])

    fits, more, spare = np.empty((3, states, states, codewords), np.float32)
    pairs = np.arange(states**2, dtype=np.min_scalar_type(states**2 - 1))[:, None]

    def slice_all(
        a: NDArray[np.complex64], b: NDArray[np.complex64], out: NDArray[np.float32]
    ) -> None:
        """The best QPSK correlation of a[k] + b[l], shaped (k, l, codewords)."""
        np.add(a.real.copy()[:, None], b.real.copy(), out=out)
        np.add(a.imag.copy()[:, None], b.imag.copy(), out=spare)
        np.maximum(np.abs(out, out=out), np.abs(spare, out=spare), out=out)

    errors = np.zeros(frames, np.int64)
    for frame in range(frames):
        one, two = gaussians(0.5, 2, states, receivers)
        sent = np.vstack([rng.integers(0, count, (2, codewords)) for count in (states, 4)])
        x1, x2 = points[sent[2:], None]
        y1, y2 = gaussians(10 ** (-snr_db / 10), 2, codewords, receivers)
        y1 += one[sent[0]] * x1 + two[sent[1]] * x2
        y2 += two[sent[1]] * x1.conj() - one[sent[0]] * x2.conj()

        a1, a2 = one.conj() @ y1.T, -one @ y2.T.conj()
        b1, b2 = two @ y2.T.conj(), two.conj() @ y1.T
        slice_all(a1, b1, fits)
        slice_all(a2, b2, more)
        fits += more
        fits -= ((abs(one) ** 2).sum(1)[:, None] + (abs(two) ** 2).sum(1))[..., None]
        flat = fits.reshape(-1, codewords)  # This is faster than argmax down the long axis.
        first, second = np.divmod(((flat == flat.max(0)) * pairs).max(0), states)
        combined = np.array([a[first, each] + b[second, each] for a, b in ((a1, b1), (a2, b2))])
        symbols = (combined[..., None] * points.conj()).real.argmax(-1)
        errors[frame] = ones[sent ^ np.vstack([first, second, symbols])].sum()
    return errors


def _batches(frames: int, symbols: int) -> list[int]:
    """Frames a step: enough to hide the interpreter, and still in the cache."""
    batch = max(1, 32768 // symbols)
    return [min(batch, frames - first) for first in range(0, frames, batch)]
