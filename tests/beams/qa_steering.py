"""`ris.beams.steer`, against the array factor of a plane wave."""

import numpy as np
import pytest
from gnuradio import ris

from support import gr_ris_json

SURFACE = ris.surface(4, 16, frequency=3e9)


@pytest.mark.parametrize("target_deg", [-40, 0, 25])
def test_a_far_beam_has_the_array_factor_of_a_uniform_line(target_deg):
    angles = target_deg + np.array([-5, -2, 1, 4])
    beam = ris.beams.steer(SURFACE, target_deg, source_deg=10, distance=1e4, angles_deg=angles)
    theta, target = np.radians(angles), np.radians(target_deg)
    step = np.pi * (np.sin(theta) - np.sin(target))  # The pitch is half a wavelength.
    array = abs(np.sin(8 * step) / np.sin(step / 2)) / 16
    element = (np.cos(theta) / np.cos(target)) ** 0.285
    assert beam.gain_db - beam.target_gain_db == pytest.approx(
        20 * np.log10(array * element), abs=0.02
    )
    assert (beam.coefficients.shape, beam.states) == ((64,), None)


def test_the_command_gives_the_same_beam():
    beam = ris.beams.steer(ris.board("openris"), -20, distance=(2, 5), antenna_gain_dbi=7)
    flags = "--board openris --target-angle -20 --distance 2,5 --antenna-gain 7"
    [printed] = gr_ris_json("beam", *flags.split())["beams"]
    assert np.array_equal(np.ravel(printed["states"]), beam.states)
    assert printed["target_gain_db"] == pytest.approx(beam.target_gain_db)


@pytest.mark.parametrize(
    ("surface", "options", "message"),
    [
        (SURFACE, {"source_deg": np.nan}, "`source_deg` must be from -90 to 90"),
        (SURFACE, {"angles_deg": [0, 91]}, "`angles_deg` must be from -90 to 90"),
        (SURFACE, {"distance": [1, 2, 3]}, "`distance` must be one or two"),
        (ris.surface(4, 4), {}, "frequency"),
        ("openris", {}, "`surface` must be a ris.surface"),
        (SURFACE, {"source_deg": [1, 2]}, "`source_deg` must be a number"),
        (ris.board("openris", polarizations=2), {}, "one polarization"),
    ],
)
def test_a_bad_argument_is_named(surface, options, message):
    with pytest.raises(ValueError, match=message):
        ris.beams.steer(surface, 0, **options)
