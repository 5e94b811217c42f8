"""Flowgraphs under hard use. Run as a script, this sends 10^9 samples across a packet link."""

import itertools
import resource
import threading
from collections import Counter
from pathlib import Path

import pmt
import pytest
from gnuradio import blocks, gr, ris
from gnuradio.ris import _ris
from gnuradio.ris.blocks._flowgraph import connect_link, running
from gnuradio.ris.blocks._mailbox import as_pdu

from forked import SANITIZED
from links import LINKS, qrm_link
from loop import Loop


def resident_mib():
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 2**20


def cycle(flowgraph, times=100):
    for _ in range(times):
        with running(flowgraph):
            pass
        watch = _ris.failure_watch(flowgraph._impl)
        flowgraph.start()
        flowgraph.lock()
        flowgraph.unlock()
        flowgraph.stop()
        flowgraph.wait()
        watch.rethrow()


@pytest.mark.parametrize(
    "name", ["qrm", "dpolsk tracked", "stcm 1", "kmeans", "ssk", "qam", "custom"]
)
def test_a_link_still_decodes_after_a_hundred_starts_locks_and_stops(name, capfd):
    flowgraph, ones, sink = (
        gr.top_block(),
        blocks.vector_source_b([1] * 999, True),
        blocks.vector_sink_b(),
    )
    modulator, detector = connect_link(flowgraph, *LINKS[name](500), 90)
    flowgraph.connect(ones, modulator)
    flowgraph.connect(detector, sink)
    cycle(flowgraph)
    sink.reset()
    with running(flowgraph) as ends_within:
        while sink.nitems_read(0) < 50_000:
            assert not ends_within(0.01)
    assert set(sink.data()) == {1}
    assert "max output buffer" not in "".join(capfd.readouterr())


def quiet_loop():
    """Its SNR is so high that a sounding is detected even if the beacon is in a deep fade."""
    loop = Loop()
    loop.emulator.set_snr_db(30)
    return loop


def test_the_packet_link_still_delivers_after_a_hundred_starts_locks_and_stops():
    loop = quiet_loop()
    cycle(loop.flowgraph)
    with loop.running():
        assert loop.send(6) == [True] * 6


def test_a_restarted_link_sounds_the_channel_before_it_sends():
    """The emulator draws a new channel at each restart, which makes the old estimate useless."""
    loop = quiet_loop()
    for _ in range(5):
        with loop.running():
            loop.soundings(1)
        with loop.running():
            assert loop.send(3) == [True] * 3
            packets = loop.collect("out", 3)
        # The focused surface gives about -11 dB, and an unfocused one about -32 dB.
        assert min(metadata["rssi_db"] for metadata, _ in packets) > -18


def test_a_pdu_that_finds_the_queue_full_displaces_the_oldest_with_a_report():
    loop = Loop()
    for k in range(8194):
        loop.transmitter._post(pmt.intern("in"), as_pdu(b"", pmt.to_pmt({"mine": k})))
    with loop.running():
        first, second, third = loop.collect("status", 3)[:3]
    assert [status["mine"] for status in (first, second, third)] == [0, 1, 2]
    assert (second["reason"], third["delivered"]) == ("over 8192 messages were waiting", True)


def test_setters_may_be_called_from_many_threads_while_it_runs():
    scheme, channel = qrm_link(300, psk_bits=2)
    flowgraph, modulator = gr.top_block(), ris.qrm_modulator(scheme, channel)
    emulator, sink = ris.channel_emulator(channel, 80), blocks.vector_sink_b()
    source = blocks.vector_source_b([1] * 999, True)
    flowgraph.connect(source, modulator, emulator, ris.qrm_detector(scheme), sink)
    flowgraph.connect((modulator, 1), (emulator, 1))
    enough, calls = threading.Event(), itertools.count()

    def hammer(setter, make):
        while not enough.is_set():
            setter(make())
            next(calls)

    threads = [
        threading.Thread(target=hammer, args=arguments)
        for arguments in [
            (emulator.set_snr_db, itertools.cycle([80, 90, float("inf")]).__next__),
            *((block.set_channel, lambda: qrm_link(300)[1]) for block in (modulator, emulator)),
        ]
        * 2
    ]
    with running(flowgraph) as ends_within:
        for thread in threads:
            thread.start()
        try:
            while next(calls) < 100_000 or sink.nitems_read(0) < 300_000:
                assert not ends_within(0.01)
        finally:
            enough.set()
    for thread in threads:
        thread.join()
    assert set(sink.data()) == {1}


def memory_growth(samples):
    """Runs a packet link, and returns its memory growth in MiB after the first tenth of the run."""
    loop, marks, delivered = Loop(), [], Counter()
    with loop.running():
        for share in (0.1, 1):
            while loop.emulator.nitems_written(0) < share * samples:
                delivered.update(loop.send(20, 2000))
                for port in ("out", "csi"):
                    list(loop.mailbox.take(port))
            marks.append(resident_mib())
    # Each time the channel changes, some packets are lost until the next sounding.
    assert delivered[True] > 20 * delivered[False], delivered
    return marks[1] - marks[0]


@pytest.mark.skipif(SANITIZED, reason="the sanitizer holds freed memory back")
@pytest.mark.parametrize("samples", [3e7, pytest.param(1e8, marks=pytest.mark.slow)])
def test_a_links_memory_stays_flat(samples):
    assert memory_growth(samples) < 8


if __name__ == "__main__":
    print(f"Memory grew by {memory_growth(1e9):.1f} MiB.")
