"""What exact decoding costs, beside a search of every codeword."""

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
    """Codewords of a two-slot scheme, with the decisions of the full search."""

    def __init__(self, scheme: _ris.scheme, channel: _ris.channel_model, snr_db: float) -> None:
        self._scheme, width = scheme, scheme.bits_per_symbol
        codebook = scheme.design(channel.state())
        every = np.arange(1 << width)[:, None] >> np.arange(width)[::-1] & 1
        bits = np.random.default_rng(channel.seed).integers(0, 2, _CODEWORDS * width)
        all_codewords, sent = (scheme.modulate(codebook, own) for own in (every.ravel(), bits))
        self._points, _ = channel.propagate(codebook, *all_codewords, np.inf)
        self._received, self._csi = channel.propagate(codebook, *sent, snr_db)
        # A scheme whose symbols are simply listed searches them all, on the same vector kernels.
        self._lister = _ris.custom_scheme(
            _ris.surface(1, 1), _never_called, bits=width, slots=2, receivers=scheme.receivers
        )
        self._listed = _ris.csi(self._points.T, self._csi.noise_power)

    def speed_up(self) -> Value:
        """Returns the decoder's speed over the full search's, or NaN if their decisions differ."""
        ours, our_seconds = _timed(lambda: self._scheme.detect(self._csi, self._received))
        full, full_seconds = _timed(self._search)
        return Value(full_seconds / our_seconds if self._agrees(ours, full) else math.nan)

    def metrics(self, order: int) -> Value:
        """Counts the metrics of the patent's cheapest search that decides as the full search does.

        Its conditional detector computes each symbol's metrics with the other symbol left out.
        """
        receivers = self._scheme.receivers
        points = self._points.reshape(receivers, -1, order, order, 2).transpose(1, 2, 3, 0, 4)
        received = self._received.reshape(receivers, -1, 1, 1, 2).transpose(1, 2, 3, 0, 4)
        # A constellation's mean is 0, so a mean over one symbol leaves the other's part.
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
        """Compares decisions, and allows two differences, since rounding decides near ties."""
        return int((bits != others).reshape(_CODEWORDS, -1).any(1).sum()) <= 2


def _timed(work: Callable[[], NDArray[Any]]) -> tuple[NDArray[Any], float]:
    seconds = math.inf
    for _ in range(9):
        start = time.perf_counter()
        result = work()
        seconds = min(seconds, time.perf_counter() - start)
    return result, seconds


def _never_called(_state: _ris.channel_state) -> NoReturn:
    raise RuntimeError("this scheme only detects")
