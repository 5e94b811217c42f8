"""Flowgraphs that are changed, restarted, combined or interrupted while they run."""

import subprocess
import sys
import time

import numpy as np
import pytest
from gnuradio import blocks, gr, ris
from gnuradio.ris.blocks._flowgraph import connect_link

from links import SURFACE, dpolsk_link, qrm_link
from support import completed, random_bits, tag, tags_of


def wait_for(sink, count):
    """Waits until the sink has received `count` more items, or for at most 30 seconds."""
    enough, deadline = len(sink.data()) + count, time.monotonic() + 30
    while len(sink.data()) < enough and time.monotonic() < deadline:
        time.sleep(0.01)


def endless(modulator, emulator, antennas):
    """Starts a flowgraph that never ends, and returns it with one sink per receive antenna."""
    flowgraph, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in range(antennas)]
    flowgraph.connect(blocks.null_source(1), blocks.throttle(1, 3e5), modulator)
    for port in range(antennas + 1):
        flowgraph.connect((modulator, port), (emulator, port))
    for port, sink in enumerate(sinks):
        flowgraph.connect((emulator, port), sink)
    flowgraph.start()
    return flowgraph, sinks


def test_the_snr_changes_while_the_flowgraph_runs():
    channel = ris.fading_channel(SURFACE, frame_length=2**24)
    codebook = tag(0, "ris_codebook", ris.codebook(np.ones((1, 32))).to_pmt())
    flowgraph, emulator = gr.top_block(), ris.channel_emulator(channel, 0)
    throttle, sink = blocks.throttle(gr.sizeof_gr_complex, 2e5), blocks.vector_sink_c()
    flowgraph.connect(blocks.null_source(gr.sizeof_gr_complex), throttle, emulator, sink)
    flowgraph.connect(blocks.vector_source_i([0] * 2**21, tags=[codebook]), (emulator, 1))

    flowgraph.start()
    wait_for(sink, 50_000)
    with pytest.raises(ValueError, match="`snr_db`"):
        emulator.set_snr_db(np.nan)
    emulator.set_snr_db(20)
    wait_for(sink, 50_000)
    flowgraph.stop()
    flowgraph.wait()

    _, (change, value) = tags_of(sink, "ris_csi")
    before, after = np.split(np.array(sink.data()), [change])
    assert (before.var(), after.var()) == pytest.approx((1, 0.01), rel=0.05)
    assert (emulator.snr_db(), ris.csi.from_pmt(value).noise_power) == (20, pytest.approx(0.01))


def test_a_new_channel_holds_from_the_next_frame():
    scheme, before = dpolsk_link(999, "tracked", rotation_deg=0)
    _, after = dpolsk_link(999, "tracked", rotation_deg=45)
    modulator, emulator = ris.dpolsk_modulator(scheme, before), ris.channel_emulator(before, np.inf)
    flowgraph, [v, _] = endless(modulator, emulator, 2)
    wait_for(v, 5000)
    for block in (modulator, emulator):
        with pytest.raises(ValueError, match="cannot change from 1000 to 6"):
            block.set_channel(dpolsk_link(5, "tracked")[1])
        with pytest.raises(ValueError, match="number of transmitters"):
            block.set_channel(qrm_link(1000)[1])
        block.set_channel(after)
    wait_for(v, 50_000)
    flowgraph.stop()
    flowgraph.wait()

    # Zeros are sent with the -45 degree polarization, which the rotated receiver sees only on H.
    heard = np.round(np.abs(v.data()), 4)
    change = heard.argmin()
    assert change % 1000 == 0
    assert (set(heard[:change]), set(heard[change:])) == ({1}, {0})


def test_lock_and_unlock_repeat_no_frame_and_keep_both_ends_in_step():
    scheme, channel = qrm_link(100)
    modulator, emulator = ris.qrm_modulator(scheme, channel), ris.channel_emulator(channel, 0)
    flowgraph, [sink] = endless(modulator, emulator, 1)
    for _ in range(3):
        wait_for(sink, 5000)
        flowgraph.lock()
        flowgraph.unlock()
    wait_for(sink, 5000)
    flowgraph.stop()
    flowgraph.wait()

    knowledge = [ris.csi.from_pmt(value) for _, value in tags_of(sink, "ris_csi")]
    assert np.all(np.diff([csi.frame for csi in knowledge]) > 0)
    for csi in knowledge[::20]:
        codebook = scheme.design(channel.state(csi.frame))
        assert np.array_equal(
            csi.probes, channel.propagate(codebook, [], [], 0, csi.frame)[1].probes
        )


def test_a_blind_flowgraph_runs_again_and_needs_no_tags():
    scheme, channel = dpolsk_link(1000, "tracked")
    bits = random_bits(300).tolist()
    source, sink, flowgraph = blocks.vector_source_b(bits), blocks.vector_sink_b(), gr.top_block()
    modulator, emulator = ris.dpolsk_modulator(scheme, channel), ris.channel_emulator(channel, 20)
    detector = ris.dpolsk_detector(scheme)
    flowgraph.connect(source, modulator, emulator, blocks.tag_gate(8), detector, sink)
    flowgraph.connect((modulator, 1), (emulator, 1), (detector, 1))
    flowgraph.connect((modulator, 2), (emulator, 2))
    for _ in range(2):
        source.rewind()
        ris.run(flowgraph)
    assert sink.data() == 2 * bits


def two_links(combine):
    """Runs two QRM links that `combine` joins ahead of one detector. Returns the bits decided."""
    flowgraph, sink, stages = gr.top_block(), blocks.vector_sink_b(), []
    for seed in (1, 2):
        scheme, channel = ris.qrm(SURFACE), ris.qrm_channel(SURFACE, seed=seed)
        modulator, emulator = (
            ris.qrm_modulator(scheme, channel),
            ris.channel_emulator(channel, np.inf),
        )
        flowgraph.connect(blocks.vector_source_b(random_bits(900, seed).tolist()), modulator)
        flowgraph.connect((modulator, 1), (emulator, 1))
        stages.append((modulator, emulator))
    flowgraph.connect(combine(flowgraph, *stages), ris.qrm_detector(scheme), sink)
    ris.run(flowgraph)
    return sink.data()


def test_an_emulator_does_not_pass_another_links_knowledge_on():
    def relay(flowgraph, first, second):
        join = blocks.add_cc()
        flowgraph.connect(*first, blocks.multiply_const_cc(0), join, second[1])
        flowgraph.connect(second[0], (join, 1))
        return second[1]

    assert two_links(relay) == random_bits(900, 2).tolist()


def test_a_detector_refuses_the_knowledge_of_two_links():
    def interfere(flowgraph, *links):
        join = blocks.add_cc()
        for port, link in enumerate(links):
            flowgraph.connect(*link, (join, port))
        return join

    with pytest.raises(ValueError, match="Tag Gate"):
        two_links(interfere)


def test_large_codebooks_in_short_frames_are_refused():
    surface = ris.surface(256, 256)
    with pytest.raises(ValueError, match="`frame_length` of at least 2"):
        connect_link(gr.top_block(), ris.qrm(surface), ris.qrm_channel(surface, frame_length=1), 0)


SLOW_FLOWGRAPH = """
import os, signal, threading, time
from gnuradio import blocks, gr, ris

surface = ris.surface(1, 32)
scheme = ris.qrm(surface, indexing="max-min", groups=18)
modulator = ris.qrm_modulator(scheme, ris.qrm_channel(surface, frame_length=1))
emulator = ris.channel_emulator(ris.qrm_channel(surface, frame_length=1, seed=2), 0)
flowgraph = gr.top_block()
flowgraph.connect(blocks.null_source(1), modulator, emulator, blocks.null_sink(8))
flowgraph.connect((modulator, 1), (emulator, 1))
threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
try:
    ris.run(flowgraph)
except KeyboardInterrupt:
    written = modulator.nitems_written(0)
    time.sleep(0.3)
    print("stopped" if 0 < written == modulator.nitems_written(0) < 1000 else "running")
"""


@pytest.mark.real_time
def test_ctrl_c_waits_for_slow_blocks_and_unlike_channels_get_one_warning():
    done = subprocess.run([sys.executable, "-c", SLOW_FLOWGRAPH], capture_output=True, text=True)
    assert done.returncode == 0
    assert "stopped" in done.stdout
    assert (done.stdout + done.stderr).count("give both blocks the same channel") == 1


INTERRUPTED_OFTEN = """
import contextlib, random, signal
from gnuradio import blocks, gr
from gnuradio.ris.blocks import running
signal.signal(signal.SIGALRM, signal.default_int_handler)
random.seed(0)
for _ in range(300):
    flowgraph = gr.top_block()
    flowgraph.connect(blocks.null_source(1), blocks.throttle(1, 1e9), blocks.null_sink(1))
    with running(flowgraph) as ends_within, contextlib.suppress(KeyboardInterrupt):
        signal.setitimer(signal.ITIMER_REAL, random.uniform(1e-4, 1e-3))
        while not ends_within(0):
            pass
"""


def test_ctrl_c_at_any_instant_of_the_wait_stops_the_flowgraph():
    done = completed([sys.executable, "-c", INTERRUPTED_OFTEN], timeout=120)
    assert done.returncode == 0, done.stderr
