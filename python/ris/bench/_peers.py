"""The benchmark's NumPy peers: the vectorised float32 code that a user might write instead."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._numerics import Samples

_Parts = NDArray[np.float32]
_Labels = NDArray[np.unsignedinteger[Any]]
_CODEWORDS = 512  # This many codewords are decoded at a time.


def qrm_errors(
    elements: int, ris_bits: int, symbols: int, snr_db: float, frames: int, seed: int
) -> NDArray[np.int64]:
    """Simulates QRM on the "ap" channel, and returns the number of bit errors in each frame.

    The indexing is incremental, the labels are Gray, and `symbols` is the frame length.
    """
    rng = np.random.default_rng(seed)
    count = 1 << ris_bits
    order = np.arange(count, dtype=np.uint8)
    labels = order ^ (order >> 1)
    wrong_bits = np.array([int(a ^ b).bit_count() for a in labels for b in labels], np.uint8)
    deviation = np.float32(np.sqrt(10 ** (-snr_db / 10) / 2))

    members = (np.arange(elements)[:, None] * count // elements <= order).astype(np.float32)

    errors = []
    for now in _batches(frames, max(symbols, elements // 8)):
        magnitudes = np.sqrt(rng.standard_exponential((now, elements), np.float32))
        # Sum the elements by a matrix product, which is several times faster than np.sum here.
        in_phase = magnitudes @ members
        quadrature = in_phase[:, -1:] - in_phase

        sent = rng.integers(0, count, (now, symbols), np.uint8)
        flat = sent + count * np.arange(now)[:, None]
        real, imag = deviation * rng.standard_normal((2, now, symbols), np.float32)
        real += in_phase.take(flat)
        imag += quadrature.take(flat)

        decided = _nearest(real, imag, in_phase + np.complex64(1j) * quadrature)
        errors.append(wrong_bits.take(sent * np.uint16(count) + decided).sum(-1, dtype=np.int64))
    return np.concatenate(errors)


def stcm_1_qpsk(one: Samples, two: Samples, points: Samples, received: Samples) -> _Labels:
    """Decodes STCM variant 1 with QPSK by conditional ML, and returns each codeword's label.

    `one` and `two` are the gains of transmit antennas 1 and 2, shaped (states, receivers).
    `received` is shaped (receivers, slots).
    """
    states = len(one)
    energies = (abs(one) ** 2).sum(1)[:, None, None] + (abs(two) ** 2).sum(1)[:, None]
    fits, more, spare = np.empty((3, states, states, _CODEWORDS), np.float32)

    def slice_all(a: Samples, b: Samples, out: _Parts) -> None:
        """Writes to `out` the largest correlation of a[k] + b[l] with any QPSK point.

        k and l are the states of the two antennas, and `out` is shaped (k, l, codewords).
        """
        np.add(a.real.copy()[:, None], b.real.copy(), out=out)
        np.add(a.imag.copy()[:, None], b.imag.copy(), out=spare)
        np.maximum(np.abs(out, out=out), np.abs(spare, out=spare), out=out)

    labels, each = [], np.arange(_CODEWORDS)
    for y1, y2 in _codewords(received):
        a1, a2, b1, b2 = one.conj() @ y1, -one @ y2.conj(), two @ y2.conj(), two.conj() @ y1
        slice_all(a1, b1, fits)
        slice_all(a2, b2, more)
        fits += more
        fits -= energies
        pair = _largest(fits.reshape(-1, _CODEWORDS))
        first, second = np.divmod(pair, states)
        x1, x2 = (_qpsk(a[first, each] + b[second, each]) for a, b in ((a1, b1), (a2, b2)))
        labels.append(pair.astype(np.uint32) << 4 | x1 << 2 | x2)
    return np.concatenate(labels)


def stcm_3_16qam(one: Samples, two: Samples, points: Samples, received: Samples) -> _Labels:
    """Decodes STCM variant 3 with 16-QAM, from the same arguments as `stcm_1_qpsk`.

    For each pair of states, it tries every value of the first symbol and slices the second.
    """
    first, second = np.divmod(np.arange(len(one) ** 2), len(one))
    # c1 and c2 are the two symbols' channel vectors, over slot 1 and the conjugate of slot 2.
    c1 = np.hstack([one[first], two[first].conj()])
    c2 = np.hstack([two[second], -one[second].conj()])
    e1, e2 = ((abs(c) ** 2).sum(1)[:, None] for c in (c1, c2))
    cross = (c2.conj() * c1).sum(1)[:, None]
    unit = abs(points.real).min()

    labels, each = [], np.arange(_CODEWORDS)
    for y1, y2 in _codewords(received):
        both = np.vstack([y1, y2.conj()])
        u1, u2 = c1.conj() @ both, c2.conj() @ both
        u1_re, u1_im, u2_re, u2_im = (part.copy() for u in (u1, u2) for part in (u.real, u.imag))
        fits = np.empty((len(points), *u1.shape), np.float32)
        for x, fit in zip(points, fits, strict=True):
            np.add(x.real * u1_re, x.imag * u1_im, out=fit)
            fit -= abs(x) ** 2 / 2 * e1 + unit**2 * e2
            for part in (u2_re - (cross * x).real, u2_im - (cross * x).imag):
                # On each of I and Q, 16-QAM has the amplitudes 1 and 3. Add the better one's
                # metric.
                np.abs(part, out=part)
                part *= unit
                fit += np.maximum(part, 3 * part - 4 * unit**2 * e2, out=part)
        x1, pair = np.divmod(_largest(fits.reshape(-1, _CODEWORDS)).astype(np.uint32), len(c1))
        rest = (u2[pair, each] - cross[pair, 0] * points[x1]) / e2[pair, 0]
        x2 = _nearest(rest.real[None], rest.imag[None], points[None])[0]
        labels.append(pair << 8 | x1 << 4 | x2)
    return np.concatenate(labels)


def ssk_qpsk(branches: Samples, received: Samples) -> _Labels:
    """Detects SSK with QPSK by Alamouti combining under each antenna hypothesis.

    `branches` holds the gains via the two sub-surfaces, shaped (antennas, 2). The result is each
    codeword's label.
    """
    y1, y2_conjugate = received[::2].copy(), received[1::2].conj()
    most, antenna = np.full(y1.shape, -np.inf, np.float32), np.zeros(y1.shape, np.uint8)
    for k, (a, b) in enumerate(branches):
        fit = -(abs(a) ** 2 + abs(b) ** 2)
        for u in (a.conj() * y1 + b * y2_conjugate, b.conj() * y1 - a * y2_conjugate):
            fit = fit + np.maximum(abs(u.real), abs(u.imag))
        np.maximum(antenna, (fit > most) * np.uint8(k), out=antenna)
        np.maximum(most, fit, out=most)
    a, b = branches[:, 0].take(antenna), branches[:, 1].take(antenna)
    s1, s2 = _qpsk(a.conj() * y1 + b * y2_conjugate), _qpsk(b.conj() * y1 - a * y2_conjugate)
    return np.asarray(antenna << 4 | s1 << 2 | s2)


def kmeans_points(elements: int, count: int, antennas: int, frames: int, seed: int) -> Samples:
    """Draws Rayleigh hops, and returns the K-means constellations shaped (frames, count)."""
    rng = np.random.default_rng(seed)
    cascades = (
        _gaussians(rng, now, elements, antennas) * _gaussians(rng, now, elements, 1)
        for now in _batches(frames, 1 << elements)
    )
    return np.concatenate([_kmeans_design(rng, batch, count) for batch in cascades])


def _kmeans_design(rng: np.random.Generator, cascades: Samples, count: int) -> Samples:
    """Chooses `count` constellation points per frame by K-means, for one-bit elements.

    `cascades` is shaped (frames, elements, antennas). Each frame's points are returned in the order
    of a nearest-neighbour chain.
    """
    frames, elements, _ = cascades.shape
    each = np.arange(frames)
    # A pattern and its negative have the same gain, so only half of the patterns are listed.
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

    distances = (np.sqrt(_distances(re, im, centroid)) for centroid in centroids.T)
    scores = sum(own * (clusters != k) for k, own in enumerate(distances))
    farthest_members = [(scores * (clusters == k)).argmax(1) for k in range(count)]
    chosen = np.transpose(points[each, farthest_members])
    chain, following = np.empty_like(chosen), rng.integers(0, count, frames)
    for k in range(count):
        chain[:, k], chosen[each, following] = chosen[each, following], np.inf
        following = _distances(chosen.real, chosen.imag, chain[:, k]).argmin(1)
    return np.asarray(chain)


def _codewords(received: Samples) -> Iterator[tuple[Samples, Samples]]:
    """Yields slot 1 and slot 2 of the codewords, in chunks that fit in the cache.

    Each of the two arrays is shaped (receivers, codewords).
    """
    for piece in np.hsplit(received, received.shape[1] // (2 * _CODEWORDS)):
        yield piece[:, ::2].copy(), piece[:, 1::2].copy()


def _largest(rows: _Parts) -> _Labels:
    """Computes rows.argmax(0) for up to 256 rows, faster than NumPy does along that axis."""
    numbers = np.arange(len(rows), dtype=np.uint8)[:, None]
    return np.asarray(((rows == rows.max(0)) * numbers).max(0))


def _qpsk(combined: Samples) -> _Labels:
    re, im = combined.real, combined.imag
    return np.asarray(np.uint8(2) * (re < -im) | (re < im))


def _gaussians(rng: np.random.Generator, *shape: int) -> Samples:
    parts = rng.standard_normal((*shape, 2), np.float32) * np.float32(np.sqrt(0.5))
    return np.asarray(parts.view(np.complex64)[..., 0])


def _distances(re: _Parts, im: _Parts, points: Samples) -> _Parts:
    """Returns the squared distance from each sample to its frame's point.

    `re` and `im` are shaped (frames, samples), and `points` is shaped (frames,).
    """
    return np.asarray((re - points.real[:, None]) ** 2 + (im - points.imag[:, None]) ** 2)


def _nearest(re: _Parts, im: _Parts, points: Samples) -> NDArray[np.uint8]:
    """Returns the index of the nearest point to each sample, faster than argmin would.

    `re` and `im` are shaped (frames, samples), and `points` is shaped (frames, points).
    """
    least = np.full(re.shape, np.inf, np.float32)
    nearest = np.zeros(re.shape, np.uint8)
    for k in np.arange(points.shape[1], dtype=np.uint8):
        distance = _distances(re, im, points[:, k])
        np.maximum(nearest, (distance < least) * k, out=nearest)
        np.minimum(least, distance, out=least)
    return nearest


def _batches(frames: int, symbols: int) -> list[int]:
    """Returns batch sizes, in frames, that amortise Python's overhead but fit in the cache."""
    batch = max(1, 32768 // symbols)
    return [min(batch, frames - first) for first in range(0, frames, batch)]
