"""Tests that the SM modulator focuses on the antenna that the leading bits choose."""

from gnuradio import blocks, gr, gr_unittest, ris


class qa_sm_modulator(gr_unittest.TestCase):
    def test_the_first_bit_chooses_the_antenna_and_the_second_the_sign(self):
        surface = ris.surface(4, 4)
        channel = ris.qrm_channel(surface, receivers=2)
        modulator = ris.sm_modulator(ris.sm(surface, receivers=2, bits=1), channel)
        carriers, patterns = blocks.vector_sink_c(), blocks.vector_sink_i()
        flowgraph = gr.top_block()
        flowgraph.connect(blocks.vector_source_b([0, 0, 1, 0, 0, 1]), modulator, carriers)
        flowgraph.connect((modulator, 1), patterns)
        ris.run(flowgraph)
        self.assertComplexTuplesAlmostEqual(carriers.data(), [1, 1, -1])
        self.assertSequenceEqualGR(patterns.data(), [0, 1, 0])

        cascade = channel.state().cascade[..., 0]
        reflections = ris.codebook.from_pmt(patterns.tags()[0].value).coefficients
        self.assertComplexTuplesAlmostEqual((reflections * cascade).sum(1), abs(cascade).sum(1), 4)


if __name__ == "__main__":
    gr_unittest.run(qa_sm_modulator)
