"""Running a flowgraph so that its blocks' errors reach the caller."""

import contextlib
import threading
from collections.abc import Callable, Iterator

from gnuradio import gr

from .. import _ris

# To map a circular buffer, GNU Radio frees an address range and then maps it again. The mapping
# fails if a new thread takes that range in between, so flowgraphs start one at a time.
_starting = threading.Lock()


def run(flowgraph: gr.top_block, max_noutput_items: int = 10_000_000) -> None:
    """Runs a flowgraph to completion like `top_block.run`, but re-raises its blocks' exceptions.

    GNU Radio only logs an exception from a block's `start` or `work`, and may then hang. This
    function stops the whole flowgraph instead, and raises the exception in the caller. Ctrl-C also
    stops the flowgraph.
    """
    with running(flowgraph, max_noutput_items) as ends_within:
        while not ends_within(0.05):
            pass


@contextlib.contextmanager
def running(
    flowgraph: gr.top_block, max_noutput_items: int = 10_000_000
) -> Iterator[Callable[[float], bool]]:
    """Runs a flowgraph until the `with` block ends.

    The context manager yields `ends_within(seconds)`, which waits for at most that long and returns
    whether the flowgraph has finished. `ends_within` re-raises any exception from a block.
    """
    watch = _ris.failure_watch(flowgraph._impl)
    # Ctrl-C inside Thread.join marks a running thread as ended, and inside Event.wait it can leave
    # the event's own lock held for ever. Waiting on a plain lock has neither fault.
    is_started, is_ended, until_ended = False, False, threading.Lock()
    until_ended.acquire()

    def start() -> None:
        nonlocal is_started
        flowgraph.start(max_noutput_items)
        threading.Thread(target=wait, daemon=True).start()
        is_started = True

    def wait() -> None:
        nonlocal is_ended
        gr.top_block_wait_unlocked(flowgraph._impl)  # flowgraph.wait would start another thread.
        is_ended = True
        until_ended.release()

    def ends_within(seconds: float) -> bool:
        has_ended = is_ended or until_ended.acquire(timeout=max(seconds, 0))
        watch.rethrow()
        return has_ended

    try:
        with _starting:
            watch.start(start)
        yield ends_within
    finally:
        if is_started:
            flowgraph.stop()
            if not is_ended:
                until_ended.acquire()


def connect_link(
    flowgraph: gr.top_block,
    scheme: _ris.scheme,
    channel: _ris.channel_model,
    snr_db: float,
    first_frame: int = 0,
    soft: bool = False,
) -> tuple[_ris.modulator, _ris.detector]:
    """Connects modulator, channel emulator and detector, and returns (modulator, detector)."""
    modulator = _ris.modulator(scheme, channel, first_frame=first_frame)
    emulator = _ris.channel_emulator(channel, snr_db)
    detector = _ris.detector(scheme, soft)
    for port in range(scheme.transmitters + 1):
        flowgraph.connect((modulator, port), (emulator, port))
    for port in range(scheme.receivers):
        flowgraph.connect((emulator, port), (detector, port))
    return modulator, detector
