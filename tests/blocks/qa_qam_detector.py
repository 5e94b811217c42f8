"""Tests the QAM detector against GNU Radio's own decoder, and its LLRs against a formula."""

import numpy as np
import pmt
from gnuradio import blocks, digital, gr, gr_unittest, ris

RECEIVED = np.random.default_rng(1).normal(size=(300, 2)) @ [1, 1j]
SURFACE = ris.surface(4, 4)


def output_of(*chain, points):
    csi = ris.csi(points, noise_power=0.5).to_pmt()
    tag = gr.python_to_tag({"offset": 0, "key": pmt.intern("ris_csi"), "value": csi})
    flowgraph = gr.top_block()
    flowgraph.connect(blocks.vector_source_c(RECEIVED, tags=[tag]), *chain)
    ris.run(flowgraph)
    return chain[-1].data()


class qa_qam_detector(gr_unittest.TestCase):
    def test_it_decides_as_the_stock_constellation_decoder(self):
        stock = digital.constellation_16qam().base()
        decoder = digital.constellation_decoder_cb(stock), blocks.unpack_k_bits_bb(4)
        detector = ris.qam_detector(ris.qam(SURFACE, bits=4))
        self.assertSequenceEqualGR(
            output_of(detector, blocks.vector_sink_b(), points=stock.points()),
            output_of(*decoder, blocks.vector_sink_b(), points=stock.points()),
        )

    def test_the_llrs_of_two_points_allow_for_their_offset(self):
        detector = ris.qam_detector(ris.qam(SURFACE, bits=1), soft=True)
        llrs = output_of(detector, blocks.vector_sink_f(), points=[-0.7, 1.3])
        self.assertFloatTuplesAlmostEqual(llrs, 4 * (RECEIVED.real - 0.3) / 0.5, places=4)


if __name__ == "__main__":
    gr_unittest.run(qa_qam_detector)
