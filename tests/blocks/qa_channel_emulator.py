"""Tests the channel emulator against the signal model y = (d + sum(phi c)) x + noise."""

import numpy as np
import pmt
from gnuradio import blocks, gr, gr_unittest, ris

COEFFICIENTS = np.array([[1, 1, 1, 1], [1, -1, 1j, -1j]])  # Each pattern has a row.


def emulate(channel, snr_db, carriers, patterns):
    codebook = ris.codebook(COEFFICIENTS).to_pmt()
    tag = gr.python_to_tag({"offset": 0, "key": pmt.intern("ris_codebook"), "value": codebook})
    emulator, sink = ris.channel_emulator(channel, snr_db), blocks.vector_sink_c()
    flowgraph = gr.top_block()
    flowgraph.connect(blocks.vector_source_c(carriers), emulator, sink)
    flowgraph.connect(blocks.vector_source_i(patterns, tags=[tag]), (emulator, 1))
    ris.run(flowgraph)
    return sink


class qa_channel_emulator(gr_unittest.TestCase):
    def test_each_frame_applies_its_own_channel_and_reports_it_in_a_csi_tag(self):
        channel = ris.fading_channel(ris.surface(2, 2), direct_ratio=0.2, frame_length=3, seed=1)
        carriers, patterns = np.array([1, 1j, -0.5]), [0, 1, 1]
        sink = emulate(channel, np.inf, np.tile(carriers, 2), patterns * 2)

        self.assertEqual([tag.offset for tag in sink.tags()], [0, 3])
        for frame, tag in enumerate(sink.tags()):
            state = channel.state(frame)
            responses = state.direct[0, 0] + COEFFICIENTS @ state.cascade[0, :, 0]
            received = sink.data()[3 * frame : 3 * frame + 3]
            self.assertComplexTuplesAlmostEqual(received, responses[patterns] * carriers, places=4)
            probes = ris.csi.from_pmt(tag.value).probes.ravel()
            self.assertComplexTuplesAlmostEqual(probes, responses, places=4)

    def test_the_noise_power_is_the_inverse_of_the_snr(self):
        channel = ris.fading_channel(ris.surface(2, 2), seed=1)
        sink = emulate(channel, 10, [0] * 40_000, [0] * 40_000)
        # The estimate from 40,000 samples has a standard deviation of 0.0005.
        self.assertAlmostEqual(np.mean(np.abs(sink.data()) ** 2), 0.1, delta=0.002)
        self.assertAlmostEqual(ris.csi.from_pmt(sink.tags()[0].value).noise_power, 0.1)


if __name__ == "__main__":
    gr_unittest.run(qa_channel_emulator)
