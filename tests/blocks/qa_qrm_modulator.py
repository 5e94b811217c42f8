"""Tests the QRM modulator against the closed form of the signal that reaches the receiver."""

import numpy as np
from gnuradio import blocks, gr, gr_unittest, ris

QPSK = np.array([1, 1j, -1j, -1])  # The points are in the order of their Gray labels.


class qa_qrm_modulator(gr_unittest.TestCase):
    def test_every_symbol_arrives_as_the_in_phase_and_quadrature_sums_times_its_psk_point(self):
        surface = ris.surface(1, 4)
        scheme = ris.qrm(surface, ris_bits=2, psk_bits=2)
        channel = ris.qrm_channel(surface, seed=1)
        bits = [label >> shift & 1 for label in range(16) for shift in (3, 2, 1, 0)]

        modulator = ris.qrm_modulator(scheme, channel)
        carriers, patterns = blocks.vector_sink_c(), blocks.vector_sink_i()
        flowgraph = gr.top_block()
        flowgraph.connect(blocks.vector_source_b(bits), modulator, carriers)
        flowgraph.connect((modulator, 1), patterns)
        ris.run(flowgraph)

        self.assertComplexTuplesAlmostEqual(carriers.data(), np.tile(QPSK, 4), places=5)

        # The Gray labels 00, 01, 10 and 11 put the first 1, 2, 4 and 3 elements in I mode.
        cascade = channel.state(frame=0).cascade[0, :, 0]
        gains = abs(cascade)
        expected = [gains[:count].sum() + 1j * gains[count:].sum() for count in (1, 2, 4, 3)]
        [tag] = patterns.tags()
        responses = ris.codebook.from_pmt(tag.value).coefficients @ cascade
        received = responses[patterns.data()] * carriers.data()
        self.assertComplexTuplesAlmostEqual(received, np.outer(expected, QPSK).ravel(), places=4)


if __name__ == "__main__":
    gr_unittest.run(qa_qrm_modulator)
