"""Tests the SDR receiver on the virtual receiver, while a board holds one pattern."""

import numpy as np
import pytest
from gnuradio import blocks, gr, gr_unittest, ris

SYMBOL_RATE, FREQUENCY = 1000, 5.5e9


@pytest.mark.real_time
class qa_sdr_receiver(gr_unittest.TestCase):
    def setUp(self):
        board = ris.board("openris")
        channel = ris.custom_channel(board, lambda seed, frame: ris.channel_state(np.ones(256)))
        desk = ris.hardware.Desk(board, channel, "openris", 20, SYMBOL_RATE, carrier="external")
        self.desk = self.enterContext(desk)
        self.packets = ris.packet_format(
            ris.qrm(board), carrier="external", symbol_rate=SYMBOL_RATE, samples_per_symbol=250
        )

    def received(self, settings):
        """Returns the block, and a fifth of a second of its output once it has settled."""
        receiver = ris.hardware.sdr_receiver(self.packets, self.desk.radio + settings, FREQUENCY)
        flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
        settled = blocks.skiphead(gr.sizeof_gr_complex, 100_000)
        flowgraph.connect(receiver, settled, blocks.head(gr.sizeof_gr_complex, 50_000), sink)
        flowgraph.start()
        self.addCleanup(flowgraph.wait)
        self.addCleanup(flowgraph.stop)
        self.waitFor(lambda: sink.nitems_read(0) == 50_000, timeout=30)
        return receiver, np.array(sink.data())

    def test_the_tone_arrives_at_0_hz_without_the_dc_spike(self):
        # The crystal is 20 ppm off, which puts the tone 110 kHz from its place. 1.1 MS/s is no
        # multiple of the format's rate, so the block also has to resample.
        receiver, samples = self.received("&ppm=20&dc=-6&wander=0&direct=-inf&rate=1.1e6&gain=10")
        self.assertEqual(receiver.radio.get_frequency(0), FREQUENCY - 1.1e6 / 4)
        powers = abs(np.fft.fft(samples * np.blackman(len(samples)))) ** 2
        is_near = abs(np.fft.fftfreq(len(samples), 1 / 250e3)) < 600
        self.assertGreater(powers[is_near].sum(), 300 * powers[~is_near].sum())
        self.assertEqual(receiver.faults(), {"overflows": 0})

    def test_it_warns_of_clipping(self):
        with self.assertWarnsRegex(UserWarning, "clips: lower the URL's gain, which is 40 dB"):
            self.received("&gain=40")


if __name__ == "__main__":
    gr_unittest.run(qa_sdr_receiver)
