"""Tests the SSK detector against a search of every codeword in NumPy."""

import itertools

import numpy as np
import pmt
from gnuradio import blocks, gr, gr_unittest, ris

QPSK = np.array([1, 1j, -1j, -1])  # The points are in the order of their Gray labels.
LABEL_BITS = np.arange(32)[:, None] >> [4, 3, 2, 1, 0] & 1
BRANCH_GAINS = [(1 + 0.5j, -0.7j), (-0.4 + 1j, 1.5)]  # Each antenna has a gain for s1 and for s2.


class qa_ssk_detector(gr_unittest.TestCase):
    def test_it_decides_as_brute_force(self):
        received = np.random.default_rng(1).normal(size=(300, 2, 2)) @ [1, 1j]

        # Each antenna has four probes, in which the two branches take every pair of signs.
        probes = [
            h1 * s1 + h2 * s2
            for (h1, h2), s1, s2 in itertools.product(BRANCH_GAINS, (1, -1), (1, -1))
        ]
        csi = ris.csi(probes, noise_power=1).to_pmt()
        tag = gr.python_to_tag({"offset": 0, "key": pmt.intern("ris_csi"), "value": csi})
        scheme = ris.ssk(ris.surface(6, 6), antennas=2, constellation="qpsk")
        source, sink = blocks.vector_source_c(received.ravel(), tags=[tag]), blocks.vector_sink_b()
        flowgraph = gr.top_block()
        flowgraph.connect(source, ris.ssk_detector(scheme), sink)
        ris.run(flowgraph)

        codewords = [
            [h1 * s1 + h2 * s2, h2 * s1.conj() - h1 * s2.conj()]
            for (h1, h2), s1, s2 in itertools.product(BRANCH_GAINS, QPSK, QPSK)
        ]
        nearest = (abs(received[:, None] - codewords) ** 2).sum(axis=2).argmin(axis=1)
        self.assertSequenceEqualGR(sink.data(), LABEL_BITS[nearest].ravel())


if __name__ == "__main__":
    gr_unittest.run(qa_ssk_detector)
