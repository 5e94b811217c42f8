"""Tests the custom detector with two receive antennas against a search of every symbol."""

import numpy as np
import pmt
from gnuradio import blocks, gr, gr_unittest, ris

LABEL_BITS = np.arange(8)[:, None] >> [2, 1, 0] & 1
NOISE_POWER = 2


def design(state):
    """Each of the eight patterns gives the whole surface one phase."""
    return ris.codebook(np.exp(2j * np.pi * np.arange(8) / 8)[:, None] * np.ones(4))


class qa_custom_detector(gr_unittest.TestCase):
    def setUp(self):
        rng = np.random.default_rng(1)
        self.probes = rng.normal(size=(8, 2, 2)) @ [1, 1j]  # Each receiver has a column.
        self.received = rng.normal(size=(300, 2, 2)) @ [1, 1j]
        self.distances = (abs(self.received[:, None] - self.probes) ** 2).sum(axis=2)

    def detect(self, soft):
        scheme = ris.custom_scheme(ris.surface(2, 2), design, bits=3, receivers=2)
        csi = ris.csi(self.probes, NOISE_POWER).to_pmt()
        tag = gr.python_to_tag({"offset": 0, "key": pmt.intern("ris_csi"), "value": csi})
        detector = ris.custom_detector(scheme, soft)
        sink = blocks.vector_sink_f() if soft else blocks.vector_sink_b()
        flowgraph = gr.top_block()
        flowgraph.connect(blocks.vector_source_c(self.received[:, 0], tags=[tag]), (detector, 0))
        flowgraph.connect(blocks.vector_source_c(self.received[:, 1]), (detector, 1))
        flowgraph.connect(detector, sink)
        ris.run(flowgraph)
        return sink.data()

    def test_the_bits_are_the_label_of_the_nearest_symbol_over_both_receivers(self):
        expected = LABEL_BITS[self.distances.argmin(axis=1)].ravel()
        self.assertSequenceEqualGR(self.detect(soft=False), expected)

    def test_the_llrs_are_max_log_and_positive_for_a_one(self):
        gaps = [
            self.distances[:, bit == 0].min(axis=1) - self.distances[:, bit == 1].min(axis=1)
            for bit in LABEL_BITS.T
        ]
        expected = np.transpose(gaps).ravel() / NOISE_POWER
        self.assertFloatTuplesAlmostEqual(self.detect(soft=True), expected, places=3)


if __name__ == "__main__":
    gr_unittest.run(qa_custom_detector)
