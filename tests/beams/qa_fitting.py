"""Fitting a board's states to measured powers."""

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris.beams import fit_states

from support import gr_ris, gr_ris_json, outside_data

SURFACE = ris.surface(4, 8, phase_levels=2, frequency=5.5e9)


def powers_db(states, patterns, source_deg, receiver_deg):
    """Sums plane waves with the element pattern cos^0.285, with the columns towards +y."""
    ends = np.radians([source_deg, receiver_deg])
    across = np.tile(np.arange(8) - 3.5, 4) * np.pi  # The pitch is half a wavelength.
    sums = np.asarray(states)[patterns] @ np.exp(1j * across * np.sin(ends).sum())
    return 10 * np.log10(abs(sums) ** 2 * np.prod(np.cos(ends) ** 0.57) + 0.3) - 70


def measurement(states, turning="receiver"):
    rng, bits = np.random.default_rng(0), (len(states) - 1).bit_length()
    patterns = rng.integers(0, len(states), (10, 32))
    digits = ["".join(f"{state:0{bits}b}" for state in pattern) for pattern in patterns]
    rows = ["pattern_hex,angle_deg,power_db"]
    for angle in np.arange(-50, 51, 2.5):
        ends = (20, angle) if turning == "receiver" else (20 - angle, -10 - angle)
        powers = powers_db(states, patterns, *ends) + 0.2 * rng.standard_normal(10)
        rows += [
            f"0x{int(own, 2):0{8 * bits}X},{angle},{p:.2f}"
            for own, p in zip(digits, powers, strict=True)
        ]
    return "\n".join(rows) + "\n"


@pytest.mark.parametrize("turning", ["receiver", "surface"])
@pytest.mark.parametrize(
    "states", [[1, 0.6 * np.exp(2j)], [1, 0.7j, -0.5 + 0.3j, 0.2 - 0.8j]], ids=len
)
@pytest.mark.one_stack
def test_known_states_are_found_from_another_start(states, turning, tmp_path):
    (tmp_path / "a.csv").write_text(measurement(states, turning))
    flags = ["--rows", 4, "--columns", 8, "--phase-levels", len(states), "--frequency", 5.5e9]
    flags += ["--source-angle", 20, "--distance", 1000, "--turning", turning]
    flags += ["--target-angle", -10] * (turning == "surface")
    files = ["--out", tmp_path / "element.csv", "--plot", tmp_path / "a.svg"]
    result = gr_ris_json("fit", tmp_path / "a.csv", *flags, *files)
    assert result["error_before_db"] > 1
    assert result["error_after_db"] < result["error_unseen_db"] < 0.25
    assert np.allclose(
        ris.files.read_element(tmp_path / "element.csv").states(5.5e9), states, atol=0.02
    )
    assert "dB RMS" in (tmp_path / "a.svg").read_text()
    beam = gr_ris("beam", "--element-response", tmp_path / "element.csv", "--frequency", 5.5e9)
    assert (beam.returncode, beam.stderr) == (0, "")


@pytest.mark.filterwarnings("error")
def test_measured_patterns_that_the_fit_was_not_given_are_predicted():
    path, board = (
        outside_data("opensourceris-patterns.csv"),
        ris.board("opensourceris", frequency=5.5e9),
    )
    angle, distance = np.degrees(np.arctan2(1, 1.5)), np.hypot(1, 1.5)
    places = {"source_deg": angle, "target_deg": -angle, "distance": distance}
    fit = fit_states(path, board, turning="surface", antenna_gain_dbi=14, **places)
    assert fit.error_before_db > 6
    assert fit.error_after_db < fit.error_unseen_db < 3.6


CLEAN = measurement([1, -0.5j])


def fitted(folder, content):
    (folder / "a.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return fit_states(folder / "a.csv", SURFACE, source_deg=20, distance=1000)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace(",", ";").replace(".", ","),
        "Chamber run\n\n" + CLEAN.replace(",", "\t").replace("0x", "").lower() + "# end\n",
        CLEAN.replace("pattern_hex,angle_deg,power_db", "Pattern (hex),Angle (deg),Power (dBm)"),
    ],
    ids=["UTF-16", "decimal commas", "title and tabs", "headings"],
)
@pytest.mark.one_stack
def test_a_table_as_people_save_it_reads_as_the_clean_one(content, tmp_path):
    assert np.array_equal(fitted(tmp_path, content).states, fitted(tmp_path, CLEAN).states)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("angle_deg", "turn"), "no header names the columns"),
        (CLEAN + "0x00000000,0,low\n", "line 412: power_db is 'low', which is not a number"),
        (CLEAN + "0x00000000,400,-50\n", "must be from -360 to 360"),
        (CLEAN + "1.2E+7,0,-50\n", "must be 8 hexadecimal digits, for 32 elements"),
        (CLEAN + "0x100000000,0,-50\n", "must be 8 hexadecimal digits"),
        (CLEAN + "0x00000000,0\n", "line 412 has 2 cells"),
        ("".join(CLEAN.splitlines(True)[:8]), "it has 7 rows, but a fit takes 8 to"),
        (
            "pattern_hex,angle_deg,power_db\n" + "0xFF,0,-50\n" * 9,
            "have 2 digits, but 32 elements need 8",
        ),
        ("pattern_hex,angle_deg,power_db\n" + "0x00000000,0,-50\n" * 9, "a state is never used"),
    ],
    ids=range(9),
)
def test_a_faulty_table_gets_its_name_and_the_cause(content, message, tmp_path):
    with pytest.raises(ValueError, match=f"a.csv: .*{message}"):
        fitted(tmp_path, content)
