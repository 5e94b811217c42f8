"""Tests that the custom modulator sends the symbols that a design function gives it."""

import numpy as np
from gnuradio import blocks, gr, gr_unittest, ris


def design(state):
    """Pattern 0 focuses on the receiver, and pattern 1 does so with a phase of 90 degrees."""
    focus = np.exp(-1j * np.angle(state.cascade[0, :, 0]))
    return ris.codebook(
        [focus, 1j * focus], probe_patterns=[0, 0, 1, 1], probe_carriers=[1, -1, 1, -1]
    )


class qa_custom_modulator(gr_unittest.TestCase):
    def setUp(self):
        surface = ris.surface(2, 2)
        self.channel = ris.fading_channel(surface, frame_length=2, seed=1)
        modulator = ris.custom_modulator(ris.custom_scheme(surface, design, bits=2), self.channel)
        self.carriers, self.patterns = blocks.vector_sink_c(), blocks.vector_sink_i()
        flowgraph = gr.top_block()
        flowgraph.connect(blocks.vector_source_b([1, 0, 0, 1, 1, 1, 0, 0]), modulator)
        flowgraph.connect((modulator, 0), self.carriers)
        flowgraph.connect((modulator, 1), self.patterns)
        ris.run(flowgraph)

    def test_the_bits_choose_the_probe_with_that_number(self):
        self.assertEqual(self.patterns.data(), [1, 0, 1, 0])
        self.assertComplexTuplesAlmostEqual(self.carriers.data(), [1, -1, -1, 1])

    def test_each_frame_has_the_codebook_for_its_own_channel(self):
        self.assertEqual([tag.offset for tag in self.patterns.tags()], [0, 2])
        for frame, tag in enumerate(self.patterns.tags()):
            cascade = self.channel.state(frame).cascade[0, :, 0]
            responses = ris.codebook.from_pmt(tag.value).coefficients @ cascade
            focused_gain = abs(cascade).sum()
            expected = [focused_gain, 1j * focused_gain]
            self.assertComplexTuplesAlmostEqual(responses, expected, places=4)


if __name__ == "__main__":
    gr_unittest.run(qa_custom_modulator)
