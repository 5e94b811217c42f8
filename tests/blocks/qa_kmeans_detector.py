"""Tests the K-means detector against decisions and LLRs that are worked out by hand."""

import pmt
from gnuradio import blocks, gr, gr_unittest, ris

POINTS = [2, 1j, -3j, -1]  # These are the received values of the labels 00, 01, 10 and 11.
NOISE_POWER = 0.5


def detect(received, soft):
    scheme = ris.kmeans(ris.surface(1, 4, phase_levels=2), patterns=4)
    csi = ris.csi(POINTS, NOISE_POWER).to_pmt()
    tag = gr.python_to_tag({"offset": 0, "key": pmt.intern("ris_csi"), "value": csi})
    source = blocks.vector_source_c(received, tags=[tag])
    sink = blocks.vector_sink_f() if soft else blocks.vector_sink_b()
    flowgraph = gr.top_block()
    flowgraph.connect(source, ris.kmeans_detector(scheme, soft), sink)
    ris.run(flowgraph)
    return sink.data()


class qa_kmeans_detector(gr_unittest.TestCase):
    def test_the_bits_are_the_label_of_the_nearest_point(self):
        # The last sample has the phase of -3j, but lies nearer to -1.
        bits = detect([1.5 + 0.2j, 0.3 + 0.8j, 0.5 - 2j, -2 + 0.5j, -1j], soft=False)
        self.assertEqual(bits, [0, 0, 0, 1, 1, 0, 1, 1, 1, 1])

    def test_the_llrs_are_max_log_and_positive_for_a_one(self):
        # The squared distances to the four points are 1, 2, 10 and 4 from the first sample, and
        # 8, 9, 1 and 5 from the second.
        gaps = [1 - 4, 1 - 2, 8 - 1, 1 - 5]
        expected = [gap / NOISE_POWER for gap in gaps]
        self.assertFloatTuplesAlmostEqual(detect([1, -2j], soft=True), expected, places=4)


if __name__ == "__main__":
    gr_unittest.run(qa_kmeans_detector)
