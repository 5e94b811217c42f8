"""Tests the K-means modulator's patterns and weights against a list of every candidate."""

import itertools

import numpy as np
from gnuradio import blocks, gr, gr_unittest, ris

SURFACE = ris.surface(1, 4, phase_levels=2)
CHANNEL = ris.fading_channel(SURFACE, transmitters=2, direct_ratio=0.1, seed=1)
CASCADE, DIRECT = CHANNEL.state(frame=0).cascade[0], CHANNEL.state(frame=0).direct[0]


def modulate(selection):
    """Sends the four labels, and returns each one's carriers and its channel from the antennas."""
    scheme = ris.kmeans(SURFACE, patterns=4, antennas=2, selection=selection)
    modulator = ris.kmeans_modulator(scheme, CHANNEL)
    first, second, patterns = blocks.vector_sink_c(), blocks.vector_sink_c(), blocks.vector_sink_i()
    flowgraph = gr.top_block()
    flowgraph.connect(blocks.vector_source_b([0, 0, 0, 1, 1, 0, 1, 1]), modulator)
    for port, sink in enumerate([first, second, patterns]):
        flowgraph.connect((modulator, port), sink)
    ris.run(flowgraph)
    [tag] = patterns.tags()
    coefficients = ris.codebook.from_pmt(tag.value).coefficients[patterns.data()]
    return np.transpose([first.data(), second.data()]), DIRECT + coefficients @ CASCADE


class qa_kmeans_modulator(gr_unittest.TestCase):
    def test_each_label_has_its_own_pattern_with_maximum_ratio_weights(self):
        carriers, responses = modulate("kmeans")
        self.assertEqual(len(np.unique(responses, axis=0)), 4)
        self.assertFloatTuplesAlmostEqual(np.linalg.norm(carriers, axis=1), [1] * 4, places=4)
        # Among weights of unit norm, only maximum-ratio weights reach the norm of the channel.
        amplitudes = abs((responses * carriers).sum(axis=1))
        self.assertFloatTuplesAlmostEqual(amplitudes, np.linalg.norm(responses, axis=1), places=4)

    def test_the_strongest_selection_sends_qpsk_on_the_best_of_all_patterns(self):
        carriers, responses = modulate("strongest")
        candidates = np.array(list(itertools.product((1, -1), repeat=4)))
        best_gain = np.linalg.norm(DIRECT + candidates @ CASCADE, axis=1).max()
        expected = best_gain * np.array([1, 1j, -1j, -1])
        self.assertComplexTuplesAlmostEqual((responses * carriers).sum(axis=1), expected, places=4)


if __name__ == "__main__":
    gr_unittest.run(qa_kmeans_modulator)
