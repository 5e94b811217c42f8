"""The two engines that count each frame's errors. The same seed gives both the same counts."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from gnuradio import blocks, gr
from numpy.typing import NDArray

from .. import _ris
from ..blocks import connect_link, run
from ._error_tally import Counts, notable_frames
from ._link import SweptLink
from ._metric import Ranges
from ._soft_counts import Llrs, soft_counts

_Errors = NDArray[np.uint32]  # Shaped (3, frames): the wrong bits, index bits and symbols.
_LLRS_AT_ONCE = 1 << 17


class KernelEngine:
    """Simulates frames by calling the C++ code directly."""

    def __init__(self, link: SweptLink) -> None:
        self._link, self._trial = link, link.trial()

    def run(self, ranges: Ranges) -> list[Counts]:
        if self._link.is_soft:
            return [np.hstack([*self._soft_counts(*each)]) for each in ranges]
        pairs = zip(self._errors(ranges), ranges, strict=True)
        return [notable_frames(own, frames) for own, (_, frames) in pairs]

    def cancel(self) -> None:
        self._trial.cancel()

    def _soft_counts(self, snr_db: float, spans: range) -> Iterator[Counts]:
        link = self._link
        step = max(1, _LLRS_AT_ONCE // (link.span * link.frame_bits))
        for first in spans[::step]:
            own = range(first, min(first + step, spans.stop))
            frames = range(own.start * link.span, own.stop * link.span)
            sent = self._trial.data(frames.start, len(frames)).reshape(len(own), -1)
            llrs = self._llrs(snr_db, frames).reshape(sent.shape)
            yield np.vstack([np.array(own), soft_counts(link, sent, llrs)])
            if self._trial.cancelled:
                return

    def _errors(self, ranges: Ranges) -> list[_Errors]:
        return self._trial.run([(snr_db, frames.start, len(frames)) for snr_db, frames in ranges])

    def _llrs(self, snr_db: float, frames: range) -> Llrs:
        return self._trial.llrs(snr_db, frames.start, len(frames))


class FlowgraphEngine(KernelEngine):
    """Simulates the same frames with the GNU Radio blocks."""

    def _errors(self, ranges: Ranges) -> list[_Errors]:
        counts = []
        for snr_db, frames in ranges:
            sink = _ris.trial_sink(self._trial, frames.start, len(frames))
            self._send(snr_db, frames, sink)
            _check_complete(sink.complete)
            counts.append(sink.counts)
        return counts

    def _llrs(self, snr_db: float, frames: range) -> Llrs:
        self._send(snr_db, frames, sink := blocks.vector_sink_f(), soft=True)
        llrs = np.array(sink.data(), np.float32)
        _check_complete(len(llrs) == len(frames) * self._link.frame_bits)
        return llrs

    def _send(self, snr_db: float, frames: range, sink: Any, soft: bool = False) -> None:
        flowgraph, link = gr.top_block(), self._link
        modulator, detector = connect_link(
            flowgraph, link.scheme, link.channel, snr_db, frames.start, soft
        )
        modulator.set_log_level("error")  # The sweep itself says if points coincide, and only once.
        flowgraph.connect(_ris.trial_source(self._trial, frames.start, len(frames)), modulator)
        flowgraph.connect(detector, sink)
        run(flowgraph)


def _check_complete(is_complete: bool) -> None:
    if not is_complete:
        raise RuntimeError("the flowgraph ended before its last frame")


ENGINES = {"kernel": KernelEngine, "flowgraph": FlowgraphEngine}
