"""The level check of an external carrier, on samples that NumPy makes."""

import types

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris.hardware.sdr._level_check import LevelCheck
from gnuradio.ris.hardware.sdr._tone import tone_in

from support import complex_normal

BOARD = ris.board("openris")
RATE, COUNT, SYMBOL_RATE = 2e5, 2000, 1e4
SDR = types.SimpleNamespace(
    rate=RATE,
    seconds=COUNT / RATE,
    how_to_lower_level=lambda: "less",
    how_to_raise_level=lambda: "more",
)


class Bench:
    """A tone 7 kHz from its place, beside DC. Levels are those of a random pattern."""

    def __init__(self, seed, level=0.01, snr_db=20, direct=0.0, drift=0.0):
        self.rng, self.drift, self.readings = np.random.default_rng(seed), drift, 0
        self.cascade, self.direct = level * complex_normal(self.rng, 256) / 16, direct
        self.noise = np.sqrt(1e-4 * 10 ** (-snr_db / 10) * RATE / SYMBOL_RATE)

    def gain(self, states):
        return self.direct + BOARD.states[states] @ self.cascade

    def read(self, states):
        self.readings += 1
        turns = (RATE / 4 + 7e3) / RATE * np.arange(COUNT) + self.rng.random()
        gain = self.gain(states) * (1 + self.drift * self.rng.standard_normal())
        noise = self.noise * complex_normal(self.rng, COUNT)
        return tone_in(gain * np.exp(2j * np.pi * turns) + noise + 0.2, RATE, RATE / 4, True)

    def check(self, **options):
        scheme = ris.qam(BOARD, bits=1)
        packets = ris.packet_format(scheme, symbol_rate=SYMBOL_RATE, carrier="external", **options)
        return LevelCheck(self.read, SDR, packets)


def finding_of(bench):
    (check := bench.check()).try_random_patterns()
    return check.finding or "well"


def test_a_tone_is_measured_beside_a_stronger_dc_spike():
    bench = Bench(0, level=0, direct=0.03)
    tone = bench.read(np.zeros(256, int))
    assert tone.power == pytest.approx(0.03**2, rel=0.03)
    assert tone.noise_density == pytest.approx(bench.noise**2 / RATE, rel=0.25)
    assert tone.error == pytest.approx(7e3, abs=RATE / COUNT)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, "well"),
        ({"direct": 0.5}, "well"),
        ({"direct": 0.8}, "clips: less"),
        ({"level": 0}, "no tone within 40 kHz"),
        ({"level": 0, "direct": 0.1}, "-20 dBFS, but switching the surface does not change it"),
        ({"level": 0, "direct": 0.1, "drift": 0.03}, "does not change it"),
        ({"level": 0.003, "snr_db": 3, "direct": 0.1}, "dB too weak: more"),
    ],
)
def test_each_fault_is_named_in_nine_rooms_of_ten(settings, expected):
    findings = [finding_of(Bench(seed, **settings)) for seed in range(20)]
    assert sum(expected in each for each in findings) >= 18, findings


def test_a_good_level_takes_few_readings():
    benches = [Bench(seed) for seed in range(10)]
    assert {finding_of(each) for each in benches} == {"well"}
    assert np.median([each.readings for each in benches]) == 4


@pytest.mark.parametrize("phase_deg", range(0, 360, 45))
def test_an_envelope_keeps_its_contrast_beside_a_direct_path_that_it_was_not_told_of(phase_deg):
    bench = Bench(1)
    turns = np.exp(1j * np.linspace(0, np.pi, 90))[:, None]
    focused = abs((turns * bench.cascade).real).sum(1).max()
    bench.direct = focused / 2 * np.exp(1j * np.radians(phase_deg))
    check = bench.check(envelope=True)
    weak, strong = check._extremes(check.try_envelope(ris.channel_state(bench.cascade)))
    assert check.finding is None
    assert abs(bench.gain(strong)) - abs(bench.gain(weak)) > 0.6 * focused
