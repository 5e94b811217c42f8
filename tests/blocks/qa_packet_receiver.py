"""Tests the packet receiver on a burst that is built from the packet format in the manual."""

import binascii
import zlib

import numpy as np
import pmt
from gnuradio import blocks, gr, gr_unittest, ris

PREAMBLE = np.kron(
    [-1, 1, 1, -1, -1, 1, -1, -1, -1, 1, 1, 1, 1, -1, 1, -1, 1, 1], [1, 1, 1, -1, -1, 1, -1]
)
REFERENCES = [1, -1, -1, 1]


def bits_of(data):
    return np.unpackbits(np.frombuffer(data, np.uint8))


def scrambled(bits):
    sequence = [1] * 15
    while len(sequence) < 1009 + len(bits):
        sequence.append(sequence[-14] ^ sequence[-15])
    return bits ^ sequence[1009:]


def burst(payload):
    """Returns the slots of uncoded burst 0, on a channel where the patterns arrive as 1 and j."""
    # The header says version 1, no FEC and burst number 0, and then gives the length. It is
    # convolutionally coded, interleaved with a step of 53, and sent twice.
    fields = (1 << 44 | len(payload)).to_bytes(6)
    header = bits_of(fields + binascii.crc_hqx(fields, 0xFFFF).to_bytes(2))
    coded = [np.convolve(header, polynomial >> np.arange(7) & 1) % 2 for polynomial in (109, 79)]
    interleaved = np.zeros(140, int)
    interleaved[np.arange(140) * 53 % 140] = np.transpose(coded).ravel()
    slots = [*PREAMBLE, *(2 * scrambled(np.tile(interleaved, 2)) - 1), *REFERENCES]

    # The content is 32 pilots of each pattern, and then the payload with its CRC.
    message = bits_of(payload + zlib.crc32(fields + payload).to_bytes(4))
    content = np.where([0, 1] * 32 + list(scrambled(message)), 1j, 1)
    for row in np.pad(content, (0, -len(content) % 60)).reshape(-1, 60):
        slots += [*row, *REFERENCES]
    return np.array(slots)


def published(samples, port):
    """Runs the receiver on `samples`, and returns the messages on one of its ports."""
    packets = ris.packet_format(ris.qrm(ris.surface(1, 4), ris_bits=1), samples_per_symbol=4)
    receiver, store = ris.packet_receiver(packets), blocks.message_debug()
    flowgraph = gr.top_block()
    flowgraph.connect(blocks.vector_source_c(samples), receiver)
    flowgraph.msg_connect(receiver, port, store, "store")
    ris.run(flowgraph)
    return [pmt.to_python(store.get_message(k)) for k in range(store.num_messages())]


class qa_packet_receiver(gr_unittest.TestCase):
    def test_it_recovers_the_payload_and_measures_the_delay_the_cfo_and_the_power(self):
        # The burst comes 1,000 samples late at -20 dB, with a CFO of 0.005 cycles a symbol.
        samples = np.pad(burst(b"Hello").repeat(4), (1000, 4000))
        samples *= 0.1 * np.exp(2j * np.pi * 0.005 / 4 * np.arange(len(samples)) + 1j)
        samples += np.random.default_rng(1).normal(0, 0.003, (len(samples), 2)) @ [1, 1j]

        [(metadata, payload)] = published(samples, "out")
        self.assertEqual(bytes(payload), b"Hello")
        self.assertAlmostEqual(metadata["first_sample"], 1000, delta=1)
        self.assertAlmostEqual(metadata["frequency_offset"], 0.005, delta=1e-4)
        self.assertAlmostEqual(metadata["rssi_db"], -20, delta=0.5)

    def test_its_symbols_port_has_the_slots_without_the_echo_the_dc_and_the_cfo(self):
        slots = burst(b"Hello")
        samples = np.pad(slots.repeat(4), (1000, 4000))
        samples = np.convolve(samples, [1, 0, 0, 0, 0, 0, 0.4j])
        samples = 0.1 * samples * np.exp(2j * np.pi * 0.3 / 4 * np.arange(len(samples)) + 1j) + 0.2
        samples += np.random.default_rng(1).normal(0, 0.001, (len(samples), 2)) @ [1, 1j]

        [(metadata, symbols)] = published(samples, "symbols")
        self.assertEqual(metadata, {"number": 0, "sounding": False, "antennas": 1})
        # The 72 data slots follow the 64 pilots, in the segments between the phase references.
        sent = slots[410:].reshape(-1, 64)[:, :60].ravel()[64 : 64 + 72]
        np.testing.assert_allclose(symbols, sent, atol=0.05)


if __name__ == "__main__":
    gr_unittest.run(qa_packet_receiver)
