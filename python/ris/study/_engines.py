"""Two ways to count each frame's errors. For one seed they count the same."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from gnuradio import gr
from numpy.typing import NDArray

from .. import _ris
from .._flowgraph import connect_link, run

Counts = NDArray[np.uint32]  # Shaped (2, frames): all errors, and those in index bits.
_Buffers = list[NDArray[np.uint8]]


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

    def data(self, first_frame: int, first_bit: int, bits: int) -> NDArray[np.uint8]:
        """The sent bits, for whole symbols counted from the start of `first_frame`."""
        width = self.scheme.bits_per_symbol
        return self.trial.data(first_frame, first_bit // width, bits // width)


def count_with_kernels(job: Job, frames: range) -> Counts:
    return job.trial.run(job.snr_db, frames.start, len(frames))


class _DataSource(gr.sync_block):
    def __init__(self, job: Job, frames: range) -> None:
        super().__init__("data_source", None, [np.uint8])
        self.set_output_multiple(job.scheme.bits_per_symbol)
        self._job, self._frames = job, frames

    def work(self, _inputs: _Buffers, outputs: _Buffers) -> int:
        sent = self.nitems_written(0)
        count: int = min(len(outputs[0]), len(self._frames) * self._job.frame_bits - sent)
        if count == 0 or self._job.trial.cancelled:
            return int(gr.WORK_DONE)
        outputs[0][:count] = self._job.data(self._frames.start, sent, count)
        return count


class _ErrorSink(gr.sync_block):
    def __init__(self, job: Job, frames: range) -> None:
        super().__init__("error_sink", [np.uint8], None)
        self.set_output_multiple(job.scheme.bits_per_symbol)
        self._job, self._frames = job, frames
        self.counts: Counts = np.zeros((2, len(frames)), np.uint32)
        self.bits = 0

    def work(self, inputs: _Buffers, _outputs: _Buffers) -> int:
        job, decided = self._job, inputs[0]
        sent = job.data(self._frames.start, self.bits, len(decided))
        wrong = self.bits + np.flatnonzero(decided != sent)
        in_index = wrong % job.scheme.bits_per_symbol < job.scheme.index_bits
        np.add.at(self.counts[0], wrong // job.frame_bits, 1)
        np.add.at(self.counts[1], wrong[in_index] // job.frame_bits, 1)
        self.bits += len(decided)
        return len(decided)


def count_with_flowgraph(job: Job, frames: range) -> Counts:
    flowgraph = gr.top_block()
    source, sink = _DataSource(job, frames), _ErrorSink(job, frames)
    modulator, detector = connect_link(flowgraph, job.scheme, job.channel, job.snr_db, frames.start)
    flowgraph.connect(source, modulator)
    flowgraph.connect(detector, sink)
    run(flowgraph)
    if sink.bits != len(frames) * job.frame_bits and not job.trial.cancelled:
        raise RuntimeError(f"the flowgraph ended early, after {sink.bits} bits")
    return sink.counts


ENGINES: dict[str, Callable[[Job, range], Counts]] = {
    "kernel": count_with_kernels,
    "flowgraph": count_with_flowgraph,
}
