"""Tests the reflector against the signal model y = (d + sum(phi c)) x, and against a known echo."""

import numpy as np
import pmt
from gnuradio import blocks, gr, gr_unittest, ris

SURFACE = ris.surface(2, 2, phase_levels=2)


def reflect(reflector, samples, tags=()):
    source, sink = blocks.vector_source_c(samples, tags=tags), blocks.vector_sink_c()
    flowgraph = gr.top_block()
    flowgraph.connect(source, reflector, sink)
    ris.run(flowgraph)
    return sink


def tag(offset, key, value):
    return gr.python_to_tag({"offset": offset, "key": pmt.intern(key), "value": value})


class qa_reflector(gr_unittest.TestCase):
    def test_a_tag_changes_the_pattern_at_its_sample(self):
        channel = ris.fading_channel(SURFACE, direct_ratio=0.2, frame_length=2**24)
        reflector = ris.reflector(channel, 1e6, pattern=[1, 1j, 0, -1])
        sink = reflect(
            reflector, [2] * 5, [tag(3, "ris_pattern", pmt.init_u8vector(4, [0, 1, 1, 0]))]
        )

        state = channel.state()
        patterns = np.array([[1, 1j, 0, -1]] * 3 + [[1, -1, -1, 1]] * 2)
        expected = 2 * (state.direct[0, 0] + patterns @ state.cascade[0, :, 0])
        self.assertComplexTuplesAlmostEqual(sink.data(), expected, places=4)
        self.assertEqual((reflector.delay(), len(sink.tags())), (0, 0))

    def test_an_echo_follows_the_first_path_and_a_tag_stays_with_its_sample(self):
        def draw(seed, frame, ray):
            return ris.channel_state([[0.25] * 4, [0.125j] * 4][ray])

        channel = ris.custom_channel(SURFACE, draw, delays=[0, 3e-6])
        reflector = ris.reflector(channel, 1e6)
        sink = reflect(reflector, [0, 1] + [0] * 48, [tag(1, "mine", pmt.PMT_T)])

        expected = np.zeros(50, complex)
        expected[[1 + 19, 1 + 19 + 3]] = 1, 0.5j
        self.assertComplexTuplesAlmostEqual(sink.data(), expected, places=5)
        self.assertEqual((reflector.delay(), [each.offset for each in sink.tags()]), (19, [20]))


if __name__ == "__main__":
    gr_unittest.run(qa_reflector)
