"""Tests the USRP receiver on the virtual radio, with a stock UHD sink as the transmitter."""

import numpy as np
import pytest
from gnuradio import blocks, gr, gr_unittest, ris, uhd

SYMBOL_RATE, SAMPLES_PER_SYMBOL = 1000, 250


@pytest.mark.real_time
class qa_usrp_receiver(gr_unittest.TestCase):
    def setUp(self):
        self.channel = ris.mirror_channel(mirrors=1, receivers=2, seed=1)
        desk = self.enterContext(ris.hardware.Desk(None, self.channel, "gpio", np.inf, SYMBOL_RATE))
        scheme = ris.stcm(mirrors=1, receivers=2)
        packets = ris.packet_format(
            scheme, symbol_rate=SYMBOL_RATE, samples_per_symbol=SAMPLES_PER_SYMBOL
        )
        # An N320 lacks the format's 250,000 samples a second, so the receiver has to resample.
        usrp = desk.usrp + ",model=n320"
        with self.assertWarnsRegex(UserWarning, "runs at 256000"):
            self.receiver = ris.hardware.usrp_receiver(packets, usrp, frequency=3.5e9, gain_db=20)
        self.transmitter = uhd.usrp_sink(usrp, uhd.stream_args("fc32"))
        self.transmitter.set_samp_rate(256_000)

    def test_both_channels_are_tuned_as_asked(self):
        self.assertEqual(self.receiver.radio.get_samp_rate(), 256_000)
        for antenna in (0, 1):
            self.assertAlmostEqual(self.receiver.radio.get_center_freq(antenna), 3.5e9, delta=1)
            self.assertEqual(self.receiver.radio.get_gain(antenna), 20)

    def test_each_output_has_the_carrier_times_the_gain_to_its_own_antenna(self):
        flowgraph, sinks = gr.top_block(), [blocks.vector_sink_c(), blocks.vector_sink_c()]
        flowgraph.connect(blocks.vector_source_c([0.5j], repeat=True), self.transmitter)
        for port, sink in enumerate(sinks):
            decimator = blocks.keep_one_in_n(gr.sizeof_gr_complex, SAMPLES_PER_SYMBOL)
            flowgraph.connect((self.receiver, port), decimator, sink)
        flowgraph.start()
        self.addCleanup(flowgraph.wait)
        self.addCleanup(flowgraph.stop)

        # The first antenna sends, with its mirror in state 0. The desk scales the gains so that
        # their magnitudes add up to 1 at the stronger receiver.
        gains = self.channel.state().cascade  # The axes are receiver, mirror state and antenna.
        expected = 0.5j * gains[:, 0, 0] / abs(gains).sum(axis=(1, 2)).max()

        # The radio runs in real time, and its samples are zero whenever no carrier is on the air.
        self.waitFor(lambda: all(np.count_nonzero(sink.data()) > 100 for sink in sinks), timeout=30)
        slots = [np.array(sink.data()) for sink in sinks]
        received = [
            np.median(row[row != 0].view(float).reshape(-1, 2), 0) @ [1, 1j] for row in slots
        ]
        self.assertComplexTuplesAlmostEqual(received, expected, places=3)


if __name__ == "__main__":
    gr_unittest.run(qa_usrp_receiver)
