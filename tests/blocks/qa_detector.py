"""Tests what the detector does for every scheme: following CSI tags and moving other tags."""

import pmt
from gnuradio import blocks, gr, gr_unittest, ris


def csi_tag(offset, probes, noise_power):
    csi = ris.csi(probes, noise_power).to_pmt()
    return gr.python_to_tag({"offset": offset, "key": pmt.intern("ris_csi"), "value": csi})


def detect(received, tags, soft=False, ris_bits=1):
    """Detects symbols that have pattern bits only, and returns the sink."""
    scheme = ris.qrm(ris.surface(1, 4), ris_bits=ris_bits)
    sink = blocks.vector_sink_f() if soft else blocks.vector_sink_b()
    flowgraph = gr.top_block()
    flowgraph.connect(blocks.vector_source_c(received, tags=tags), ris.detector(scheme, soft), sink)
    ris.run(flowgraph)
    return sink


class qa_detector(gr_unittest.TestCase):
    def test_a_new_csi_tag_applies_from_its_own_sample(self):
        tags = [csi_tag(0, [1, -1], 1), csi_tag(3, [-1, 1], 1)]
        self.assertEqual(detect([1, -1, 1, 1, -1], tags).data(), [0, 1, 0, 1, 0])

    def test_the_llrs_are_scaled_by_the_latest_noise_power(self):
        # With the points 1 and -1, the LLR of a sample y is -4 Re(y) / N0.
        tags = [csi_tag(0, [1, -1], 1), csi_tag(2, [1, -1], 0.1)]
        llrs = detect([0.5, -0.25 + 1j, 0.5], tags, soft=True).data()
        self.assertFloatTuplesAlmostEqual(llrs, [-2, 1, -20], places=4)

    def test_a_tag_moves_to_the_first_bit_of_its_symbol_and_the_csi_tag_is_dropped(self):
        mark = gr.python_to_tag({"offset": 2, "key": pmt.intern("mark"), "value": pmt.PMT_T})
        sink = detect([1] * 4, [csi_tag(0, [1, 1j, -1j, -1], 1), mark], ris_bits=2)
        self.assertEqual([(tag.offset, str(tag.key)) for tag in sink.tags()], [(4, "mark")])


if __name__ == "__main__":
    gr_unittest.run(qa_detector)
