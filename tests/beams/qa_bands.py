"""One pattern for a band or for several targets, and beams away from their design frequency."""

import itertools

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris.beams import steer
from gnuradio.ris.study import best_coefficients

from bands import CASES, rates
from support import complex_normal, gr_ris, gr_ris_json, outside_data
from waves import around, gains_of_tones, spherical_waves


@pytest.mark.parametrize(("states", "elements"), [([1, -1], 11), ([0.6, 0.5j, -0.9], 7)])
@pytest.mark.parametrize("snr_db", [None, -10, 20])
def test_a_bands_pattern_is_about_as_good_as_the_best_of_all(states, elements, snr_db):
    def merit(patterns):
        powers = abs(direct + patterns @ paths.T) ** 2
        return np.mean(powers if snr_db is None else np.log2(1 + 10 ** (snr_db / 10) * powers), -1)

    surface, rng = ris.surface(1, elements, states=states), np.random.default_rng(1)
    every, shares = np.array(list(itertools.product(surface.states, repeat=elements))), []
    for _ in range(6):
        paths, direct = complex_normal(rng, 8, elements), complex_normal(rng, 8)
        chosen = best_coefficients(surface, paths, direct, snr_db=snr_db)
        assert set(chosen) <= set(surface.states)
        assert merit(chosen) >= merit(best_coefficients(surface, paths[4], direct[4])) - 1e-9
        shares.append(merit(chosen) / merit(every).max())
    assert np.mean(shares) > 0.98


def test_one_subcarrier_gives_the_exact_focus():
    paths = complex_normal(np.random.default_rng(2), 40) * 1e-9
    gain = 2e-9j + best_coefficients(ris.surface(1, 40), [paths], [2e-9j], snr_db=170) @ paths
    assert abs(gain) == pytest.approx(abs(paths).sum() + 2e-9)


@pytest.mark.parametrize(
    "title", ["4 OpenRIS in a row, line of sight, 400 MHz", "OpenRIS, TDL-A of 300 ns, 20 MHz"]
)
def test_a_bands_pattern_beats_focusing_at_the_centre(title):
    centre, band = rates(*CASES[title])
    assert band > 1.05 * centre


def test_measured_elements_are_chosen_by_their_response_across_the_band():
    surface = ris.board("opensourceris", frequency=5.3e9, rows=1, columns=10)
    channel, offsets = ris.fading_channel(surface, direct_ratio=0.1), np.linspace(0, 5.5e8, 4)
    every = itertools.product(surface.states, repeat=10)
    best = max(np.mean(abs(channel.response(pattern, offsets)) ** 2) for pattern in every)
    paths, direct = channel.state().cascade[[0] * 4, :, 0], channel.state().direct[0, 0]
    chosen = best_coefficients(surface, paths, direct, offsets_hz=offsets)
    assert np.mean(abs(channel.response(chosen, offsets)) ** 2) == pytest.approx(best)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((np.ones(4),), {"snr_db": 0}, r"shape \(subcarriers, elements\)"),
        ((np.ones((3, 4)), np.ones(2)), {}, "`direct` must have one value for each of the 3"),
        ((np.ones((3, 4)),), {"offsets_hz": [0]}, "`offsets_hz` must have one value"),
        ((np.full((3, 4), np.nan),), {}, "must be finite"),
        ((np.ones((0, 4)),), {}, "but has 0 x 4"),
        ((np.ones((3, 4)),), {"snr_db": np.nan}, "`snr_db` must be from"),
    ],
)
def test_a_bad_band_is_refused(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        best_coefficients(ris.surface(2, 2), *arguments, **options)


@pytest.mark.parametrize("flags", [[], ["--board", "opensourceris"]])
def test_one_pattern_serves_three_targets_as_well_as_a_third_of_the_power(flags):
    common = ["beam", *flags, "--target-angle", "-40,10,55", "--source-angle", 20, "--angles", 0]
    alone, shared = (gr_ris_json(*common, *more)["beams"] for more in ([], ["--one-pattern"]))
    patterns = [beam.get("states", beam.get("phases_deg")) for beam in shared]
    assert patterns == patterns[:1] * 3
    gains = [beam["target_gain_db"] for beam in shared]
    assert np.ptp(gains) < 1
    # A surface that is cut into thirds would lose 9.5 dB, and an ideal split of power 4.8 dB.
    assert min(gains) > np.mean([beam["target_gain_db"] for beam in alone]) - 6


def test_python_steers_to_several_targets_too():
    beam = steer(ris.board("openris"), -40, also_deg=[25], angles_deg=[25])
    assert beam.gain_db[0] == pytest.approx(beam.target_gain_db, abs=1)
    assert beam.gain_db[0] > steer(ris.board("openris"), -40, angles_deg=[25]).gain_db[0] + 8


@pytest.mark.parametrize("name", ["openris", "opensourceris"])
def test_a_held_pattern_has_the_gains_of_spherical_waves_at_another_frequency(name):
    surface = ris.board(name)
    hertz, angles = surface.frequency + 2e8, [-20, 35, 40, 45]
    flags = ["--board", name, "--target-angle", 45, "--angles", "-20,35,40,45"]
    [plain], moved = (
        gr_ris_json("beam", *flags)["beams"],
        gr_ris_json("beam", *flags, "--evaluate-at", hertz),
    )
    assert (moved["frequency_hz"], moved["evaluated_at_hz"]) == (surface.frequency, hertz)
    assert moved["beams"][0]["states"] == plain["states"]
    held = ris.board(name, frequency=hertz).states[np.ravel(plain["states"])]
    gains = [held @ spherical_waves(surface, (10, 0, 0), at, hertz)[0] for at in around(10, angles)]
    assert moved["beams"][0]["gain_db"] == pytest.approx(20 * np.log10(np.abs(gains)), abs=0.02)
    beam = steer(surface, 45, angles_deg=angles, evaluate_at=hertz)
    assert beam.gain_db == pytest.approx(moved["beams"][0]["gain_db"])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--board opensourceris --evaluate-at 6.2e9", "measured from 5.15 to 5.875 GHz"),
        ("--evaluate-at 3.5", "--evaluate-at must be from 1e+06"),
        ("--pattern 0xFF --plane-wave --board openris", "which --pattern replaces"),
    ],
)
def test_beam_refuses_what_it_cannot_evaluate(flags, message):
    done = gr_ris("beam", *flags.split())
    assert (done.returncode, message in done.stderr) == (2, True), done.stderr


@pytest.mark.parametrize("target_deg", [45, 60])
def test_lobes_through_the_reflector_move_as_those_of_a_measured_tile(target_deg):
    table = np.genfromtxt(outside_data("openris-squint.csv"), delimiter=",", names=True)
    table = table[(table["target_deg"] == target_deg) & (abs(table["rx_deg"] - target_deg) < 13)]
    gigahertz, surface = np.arange(340, 366, 5) / 100, ris.board("openris", frequency=3.58e9)
    pattern = steer(surface, target_deg, source_deg=30, distance=8.3).coefficients
    angles = np.unique(table["rx_deg"])
    predicted = []
    for receiver in around(8.3, angles):
        channel = ris.geometric_channel(surface, around(8.3, 30), receiver)
        reflector = ris.reflector(channel, 500e6, pattern=pattern)
        predicted.append(abs(gains_of_tones(reflector, (gigahertz - 3.58) / 0.5)) ** 2)
    rows = [
        np.sort(table[np.isclose(table["frequency_ghz"], f)], order="rx_deg") for f in gigahertz
    ]
    measured = [10 ** (row["gain_db"] / 10) for row in rows]

    def degrees_per_100_mhz(powers):
        lobes = [np.average(angles, weights=own**4) for own in powers]
        return np.polyfit(gigahertz * 10, lobes, 1)[0]

    ours, theirs = degrees_per_100_mhz(np.transpose(predicted)), degrees_per_100_mhz(measured)
    assert theirs < -1.5
    assert ours == pytest.approx(theirs, abs=1)  # The measurement has steps of 3 degrees.
