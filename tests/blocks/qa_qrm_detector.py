"""Tests the QRM detector against a search of every point in NumPy."""

import numpy as np
import pmt
from gnuradio import blocks, gr, gr_unittest, ris

RESPONSES = np.array([4j, 1 + 3j, 3 + 1j, 2 + 2j])  # Each pattern has one received value.
QPSK = np.array([1, 1j, -1j, -1])  # The points are in the order of their Gray labels.
LABEL_BITS = np.arange(16)[:, None] >> [3, 2, 1, 0] & 1
NOISE_POWER = 0.5


class qa_qrm_detector(gr_unittest.TestCase):
    def setUp(self):
        rng = np.random.default_rng(1)
        self.received = rng.normal(0, 3, (500, 2)) @ [1, 1j]
        self.distances = abs(self.received[:, None] - np.outer(RESPONSES, QPSK).ravel()) ** 2

    def detect(self, soft):
        scheme = ris.qrm(ris.surface(1, 4), ris_bits=2, psk_bits=2)
        csi = ris.csi(RESPONSES, NOISE_POWER).to_pmt()
        tag = gr.python_to_tag({"offset": 0, "key": pmt.intern("ris_csi"), "value": csi})
        source = blocks.vector_source_c(self.received, tags=[tag])
        sink = blocks.vector_sink_f() if soft else blocks.vector_sink_b()
        flowgraph = gr.top_block()
        flowgraph.connect(source, ris.qrm_detector(scheme, soft), sink)
        ris.run(flowgraph)
        return sink.data()

    def test_the_bits_are_the_label_of_the_nearest_point(self):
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
    gr_unittest.run(qa_qrm_detector)
