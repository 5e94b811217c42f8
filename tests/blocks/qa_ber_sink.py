"""Tests the BER sink by reading the text of its widget, which needs no screen."""

import importlib.util
import unittest

import numpy as np
from gnuradio import blocks, gr, gr_unittest, ris


def shown(wrong, count):
    """Compares `count` bits, of which those at `wrong` differ. Returns the text and the output."""
    sent = np.random.default_rng(0).integers(0, 2, count)
    decided = sent ^ np.isin(np.arange(count), wrong)
    flowgraph, sink, rates = gr.top_block(), ris.ber_sink(1000, title="<b>"), blocks.vector_sink_f()
    for port, bits in enumerate((sent, decided)):
        flowgraph.connect(blocks.vector_source_b(bits.tolist()), (sink, port))
    flowgraph.connect(sink, rates)
    ris.run(flowgraph)
    sink.widget.refresh()
    return sink.widget.text(), rates.data()


@unittest.skipUnless(importlib.util.find_spec("PyQt5"), "this GNU Radio has no Qt")
class qa_ber_sink(gr_unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        from PyQt5 import QtWidgets

        cls.application = QtWidgets.QApplication(["qa_ber_sink", "-platform", "offscreen"])

    @classmethod
    def tearDownClass(cls):
        del cls.application

    def test_it_shows_the_rate_of_the_latest_window_and_outputs_each(self):
        text, rates = shown([5, 1000, 1500, 1999, 2001], 2500)
        self.assertEqual(text, "<b>: 3.00e-03")
        self.assertFloatTuplesAlmostEqual(rates, [1e-3, 3e-3])

    def test_it_never_shows_a_rate_of_zero(self):
        self.assertEqual(shown([5], 999)[0], "<b>: waiting for 1,000 bits")
        self.assertEqual(shown([], 1000)[0], "<b>: no errors in 1,000 bits")


if __name__ == "__main__":
    gr_unittest.run(qa_ber_sink)
