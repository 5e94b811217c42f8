"""Comparing the cost of the exact decoders with that of an exhaustive ML search."""

import math
import time
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from .. import _ris
from ._claims import Value

_CODEWORDS = 2000


class NoisyFrame:
    """A frame of noisy codewords of a two-slot scheme, on which decoders are compared."""

    def __init__(self, scheme: _ris.scheme, channel: _ris.channel_model, snr_db: float) -> None:
        self._scheme, width = scheme, scheme.bits_per_symbol
        codebook = scheme.design(channel.state())
        every = np.arange(1 << width)[:, None] >> np.arange(width)[::-1] & 1
        bits = np.random.default_rng(channel.seed).integers(0, 2, _CODEWORDS * width)
        all_codewords, sent = (scheme.modulate(codebook, own) for own in (every.ravel(), bits))
        self._points, _ = channel.propagate(codebook, *all_codewords, np.inf)
        self._received, self._csi = channel.propagate(codebook, *sent, snr_db)
        # The reference detector is a custom scheme, because that does an exhaustive search with the
        # same SIMD kernels as our decoder.
        self._lister = _ris.custom_scheme(
            _ris.surface(1, 1), _never_called, bits=width, slots=2, receivers=scheme.receivers
        )
        self._listed = _ris.csi(self._points.T, self._csi.noise_power)

    def speed_up(self) -> Value:
        """Returns the decoder's speed-up over the full search, or NaN if their decisions differ."""
        ours, our_seconds = _timed(lambda: self._scheme.detect(self._csi, self._received))
        full, full_seconds = _timed(self._search)
        return Value(full_seconds / our_seconds if self._agrees(ours, full) else math.nan)

    def metrics(self, order: int) -> Value:
        """Returns the number of metrics per codeword that ML detection needs, by the STCM patent.

        The patent's conditional detector searches the two symbols separately. If it makes the same
        decisions as the full search, its number of metrics is returned. Otherwise the full search's
        number is returned. `order` is the size of the constellation.
        """
        receivers = self._scheme.receivers
        points = self._points.reshape(receivers, -1, order, order, 2).transpose(1, 2, 3, 0, 4)
        received = self._received.reshape(receivers, -1, 1, 1, 2).transpose(1, 2, 3, 0, 4)
        # A constellation has zero mean, so averaging over one symbol leaves the other's signal.
        first, second = (
            (abs(received - points.mean(other)) ** 2).sum((-2, -1)) for other in (2, 1)
        )
        each = np.arange(len(received))
        states = (first.min(2) + second.min(2)).argmin(1)
        labels = (states * order + first[each, states].argmin(1)) * order
        labels += second[each, states].argmin(1)
        bits = labels[:, None] >> np.arange(self._scheme.bits_per_symbol)[::-1] & 1
        decouples = self._agrees(bits.ravel(), self._search())
        return Value(first[0].size + second[0].size if decouples else math.prod(points.shape[:3]))

    def _search(self) -> NDArray[Any]:
        return self._lister.detect(self._listed, self._received)

    def _agrees(self, bits: NDArray[Any], others: NDArray[Any]) -> bool:
        """Returns whether at most two codewords differ, which allows for rounding in near ties."""
        return int((bits != others).reshape(_CODEWORDS, -1).any(1).sum()) <= 2


def _timed(work: Callable[[], NDArray[Any]]) -> tuple[NDArray[Any], float]:
    """Runs `work` nine times, and returns its result and its shortest time in seconds."""
    seconds = math.inf
    for _ in range(9):
        start = time.perf_counter()
        result = work()
        seconds = min(seconds, time.perf_counter() - start)
    return result, seconds


def _never_called(_state: _ris.channel_state) -> NoReturn:
    raise RuntimeError("this scheme only detects")
