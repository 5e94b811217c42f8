"""The headless twin of examples/ofdm_live.grc: a surface rescues GNU Radio's stock OFDM link."""

import time

import numpy as np
from gnuradio import blocks, digital, gr, ris
from gnuradio.ris.blocks._flowgraph import running

PAYLOAD = list(range(92))
PACKET_SAMPLES = 880


def test_packets_arrive_only_while_the_surface_is_switched_on():
    surface = ris.board("openris")
    room = ris.geometric_channel(surface, (3, -1, 0), (3, 4, 0), direct_gain_db=-32)
    reflector = ris.reflector(room, 40e6, snr_db=85)
    search = ris.beam_search(surface, readings=80, settling=10_000, enabled=False)
    options = {"bps_payload": 2, "scramble_bits": True, "packet_length_tag_key": "length"}
    power = 48 * abs(digital.constellation_qpsk().points()[0]) ** 2 + 4
    flowgraph, sink = gr.top_block(), blocks.vector_sink_b()
    transmitter, receiver = digital.ofdm_tx(**options), digital.ofdm_rx(**options)
    flowgraph.connect(
        blocks.vector_source_b(PAYLOAD, True),
        blocks.stream_to_tagged_stream(1, 1, len(PAYLOAD), "length"),
        transmitter,
        blocks.multiply_const_cc(power**-0.5),
        blocks.throttle(8, 1e6),
        reflector,
        blocks.multiply_const_cc(3e4),
        blocks.tag_gate(8),
        receiver,
        sink,
    )
    flowgraph.connect(reflector, search)
    flowgraph.msg_connect(search, "pattern", reflector, "pattern")
    flowgraph.msg_connect(reflector, "done", search, "done")

    def wait_until(condition):
        deadline = time.monotonic() + 100
        while not condition():
            assert not ends_within(0.01)
            assert time.monotonic() < deadline

    def pass_packets(count):
        """Waits while `count` packets are sent, and returns the share that arrived meanwhile."""
        first, arrived = reflector.nitems_read(0), sink.nitems_read(0)
        wait_until(lambda: reflector.nitems_read(0) > first + count * PACKET_SAMPLES)
        sent = (reflector.nitems_read(0) - first) / PACKET_SAMPLES
        return (sink.nitems_read(0) - arrived) / len(PAYLOAD) / sent

    with running(flowgraph) as ends_within:
        before = pass_packets(400)
        search.set_enabled(True)
        wait_until(lambda: search.result)
        gain_db, during = search.result.gain_db, pass_packets(400)
        search.set_enabled(False)
        wait_until(lambda: np.all(reflector.pattern() == 1))
        pass_packets(200)  # The receiver's buffers still hold good packets.
        after = pass_packets(400)

    assert (before, after, search.result) == (0, 0, None)
    assert gain_db > 12
    assert during > 0.7
    assert set(map(tuple, np.reshape(sink.data()[: len(PAYLOAD) * 200], (200, -1)))) == {
        tuple(PAYLOAD)
    }
