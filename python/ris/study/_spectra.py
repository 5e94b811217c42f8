"""Error rates that are computed for each draw of the channel, and then averaged.

They need only the distances between each frame's points, which are counted once for all SNRs.
"""

import itertools
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import _ris
from ._numerics import Floats, checked_count, core_count, each_snr

_BATCHES = 16
_MOST_FRAMES = 1 << 40
_MOST_UNCERTAINTY = 0.15  # The standard error over the mean.
_TASK_STEPS = 1 << 25  # A longer task would hold up Ctrl-C.


def exact_ber(
    scheme: _ris.scheme, channel: _ris.channel_model, snr_db: ArrayLike, *, frames: int = 100_000
) -> Floats:
    """The maximum-likelihood detector's bit error rate, as a mean over `frames` of `channel`.

    The noise's length is integrated out, so this reaches rates far below one error in all those
    frames. It is NaN where so few frames decide the mean that its standard error passes 15%.
    """
    if scheme.surface and scheme.surface.polarizations == 2:
        raise ValueError("`exact_ber` is for a surface with one polarization")
    return BORDERS.averaged(scheme, channel, frames).settled(snr_db)


def kmeans_ber_bound(
    scheme: _ris.kmeans, channel: _ris.channel_model, snr_db: ArrayLike, *, frames: int = 100_000
) -> Floats:
    """The source's union bound (14) on the bit error rate in the first `frames` of `channel`.

    It is tight at high SNR. There the few worst frames decide the rate, so compare it with a
    measurement on the same frames.
    """
    return PAIRS.averaged(scheme, channel, frames).mean(snr_db)


@dataclass(frozen=True)
class Average:
    """The shares of wrong bits that each batch of frames makes at each distance."""

    distances: Floats
    shares: Floats
    chance: Callable[[Floats], Floats]  # Of a mistake, from the squared distance over N0.

    def mean(self, snr_db: ArrayLike) -> Floats:
        return each_snr(lambda snr: float(self._batches(snr).sum()), snr_db)

    def settled(self, snr_db: ArrayLike) -> Floats:
        """The mean where the batches agree on it, and NaN elsewhere."""

        def rate(snr: float) -> float:
            batches = self._batches(snr)
            if not (total := batches.sum()) > 1e-300:
                return math.nan
            uncertainty = np.std(batches / total, ddof=1) * math.sqrt(_BATCHES)
            return float(total) if uncertainty < _MOST_UNCERTAINTY else math.nan

        return each_snr(rate, snr_db)

    def _batches(self, snr: float) -> Floats:
        # Beyond that distance the chance is too small for a float.
        near = int(np.searchsorted(self.distances, math.sqrt(3000 / max(snr, 1e-100))))
        return np.asarray(self.shares[:, :near] @ self.chance(snr * self.distances[:near] ** 2))


@dataclass(frozen=True)
class Method:
    name: str
    spectrum: Callable[[_ris.scheme, _ris.channel_model, int, int], tuple[ArrayLike, Floats]]
    chance: Callable[[int, Floats], Floats]  # Also takes the points' complex dimensions.
    point_steps: Callable[[int], int]  # The work for each of so many points.

    def frame_steps(self, scheme: _ris.scheme) -> int:
        """A rough measure of the work that a frame takes."""
        points = 1 << scheme.bits_per_symbol
        steps = points * self.point_steps(points) * _dimensions(scheme)
        if isinstance(scheme, _ris.kmeans | _ris.qrm) and (
            scheme.parameters.get("indexing") not in ("incremental", "decremental", "balanced")
        ):
            steps += 32 << min(scheme.parameters["groups"], 20)  # These list every pattern.
        return steps + 2 * scheme.elements * scheme.transmitters * scheme.receivers

    def averaged(self, scheme: _ris.scheme, channel: _ris.channel_model, frames: int) -> Average:
        frames = checked_count("frames", frames, _MOST_FRAMES)
        step, cores = max(1, _TASK_STEPS // self.frame_steps(scheme)), core_count()
        edges = [frames * k // _BATCHES for k in range(_BATCHES + 1)]
        tasks = (
            (batch, first, min(step, edges[batch + 1] - first))
            for batch in range(_BATCHES)
            for first in range(edges[batch], edges[batch + 1], step)
        )
        distances, shares = np.zeros(0), np.zeros((_BATCHES, 0))
        with ThreadPoolExecutor(cores) as pool:
            while now := list(itertools.islice(tasks, cores)):
                spectra = pool.map(lambda task: self.spectrum(scheme, channel, *task[1:]), now)
                for (batch, *_), (own, weights) in zip(now, spectra, strict=True):
                    merged = np.union1d(distances, own)
                    wider = np.zeros((_BATCHES, len(merged)))
                    wider[:, np.searchsorted(merged, distances)] = shares
                    wider[batch, np.searchsorted(merged, own)] += weights
                    distances, shares = merged, wider
        return Average(
            distances,
            shares / (frames * scheme.bits_per_symbol),
            lambda ratios: self.chance(_dimensions(scheme), ratios),
        )


def _dimensions(scheme: _ris.scheme) -> int:
    return (scheme.frame_length(2) - scheme.frame_length(1)) * scheme.receivers


def _nearer_to_other(_dimensions: int, ratios: Floats) -> Floats:
    from scipy.special import erfc

    return np.asarray(erfc(np.sqrt(ratios) / 2) / 2)


def _noise_longer(dimensions: int, ratios: Floats) -> Floats:
    from scipy.special import gammaincc

    centred = ratios * (1 + 2**-10.5)  # The distances were rounded down.
    return np.asarray(gammaincc(dimensions, centred) if dimensions > 1 else np.exp(-centred))


PAIRS = Method("union bound", _ris.pair_spectrum, _nearer_to_other, lambda points: points)
BORDERS = Method("exact ML rate", _ris.border_spectrum, _noise_longer, lambda _points: 256)
