"""Tests the block that steers a surface to an angle."""

import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, gr_unittest, ris


class qa_beam_steering(gr_unittest.TestCase):
    def test_each_change_sends_the_pattern_that_points_there(self):
        surface = ris.surface(8, 8, phase_levels=16, frequency=5e9)
        block, sink = ris.beam_steering(surface, 10, distance=1000), blocks.message_debug()
        flowgraph = gr.top_block()
        flowgraph.msg_connect(block, "pattern", sink, "store")
        flowgraph.start()

        def steps(count):
            """Returns the phase steps along a row and down a column, as direction cosines."""
            deadline = time.monotonic() + 20
            while sink.num_messages() < count and time.monotonic() < deadline:
                time.sleep(0.01)
            grid = surface.states[pmt.u8vector_elements(sink.get_message(count - 1))].reshape(8, 8)
            pairs = [(grid[:, :-1], grid[:, 1:]), (grid[1:], grid[:-1])]
            return [np.angle(np.vdot(later, earlier)) / np.pi for earlier, later in pairs]

        try:
            self.assertFloatTuplesAlmostEqual2(steps(1), [np.sin(np.radians(10)), 0], 0.02)
            block.set_target_deg(0)
            block.set_target_elevation_deg(30)
            self.assertFloatTuplesAlmostEqual2(steps(3), [0, 0.5], 0.02)
            block.set_source_elevation_deg(-30)
            self.assertFloatTuplesAlmostEqual2(steps(4), [0, 0], 0.02)
        finally:
            flowgraph.stop()
            flowgraph.wait()

    def test_a_refused_angle_changes_nothing(self):
        block = ris.beam_steering(ris.board("openris"), 20)
        with pytest.raises(ValueError, match="from -90 to 90"):
            block.set_target_deg(120)
        block.set_distance(10)
        self.assertEqual(
            block.states.tolist(), ris.beams.steer(ris.board("openris"), 20).states.tolist()
        )


if __name__ == "__main__":
    gr_unittest.run(qa_beam_steering)
