"""Tests the beam search in a loop with a surface that is simulated here."""

import time

import numpy as np
import pmt
from gnuradio import blocks, gr, gr_unittest, ris

CASCADE = np.exp(0.8j * np.arange(64))


class SimulatedMedium(gr.sync_block):
    """Sends the field that the latest pattern reflects, and confirms each pattern at once."""

    def __init__(self):
        super().__init__("air", [], [np.complex64])
        self.field = 0
        self.message_port_register_in(pmt.intern("pattern"))
        self.message_port_register_out(pmt.intern("done"))
        self.set_msg_handler(pmt.intern("pattern"), self.switch)

    def switch(self, message):
        self.field = (1 - 2.0 * np.array(pmt.u8vector_elements(message))) @ CASCADE + 3
        self.message_port_pub(pmt.intern("done"), message)

    def work(self, input_items, output_items):
        output_items[0][:] = self.field
        return len(output_items[0])


class ChangingAir(SimulatedMedium):
    """After 20 patterns, the blank one becomes by far the strongest."""

    patterns = 0

    def switch(self, message):
        self.patterns += 1
        if self.patterns <= 20 or any(pmt.u8vector_elements(message)):
            super().switch(message)
        else:
            self.field = 1000
            self.message_port_pub(pmt.intern("done"), message)


class WalkingUser(SimulatedMedium):
    """After 80 patterns, the phase step from column to column grows with each further one."""

    def __init__(self):
        super().__init__()
        self.fields = []

    def switch(self, message):
        step = 0.8 + 0.005 * max(len(self.fields) - 80, 0)
        states = np.array(pmt.u8vector_elements(message))
        self.field = (1 - 2.0 * states) @ np.exp(1j * step * (np.arange(64) % 8))
        self.fields.append(abs(self.field))
        self.message_port_pub(pmt.intern("done"), message)


class qa_beam_search(gr_unittest.TestCase):
    def test_it_follows_a_user_who_walks_over_a_beamwidth(self):
        surface = ris.surface(8, 8, phase_levels=2)
        search = ris.beam_search(surface, follow=True, averaged=64)
        air, results, flowgraph = WalkingUser(), blocks.message_debug(), gr.top_block()
        flowgraph.connect(air, search)
        flowgraph.msg_connect(search, "pattern", air, "pattern")
        flowgraph.msg_connect(air, "done", search, "done")
        flowgraph.msg_connect(search, "result", results, "store")
        flowgraph.start()
        deadline = time.monotonic() + 100
        while len(air.fields) < 300 and time.monotonic() < deadline:
            time.sleep(0.02)
        flowgraph.stop()
        flowgraph.wait()
        self.assertGreater(np.mean(air.fields[250:300]), 0.85 * 2 / np.pi * 64)
        self.assertEqual(results.num_messages(), 1)

    def test_it_focuses_the_surface_and_counts_no_sample_from_before_a_switch(self):
        surface = ris.surface(8, 8, phase_levels=2)
        search = ris.beam_search(surface, readings=64, exit_when_done=True)
        air, results, flowgraph = SimulatedMedium(), blocks.message_debug(), gr.top_block()
        flowgraph.connect(air, search)
        flowgraph.msg_connect(search, "pattern", air, "pattern")
        flowgraph.msg_connect(air, "done", search, "done")
        flowgraph.msg_connect(search, "result", results, "store")
        ris.run(flowgraph)

        # One-bit elements reach 2 / pi of the sum of their paths.
        self.assertGreater(abs(air.field), 0.95 * (2 / np.pi * 64 + 3))
        result = pmt.to_python(results.get_message(0))
        self.assertAlmostEqual(result["after_db"], 20 * np.log10(abs(air.field)), places=3)
        self.assertAlmostEqual(result["before_db"], 20 * np.log10(abs(CASCADE.sum() + 3)), places=3)
        self.assertEqual(list(result["states"]), list(search.result.states))
        self.assertEqual((result["readings"], search.result.notices), (64, []))

    def test_it_ends_with_the_blank_pattern_if_that_has_become_the_better_one(self):
        surface = ris.surface(8, 8, phase_levels=2)
        search = ris.beam_search(surface, readings=32, exit_when_done=True)
        air, flowgraph = ChangingAir(), gr.top_block()
        flowgraph.connect(air, search)
        flowgraph.msg_connect(search, "pattern", air, "pattern")
        flowgraph.msg_connect(air, "done", search, "done")
        ris.run(flowgraph)
        self.assertEqual((search.result.gain_db, air.field), (0, 1000))

    def test_it_rests_the_surface_if_it_was_switched_off_while_the_flowgraph_stood(self):
        search = ris.beam_search(
            ris.surface(8, 8, phase_levels=2), readings=16, exit_when_done=True
        )
        air, flowgraph = SimulatedMedium(), gr.top_block()
        flowgraph.connect(air, search)
        flowgraph.msg_connect(search, "pattern", air, "pattern")
        flowgraph.msg_connect(air, "done", search, "done")
        ris.run(flowgraph)
        focused = air.field
        search.set_enabled(False)
        flowgraph.start()
        deadline = time.monotonic() + 20
        while air.field == focused and time.monotonic() < deadline:
            time.sleep(0.01)
        flowgraph.stop()
        flowgraph.wait()
        self.assertAlmostEqual(air.field, CASCADE.sum() + 3)


if __name__ == "__main__":
    gr_unittest.run(qa_beam_search)
