"""Tests the block that runs a design, together with the reflector."""

import numpy as np
import pytest
from gnuradio import blocks, gr, gr_unittest, ris


def measured_sinrs_db(precoder, channel, snr_db, frames):
    """Sends QPSK, and returns what each user measures in each frame, as (frames, users)."""
    shape = channel.receivers, frames, channel.frame_length
    sent = 1j ** np.random.default_rng(1).integers(4, size=shape)
    flowgraph, reflector = gr.top_block(), ris.reflector(channel, 1e5, snr_db)
    sinks = [blocks.vector_sink_c() for _ in sent]
    for user, sink in enumerate(sinks):
        flowgraph.connect(blocks.vector_source_c(sent[user].ravel().tolist()), (precoder, user))
        flowgraph.connect((reflector, user), sink)
    for antenna in range(channel.transmitters):
        flowgraph.connect((precoder, antenna), (reflector, antenna))
    ris.run(flowgraph)
    gains = np.reshape([sink.data() for sink in sinks], shape) / sent
    return 10 * np.log10(gains.mean(2).real ** 2 / gains.var(2)).T


class qa_precoder(gr_unittest.TestCase):
    def setUp(self):
        surface = ris.surface(4, 8, phase_levels=4)
        self.channel = ris.fading_channel(surface, transmitters=3, receivers=2, frame_length=9000)
        self.downlink = ris.rates.Downlink(self.channel, users=2)
        self.draws = ris.rates.draws(self.downlink, 3)

    def assert_reaches(self, block, design):
        predicted = 10 * np.log10(ris.rates.quality(self.draws, design).sinrs)
        measured = measured_sinrs_db(block, self.channel, -12, frames=3)
        self.assertLess(abs(measured - predicted).max(), 0.3)
        self.assertFloatTuplesAlmostEqual(block.sinr_db(), predicted[-1], 4)

    def test_each_frame_has_the_sinrs_of_its_own_design(self):
        block = ris.precoder(self.downlink, -12, objective="min")
        self.assert_reaches(block, ris.rates.design(self.draws, -12, objective="min"))

    def test_it_plays_a_saved_design(self):
        saved = ris.rates.design(self.draws, -12, precoder="zf", coefficients=np.ones((3, 32)))
        block = ris.precoder(self.downlink, 0)
        block.set_snr_db(-12)
        block.set_method(saved)
        self.assert_reaches(block, saved)

    def test_a_refused_setting_changes_nothing(self):
        block = ris.precoder(self.downlink, -12)
        with pytest.raises(ValueError, match=r"the block has \(antennas, streams\) = \(3, 2\)"):
            block.set_channel(ris.fading_channel(ris.surface(4, 8)))
        self.assert_reaches(block, ris.rates.design(self.draws, -12))

    def test_an_algorithms_error_ends_the_flowgraph(self):
        def first_only(draws, snr_db):
            return np.ones((1, 32)) * (draws.frames[0] == 0)

        with pytest.raises(ValueError, match="in frame 1, element 0"):
            measured_sinrs_db(ris.precoder(self.downlink, 0, first_only), self.channel, 0, 3)


if __name__ == "__main__":
    gr_unittest.run(qa_precoder)
