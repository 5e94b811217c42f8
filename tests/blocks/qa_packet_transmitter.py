"""Tests the packet transmitter's burst against the packet format in the manual."""

import zlib

import numpy as np
import pmt
from gnuradio import blocks, gr, gr_unittest, ris

PAYLOAD = b"Hello"
PREAMBLE = np.kron(
    [-1, 1, 1, -1, -1, 1, -1, -1, -1, 1, 1, 1, 1, -1, 1, -1, 1, 1], [1, 1, 1, -1, -1, 1, -1]
)


class qa_packet_transmitter(gr_unittest.TestCase):
    def setUp(self):
        packets = ris.packet_format(ris.qrm(ris.surface(1, 4), ris_bits=1), samples_per_symbol=2)
        transmitter = ris.packet_transmitter(packets, fec="none", sounding_interval=None)
        pdu = pmt.cons(pmt.make_dict(), pmt.init_u8vector(len(PAYLOAD), list(PAYLOAD)))
        transmitter.to_basic_block()._post(pmt.intern("in"), pdu)
        carriers, patterns = blocks.vector_sink_c(), blocks.vector_sink_i()
        # The transmitter sends idle slots after the burst, so two Head blocks end the flowgraph.
        flowgraph = gr.top_block()
        flowgraph.connect((transmitter, 0), blocks.head(gr.sizeof_gr_complex, 2000), carriers)
        flowgraph.connect((transmitter, 1), blocks.head(gr.sizeof_int, 1000), patterns)
        ris.run(flowgraph)
        self.carriers, self.patterns = np.array(carriers.data()), np.array(patterns.data())

    def test_the_burst_opens_with_the_preamble_in_rectangular_pulses(self):
        self.assertComplexTuplesAlmostEqual(self.carriers[:252], PREAMBLE.repeat(2), places=5)

    def test_the_patterns_carry_the_pilots_and_then_the_scrambled_payload_with_its_crc(self):
        # The header says version 1, no FEC and burst number 0, and then gives the length.
        header = (1 << 44 | len(PAYLOAD)).to_bytes(6)
        message = PAYLOAD + zlib.crc32(header + PAYLOAD).to_bytes(4)
        bits = np.unpackbits(np.frombuffer(message, np.uint8))
        scrambler = [1] * 15
        while len(scrambler) < 1009 + len(bits):
            scrambler.append(scrambler[-14] ^ scrambler[-15])
        expected = [0, 1] * 32 + list(bits ^ scrambler[1009:])

        # The preamble and the header take 406 slots. Then 4 references precede every 60 slots.
        content = self.patterns[406 : 406 + 3 * 64].reshape(3, 64)[:, 4:].ravel()
        self.assertSequenceEqualGR(content[: len(expected)], expected)


if __name__ == "__main__":
    gr_unittest.run(qa_packet_transmitter)
