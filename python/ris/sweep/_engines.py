"""The two engines that count each frame's bit errors. The same seed gives both the same counts."""

import numpy as np
from gnuradio import gr
from numpy.typing import NDArray

from .. import _ris
from ..blocks import connect_link, run
from ._error_tally import Counts, notable_frames
from ._link import SweptLink
from ._metric import Ranges

_Errors = NDArray[np.uint32]  # Shaped (2, frames): all bit errors, and index-bit errors.


def _with_kernels(_link: SweptLink, trial: _ris.trial, ranges: Ranges) -> list[_Errors]:
    return trial.run([(snr_db, frames.start, len(frames)) for snr_db, frames in ranges])


def _with_flowgraphs(link: SweptLink, trial: _ris.trial, ranges: Ranges) -> list[_Errors]:
    return [_run_flowgraph(link, trial, *each) for each in ranges]


def _run_flowgraph(link: SweptLink, trial: _ris.trial, snr_db: float, frames: range) -> _Errors:
    flowgraph = gr.top_block()
    modulator, detector = connect_link(flowgraph, link.scheme, link.channel, snr_db, frames.start)
    modulator.set_log_level("error")  # The sweep itself says if points coincide, and only once.
    sink = _ris.trial_sink(trial, frames.start, len(frames))
    flowgraph.connect(_ris.trial_source(trial, frames.start, len(frames)), modulator)
    flowgraph.connect(detector, sink)
    run(flowgraph)
    if not sink.complete:
        raise RuntimeError("the flowgraph ended before its last frame")
    return sink.counts


ENGINES = {"kernel": _with_kernels, "flowgraph": _with_flowgraphs}


class ErrorCounter:
    """Simulates frames with one of the `ENGINES`."""

    def __init__(self, engine: str, link: SweptLink) -> None:
        self._engine, self._link, self._trial = ENGINES[engine], link, link.trial()

    def run(self, ranges: Ranges) -> list[Counts]:
        errors = self._engine(self._link, self._trial, ranges)
        return [
            notable_frames(own, frames) for own, (_, frames) in zip(errors, ranges, strict=True)
        ]

    def cancel(self) -> None:
        self._trial.cancel()
