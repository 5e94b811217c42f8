"""Each stage of the packet receiver alone, against what was put into the signal."""

import os
import sys

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris import _ris

from support import completed, complex_normal

_, [CARRIER], _ = _ris.sender(ris.packet_format(ris.qrm(ris.surface(1, 8)))).packet(b"", False)
LEAD_IN = CARRIER[:406].real  # These are the signs of a preamble and a header.


def wave(frequency, count):
    return np.exp(1j * frequency * np.arange(count))


@pytest.mark.parametrize("seed", range(4))
def test_tones_are_fitted_and_subtracted_and_dc_is_recognised(seed):
    rng = np.random.default_rng(seed)
    frequencies = [0, rng.uniform(0.02, 3), -rng.uniform(0.02, 3)]
    amplitudes = np.array([[10], [1], [0.2]]) * np.exp(2j * np.pi * rng.random((3, 2)))
    noise = 0.1 * complex_normal(rng, 2, 1500)
    tones, rest = _ris.extract_tones(noise + amplitudes.T @ [wave(f, 1500) for f in frequencies])
    assert tones[0][0] == 0
    assert [found for found, _ in tones] == pytest.approx(frequencies, abs=1e-4)
    assert np.allclose([found for _, found in tones], amplitudes, atol=0.02)
    assert np.mean(abs(rest - noise) ** 2) < 1e-4


def test_neither_noise_nor_a_preamble_with_its_header_has_a_tone():
    noise = complex_normal(np.random.default_rng(0), 1, 4 * 406)
    assert _ris.extract_tones(noise)[0] == _ris.extract_tones([LEAD_IN.repeat(4)])[0] == []


def echoed(paths, noise, seed=0):
    """Returns BPSK with 20 more samples at each end, and 2048 samples of it for each antenna."""
    rng = np.random.default_rng(seed)
    sent = rng.choice([-1.0, 1.0], 522).repeat(4)
    rows = [sum(gain * np.roll(sent, delay) for delay, gain in own.items()) for own in paths]
    return sent, np.array(rows)[:, 20:-20] + noise * complex_normal(rng, len(paths), 2048)


def test_each_antennas_echoes_are_found_and_equalized(target):
    paths = [{0: 1, 4: 0.56j, 10: -0.3}, {0: -2j, -7: 0.5, 16: 0.9}]
    sent, received = echoed(paths, 0.02)
    taps, equalized = _ris.equalize(received, sent, 1e-4)
    for found, true, row in zip(taps, paths, equalized, strict=True):
        assert {d: g for d, g in found.items() if abs(g) > 0.04} == pytest.approx(true, abs=0.04)
        gain = np.mean(row[256:-256] * sent[276:-276])
        assert np.angle(gain / true[0]) == pytest.approx(0, abs=0.02)
        assert np.mean(abs(row[256:-256] / gain - sent[276:-276]) ** 2) < 0.003


def test_an_antenna_that_hardly_hears_the_waveform_takes_over_the_others_echoes():
    sent, received = echoed([{0: 1, 8: 0.5}, {0: 0.01j, 8: 0.005j}], 0.1)
    (_, weak), _ = _ris.equalize(received, sent, 1e-3)
    assert weak[8] / weak[0] == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize("cfo", [0, 0.021, -0.143, 0.3, -0.5, 0.5])
@pytest.mark.parametrize("tones_db", [-np.inf, 25])
def test_the_preamble_is_found_at_any_cfo_and_under_strong_tones(target, cfo, tones_db):
    signal = np.pad(LEAD_IN.repeat(4), (1233, 3000))
    count, noise = len(signal), complex_normal(np.random.default_rng(1), 1, len(signal))
    tones = 10 ** (tones_db / 20) * (1j + wave(0.31, count))
    starts = _ris.find_preambles(signal * wave(2 * np.pi * cfo / 4, count) + tones + noise, 4)
    assert starts[0] == pytest.approx(1233, abs=2)


@pytest.mark.parametrize(
    ("fault", "is_impaired"),
    [
        (0, False),
        (0.01 * np.roll(LEAD_IN, 2), False),  # This echo is far below the noise.
        (0.05 * np.roll(LEAD_IN, 4), True),
        (0.05j * np.roll(LEAD_IN, -1), True),
        (0.05, True),
        (0.05 * wave(2.2, 406), True),
    ],
)
def test_only_a_burst_with_a_harmful_echo_or_tone_is_conditioned(fault, is_impaired):
    noise = 0.1 * complex_normal(np.random.default_rng(0), 1, 406)
    assert _ris.is_impaired(1j * LEAD_IN + fault + noise, LEAD_IN) == is_impaired


@pytest.mark.parametrize("frequency", [0, 0.01, np.pi / 2, -3])
def test_a_drifting_tone_is_removed_and_the_contents_carrier_line_stays(frequency):
    rng = np.random.default_rng(0)
    content = 1 + 0.3 * complex_normal(rng, 60, 60)
    slots = np.hstack([np.tile([1, -1, -1, 1], (60, 1)), content]).ravel()
    slots = np.r_[slots, 1, -1, -1, 1]
    times = 406 + np.arange(len(slots))
    leftover = (np.exp(2e-4j * (times - 200)) - 1) * np.exp(1j * frequency * times)
    noise = 0.03 * complex_normal(rng, 1, len(slots))
    error = _ris.follow_tone(slots + leftover + noise, frequency) - content.ravel()
    assert np.mean(abs(leftover) ** 2) > 0.1
    assert np.mean(abs(error) ** 2) < 1.3 * 0.03**2


@pytest.mark.parametrize("seed", range(5))
def test_a_fading_gain_is_followed_and_a_steady_one_is_left_alone(seed):
    noise = 0.1 * complex_normal(np.random.default_rng(seed), 100)
    assert _ris.follow_drift(1 + noise, np.mean(1 + noise)) is None
    gain = 1 + 0.5 * wave(0.04, 100)
    smoothed = _ris.follow_drift(gain + noise, np.mean(gain))
    assert np.mean(abs(smoothed - gain) ** 2) < 0.1**2 / 4


def test_the_receivers_fft_leaves_gnu_radios_wisdom_file_usable(tmp_path):
    stock = "from gnuradio import fft; fft.fft_vcc(64, True, [])"
    ours = "from gnuradio import ris; ris.packet_receiver(ris.packet_format(ris.stcm())); "
    environment = {key: value for key, value in os.environ.items() if not key.startswith("XDG_")}
    for script in (stock, ours + stock):
        done = completed([sys.executable, "-c", script], env=environment | {"HOME": str(tmp_path)})
        assert done.returncode == 0
    assert "wisdom" not in done.stdout + done.stderr
