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
from .._numerics import Floats, checked_count, core_count, each_snr
from ._theory import Theory

_BATCHES = 16
_MOST_FRAMES = 1 << 40
_MOST_UNCERTAINTY = 0.15  # The standard error over the mean.
_TASK_STEPS = 1 << 25  # A longer task would hold up Ctrl-C.
_QUICK_STEPS = 1 << 26  # This much work takes about a fifth of a second.
_FEWEST_FRAMES = 100


def exact_ber(
    scheme: _ris.scheme, channel: _ris.channel_model, snr_db: ArrayLike, *, frames: int = 100_000
) -> Floats:
    """The maximum-likelihood detector's bit error rate, as a mean over `frames` of `channel`.

    The noise's length is integrated out, so this reaches rates far below one error in all those
    frames. It is NaN where so few frames decide the mean that its standard error passes 15%.
    """
    if _is_dual_polarized(scheme):
        raise ValueError("`exact_ber` is for a surface with one polarization")
    return EXACT_ML.averaged(scheme, channel, frames).converged(snr_db)


def kmeans_ber_bound(
    scheme: _ris.kmeans, channel: _ris.channel_model, snr_db: ArrayLike, *, frames: int = 100_000
) -> Floats:
    """The source's union bound (14) on the bit error rate in the first `frames` of `channel`.

    It is tight at high SNR. There the few worst frames decide the rate, so compare it with a
    measurement on the same frames.
    """
    return UNION_BOUND.averaged(scheme, channel, frames).mean(snr_db)


@dataclass(frozen=True)
class Average:
    """The shares of wrong bits that each batch of frames makes at each distance."""

    distances: Floats
    shares: Floats
    chance: Callable[[Floats], Floats]  # Of a mistake, from the squared distance over N0.

    def mean(self, snr_db: ArrayLike) -> Floats:
        return each_snr(lambda snr: float(self._batches(snr).sum()), snr_db)

    def converged(self, snr_db: ArrayLike) -> Floats:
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
class Averaging:
    name: str
    spectrum: Callable[[_ris.scheme, _ris.channel_model, int, int], tuple[ArrayLike, Floats]]
    chance: Callable[[int, Floats], Floats]  # Also takes the points' complex dimensions.
    point_steps: Callable[[int], int]  # The work for each of so many points.

    def theory(
        self, scheme: _ris.scheme, channel: _ris.channel_model, frames: int | None, measured: int
    ) -> Theory | None:
        """Averages over `frames`, or else over as many of the `measured` frames as is quick."""
        if scheme.bits_per_symbol > _ris.most_spectrum_bits or _is_dual_polarized(scheme):
            return None
        if frames is None:
            frames = min(measured, _QUICK_STEPS // self.frame_steps(scheme))
            if frames < _FEWEST_FRAMES:
                return None
        average = self.averaged(scheme, channel, frames)
        return Theory(f"{self.name} over channel draws", average.converged)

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


def _is_dual_polarized(scheme: _ris.scheme) -> bool:
    return scheme.surface is not None and scheme.surface.polarizations == 2


def _dimensions(scheme: _ris.scheme) -> int:
    return (scheme.frame_length(2) - scheme.frame_length(1)) * scheme.receivers


def _nearer_to_other(_dimensions: int, ratios: Floats) -> Floats:
    from scipy.special import erfc

    return np.asarray(erfc(np.sqrt(ratios) / 2) / 2)


def _noise_longer(dimensions: int, ratios: Floats) -> Floats:
    from scipy.special import gammaincc

    centred = ratios * (1 + 2**-10.5)  # The distances were rounded down.
    return np.asarray(gammaincc(dimensions, centred) if dimensions > 1 else np.exp(-centred))


UNION_BOUND = Averaging("union bound", _ris.pair_spectrum, _nearer_to_other, lambda points: points)
EXACT_ML = Averaging("exact ML rate", _ris.border_spectrum, _noise_longer, lambda _points: 256)
