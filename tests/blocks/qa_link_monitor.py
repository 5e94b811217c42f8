"""Tests the link monitor on a packet receiver, by reading the text of its widget."""

import importlib.util
import unittest

import numpy as np
import pmt
from gnuradio import blocks, gr, gr_unittest, ris
from gnuradio.ris import _ris

SURFACE = ris.surface(1, 16)
FORMAT = ris.packet_format(ris.qam(SURFACE), symbol_rate=1e4)


def air():
    """Returns two good packets of 500 bytes, with a lost one, a sounding and a bad one between."""
    sender, flat = _ris.sender(FORMAT), ris.channel_state(np.ones(16) / 16)
    channel = ris.custom_channel(SURFACE, lambda *_: flat, frame_length=2**20)
    bursts = [sender.packet(bytes(500), False) for _ in range(2)] + [sender.sounding()]
    bursts += [sender.packet(bytes(500), False) for _ in range(2)]
    good, _, sounding, bad, last = (channel.propagate(*each, np.inf)[0][0] for each in bursts)
    bad[1000:1010] *= -1
    samples = np.pad(np.r_[good, sounding, bad, last], 300).repeat(4)
    noise = np.random.default_rng(0).standard_normal(2 * len(samples)).view(complex)
    return (samples + 0.1 * np.sqrt(2) * noise) * np.exp(
        2j * np.pi * 0.01 / 4 * np.arange(len(noise))
    )


@unittest.skipUnless(importlib.util.find_spec("PyQt5"), "this GNU Radio has no Qt")
class qa_link_monitor(gr_unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        from PyQt5 import QtWidgets

        cls.application = QtWidgets.QApplication(["qa_link_monitor", "-platform", "offscreen"])

    @classmethod
    def tearDownClass(cls):
        del cls.application

    def test_it_shows_the_throughput_the_snr_the_cfo_and_the_losses(self):
        flowgraph, receiver = gr.top_block(), ris.packet_receiver(FORMAT)
        monitor = ris.link_monitor(FORMAT)
        self.assertEqual(monitor.widget.text(), "Received: nothing arrives, 0 packets, 0 lost")
        flowgraph.connect(blocks.vector_source_c(air()), receiver)
        for port in ("out", "rejected"):
            flowgraph.msg_connect(receiver, port, monitor, "in")
        monitor._post(pmt.intern("in"), pmt.intern("This is dropped."))
        ris.run(flowgraph)
        monitor.widget.refresh()
        expected = r"Received: 4.0 kbit/s, SNR [\d.]+ dB, CFO \+100 Hz, 2 packets, 2 lost"
        self.assertRegex(monitor.widget.text(), expected)
        self.assertAlmostEqual(monitor.quality().snr_db, 20, delta=1)


if __name__ == "__main__":
    gr_unittest.run(qa_link_monitor)
