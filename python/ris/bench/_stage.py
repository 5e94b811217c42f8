"""Timing a block in a flowgraph that repeats one frame."""

import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr
from numpy.typing import NDArray

from ..blocks import run, running
from ._race import ROUND_SECONDS, Runner

# A Wiring connects the blocks under test to the given source blocks, and returns its last block.
Wiring = Callable[[gr.top_block, Sequence[gr.basic_block]], gr.basic_block]

_SOURCES = {"c": blocks.vector_source_c, "i": blocks.vector_source_i}
_SINKS = {1: blocks.vector_sink_b, 4: blocks.vector_sink_f, 8: blocks.vector_sink_c}


def through(make: Callable[[], gr.basic_block]) -> Wiring:
    """Returns a Wiring for the single block that `make` creates: source k feeds input k."""

    def wire(flowgraph: gr.top_block, outputs: Sequence[gr.basic_block]) -> gr.basic_block:
        block = make()
        for port, output in enumerate(outputs):
            flowgraph.connect(output, (block, port))
        return block

    return wire


class Stage:
    """A test bench that feeds one frame of input to the blocks under test.

    `streams` holds the frame's samples, as one array per input port. `items` is the number of
    symbols or slots in the frame, which is the unit of the measured rate. `tag` is the (port, key,
    value) of a stream tag on the frame's first sample.
    """

    def __init__(
        self, streams: Sequence[NDArray[Any]], items: int, tag: tuple[int, str, Any] | None = None
    ) -> None:
        self._items = items
        # For a fair comparison, a stock detector gets as large an output buffer as ours has.
        self._is_detector = bool(tag and tag[1] == "ris_csi")
        self._sizes = [stream.itemsize for stream in streams]
        self._sources = []
        for port, stream in enumerate(streams):
            # Tag every source, since an untagged one copies item by item and dominates the timing.
            key, value = tag[1:] if tag and tag[0] == port else ("frame", pmt.PMT_T)
            tags = [gr.python_to_tag({"offset": 0, "key": pmt.intern(key), "value": value})]
            self._sources.append((_SOURCES[stream.dtype.kind], stream.tolist(), tags))

    def output(self, wire: Wiring) -> NDArray[Any]:
        """Runs the wired blocks on one frame, and returns their output."""
        flowgraph = gr.top_block()
        sources = [kind(values, False, 1, tags) for kind, values, tags in self._sources]
        last = wire(flowgraph, sources)
        flowgraph.connect(last, sink := _SINKS[_output_size(last)]())
        run(flowgraph)
        return np.array(sink.data())

    def runner(self, wire: Wiring) -> Runner:
        """Returns a Runner that times the wired blocks while the frame repeats."""
        frame_output = len(self.output(wire))

        def rate() -> float:
            flowgraph = gr.top_block()
            sources = [kind(values, True, 1, tags) for kind, values, tags in self._sources]
            last = wire(flowgraph, sources)
            if self._is_detector:
                last.set_min_output_buffer(0, frame_output)
            flowgraph.connect(last, sink := blocks.null_sink(_output_size(last)))
            with running(flowgraph) as ends_within:
                ends_within(ROUND_SECONDS / 10)
                first, start = sink.nitems_read(0), time.perf_counter()
                # On a busy machine, a slow block may give no output within one round.
                while not ends_within(ROUND_SECONDS) and sink.nitems_read(0) == first:
                    pass
                frames = int(sink.nitems_read(0) - first) / frame_output
                return frames * self._items / (time.perf_counter() - start)

        return rate

    def copier(self) -> Runner:
        """Returns a Runner for a flowgraph that copies the first stream and drops the others."""

        def wire(flowgraph: gr.top_block, outputs: Sequence[gr.basic_block]) -> gr.basic_block:
            for output, size in zip(outputs[1:], self._sizes[1:], strict=True):
                flowgraph.connect(output, blocks.null_sink(size))
            flowgraph.connect(outputs[0], copy := blocks.copy(self._sizes[0]))
            return copy

        return self.runner(wire)


def _output_size(block: gr.basic_block) -> int:
    return int(block.output_signature().sizeof_stream_item(0))
