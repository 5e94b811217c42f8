"""Tests the datagram unpacker on packets that are written out as the manual describes them."""

import pmt
from gnuradio import blocks, gr, gr_unittest, ris


def packet(number, offset, records, crc_ok=True):
    payload = b"\xd1name" + number.to_bytes(4) + offset.to_bytes(2) + records
    return pmt.cons(pmt.to_pmt({"crc_ok": crc_ok}), pmt.init_u8vector(len(payload), list(payload)))


class qa_datagram_unpacker(gr_unittest.TestCase):
    def test_it_gives_whole_datagrams_only_and_counts_the_others(self):
        flowgraph, unpacker = gr.top_block(), ris.link.datagram_unpacker()
        flowgraph.msg_connect(unpacker, "out", store := blocks.message_debug(), "store")
        for message in [
            packet(0, 0, b"\0\5Hel"),
            packet(0, 3, b"\0\5lo\0\6wo"),
            packet(1, 2, b"\0\6??", crc_ok=False),
            packet(1, 4, b"\0\6d!\0\3end"),
        ]:
            unpacker._post(pmt.intern("in"), message)
        flowgraph.start()
        self.addCleanup(flowgraph.wait)
        self.addCleanup(flowgraph.stop)
        self.waitFor(lambda: store.num_messages() == 2, timeout=30)
        arrived = [bytes(pmt.u8vector_elements(pmt.cdr(store.get_message(k)))) for k in range(2)]
        self.assertEqual(arrived, [b"Hello", b"end"])
        self.assertEqual(unpacker.counts(), {"datagrams_received": 2, "datagrams_lost": 1})


if __name__ == "__main__":
    gr_unittest.run(qa_datagram_unpacker)
