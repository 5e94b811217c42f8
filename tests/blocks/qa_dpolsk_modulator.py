"""Tests the DPolSK modulator's differential code, and the wave that its patterns reflect."""

import numpy as np
from gnuradio import blocks, gr, gr_unittest, ris


class qa_dpolsk_modulator(gr_unittest.TestCase):
    def setUp(self):
        surface = ris.surface(1, 4, polarizations=2)
        channel = ris.polarized_channel(
            surface, source_angle_deg=0, target_angle_deg=30, frame_length=5, seed=1
        )
        modulator = ris.dpolsk_modulator(ris.dpolsk(surface), channel)
        self.v, self.h = blocks.vector_sink_c(), blocks.vector_sink_c()
        self.patterns = blocks.vector_sink_i()
        flowgraph = gr.top_block()
        flowgraph.connect(blocks.vector_source_b([1, 0, 0, 0, 0, 1, 1, 1]), modulator)
        for port, sink in enumerate([self.v, self.h, self.patterns]):
            flowgraph.connect((modulator, port), sink)
        ris.run(flowgraph)

    def test_a_one_switches_the_pattern_and_each_frame_opens_with_a_reference_slot(self):
        self.assertEqual(self.patterns.data(), [0, 1, 1, 1, 1, 0, 0, 1, 0, 1])

    def test_the_carrier_is_split_evenly_between_v_and_h(self):
        self.assertComplexTuplesAlmostEqual(self.v.data(), [0.5**0.5] * 10, places=5)
        self.assertComplexTuplesAlmostEqual(self.h.data(), [0.5**0.5] * 10, places=5)

    def test_both_patterns_steer_to_the_receiver_and_differ_in_the_sign_of_v(self):
        coefficients = ris.codebook.from_pmt(self.patterns.tags()[0].value).coefficients
        # At a pitch of half a wavelength, 30 degrees need a phase step of pi sin(30) = pi / 2.
        steering = np.array([1, -1j, -1, 1j])
        expected = np.concatenate([-steering, steering, steering, steering])
        relative = coefficients.ravel() / coefficients[1, 0]  # A common phase does not matter.
        self.assertComplexTuplesAlmostEqual(relative, expected, places=4)


if __name__ == "__main__":
    gr_unittest.run(qa_dpolsk_modulator)
