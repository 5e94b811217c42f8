"""Tests the two ends of the return link, in two flowgraphs on the loopback."""

import socket

import pmt
from gnuradio import blocks, gr, gr_unittest, ris

FORMAT = ris.packet_format(ris.stcm())
REPORT = {"number": 5, "crc_ok": True, "rssi_db": -3.5}


class qa_return_link_blocks(gr_unittest.TestCase):
    def started(self, *edge):
        flowgraph = gr.top_block()
        flowgraph.msg_connect(*edge)
        flowgraph.start()
        self.addCleanup(flowgraph.wait)
        self.addCleanup(flowgraph.stop)

    def test_the_receivers_feedback_comes_out_at_the_transmitter(self):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            url = "tcp://{}:{}".format(*probe.getsockname())
        source, store = ris.link.return_link_source(FORMAT, url), blocks.message_debug()
        self.started(source, "csi", store, "store")
        sink = ris.link.return_link_sink(FORMAT, url)
        sink._post(pmt.intern("csi"), pmt.intern("This is dropped."))
        self.started(blocks.message_strobe(pmt.to_pmt(REPORT), 20), "strobe", sink, "csi")
        self.waitFor(store.num_messages, timeout=30)
        self.assertEqual(pmt.to_python(store.get_message(0)), REPORT)
        self.assertEqual(source.counts(), {"messages_dropped": 0, "disconnections": 0})


if __name__ == "__main__":
    gr_unittest.run(qa_return_link_blocks)
