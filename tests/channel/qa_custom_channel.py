"""`ris.custom_channel`: a user's own function as the channel of sweeps, flowgraphs and links."""

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris.study import measure_ber, sweep
from scipy import stats

from support import complex_normal

SURFACE = ris.surface(2, 8)


def rayleigh(seed, frame):
    return ris.channel_state(complex_normal(np.random.default_rng([seed, frame]), 16))


@pytest.mark.parametrize("engine", ["kernel", "flowgraph"])
def test_it_counts_as_the_model_that_it_copies(engine):
    model = ris.fading_channel(SURFACE, direct_ratio=0.1, frame_length=50, seed=7)
    copy = ris.custom_channel(SURFACE, lambda _, frame: model.state(frame), frame_length=50, seed=7)
    scheme = ris.qrm(SURFACE, ris_bits=2, psk_bits=1)
    expected = measure_ber(scheme, model, -5, frames=300)
    assert expected.errors > 100
    assert measure_ber(scheme, copy, -5, frames=300, engine=engine) == expected


def test_bpsk_on_one_rayleigh_path_has_the_rate_of_its_draws():
    def draw(seed, frame):
        return ris.channel_state(complex_normal(np.random.default_rng([seed, frame]), 1))

    surface = ris.surface(1, 1)
    bpsk = ris.custom_scheme(surface, lambda _: ris.codebook([[1], [-1]]), bits=1)
    channel = ris.custom_channel(surface, draw, frame_length=64)
    [curve] = sweep(lambda: (bpsk, channel), [10], frames=4000).curves
    gains = [abs(draw(1, frame).cascade.item()) for frame in range(4000)]
    expected = stats.norm.sf(np.sqrt(20) * np.array(gains)).mean()
    assert curve.points[0].ber == pytest.approx(expected, rel=0.04)  # Three standard errors.
    assert curve.theory[10] == pytest.approx(expected, rel=0.04)


def test_the_seed_and_the_frame_reach_the_function_and_draws_repeat():
    channel = ris.custom_channel(SURFACE, rayleigh, seed=5, draws=3)
    assert np.array_equal(channel.state(2).cascade, rayleigh(5, 2).cascade)
    assert np.array_equal(channel.state(4).cascade, rayleigh(5, 1).cascade)


def test_late_feedback_never_asks_for_a_negative_frame():
    late = ris.imperfect_feedback(ris.custom_channel(SURFACE, rayleigh), delay_frames=2)
    for frame, drawn in [(0, 0), (5, 3)]:
        assert np.array_equal(late.feedback(frame).cascade, rayleigh(1, drawn).cascade)


@pytest.mark.parametrize(
    ("scheme", "model"),
    [
        (ris.stcm(), ris.mirror_channel()),
        (ris.dpolsk(dual := ris.surface(4, 4, polarizations=2)), ris.polarized_channel(dual)),
        (ris.ssk(SURFACE), ris.fading_channel(SURFACE, transmitters=4)),
    ],
)
def test_packets_cross_it_with_mirrors_polarizations_and_several_antennas(scheme, model):
    channel = ris.custom_channel(scheme.surface, lambda *_: model.state(), frame_length=2**24)
    assert ris.link.send(b"Hi", ris.packet_format(scheme), channel, snr_db=30).data == b"Hi"


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda *_: np.ones(16), "must return a ris.channel_state"),
        (lambda *_: ris.channel_state(np.ones(9)), r"\(1, 16, 1\), but gave \(1, 9, 1\)"),
        (
            lambda *_: ris.channel_state(np.random.default_rng().random(16)),
            "two different channels",
        ),
    ],
)
def test_a_wrong_function_is_refused_at_once(draw, message):
    with pytest.raises(ValueError, match=message):
        ris.custom_channel(SURFACE, draw)


@pytest.mark.parametrize("engine", ["kernel", "flowgraph"])
def test_a_fault_in_a_later_frame_ends_the_sweep_with_that_fault(engine):
    def raises(seed, frame):
        return [rayleigh(seed, k) for k in range(5)][frame]

    def shrinks(seed, frame):
        return rayleigh(seed, frame) if frame < 5 else ris.channel_state(np.ones(3))

    for draw, error, message in [(raises, IndexError, "range"), (shrinks, ValueError, "for frame")]:
        with pytest.raises(error, match=message):
            measure_ber(
                ris.qrm(SURFACE), ris.custom_channel(SURFACE, draw), 0, frames=20, engine=engine
            )
