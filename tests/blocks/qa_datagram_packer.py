"""Tests the datagram packer on a simulated link, which asks it for each packet."""

import pmt
from gnuradio import blocks, gr, gr_unittest, ris
from gnuradio.ris.blocks._mailbox import as_pdu, payload_of


def post(block, port, message):
    block._post(pmt.intern(port), message)


def stored(store):
    messages = map(store.get_message, range(store.num_messages()))
    return [payload_of(each) for each in messages]


class qa_datagram_packer(gr_unittest.TestCase):
    def test_small_datagrams_share_a_burst_and_a_large_one_spans_several(self):
        packets = ris.packet_format(ris.stcm())
        transmitter, receiver = ris.packet_transmitter(packets), ris.packet_receiver(packets)
        air = ris.channel_emulator(ris.mirror_channel(frame_length=2**24), 40, samples_per_symbol=4)
        packer, unpacker = ris.link.datagram_packer(256, 60), ris.link.datagram_unpacker()
        flowgraph, bursts, arrived = gr.top_block(), blocks.message_debug(), blocks.message_debug()
        for port in range(3):
            flowgraph.connect((transmitter, port), (air, port))
        for port in range(2):
            flowgraph.connect((air, port), (receiver, port))
        flowgraph.msg_connect(air, "done", transmitter, "done")
        flowgraph.msg_connect(transmitter, "ready", packer, "ready")
        flowgraph.msg_connect(packer, "out", transmitter, "in")
        flowgraph.msg_connect(receiver, "out", unpacker, "in")
        flowgraph.msg_connect(receiver, "out", bursts, "store")
        flowgraph.msg_connect(unpacker, "out", arrived, "store")
        datagrams = [bytes([k]) * 10 for k in range(20)] + [b"", bytes(range(250)) * 4]
        post(packer, "in", pmt.intern("This is dropped."))
        for datagram in datagrams:
            post(packer, "in", as_pdu(datagram))

        flowgraph.start()
        self.addCleanup(flowgraph.wait)
        self.addCleanup(flowgraph.stop)
        self.waitFor(lambda: arrived.num_messages() == len(datagrams), timeout=30)
        self.assertEqual(stored(arrived), datagrams)
        self.assertLessEqual(bursts.num_messages(), 7)
        self.assertEqual(packer.counts(), {"datagrams_sent": 22, "datagrams_dropped": 0})


if __name__ == "__main__":
    gr_unittest.run(qa_datagram_packer)
