"""Channels that change from frame to frame, and feedback that is late or noisy."""

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris.study import measure_ber
from scipy import special, stats

SURFACE = ris.surface(4, 8, frequency=3e9)
ONE = ris.surface(1, 1)
MODELS = {
    "fading": lambda **o: ris.qrm_channel(SURFACE, **o),
    "mirror": lambda **o: ris.mirror_channel(mirrors=3, **o),
    "geometric": lambda **o: ris.geometric_channel(
        SURFACE, (90, 0, 0), (90, 9, 0), reflected_k=0, **o
    ),
}
each_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)


def gains(draw, frames):
    return np.array([draw(frame).cascade.ravel() for frame in frames], complex)


@each_model
@pytest.mark.parametrize("first", [0, 10**12])
def test_frames_are_correlated_as_clarke_says(model, first):
    draw, lags = model(doppler_per_frame=0.07).state, np.array([0, 1, 2, 4, 6, 9, 12, 16, 23, 30])
    runs = [gains(draw, first + 1009 * np.arange(2000) + lag) for lag in lags]
    found = [np.vdot(runs[0], run) / np.vdot(runs[0], runs[0]) for run in runs]
    assert np.allclose(found, special.j0(2 * np.pi * 0.07 * lags), atol=0.025)


def test_one_path_is_rayleigh_over_time(target):
    channel = ris.qrm_channel(ONE, doppler_per_frame=0.01)
    powers = abs(gains(channel.state, range(0, 10**7, 997)).ravel()) ** 2
    assert stats.kstest(powers, "expon").pvalue > 0.001


@each_model
def test_a_frame_is_a_function_of_seed_and_number(model):
    forwards = gains(model(doppler_per_frame=0.3).state, range(99))
    assert np.array_equal(
        gains(model(doppler_per_frame=0.3).state, range(98, -1, -1)), forwards[::-1]
    )
    assert not np.any(gains(model(doppler_per_frame=0.3, seed=2).state, range(99)) == forwards)


@each_model
def test_without_a_shift_the_channel_stands_still(model):
    channel = model(doppler_per_frame=0)
    assert np.array_equal(*gains(channel.state, [0, 2**63 - 1]))
    assert not channel.fades


def test_late_feedback_is_an_earlier_frame_also_before_the_first():
    channel = ris.qrm_channel(SURFACE, doppler_per_frame=0.001)
    late = ris.imperfect_feedback(channel, delay_frames=3)
    told = gains(late.feedback, range(9))
    assert np.array_equal(gains(late.state, range(9)), gains(channel.state, range(9)))
    assert np.array_equal(told[3:], gains(channel.state, range(6)))
    assert 0 < abs(np.diff(told, axis=0)).min() < abs(np.diff(told, axis=0)).max() < 0.03
    assert late.feedback(5).frame == 5


def test_the_error_has_its_share_of_the_power_whatever_the_path_loss():
    channel = ris.fading_channel(SURFACE, incident_gain_db=-120, reflected_gain_db=-120)
    noisy = ris.imperfect_feedback(channel, error_db=-13)
    true = gains(channel.state, range(1000))
    errors = gains(noisy.feedback, range(1000)) - true
    assert np.mean(abs(errors) ** 2) / np.mean(abs(true) ** 2) == pytest.approx(10**-1.3, rel=0.03)
    assert not noisy.feedback().direct.any()


def test_late_and_noisy_feedback_of_equal_correlation_cost_the_same():
    surface = ris.surface(1, 256)
    scheme, channel = (
        ris.qrm(surface, ris_bits=1),
        ris.qrm_channel(surface, doppler_per_frame=0.09, frame_length=64),
    )
    error_db = 10 * np.log10(special.j0(2 * np.pi * 0.18) ** -2 - 1)
    exact, late, noisy = (
        measure_ber(scheme, ris.imperfect_feedback(channel, **options), -38, frames=4000).ber
        for options in ({}, {"delay_frames": 2}, {"error_db": error_db})
    )
    assert late == pytest.approx(noisy, rel=0.05)
    assert late > 2 * exact


@pytest.mark.slow
def test_the_interval_allows_for_a_slow_channel():
    scheme, half = ris.qrm(ONE, ris_bits=1), 10**0.5 / 2
    true = (1 - np.sqrt(half / (1 + half))) / 2
    channels = (
        ris.qrm_channel(ONE, frame_length=64, doppler_per_frame=0.04, seed=k) for k in range(150)
    )
    points = [measure_ber(scheme, channel, 5, frames=10_010) for channel in channels]
    assert 0.9 <= np.mean([point.ber_low <= true <= point.ber_high for point in points]) <= 0.99


def test_errors_alone_end_a_count_only_after_the_channel_has_changed_many_times():
    link = ris.qrm(ONE, ris_bits=1), ris.qrm_channel(ONE, frame_length=64, doppler_per_frame=0.02)
    assert measure_ber(*link, 0).frames * 0.02 > 400
    assert measure_ber(*link, 0, jobs=1) == measure_ber(*link, 0, jobs=5)
