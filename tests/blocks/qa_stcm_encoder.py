"""Tests the STCM encoder against codewords that are worked out by hand."""

import numpy as np
from gnuradio import blocks, gr, gr_unittest, ris


def encode(variant, bits):
    """Returns the two antennas' carriers and the pattern indices."""
    scheme = ris.stcm(variant=variant, mirrors=2, constellation="qpsk")
    encoder = ris.stcm_encoder(scheme, ris.mirror_channel(mirrors=2, seed=1))
    sinks = [blocks.vector_sink_c(), blocks.vector_sink_c(), blocks.vector_sink_i()]
    flowgraph = gr.top_block()
    flowgraph.connect(blocks.vector_source_b([int(bit) for bit in bits.replace(" ", "")]), encoder)
    for port, sink in enumerate(sinks):
        flowgraph.connect((encoder, port), sink)
    ris.run(flowgraph)
    return [sink.data() for sink in sinks]


class qa_stcm_encoder(gr_unittest.TestCase):
    def test_the_antennas_send_the_alamouti_code_with_unit_energy_in_each_slot(self):
        # The symbols x1 and x2 are 1 and j in the first codeword, and -j and -1 in the second.
        first, second, _ = encode(1, "00 00 00 01  00 00 10 11")
        # The first antenna sends x1 and then -conj(x2), and the second x2 and then conj(x1).
        self.assertComplexTuplesAlmostEqual(first, np.array([1, 1j, -1j, 1]) / 2**0.5, places=5)
        self.assertComplexTuplesAlmostEqual(second, np.array([1j, 1, -1, 1j]) / 2**0.5, places=5)

    def test_variant_1_holds_both_mirror_states_for_both_slots(self):
        self.assertEqual(encode(1, "01 11 00 00")[2], [0b01_11, 0b01_11])

    def test_variant_2_gives_both_antennas_one_mirror_state(self):
        self.assertEqual(encode(2, "10 00 00")[2], [0b10, 0b10])

    def test_variant_3_exchanges_the_mirror_states_in_the_second_slot(self):
        self.assertEqual(encode(3, "01 11 00 00")[2], [0b01_11, 0b11_01])


if __name__ == "__main__":
    gr_unittest.run(qa_stcm_encoder)
