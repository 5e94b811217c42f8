"""Two ways to count each frame's errors. For one seed they count the same."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from gnuradio import gr
from numpy.typing import NDArray

from .. import _ris
from .._flowgraph import connect_link, run

Counts = NDArray[np.uint32]  # Shaped (2, frames): all errors, and those in index bits.


@dataclass(frozen=True)
class Job:
    """One link at one SNR. Its `trial` gives the data, and tells tasks to give up."""

    scheme: _ris.scheme
    channel: _ris.channel_model
    snr_db: float
    trial: _ris.trial

    @property
    def frame_bits(self) -> int:
        return self.trial.frame_symbols * self.scheme.bits_per_symbol


def count_with_kernels(job: Job, frames: range) -> Counts:
    return job.trial.run(job.snr_db, frames.start, len(frames))


def count_with_flowgraph(job: Job, frames: range) -> Counts:
    flowgraph = gr.top_block()
    modulator, detector = connect_link(flowgraph, job.scheme, job.channel, job.snr_db, frames.start)
    sink = _ris.trial_sink(job.trial, frames.start, len(frames))
    flowgraph.connect(_ris.trial_source(job.trial, frames.start, len(frames)), modulator)
    flowgraph.connect(detector, sink)
    run(flowgraph)
    if not sink.complete:
        raise RuntimeError("the flowgraph ended before its last frame")
    return sink.counts


ENGINES: dict[str, Callable[[Job, range], Counts]] = {
    "kernel": count_with_kernels,
    "flowgraph": count_with_flowgraph,
}
