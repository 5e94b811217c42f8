"""Tests the USRP transmitter on the virtual radio, with a stock UHD source as the receiver."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, gr_unittest, ris, uhd

CARRIERS = np.array([[1, 0, 1j, -0.5], [0, 1, 0.5, 1j]])  # Each antenna has a row of four slots.
PATTERNS = np.array([0b00, 0b01, 0b10, 0b11])  # Each antenna has one mirror, and so one bit.
SYMBOL_RATE, SAMPLES_PER_SYMBOL = 25, 10_000


@pytest.mark.real_time
class qa_usrp_transmitter(gr_unittest.TestCase):
    def test_the_mirrors_switch_in_step_with_the_carriers(self):
        scheme = ris.stcm(mirrors=1, receivers=1)
        channel = ris.mirror_channel(mirrors=1, receivers=1, seed=1)
        desk = self.enterContext(ris.hardware.Desk(None, channel, "gpio", np.inf, SYMBOL_RATE))
        packets = ris.packet_format(
            scheme, symbol_rate=SYMBOL_RATE, samples_per_symbol=SAMPLES_PER_SYMBOL
        )
        usrp = desk.usrp + ",model=x310"
        transmitter = ris.hardware.usrp_transmitter(packets, usrp, desk.url, frequency=3.5e9)
        receiver = uhd.usrp_source(usrp, uhd.stream_args("fc32"))
        receiver.set_samp_rate(SYMBOL_RATE * SAMPLES_PER_SYMBOL)

        # A busy host may be too late for a burst, so the sources repeat it until one has arrived.
        codebook = scheme.design(channel.state()).to_pmt()
        tag = gr.python_to_tag({"offset": 0, "key": pmt.intern("ris_codebook"), "value": codebook})
        flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
        for port, carrier in enumerate(CARRIERS.repeat(SAMPLES_PER_SYMBOL, axis=1)):
            flowgraph.connect(blocks.vector_source_c(carrier, repeat=True), (transmitter, port))
        patterns = blocks.vector_source_i(PATTERNS, repeat=True, tags=[tag])
        flowgraph.connect(patterns, (transmitter, 2))
        one_per_slot = blocks.keep_one_in_n(gr.sizeof_gr_complex, SAMPLES_PER_SYMBOL)
        flowgraph.connect(receiver, one_per_slot, sink)
        flowgraph.start()
        self.addCleanup(flowgraph.wait)
        self.addCleanup(flowgraph.stop)

        # The desk scales the gains to a total magnitude of 1. Carriers peak at 0.7 of full scale.
        gains = channel.state().cascade[0]  # The axes are the mirror's state and the antenna.
        sums = gains[PATTERNS >> 1, 0] * CARRIERS[0] + gains[PATTERNS & 1, 1] * CARRIERS[1]
        expected = 0.7 * sums / abs(gains).sum()

        def the_burst_has_arrived():
            slots = sink.data()
            windows = (slots[first : first + 4] for first in range(len(slots) - 3))
            return any(np.allclose(window, expected, atol=1e-4) for window in windows)

        self.waitFor(the_burst_has_arrived, timeout=30)
        self.assertAlmostEqual(transmitter.radio.get_center_freq(0), 3.5e9, delta=1)


if __name__ == "__main__":
    gr_unittest.run(qa_usrp_transmitter)
