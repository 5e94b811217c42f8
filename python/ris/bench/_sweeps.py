"""Benchmarks of the BER sweep and the K-means design against NumPy, without a flowgraph.

gr-ris and NumPy draw different random numbers, so their results agree only within sampling error.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _ris
from ..schemes import qrm_channel
from ..sweep import measure_ber
from . import _peers
from ._race import Case, check, race, repeated


def qrm_sweep(seed: int, symbols: int) -> Case:
    name, snr_db = f"ber qrm, 128 elements, 8 points, {symbols}-symbol frames", -15
    surface = _ris.surface(1, 128)
    link = _ris.qrm(surface), qrm_channel(surface, frame_length=symbols, seed=seed)

    def ours(frames: int) -> int:
        return measure_ber(*link, snr_db, frames=frames, jobs=1).errors

    def theirs(frames: int) -> NDArray[np.int64]:
        return _peers.qrm_errors(surface.elements, 3, symbols, snr_db, frames, seed)

    frames = max(1000, 50_000 // symbols)
    _check_means(name, ours(10 * frames) / (10 * frames), theirs(frames))
    our_runner = repeated(lambda: ours(10 * frames), 10 * frames * symbols)
    their_runner = repeated(lambda: theirs(frames), frames * symbols)
    return race(name, "symbols", our_runner, "NumPy", their_runner)


def kmeans_design(seed: int) -> Case:
    """Times the design of each frame's codebook. Both sides also draw the frame's channel."""
    name, surface = "kmeans design, 7 elements, 8 patterns, 3 antennas", _ris.surface(1, 7)
    scheme = _ris.kmeans(surface, patterns=8)
    channel = _ris.fading_channel(surface, transmitters=3, seed=seed)

    def theirs(frames: int) -> NDArray[np.complex64]:
        return _peers.kmeans_points(surface.elements, 8, 3, frames, seed)

    def least_distances(points: NDArray[np.complex64]) -> NDArray[Any]:
        return np.asarray(np.sort(abs(points[:, None] - points[..., None]))[..., 1].min(1))

    chosen = np.array([scheme.candidates(channel.state(frame))[2] for frame in range(3000)])
    _check_means(name, least_distances(chosen).mean(), least_distances(theirs(1000)))
    ours = repeated(lambda: _ris.trial(scheme, channel).design(10_000), 10_000)
    return race(name, "frames", ours, "NumPy", repeated(lambda: theirs(2048), 2048))


def _check_means(name: str, ours: float, theirs: NDArray[Any]) -> None:
    check(name, abs(ours - theirs.mean()) < 6 * theirs.std() / math.sqrt(len(theirs)))
