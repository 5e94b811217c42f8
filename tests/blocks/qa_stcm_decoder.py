"""Tests the STCM decoder against a search of every codeword in NumPy."""

import itertools

import numpy as np
import pmt
from gnuradio import blocks, gr, gr_unittest, ris

QPSK = np.array([1, 1j, -1j, -1])  # The points are in the order of their Gray labels.
LABEL_BITS = np.arange(64)[:, None] >> [5, 4, 3, 2, 1, 0] & 1


class qa_stcm_decoder(gr_unittest.TestCase):
    def test_variant_3_decides_as_brute_force(self):
        rng = np.random.default_rng(1)
        # The gains are shaped (antennas, mirror states, receivers), and the received samples
        # (codewords, slots, receivers).
        gains = rng.normal(size=(2, 2, 2, 2)) @ [1, 1j]
        received = rng.normal(size=(300, 2, 2, 2)) @ [1, 1j]

        # Each probe is one antenna alone in one of its mirror states.
        csi = ris.csi(gains.reshape(4, 2), noise_power=1).to_pmt()
        tag = gr.python_to_tag({"offset": 0, "key": pmt.intern("ris_csi"), "value": csi})
        scheme = ris.stcm(variant=3, mirrors=1, constellation="qpsk", receivers=2)
        decoder, sink = ris.stcm_decoder(scheme), blocks.vector_sink_b()
        flowgraph = gr.top_block()
        flowgraph.connect(blocks.vector_source_c(received[..., 0].ravel(), tags=[tag]), decoder)
        flowgraph.connect(blocks.vector_source_c(received[..., 1].ravel()), (decoder, 1))
        flowgraph.connect(decoder, sink)
        ris.run(flowgraph)

        # The second slot has the Alamouti conjugates, and the antennas exchange their states.
        codewords = [
            [
                gains[0, one] * x1 + gains[1, two] * x2,
                gains[1, one] * x1.conj() - gains[0, two] * x2.conj(),
            ]
            for one, two, x1, x2 in itertools.product((0, 1), (0, 1), QPSK, QPSK)
        ]
        errors = received[:, None] - np.array(codewords) / np.sqrt(2)
        nearest = (abs(errors) ** 2).sum(axis=(2, 3)).argmin(axis=1)
        self.assertSequenceEqualGR(sink.data(), LABEL_BITS[nearest].ravel())


if __name__ == "__main__":
    gr_unittest.run(qa_stcm_decoder)
