"""The two engines that count each frame's bit errors. The same seed gives both the same counts."""

import time

import numpy as np
from gnuradio import gr
from numpy.typing import NDArray

from .. import _ris
from ..blocks._flowgraph import connect_link, run
from ._link import SweptLink
from ._tally import Counts, notable_frames

_Errors = NDArray[np.uint32]  # Shaped (2, frames): all bit errors, and index-bit errors.


def _with_kernels(_link: SweptLink, trial: _ris.trial, snr_db: float, frames: range) -> _Errors:
    return trial.run(snr_db, frames.start, len(frames))


def _with_flowgraph(link: SweptLink, trial: _ris.trial, snr_db: float, frames: range) -> _Errors:
    flowgraph = gr.top_block()
    modulator, detector = connect_link(flowgraph, link.scheme, link.channel, snr_db, frames.start)
    sink = _ris.trial_sink(trial, frames.start, len(frames))
    flowgraph.connect(_ris.trial_source(trial, frames.start, len(frames)), modulator)
    flowgraph.connect(detector, sink)
    run(flowgraph)
    if not sink.complete:
        raise RuntimeError("the flowgraph ended before its last frame")
    return sink.counts


ENGINES = {"kernel": _with_kernels, "flowgraph": _with_flowgraph}


def count(
    engine: str, link: SweptLink, trial: _ris.trial, snr_db: float, frames: range
) -> tuple[Counts, float]:
    """Simulates one range of frames, and returns its counts and the seconds that a frame took."""
    start = time.perf_counter()
    counts = notable_frames(ENGINES[engine](link, trial, snr_db, frames), frames)
    return counts, (time.perf_counter() - start) / len(frames)
