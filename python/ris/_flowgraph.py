"""Running a flowgraph so that its blocks' errors reach the caller."""

import re
import threading

from gnuradio import gr

from . import _ris

# GNU Radio maps a buffer at addresses that it has just freed. If a new thread takes them in
# between, it logs an error and tries again, three times in all. So flowgraphs start one at a time.
_starting = threading.Lock()


def run(flowgraph: gr.top_block, max_noutput_items: int = 10_000_000) -> None:
    """Runs a flowgraph to its end, as its own `run` does, but raises what a RIS block raised.

    GNU Radio only logs an exception from a block's thread. Here it stops the whole flowgraph, as
    Ctrl-C does, and is raised again.
    """
    # An event, since Ctrl-C inside Thread.join leaves the thread marked as ended.
    ended = threading.Event()

    def wait() -> None:
        gr.top_block_wait_unlocked(flowgraph._impl)  # Its own wait would start one more thread.
        ended.set()

    with _starting:
        flowgraph.start(max_noutput_items)
        edges = flowgraph.edge_list()
        threading.Thread(target=wait, daemon=True).start()
    try:
        aliases = set(re.findall(r"(?:^|->)(.+?):\d+(?=->|$)", edges, re.MULTILINE))
        while not ended.wait(0.05):
            _ris.raise_failure(aliases)
    finally:
        flowgraph.stop()
        ended.wait()
    _ris.raise_failure(aliases)


def connect_link(
    flowgraph: gr.top_block,
    scheme: _ris.scheme,
    channel: _ris.channel_model,
    snr_db: float,
    first_frame: int = 0,
) -> tuple[_ris.modulator, _ris.detector]:
    """Wires a modulator, an emulator and a detector, and returns the two ends."""
    modulator = _ris.modulator(scheme, channel, first_frame=first_frame)
    emulator = _ris.channel_emulator(channel, snr_db)
    detector = _ris.detector(scheme)
    for port in range(scheme.transmitters + 1):
        flowgraph.connect((modulator, port), (emulator, port))
    for port in range(scheme.receivers):
        flowgraph.connect((emulator, port), (detector, port))
    return modulator, detector
