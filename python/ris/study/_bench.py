"""Timing gr-ris beside its peers, in one run on one core."""

import contextlib
import math
import os
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .. import _ris
from .._qrm import qrm_channel
from . import _peers, _receiver_bench
from ._ber import measure_ber

_ROUNDS = 3


@dataclass(frozen=True)
class Case:
    """Rates are in symbols, or codewords, a second."""

    name: str
    rate: float
    peer: str
    peer_rate: float
    ratio: float


def run_cases(seed: int) -> list[Case]:
    with _one_core():
        return [
            case(seed)
            for case in (
                _qrm_sweep,
                _dpolsk_sweep,
                _stcm_sweep,
                _kmeans_sweep,
                _ssk_sweep,
                _receiver,
            )
        ]


def _qrm_sweep(seed: int) -> Case:
    surface, symbols, snr_db = _ris.surface(1, 128), 4096, -15
    return _race_sweep(
        "ber qrm, 128 elements, 8 points, 4096-symbol frames",
        _ris.qrm(surface, ris_bits=3),
        qrm_channel(surface, frame_length=symbols, seed=seed),
        snr_db,
        lambda frames: _peers.qrm_errors(surface.elements, 3, symbols, snr_db, frames, seed),
        frames=2000,
    )


def _dpolsk_sweep(seed: int) -> Case:
    surface, symbols, snr_db = _ris.surface(8, 8, polarizations=2), 4096, 8
    scheme = _ris.dpolsk(surface, detector="differential")
    slots = scheme.frame_length(symbols)
    return _race_sweep(
        "ber dpolsk, differential, 4096-symbol frames",
        scheme,
        _ris.polarized_channel(surface, rotation_deg=30, frame_length=slots, seed=seed),
        snr_db,
        lambda frames: _peers.dpolsk_errors(symbols, snr_db, frames, seed),
        frames=1000,
    )


def _stcm_sweep(seed: int) -> Case:
    mirrors, receivers, codewords, snr_db = 4, 4, 256, 4
    return _race_sweep(
        "ber stcm, variant 1, 4 mirrors, QPSK, 4 receivers, 256-codeword frames",
        _ris.stcm(variant=1, mirrors=mirrors, constellation="qpsk", receivers=receivers),
        _ris.mirror_channel(
            mirrors=mirrors, receivers=receivers, frame_length=2 * codewords, seed=seed
        ),
        snr_db,
        lambda frames: _peers.stcm_errors(mirrors, receivers, codewords, snr_db, frames, seed),
        frames=1000,
    )


def _kmeans_sweep(seed: int) -> Case:
    surface, antennas, symbols, snr_db = _ris.surface(1, 7), 3, 16, -3
    return _race_sweep(
        "ber kmeans, 7 elements, 8 patterns, 3 antennas, 16-symbol frames",
        _ris.kmeans(surface, patterns=8, antennas=antennas),
        _ris.fading_channel(surface, transmitters=antennas, frame_length=symbols, seed=seed),
        snr_db,
        lambda frames: _peers.kmeans_errors(
            surface.elements, 3, antennas, symbols, snr_db, frames, seed
        ),
        frames=5000,
    )


def _ssk_sweep(seed: int) -> Case:
    surface, antennas, codewords, snr_db = _ris.surface(1, 36), 4, 2048, -4
    return _race_sweep(
        "ber ssk, 4 antennas, QPSK, no feedback, 2048-codeword frames",
        _ris.ssk(surface, antennas=antennas, feedback=0),
        _ris.fading_channel(surface, transmitters=antennas, frame_length=2 * codewords, seed=seed),
        snr_db,
        lambda frames: _peers.ssk_errors(
            surface.elements, antennas, codewords, snr_db, frames, seed
        ),
        frames=1000,
    )


def _receiver(seed: int) -> Case:
    rounds = [
        (_receiver_bench.packet_rate(1000, seed), _receiver_bench.stock_rate(200, seed))
        for _ in range(_ROUNDS)
    ]
    rate, peer_rate = np.max(rounds, axis=0).tolist()
    name = f"receiver qrm, uncoded packets, {_receiver_bench.SAMPLES_PER_SYMBOL} samples a symbol"
    return Case(name, rate, "stock QPSK", peer_rate, rate / peer_rate)


def _race_sweep(
    name: str,
    scheme: _ris.scheme,
    channel: _ris.channel_model,
    snr_db: float,
    peer: Callable[[int], NDArray[np.int64]],
    frames: int,
) -> Case:
    """Times `measure_ber` and a peer that returns each frame's errors, by turns.

    gr-ris runs ten times the frames, so that the two are timed for about as long.
    """
    seconds = peer_seconds = math.inf
    for _ in range(_ROUNDS):
        start = time.perf_counter()
        point = measure_ber(scheme, channel, snr_db, frames=10 * frames, jobs=1)
        middle = time.perf_counter()
        peer_errors = peer(frames)
        seconds = min(seconds, middle - start)
        peer_seconds = min(peer_seconds, time.perf_counter() - middle)

    # The two draw different random numbers, so they can only agree within the sampling error.
    ours, theirs = point.errors / point.frames, peer_errors.mean()
    if abs(ours - theirs) > 5 * peer_errors.std() / math.sqrt(frames):
        raise RuntimeError(f"{name}: {ours:.4g} errors a frame, but the peer has {theirs:.4g}")
    symbols = point.bits / scheme.bits_per_symbol
    rate, peer_rate = symbols / seconds, symbols / 10 / peer_seconds
    return Case(name, rate, "NumPy", peer_rate, rate / peer_rate)


@contextlib.contextmanager
def _one_core() -> Iterator[None]:
    """Pins this thread, and the threads that it starts."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)
