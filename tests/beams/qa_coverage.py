"""The gain of a pattern at many positions, and `gr-ris coverage`."""

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris.beams import map_coverage, steer
from matplotlib.image import imread

from support import gr_ris, gr_ris_json
from waves import around, spherical_waves

SURFACE = ris.board("opensourceris", rows=6, columns=9)
RNG = np.random.default_rng(0)
PATTERN = SURFACE.states[RNG.integers(0, 2, 54)]


@pytest.mark.parametrize("offset_hz", [0, -2e8])
def test_each_position_has_the_gain_of_a_channel_with_its_receiver_there(offset_hz):
    options = {"source_gain_dbi": 9, "receiver_gain_dbi": 5, "receiver_roll_deg": 20}
    options |= {
        "direct_gain_db": -25,
        "surface_position": (-1, 0, 2),
        "surface_orientation_deg": (9, -20, 5),
    }
    sources, places = [(3, 1, 0), (3, -2, 1)], RNG.uniform((1, -3, 0), (6, 3, 2), (4, 10, 3))
    channel = ris.geometric_channel(SURFACE, sources, (5, 0, 0), **options)
    gains = channel.gains_at(PATTERN, places, offset_hz=offset_hz)
    assert gains.shape == (4, 10, 2)
    for index in np.ndindex(4, 10):
        there = ris.geometric_channel(SURFACE, sources, places[index], **options)
        [[expected]] = there.response(PATTERN, [offset_hz])
        assert abs(gains[index] - expected).max() < 1e-4 * abs(expected).max()


def test_behind_the_surface_only_the_direct_path_arrives_and_on_an_antenna_nothing_is_claimed():
    channel = ris.geometric_channel(SURFACE, (2, 0, 0), (5, 0, 0), direct_gain_db=0)
    floor = map_coverage(channel, PATTERN, [-2, 0, 2], [0, 1])
    wavelength = 299_792_458 / SURFACE.frequency
    assert floor.with_surface_db[0, 0] == pytest.approx(20 * np.log10(wavelength / (4 * np.pi * 4)))
    assert np.array_equal(floor.with_surface_db[:, 0], floor.without_surface_db[:, 0])
    assert np.isnan(floor.with_surface_db).tolist() == [[False, True, True], [False] * 3]


def test_the_commands_numbers_are_a_sum_of_spherical_waves(tmp_path):
    flags = "--board openris --source-angle -30 --target-angle 40 --distance 4,6 --power-dbm 10"
    flags += " --direct-gain -20 --x 1,7 --y -2,5 --points 8 --plot map.png"
    found = gr_ris_json("coverage", *flags.split(), cwd=tmp_path)
    surface, pattern = ris.board("openris"), 1 - 2 * np.ravel(found["states"])

    def powers_at(place):
        cascade, direct = spherical_waves(surface, around(4, -30), place, 3.5e9)
        return 10 + 20 * np.log10(np.abs([direct / 10, direct / 10 + pattern @ cascade]))

    assert (found["x_m"][::7], found["y_m"][::7]) == ([1, 7], [-2, 5])
    expected = np.array([[powers_at((x, y, 0)) for x in found["x_m"]] for y in found["y_m"]])
    assert np.allclose(found["without_surface_dbm"], expected[..., 0], atol=0.01)
    assert np.allclose(found["with_surface_dbm"], expected[..., 1], atol=0.3)
    [target] = found["targets"]
    dark, lit = powers_at(target["position_m"])
    assert [target["without_surface_dbm"], target["with_surface_dbm"]] == pytest.approx(
        [dark, lit], abs=0.02
    )
    alone = 10 + steer(surface, 40, source_deg=-30, distance=(4, 6)).target_gain_db
    in_phase = 20 * np.log10(10 ** (alone / 20) + 10 ** (dark / 20))
    assert lit == pytest.approx(in_phase, abs=0.2)
    assert imread(tmp_path / "map.png").std() > 0.2


def test_a_point_on_the_source_is_null_in_json():
    found = gr_ris_json("coverage", "--x", "5,10", "--y", "0,1", "--points", 2)
    assert [value is None for row in found["with_surface_dbm"] for value in row] == [
        False,
        True,
        False,
        False,
    ]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--points 1", "--points must be from 2 to 2048"),
        ("--points 2048 --rows 64 --columns 64", "points x elements may be at most"),
        ("--x 5,1", "--x must be two numbers of metres"),
        ("--y 1", "--y must be two numbers of metres"),
        ("--direct-gain 200", "--direct-gain must be from"),
        ("--target-angle 100", "--target-angle must be from -90 to 90"),
        ("--pattern missing.csv", "missing.csv: No such file"),
        ("--plot map.doc", "the name must end in"),
    ],
)
def test_a_bad_flag_is_named(flags, message, tmp_path):
    done = gr_ris("coverage", *flags.split(), cwd=tmp_path)
    assert (done.returncode, message in done.stderr) == (2, True), done.stderr


@pytest.mark.parametrize(
    ("options", "arguments", "message"),
    [
        ({"reflected_k": 3}, (PATTERN, (1, 1, 1)), "no scattering"),
        ({}, (PATTERN, (1, 1)), r"must be \(x, y, z\)"),
        ({}, (PATTERN, (1, np.nan, 1)), "`positions` must be from"),
        ({}, (PATTERN[1:], (1, 1, 1)), "each of the 54 elements"),
    ],
)
def test_a_bad_call_is_refused(options, arguments, message):
    with pytest.raises(ValueError, match=message):
        ris.geometric_channel(SURFACE, (2, 0, 0), (5, 0, 0), **options).gains_at(*arguments)


def test_a_target_at_the_source_is_named_with_advice_that_works():
    done = gr_ris("coverage", "--target-angle", "40,0")
    assert done.returncode == 2
    assert "target at 0° stands where the source does: give another --target-angle" in done.stderr
    again = gr_ris("coverage", "--target-angle", "40,0", *done.stderr.split()[-2:])
    assert (again.returncode, again.stderr) == (0, "")


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        ("beam --rows 5 --distance 0.2", 2, "give a larger --distance"),
        ("coverage --rows 5 --columns 5 --distance 0.005,3", 2, "give a larger --distance"),
        ("beam --source-angle 90", 0, "--source-angle of 90° or -90° lies in the surface's plane"),
        ("coverage --target-angle -90", 0, "--target-angle of 90° or -90° lies in the surface's"),
        ("beam --one-pattern", 0, "--one-pattern has no effect"),
        ("beam --pattern-index 0", 0, "--pattern-index has no effect"),
        ("coverage --height 1 --points 9", 0, "--height and --points have no effect"),
    ],
)
def test_a_place_or_a_flag_that_gives_nothing_is_named(flags, status, message):
    done = gr_ris(*flags.split())
    assert (done.returncode, message in done.stderr) == (status, True), done.stderr
