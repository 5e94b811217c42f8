"""Tests that the QAM modulator makes Gray-labelled points from a plain carrier."""

import numpy as np
from gnuradio import blocks, gr, gr_unittest, ris

QPSK = np.array([1, 1j, -1j, -1])  # The points are in the order of their Gray labels.


class qa_qam_modulator(gr_unittest.TestCase):
    def send_each_label(self, surface, **options):
        """Returns the carriers, what the surface reflects of a unit carrier, and the cascade."""
        channel = ris.qrm_channel(surface, seed=1)
        modulator = ris.qam_modulator(ris.qam(surface, bits=2, **options), channel)
        carriers, patterns = blocks.vector_sink_c(), blocks.vector_sink_i()
        flowgraph = gr.top_block()
        flowgraph.connect(blocks.vector_source_b([0, 0, 0, 1, 1, 0, 1, 1]), modulator, carriers)
        flowgraph.connect((modulator, 1), patterns)
        ris.run(flowgraph)
        [tag] = patterns.tags()
        cascade = channel.state().cascade.ravel()
        reflections = ris.codebook.from_pmt(tag.value).coefficients[patterns.data()]
        return carriers.data(), reflections @ cascade, cascade

    def test_a_one_bit_surface_makes_qpsk_from_a_plain_carrier(self):
        carriers, points, _ = self.send_each_label(ris.surface(16, 16, phase_levels=2))
        self.assertComplexTuplesAlmostEqual(carriers, [1] * 4)
        self.assertLess(abs(points / points[0] - QPSK).max(), 0.05)

    def test_the_carrier_brings_the_points_while_the_surface_focuses(self):
        carriers, gains, cascade = self.send_each_label(ris.surface(4, 4), symbols_from="carrier")
        self.assertComplexTuplesAlmostEqual(carriers, QPSK)
        self.assertComplexTuplesAlmostEqual(gains, [abs(cascade).sum()] * 4, places=4)


if __name__ == "__main__":
    gr_unittest.run(qa_qam_modulator)
