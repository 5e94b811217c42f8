"""Tests the pattern sink by reading the pixels of its widget, which needs no screen."""

import importlib.util
import unittest

import numpy as np
import pmt
from gnuradio import blocks, gr, gr_unittest, ris

RED, GREEN, BLUE = np.exp(1j * np.radians([0, 120, 240]))  # These phases have the primary hues.


def cell_colours(coefficients, patterns):
    """Shows a 2 x 2 surface, and returns the red, green and blue of its cells, row by row."""
    codebook = ris.codebook(coefficients).to_pmt()
    tag = gr.python_to_tag({"offset": 0, "key": pmt.intern("ris_codebook"), "value": codebook})
    sink = ris.pattern_sink(ris.qrm(ris.surface(2, 2), ris_bits=1))
    flowgraph = gr.top_block()
    flowgraph.connect(blocks.vector_source_i(patterns, tags=[tag]), sink)
    ris.run(flowgraph)
    return colours_of(sink)


def colours_of(sink):
    # At this size the cells are 60 pixels wide, and they meet near the centre of the widget.
    sink.widget.resize(400, 400)
    image = sink.widget.grab().toImage()
    return np.array([image.pixelColor(x, y).getRgb()[:3] for y in (160, 220) for x in (170, 230)])


@unittest.skipUnless(importlib.util.find_spec("PyQt5"), "this GNU Radio has no Qt")
class qa_pattern_sink(gr_unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        from PyQt5 import QtWidgets

        cls.application = QtWidgets.QApplication(["qa_pattern_sink", "-platform", "offscreen"])

    @classmethod
    def tearDownClass(cls):
        del cls.application

    def test_the_hue_is_the_phase_in_the_latest_pattern(self):
        colours = cell_colours([[RED] * 4, [GREEN, BLUE, RED, GREEN]], patterns=[0, 0, 1])
        self.assertEqual(colours.argmax(axis=1).tolist(), [1, 2, 0, 1])

    def test_a_message_may_have_states_or_coefficients_and_a_bad_one_changes_nothing(self):
        surface = ris.surface(2, 2, states=[RED, GREEN, BLUE])
        states, coefficients = pmt.init_u8vector(4, [2, 1, 0, 1]), np.array([RED, BLUE] * 2)
        for message, hues in [
            (states, [2, 1, 0, 1]),
            (pmt.cons(pmt.PMT_NIL, pmt.to_pmt(coefficients)), [0, 2, 0, 2]),
        ]:
            flowgraph, sink = gr.top_block(), ris.pattern_sink(surface)
            flowgraph.msg_connect(blocks.message_strobe(pmt.PMT_T, 5), "strobe", sink, "pattern")
            for each in (message, pmt.init_u8vector(4, [3] * 4), pmt.init_u8vector(1, [0])):
                sink._post(pmt.intern("pattern"), each)
            flowgraph.start()
            self.waitFor(lambda sink=sink: sink._latest.message is not None, timeout=30)
            flowgraph.stop()
            flowgraph.wait()
            self.assertEqual(colours_of(sink).argmax(axis=1).tolist(), hues)

    def test_the_brightness_is_the_magnitude(self):
        red = cell_colours([[1, 0.5, 0.25, 0]], patterns=[0])[:, 0]
        self.assertFloatTuplesAlmostEqual(red / red[0], [1, 0.5, 0.25, 0], places=2)


if __name__ == "__main__":
    gr_unittest.run(qa_pattern_sink)
