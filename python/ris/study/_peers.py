"""What a user would write without gr-ris: careful, vectorised float32 NumPy, for the benchmark."""

import numpy as np
from numpy.typing import NDArray

_Samples = NDArray[np.complex64]
_Parts = NDArray[np.float32]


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

        decided = _nearest(real, imag, in_phase + np.complex64(1j) * quadrature)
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
        one, two = _gaussians(rng, 0.5, 2, states, receivers)
        sent = np.vstack([rng.integers(0, count, (2, codewords)) for count in (states, 4)])
        x1, x2 = points[sent[2:], None]
        y1, y2 = _gaussians(rng, 10 ** (-snr_db / 10), 2, codewords, receivers)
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


def kmeans_errors(
    elements: int, bits: int, antennas: int, symbols: int, snr_db: float, frames: int, seed: int
) -> NDArray[np.int64]:
    """Each frame's bit errors, for the whole K-means design on one-bit elements."""
    rng = np.random.default_rng(seed)
    count = 1 << bits
    labels = np.arange(count) ^ (np.arange(count) >> 1)
    ones = np.array([label.bit_count() for label in range(count)], np.uint8)
    errors = []
    for now in _batches(frames, 1 << elements):
        cascades = _gaussians(rng, 1, now, elements, antennas) * _gaussians(
            rng, 1, now, elements, 1
        )
        chain = _kmeans_design(rng, cascades, count)
        sent = rng.integers(0, count, (now, symbols))
        received = np.take_along_axis(chain, sent, 1) + _gaussians(
            rng, 10 ** (-snr_db / 10), now, symbols
        )
        decided = _nearest(received.real.copy(), received.imag.copy(), chain)
        errors.append(ones[labels[sent] ^ labels[decided]].sum(1, dtype=np.int64))
    return np.concatenate(errors)


def _kmeans_design(rng: np.random.Generator, cascades: _Samples, count: int) -> _Samples:
    """The chosen points of each frame, in the order of their chain."""
    frames, elements, _ = cascades.shape
    each = np.arange(frames)
    # A pattern and its negative have one gain, so half the list will do.
    signs = 1 - 2 * (np.arange(1 << elements - 1)[:, None] >> np.arange(elements) & 1)
    gains = np.sqrt(((signs.astype(np.float32) @ cascades.view(np.float32)) ** 2).sum(-1))
    angles = np.float32(np.pi) * rng.random(gains.shape, np.float32)
    re, im = (np.hstack([part, -part]) for part in (gains * np.cos(angles), gains * np.sin(angles)))
    points = re + np.complex64(1j) * im

    centroids = np.empty((frames, count), np.complex64)
    least, farthest = np.full(re.shape, np.inf, np.float32), rng.integers(0, re.shape[1], frames)
    for k in range(count):
        centroids[:, k] = points[each, farthest]
        farthest = np.minimum(least, _distances(re, im, centroids[:, k]), out=least).argmax(1)

    clusters, moving = np.full(re.shape, count, np.uint8), each
    while len(moving):
        nearest = _nearest(re[moving], im[moving], centroids[moving])
        changed = (nearest != clusters[moving]).any(1)
        moving = moving[changed]
        clusters[moving] = nearest[changed]
        cells = (clusters[moving] + count * each[: len(moving), None]).ravel()
        sizes, x, y = (
            np.bincount(cells, part, len(moving) * count).reshape(-1, count)
            for part in (None, re[moving].ravel(), im[moving].ravel())
        )
        centroids[moving] = (x + 1j * y) / np.maximum(sizes, 1)

    scores = sum(
        np.sqrt(_distances(re, im, c)) * (clusters != k) for k, c in enumerate(centroids.T)
    )
    chosen = np.transpose(
        [points[each, (scores * (clusters == k)).argmax(1)] for k in range(count)]
    )
    chain, following = np.empty_like(chosen), rng.integers(0, count, frames)
    for k in range(count):
        chain[:, k], chosen[each, following] = chosen[each, following], np.inf
        following = _distances(chosen.real, chosen.imag, chain[:, k]).argmin(1)
    return np.asarray(chain)


def ssk_errors(
    elements: int, antennas: int, codewords: int, snr_db: float, frames: int, seed: int
) -> NDArray[np.int64]:
    """Each frame's bit errors, for QPSK without feedback, by one combining an antenna."""
    rng = np.random.default_rng(seed)
    points = np.array([1, 1j, -1j, -1], np.complex64)
    ones = np.array([label.bit_count() for label in range(max(4, antennas))], np.uint8)
    errors = []
    for now in _batches(frames, 2 * codewords):
        cascades = _gaussians(rng, 1, now, antennas, elements) * _gaussians(
            rng, 1, now, 1, elements
        )
        h1, h2 = cascades.reshape(now, antennas, 2, -1).sum(-1).transpose(2, 0, 1)
        sent = [rng.integers(0, count, (now, codewords), np.uint8) for count in (antennas, 4, 4)]
        rows = antennas * np.arange(now)[:, None]
        g1, g2 = h1.take(rows + sent[0]), h2.take(rows + sent[0])
        s1, s2 = points.take(sent[1]), points.take(sent[2])
        y1, y2_conjugate = _gaussians(rng, 10 ** (-snr_db / 10), 2, now, codewords)
        y1 += g1 * s1 + g2 * s2
        y2_conjugate += g2.conj() * s1 - g1.conj() * s2

        most = np.full(y1.shape, -np.inf, np.float32)
        antenna = np.zeros_like(sent[0])
        for k in np.arange(antennas, dtype=np.uint8):
            a, b = h1[:, k, None], h2[:, k, None]
            fit = -(abs(a) ** 2 + abs(b) ** 2)
            for u in (a.conj() * y1 + b * y2_conjugate, b.conj() * y1 - a * y2_conjugate):
                fit = fit + np.maximum(abs(u.real), abs(u.imag))
            np.maximum(antenna, (fit > most) * k, out=antenna)
            np.maximum(most, fit, out=most)
        a, b = h1.take(rows + antenna), h2.take(rows + antenna)
        wrong = ones.take(antenna ^ sent[0])
        combined = a.conj() * y1 + b * y2_conjugate, b.conj() * y1 - a * y2_conjugate
        for u, label in zip(combined, sent[1:], strict=True):
            wrong += (u.real < -u.imag) != (label >= 2)
            wrong += (u.real < u.imag) != (label & 1)
        errors.append(wrong.sum(1, dtype=np.int64))
    return np.concatenate(errors)


def _gaussians(rng: np.random.Generator, power: float, *shape: int) -> _Samples:
    parts = rng.standard_normal((*shape, 2), np.float32) * np.float32(np.sqrt(power / 2))
    return np.asarray(parts.view(np.complex64)[..., 0])


def _distances(re: _Parts, im: _Parts, points: _Samples) -> _Parts:
    """Squared, from each frame's samples to that frame's one point."""
    return np.asarray((re - points.real[:, None]) ** 2 + (im - points.imag[:, None]) ** 2)


def _nearest(re: _Parts, im: _Parts, points: _Samples) -> NDArray[np.uint8]:
    """Which of its frame's points is nearest each sample. This is faster than argmin."""
    least = np.full(re.shape, np.inf, np.float32)
    nearest = np.zeros(re.shape, np.uint8)
    for k in np.arange(points.shape[1], dtype=np.uint8):
        distance = _distances(re, im, points[:, k])
        np.maximum(nearest, (distance < least) * k, out=nearest)
        np.minimum(least, distance, out=least)
    return nearest


def _batches(frames: int, symbols: int) -> list[int]:
    """Frames a step: enough to hide the interpreter, and still in the cache."""
    batch = max(1, 32768 // symbols)
    return [min(batch, frames - first) for first in range(0, frames, batch)]
