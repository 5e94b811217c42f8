"""Tests the SSK modulator against the Alamouti code on a surface of two elements."""

import itertools

import numpy as np
from gnuradio import blocks, gr, gr_unittest, ris

QPSK = np.array([1, 1j, -1j, -1])  # The points are in the order of their Gray labels.


class qa_ssk_modulator(gr_unittest.TestCase):
    def setUp(self):
        """Sends all 32 codewords in the order of their labels."""
        surface = ris.surface(1, 2)
        scheme = ris.ssk(surface, antennas=2, constellation="qpsk", feedback=0)
        modulator = ris.ssk_modulator(scheme, ris.fading_channel(surface, transmitters=2, seed=1))
        bits = [label >> shift & 1 for label in range(32) for shift in (4, 3, 2, 1, 0)]
        self.first, self.second = blocks.vector_sink_c(), blocks.vector_sink_c()
        self.patterns = blocks.vector_sink_i()
        flowgraph = gr.top_block()
        flowgraph.connect(blocks.vector_source_b(bits), modulator)
        for port, sink in enumerate([self.first, self.second, self.patterns]):
            flowgraph.connect((modulator, port), sink)
        ris.run(flowgraph)

    def test_the_first_bit_chooses_the_antenna_that_sends_a_plain_carrier(self):
        self.assertComplexTuplesAlmostEqual(self.first.data(), [1] * 32 + [0] * 32)
        self.assertComplexTuplesAlmostEqual(self.second.data(), [0] * 32 + [1] * 32)

    def test_the_two_elements_reflect_the_alamouti_code(self):
        # With two antennas, the whole surface is rotated by 90 degrees for the second one.
        expected = [
            rotation * np.array([[s1, s2], [-s2.conj(), s1.conj()]])
            for rotation, s1, s2 in itertools.product((1, 1j), QPSK, QPSK)
        ]
        [tag] = self.patterns.tags()
        reflections = ris.codebook.from_pmt(tag.value).coefficients[self.patterns.data()]
        self.assertComplexTuplesAlmostEqual(reflections.ravel(), np.ravel(expected), places=5)


if __name__ == "__main__":
    gr_unittest.run(qa_ssk_modulator)
