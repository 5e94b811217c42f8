"""Error rates that are computed for each draw of the channel, and then averaged.

They need only the distance spectrum of each frame's constellation, which serves all SNRs.
"""

import functools
import itertools
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import _ris
from .._checks import checked_count
from .._numerics import Floats, core_count, each_snr
from ._theory import Theory

_BATCHES = 16
_MOST_FRAMES = 1 << 40
_MOST_UNCERTAINTY = 0.15  # The largest standard error, relative to the mean, that is accepted.
_TASK_STEPS = 1 << 25  # A longer task would hold up Ctrl-C.
_QUICK_STEPS = 1 << 26  # This much work takes about a fifth of a second.
_FEWEST_FRAMES = 100


def exact_ber(
    scheme: _ris.scheme, channel: _ris.channel_model, snr_db: ArrayLike, *, frames: int = 100_000
) -> Floats:
    """The maximum-likelihood detector's bit error rate, as a mean over `frames` of `channel`.

    The noise's magnitude is integrated analytically, so this reaches rates far below one error in
    all those frames. It is NaN where so few frames decide the mean that its standard error is over
    15%.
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
    """A distance spectrum: the share of wrong bits at each distance, for each batch of frames."""

    distances: Floats
    shares: Floats
    probability: Callable[[Floats], Floats]  # Maps squared distance over N0 to P(error).

    def mean(self, snr_db: ArrayLike) -> Floats:
        return each_snr(lambda snr: float(self._batches(snr).sum()), snr_db)

    def converged(self, snr_db: ArrayLike) -> Floats:
        """Returns the mean where the batches agree on it, and NaN elsewhere."""

        def rate(snr: float) -> float:
            batches = self._batches(snr)
            if not (total := batches.sum()) > 1e-300:
                return math.nan
            uncertainty = np.std(batches / total, ddof=1) * math.sqrt(_BATCHES)
            return float(total) if uncertainty < _MOST_UNCERTAINTY else math.nan

        return each_snr(rate, snr_db)

    def _batches(self, snr: float) -> Floats:
        # Beyond this distance, the error probability underflows.
        near = int(np.searchsorted(self.distances, math.sqrt(3000 / max(snr, 1e-100))))
        return np.asarray(
            self.shares[:, :near] @ self.probability(snr * self.distances[:near] ** 2)
        )


@dataclass(frozen=True)
class Averaging:
    """A method that computes the error rate of each frame, and averages it over the frames."""

    name: str
    spectrum: Callable[[_ris.scheme, _ris.channel_model, int, int], tuple[ArrayLike, Floats]]
    probability: Callable[[int, Floats], Floats]  # Its first argument counts complex dimensions.
    point_steps: Callable[[int], int]  # The work for each point, given the number of points.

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
        """Estimates the work that one frame takes, in arithmetic steps."""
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
        probability = functools.partial(self.probability, _dimensions(scheme))
        return Average(distances, shares / (frames * scheme.bits_per_symbol), probability)


def _is_dual_polarized(scheme: _ris.scheme) -> bool:
    return scheme.surface is not None and scheme.surface.polarizations == 2


def _dimensions(scheme: _ris.scheme) -> int:
    return (scheme.frame_length(2) - scheme.frame_length(1)) * scheme.receivers


def _pairwise_error(_dimensions: int, ratios: Floats) -> Floats:
    """Returns Q(d / sqrt(2 N0)), the probability of mistaking a point for one d away."""
    from scipy.special import erfc

    return np.asarray(erfc(np.sqrt(ratios) / 2) / 2)


def _noise_exceeds(dimensions: int, ratios: Floats) -> Floats:
    """Returns the probability that the noise is longer than the distance to a decision border."""
    from scipy.special import gammaincc

    centred = ratios * (1 + 2**-10.5)  # The distances were rounded down.
    return np.asarray(gammaincc(dimensions, centred) if dimensions > 1 else np.exp(-centred))


UNION_BOUND = Averaging("union bound", _ris.pair_spectrum, _pairwise_error, lambda points: points)
EXACT_ML = Averaging("exact ML rate", _ris.border_spectrum, _noise_exceeds, lambda _points: 256)
