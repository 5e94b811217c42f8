"""Tests the two SM detectors on a sample for which they must disagree."""

import pmt
from gnuradio import blocks, gr, gr_unittest, ris


class qa_sm_detector(gr_unittest.TestCase):
    def bits_from(self, detector):
        """The first antenna has the most power, but the second pattern's point is the nearest."""
        csi = ris.csi([[1, 0], [2, 1.5]], noise_power=1).to_pmt()
        tag = gr.python_to_tag({"offset": 0, "key": pmt.intern("ris_csi"), "value": csi})
        block = ris.sm_detector(ris.sm(ris.surface(4, 4), receivers=2, bits=1, detector=detector))
        sink, flowgraph = blocks.vector_sink_b(), gr.top_block()
        flowgraph.connect(blocks.vector_source_c([-2], tags=[tag]), block, sink)
        flowgraph.connect(blocks.vector_source_c([-1.4]), (block, 1))
        ris.run(flowgraph)
        return sink.data()

    def test_ml_takes_the_nearest_point(self):
        self.assertSequenceEqualGR(self.bits_from("ml"), [1, 1])

    def test_greedy_takes_the_strongest_antenna(self):
        self.assertSequenceEqualGR(self.bits_from("greedy"), [0, 1])


if __name__ == "__main__":
    gr_unittest.run(qa_sm_detector)
