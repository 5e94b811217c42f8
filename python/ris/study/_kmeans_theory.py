"""The union bound of K-means index modulation, the source's (14).

The chosen points have no closed form, so the bound is a mean over draws of the channel. It needs
only the distances between points, and those are counted once for all SNRs.
"""

import functools
import math
import os
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import ArrayLike

from .. import _ris
from ._numerics import Floats, Theory, checked_count, each_snr
from ._tally import BerPoint

_MOST_PAIRS = 1 << 30
_TASK_PAIRS = 1 << 19
# A distance is counted by its leading float32 bits. That rounds it down, by 0.1% at most.
_DROPPED_BITS = 13
_BINS = 1 << (31 - _DROPPED_BITS)

# The distances that occur, and the share of wrong bits that mistakes across each would make.
_Spectrum = tuple[Floats, Floats]


def kmeans_ber_bound(
    scheme: _ris.kmeans, channel: _ris.channel_model, snr_db: ArrayLike, *, frames: int = 100_000
) -> Floats:
    """An upper bound on the bit error rate in the first `frames` of `channel`.

    It is tight at high SNR. There the few worst frames decide the rate, so compare it with a
    measurement on the same frames.
    """
    [spectrum] = _spectra(scheme, channel, [checked_count("frames", frames, 1 << 40)])
    return each_snr(functools.partial(_bound, spectrum), snr_db)


def bound_beside(
    scheme: _ris.kmeans, channel: _ris.channel_model, points: Sequence[BerPoint]
) -> Theory:
    """At each SNR, the bound on the frames of the nearest point, or on as many as take seconds."""
    most = _MOST_PAIRS >> 2 * scheme.bits_per_symbol
    counts = sorted({min(point.frames, most) for point in points})
    spectra = dict(zip(counts, _spectra(scheme, channel, counts), strict=True))

    def bound(snr: float) -> float:
        nearest = min(points, key=lambda point: abs(point.snr_db - 10 * math.log10(snr)))
        return _bound(spectra[min(nearest.frames, most)], snr)

    return Theory("union bound on the same frames", functools.partial(each_snr, bound))


def _bound(spectrum: _Spectrum, snr: float) -> float:
    from scipy.special import erfc

    distances, weights = spectrum
    return float(weights @ erfc(distances * np.sqrt(snr) / 2) / 2)


def _spectra(
    scheme: _ris.kmeans, channel: _ris.channel_model, counts: Iterable[int]
) -> Iterator[_Spectrum]:
    """The spectrum of the first so many frames, for each of some rising counts."""
    trial, bits = _ris.trial(scheme, channel), scheme.bits_per_symbol
    one, other = np.triu_indices(1 << bits, 1)
    wrong_bits = np.array([float(label.bit_count()) for label in range(1 << bits)])[one ^ other]
    # Long lists of candidates make a frame slow, and a long task would hold up Ctrl-C.
    step = max(1, _TASK_PAIRS // len(one) >> min(12, max(0, scheme.parameters["groups"] - 4)))

    def count(frames: range) -> Floats:
        points = trial.probes(frames.start, len(frames))
        bins = abs(points[:, one] - points[:, other]).view(np.uint32) >> _DROPPED_BITS
        return np.bincount(bins.ravel(), np.tile(wrong_bits, len(points)), _BINS).astype(float)

    weights, done, cores = np.zeros(_BINS), 0, len(os.sched_getaffinity(0))
    with ThreadPoolExecutor(cores) as pool:
        for frames in counts:
            while done < frames:
                tasks = [range(k, min(k + step, frames)) for k in range(done, frames, step)[:cores]]
                weights += sum(pool.map(count, tasks))
                done = tasks[-1].stop
            used = np.flatnonzero(weights)
            distances = (used << _DROPPED_BITS).astype(np.uint32).view(np.float32)
            yield distances.astype(float), 2 * weights[used] / (frames * bits << bits)
