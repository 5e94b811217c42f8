"""Semi-analytic error rates, which are computed for each channel draw and then averaged.

Each frame's received constellation is reduced to a distance spectrum, which is a histogram of
distances weighted by bit errors. The spectrum does not depend on the SNR, so it is computed once
and gives the BER at every SNR.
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
from .._numerics import Floats, core_count, linear_snrs
from ._theory import Theory

_BATCHES = 16
_MOST_FRAMES = 1 << 40
_MOST_UNCERTAINTY = 0.15  # The largest standard error, relative to the mean, that is accepted.
_TASK_STEPS = 1 << 25  # This limits the arithmetic steps per task, so that Ctrl-C acts promptly.
_QUICK_STEPS = 1 << 26  # This is the default budget of arithmetic steps. It takes about 0.2 s.
_FEWEST_FRAMES = 100
_SNRS_AT_ONCE = 8


def exact_ber(
    scheme: _ris.scheme, channel: _ris.channel_model, snr_db: ArrayLike, *, frames: int = 100_000
) -> Floats:
    """The bit error rate of ML detection, averaged over the first `frames` frames of `channel`.

    The noise magnitude is integrated analytically, so the result reaches far lower rates than
    counting errors in the same frames could. The result is NaN at any SNR where its standard error
    exceeds 15%, which happens when a few bad frames dominate the mean.
    """
    if _is_dual_polarized(scheme):
        raise ValueError("`exact_ber` is for a surface with one polarization")
    return EXACT_ML.averaged(scheme, channel, frames).converged(snr_db)


def kmeans_ber_bound(
    scheme: _ris.kmeans, channel: _ris.channel_model, snr_db: ArrayLike, *, frames: int = 100_000
) -> Floats:
    """The K-means paper's union bound (14) on the BER, averaged over the first `frames` frames.

    The bound is tight at high SNR. The few worst frames dominate the BER there, so compare the
    bound with a measurement on the same frames of `channel`.
    """
    return UNION_BOUND.averaged(scheme, channel, frames).mean(snr_db)


@dataclass(frozen=True)
class Average:
    """A distance spectrum that is averaged over frames, from which the BER follows at any SNR.

    `distances` is sorted. `shares` is shaped (batches, distances), and holds the weight of each
    distance in the BER. The frames are split into batches so that the standard error of the mean
    can be estimated.
    """

    distances: Floats
    shares: Floats
    probability: Callable[[Floats], Floats]  # Maps distance^2 / N0 to an error probability.

    def mean(self, snr_db: ArrayLike) -> Floats:
        return np.asarray(self._batches(snr_db).sum(axis=0))

    def converged(self, snr_db: ArrayLike) -> Floats:
        """Returns the mean BER at each SNR, or NaN where its standard error is too large."""
        batches = self._batches(snr_db)
        total = batches.sum(axis=0)
        total = np.where(total > 1e-300, total, np.nan)
        uncertainty = np.std(batches / total, axis=0, ddof=1) * math.sqrt(_BATCHES)
        return np.where(uncertainty < _MOST_UNCERTAINTY, total, np.nan)

    def _batches(self, snr_db: ArrayLike) -> Floats:
        """Returns each batch's contribution to the BER, shaped (batches, *snr_db.shape)."""

        def at(snrs: Floats) -> Floats:
            # Beyond this distance, the error probability underflows.
            farthest = math.sqrt(3000 / max(snrs.min(initial=np.inf), 1e-100))
            near = self.distances[: int(np.searchsorted(self.distances, farthest))]
            return self.probability(np.outer(snrs, near**2)) @ self.shares[:, : len(near)].T

        snrs = linear_snrs(snr_db)
        groups = np.array_split(snrs.ravel(), snrs.size // _SNRS_AT_ONCE + 1)
        return np.concatenate([at(group) for group in groups]).T.reshape(_BATCHES, *snrs.shape)


@dataclass(frozen=True)
class Averaging:
    """A method that computes the BER of each frame from its distance spectrum, and averages it.

    `spectrum(scheme, channel, first_frame, frames)` returns the distances and their weights.
    `probability(dimensions, ratios)` maps ratios of squared distance to N0 to error probabilities.
    `point_steps(points)` estimates the arithmetic steps per constellation point.
    """

    name: str
    spectrum: Callable[[_ris.scheme, _ris.channel_model, int, int], tuple[ArrayLike, Floats]]
    probability: Callable[[int, Floats], Floats]  # `dimensions` counts complex dimensions.
    point_steps: Callable[[int], int]  # This is used only to budget the work.

    def theory(
        self, scheme: _ris.scheme, channel: _ris.channel_model, frames: int | None, measured: int
    ) -> Theory | None:
        """Returns the theory averaged over `frames` frames, or None if it cannot be computed.

        If `frames` is None, the average uses as many of the sweep's `measured` frames as fit in the
        budget `_QUICK_STEPS`. If those are too few, the result is None.
        """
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
            steps += 32 << min(scheme.parameters["groups"], 20)  # The design tries all patterns.
        surface = scheme.surface
        if isinstance(scheme, _ris.qam) and surface and surface.states is not None:
            # The design searches the elements' states once for each constellation point.
            steps += (points + 16) * len(surface.states) * scheme.elements
        return steps + 2 * scheme.elements * scheme.transmitters * scheme.receivers

    def averaged(self, scheme: _ris.scheme, channel: _ris.channel_model, frames: int) -> Average:
        """Computes the spectra of the first `frames` frames on all cores, and merges them."""
        frames = checked_count("frames", frames, _MOST_FRAMES)
        if _ris.channel_model.state(channel)._pilots:
            raise ValueError("the theory is for a detector with exact CSI, and not with `pilots`")
        step, cores = max(1, _TASK_STEPS // self.frame_steps(scheme)), core_count()
        edges = [frames * k // _BATCHES for k in range(_BATCHES + 1)]
        tasks = (
            (batch, first, min(step, edges[batch + 1] - first))
            for batch in range(_BATCHES)
            for first in range(edges[batch], edges[batch + 1], step)
        )
        spectrum = functools.partial(self.spectrum, scheme, channel)
        distances, shares = np.zeros(0), np.zeros((_BATCHES, 0))
        with ThreadPoolExecutor(cores) as pool:
            while now := list(itertools.islice(tasks, _BATCHES * cores)):
                spectra = list(pool.map(lambda task: spectrum(*task[1:]), now))
                merged = np.unique(np.concatenate([distances, *(own for own, _ in spectra)]))
                wider = np.zeros((_BATCHES, len(merged)))
                wider[:, np.searchsorted(merged, distances)] = shares
                for (batch, *_), (own, weights) in zip(now, spectra, strict=True):
                    wider[batch, np.searchsorted(merged, own)] += weights
                distances, shares = merged, wider
        probability = functools.partial(self.probability, _dimensions(scheme))
        return Average(distances, shares / (frames * scheme.bits_per_symbol), probability)


def _is_dual_polarized(scheme: _ris.scheme) -> bool:
    return scheme.surface is not None and scheme.surface.polarizations == 2


def _dimensions(scheme: _ris.scheme) -> int:
    """Returns the number of complex samples in a received symbol: slots times receivers."""
    return (scheme.frame_length(2) - scheme.frame_length(1)) * scheme.receivers


def _pairwise_error(_dimensions: int, ratios: Floats) -> Floats:
    """Returns the pairwise error probability Q(d / sqrt(2 N0)), where `ratios` is d^2 / N0."""
    from scipy.special import erfc

    return np.asarray(erfc(np.sqrt(ratios) / 2) / 2)


def _noise_exceeds(dimensions: int, ratios: Floats) -> Floats:
    """Returns the probability that the noise vector's norm exceeds d, where `ratios` is d^2 / N0.

    d is the distance to a decision boundary, and the noise has `dimensions` complex components.
    """
    from scipy.special import gammaincc

    centred = ratios * (1 + 2**-10.5)  # Distances were rounded down, so move to the bin centre.
    if dimensions > 8:
        return np.asarray(gammaincc(dimensions, centred))
    # For a few dimensions, the Erlang distribution's finite sum is several times faster.
    total = term = np.exp(-centred)
    for k in range(1, dimensions):
        term = term * centred / k
        total = total + term
    return np.asarray(total)


UNION_BOUND = Averaging("union bound", _ris.pair_spectrum, _pairwise_error, lambda points: points)
EXACT_ML = Averaging("exact ML rate", _ris.border_spectrum, _noise_exceeds, lambda _points: 256)
