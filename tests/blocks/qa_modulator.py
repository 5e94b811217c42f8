"""Tests what the modulator does for every scheme: mapping, framing and moving tags."""

import pmt
from gnuradio import blocks, gr, gr_unittest, ris


def modulate(bits, tags=(), first_frame=0):
    """Sends symbols of one pattern bit and one BPSK bit, and returns the two sinks."""
    surface = ris.surface(1, 4)
    scheme = ris.qrm(surface, ris_bits=1, psk_bits=1)
    channel = ris.qrm_channel(surface, frame_length=3, seed=1)
    modulator = ris.modulator(scheme, channel, first_frame=first_frame)
    carriers, patterns = blocks.vector_sink_c(), blocks.vector_sink_i()
    flowgraph = gr.top_block()
    flowgraph.connect(blocks.vector_source_b(bits, tags=tags), modulator, carriers)
    flowgraph.connect((modulator, 1), patterns)
    ris.run(flowgraph)
    return carriers, patterns


class qa_modulator(gr_unittest.TestCase):
    def test_the_pattern_bit_comes_first_and_a_zero_fills_the_last_symbol(self):
        carriers, patterns = modulate([0, 0, 0, 1, 1, 1, 1])
        self.assertEqual(patterns.data(), [0, 0, 1, 1])
        self.assertComplexTuplesAlmostEqual(carriers.data(), [1, -1, -1, 1], places=5)

    def test_each_frame_starts_with_a_codebook_tag_that_has_its_number(self):
        _, patterns = modulate([0] * 14, first_frame=5)
        found = [
            (tag.offset, str(tag.key), pmt.to_python(tag.value)["frame"]) for tag in patterns.tags()
        ]
        expected = [(0, "ris_codebook", 5), (3, "ris_codebook", 6), (6, "ris_codebook", 7)]
        self.assertEqual(found, expected)

    def test_a_tag_on_a_bit_moves_to_the_slot_of_its_symbol(self):
        mark = gr.python_to_tag({"offset": 5, "key": pmt.intern("mark"), "value": pmt.PMT_T})
        for sink in modulate([0] * 8, [mark]):
            self.assertEqual([tag.offset for tag in sink.tags() if str(tag.key) == "mark"], [2])


if __name__ == "__main__":
    gr_unittest.run(qa_modulator)
