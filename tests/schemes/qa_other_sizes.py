"""QRM with several receive antennas, and SSK with other numbers of sub-surfaces."""

import itertools

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris.study import measure_ber

from support import assert_decides_as, bits_of, complex_normal, gr_ris_json, random_bits

SURFACE = ris.surface(1, 24)


def distances_and_decisions(scheme, channel, snr_db):
    """Returns each symbol's squared distance to every label's samples, and the detector's bits."""
    book, width = scheme.design(channel.state()), scheme.bits_per_symbol
    every = scheme.modulate(book, bits_of(range(2**width), width).ravel())
    points = channel.propagate(book, *every, np.inf)[0].T.reshape(2**width, -1)
    slots = scheme.modulate(book, random_bits(200 * width))
    received, csi = channel.propagate(book, *slots, snr_db)
    distances = (abs(received.T.reshape(200, 1, -1) - points) ** 2).sum(2)
    return scheme.detect(csi, received), distances


@pytest.mark.parametrize("options", [{}, {"psk_bits": 2}, {"axis": "best", "csi": "group"}])
def test_qrm_decides_as_brute_force_over_all_antennas(options):
    channel = ris.qrm_channel(SURFACE, "iot", direct_ratio=0.1, receivers=3)
    assert_decides_as(
        *distances_and_decisions(ris.qrm(SURFACE, receivers=3, **options), channel, -5)
    )


def test_qrm_collects_the_power_of_all_antennas_in_a_line_of_sight():
    rng = np.random.default_rng(0)
    paths, antennas = complex_normal(rng, 24), complex_normal(rng, 4)
    state = ris.channel_state(np.outer(antennas, paths)[..., None])
    book = ris.qrm(SURFACE, receivers=4).design(state)
    strongest = np.linalg.norm(state.response(book.coefficients), axis=(1, 2)).max()
    assert strongest == pytest.approx(np.linalg.norm(antennas) * abs(paths).sum(), rel=1e-5)


def test_qrm_gets_more_power_than_by_focusing_on_any_one_antenna():
    channel = ris.qrm_channel(SURFACE, receivers=4)
    for state in map(channel.state, range(20)):
        ours = state.response(ris.qrm(SURFACE, receivers=4).design(state).coefficients)
        single = state.response(np.exp(-1j * np.angle(state.cascade[..., 0])))
        strongest = np.sum(abs(state.cascade[..., 0]), 1).argmax()
        assert np.linalg.norm(ours, axis=(1, 2)).max() > np.linalg.norm(single[strongest])


def test_the_command_gives_qrm_several_antennas_with_and_without_a_geometry():
    for flags in ["--snr -20", "--board opensourceris --distance 3 --ris-bits 2 --snr 85"]:
        points = gr_ris_json(
            "ber", "qrm", *flags.split(), "--vary", "receivers=1,4", "--frames", 500
        )
        one, four = (point["ber"] for point in points["points"])
        assert four < 0.8 * one
    with pytest.raises(ValueError, match="one antenna"):
        ris.qrm(SURFACE, receivers=2, detector="two-stage")


@pytest.mark.parametrize("feedback", ["0", "1", "3", "full"])
@pytest.mark.parametrize("count", [2, 4, 7])
def test_ssk_decides_as_brute_force_with_any_number_of_sub_surfaces(count, feedback):
    scheme = ris.ssk(SURFACE, antennas=2, feedback=feedback, sub_surfaces=count)
    channel = ris.fading_channel(SURFACE, transmitters=2, direct_ratio=0.02)
    assert_decides_as(*distances_and_decisions(scheme, channel, -3))


@pytest.mark.parametrize("feedback", ["1", "3"])
def test_four_sub_surfaces_get_the_best_signs_for_their_two_pairs(feedback):
    scheme = ris.ssk(SURFACE, antennas=1, constellation="bpsk", feedback=feedback, sub_surfaces=4)
    for state in map(ris.fading_channel(SURFACE).state, range(20)):
        gains = state.cascade.reshape(4, 6).sum(1)
        pairs = (gains[np.argsort(abs(gains))] if feedback == "3" else gains).reshape(2, 2)
        best = max(
            np.sum(abs(pairs[:, 0] + signs * pairs[:, 1]) ** 2)
            for signs in itertools.product([1, -1], repeat=2)
        )
        responses = state.response(scheme.design(state).coefficients)
        assert np.mean(abs(responses) ** 2) == pytest.approx(best, rel=1e-4)


def test_more_sub_surfaces_gain_from_their_further_feedback():
    channel = ris.fading_channel(SURFACE, transmitters=4, frame_length=32)
    rates = [
        measure_ber(ris.ssk(SURFACE, feedback=1, sub_surfaces=count), channel, 0, frames=4000)
        for count in (2, 4, 12)
    ]
    assert all(more.ber_high < fewer.ber_low for fewer, more in itertools.pairwise(rates))
