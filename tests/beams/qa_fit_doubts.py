"""`fit` refuses states that mean nothing, names what it skips, and is silent on good data."""

import csv
import warnings

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris.beams import fit_states, steer
from gnuradio.ris.files._power_table import read_powers

from support import CASES, gr_ris, outside_data

FOLDER = CASES / "fit-explains-nothing"
FLAGS = ["--rows", 8, "--columns", 8, "--phase-levels", 2, "--frequency", 5.8e9]
SURFACE = ris.surface(8, 8, phase_levels=2, frequency=5.8e9)
HEADER = "pattern_hex,angle_deg,power_db"
with (FOLDER / "from-normal.csv").open() as file:
    ROWS = [(text, float(angle), float(db)) for text, angle, db in list(csv.reader(file))[1:]]
TEXTS, ANGLES, POWERS = map(np.array, zip(*ROWS, strict=True))
OFF, ON = "0x" + "0" * 16, "0x" + "F" * 16
RNG = np.random.default_rng(0)


def table(texts=TEXTS, angles=ANGLES, powers=POWERS, *others, header=HEADER, rows=slice(None)):
    columns = (np.asarray(column)[rows] for column in (texts, angles, powers, *others))
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


def fitted(folder, content, surface=SURFACE, **settings):
    """Returns the fit and its warnings."""
    (folder / "a.csv").write_text(content + "\n")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = fit_states(folder / "a.csv", surface, out=folder / "out.csv", **settings)
    return fit, " | ".join(str(each.message) for each in caught)


def assert_true_states(fit):
    ratio = fit.states[1] / fit.states[0]
    assert 20 * np.log10(abs(ratio)) == pytest.approx(-3.08, abs=0.15)
    assert np.angle(ratio, deg=True) == pytest.approx(130, abs=1)


def test_angles_from_the_normal_fit_in_silence():
    done = gr_ris("fit", FOLDER / "from-normal.csv", *FLAGS)
    assert (done.returncode, done.stderr) == (0, "")
    assert {"-3.08", "130.3", "0.1842"} <= set(done.stdout.split())


def test_angles_from_0_to_180_are_refused_with_those_behind_the_surface(tmp_path):
    done = gr_ris("fit", FOLDER / "zero-to-180.csv", *FLAGS, "--out", tmp_path / "out.csv")
    assert (done.returncode, done.stdout, list(tmp_path.iterdir())) == (2, "", [])
    for words in ("explains nothing", "95° to 160°", "behind the surface", "normal is at 90°"):
        assert words in done.stderr


def symmetric():
    """Patterns that equal their mirror image, whose far field hides the sign of the phase."""
    halves = RNG.integers(0, 2, (7, 4)).repeat(29, axis=0)
    rows, sines = np.c_[halves, halves[:, ::-1]], np.sin(np.radians(ANGLES))
    waves = np.exp(1j * np.pi * np.outer(sines, np.arange(8)))
    sums = (np.where(rows, 0.7 * np.exp(2j), 1) * waves).sum(1)
    powers = 10 * np.log10(abs(sums) ** 2 * (1 - sines**2) ** 0.285 + 0.1) - 70
    return table(["".join(map(str, row)) * 8 for row in rows], ANGLES, powers.round(1))


def column_by_column(text):
    bits = np.reshape(list(f"{int(text, 16):064b}"), (8, 8))
    return f"0x{int(''.join(bits.T.ravel()), 2):016X}"


UNSWITCHED = np.tile(POWERS[TEXTS == OFF], 7) + 0.2 * RNG.standard_normal(len(POWERS))
MEANINGLESS = {
    "milliwatts": (table(powers=10 ** (POWERS / 10)), {}, "milliwatts"),
    "watts in 9 places": (table(powers=(10 ** (POWERS / 10 - 3)).round(9)), {}, "watts"),
    "nanowatts": (table(powers=10 ** (POWERS / 10 + 5)), {}, "not like dB"),
    "millivolts": (table(powers=10 ** (POWERS / 20 + 3)), {}, "volts"),
    "a constant": (table(powers=0 * POWERS - 50), {}, "explains nothing"),
    "noise": (table(powers=RNG.normal(-60, 3, len(POWERS))), {}, "explains nothing"),
    "eight rows of noise": (
        table(powers=RNG.normal(-60, 3, len(POWERS)), rows=slice(0, 200, 25)),
        {},
        "explains nothing",
    ),
    "shuffled powers": (table(powers=RNG.permutation(POWERS)), {}, "explains nothing"),
    "shuffled patterns": (table(RNG.permutation(TEXTS)), {}, "explains? nothing"),
    "losses": (table(powers=-POWERS), {}, "explains nothing"),
    "a board that never switched": (table(powers=UNSWITCHED), {}, "patterns explain nothing"),
    "radians": (table(angles=np.radians(ANGLES)), {}, "angles are radians"),
    "mirrored": (table(angles=-ANGLES), {}, "opposite sign"),
    "all behind": (table(angles=ANGLES + 180), {}, "110° to 250°, where an antenna is behind"),
    "transposed": (table(list(map(column_by_column, TEXTS))), {}, "column by column"),
    "another source": (table(), {"source_deg": 30}, "if `source_deg` is 0"),
    "the other turning": (table(), {"turning": "surface"}, "if `turning` is receiver"),
    "another distance": (table(), {"distance": 1}, "if `distance` is 3,3"),
    "all off and all on": (
        table(rows=np.isin(TEXTS, [OFF, ON])),
        {},
        "cannot tell the phase of state 1,",
    ),
    "all on": (table(rows=TEXTS == ON), {}, "cannot tell state 0"),
    "one pattern at one angle": (table(rows=[100] * 9), {}, "cannot tell the magnitude"),
    "symmetric patterns": (
        symmetric(),
        {"distance": 1e4},
        "cannot tell the states, since state 1 fits as well at -3.1 dB and -?11[45]°",
    ),
}


@pytest.mark.parametrize("case", MEANINGLESS)
@pytest.mark.one_stack
def test_meaningless_states_are_refused_and_not_written(case, tmp_path):
    content, settings, message = MEANINGLESS[case]
    with pytest.raises(ValueError, match=f"a.csv: .*{message}"):
        fitted(tmp_path, content, **settings)
    assert not (tmp_path / "out.csv").exists()


def test_a_phase_that_no_pattern_ties_to_the_others_is_named(tmp_path):
    states = np.r_[RNG.integers(0, 2, (5, 16)), RNG.integers(2, 4, (5, 16))].repeat(3, axis=0)
    texts = [f"0x{int(''.join(map(str, own)), 4):08X}" for own in states]
    surface = ris.surface(4, 4, phase_levels=4, frequency=5.8e9)
    with pytest.raises(ValueError, match=r"cannot tell the phase of state 2 or .* of state 3,"):
        fitted(tmp_path, table(texts, [-30, 10, 40] * 10, POWERS[:30]), surface)


WIDE = [np.tile(each, 3) for each in (TEXTS, ANGLES)]
WIDE += [np.r_[POWERS[::-1], POWERS, POWERS - 9], np.repeat([5.7, 5.8, 5.9], len(POWERS))]
BEHIND = np.arange(95, 270, 5)
USABLE = {
    "headings": (table(header="Pattern, Angle (deg), Power (dBm)"), ""),
    "other headings": (table(header="Config,Azimuth [°],RX power"), ""),
    "radians": (table(angles=np.radians(ANGLES), header="pattern,angle_rad,power_db"), ""),
    "milliwatts": (table(powers=10 ** (POWERS / 10), header="pattern,angle,Power (mW)"), ""),
    "a row of units": (table(angles=np.radians(ANGLES), header="hex,angle,power\n-,[rad],dBm"), ""),
    "units in cells": (table(TEXTS, [f"{a}°" for a in ANGLES], [f"{p} dBm" for p in POWERS]), ""),
    "a board's replies": (table([f"#0X{text[2:]}" for text in TEXTS]), ""),
    "positive dB": (table(powers=POWERS + 107), ""),
    "binary digits": (table([f"{int(text, 16):064b}" for text in TEXTS]), ""),
    "0 to 360": (table(angles=ANGLES % 360), ""),
    "one pattern": (table(rows=TEXTS[-1] == TEXTS), ""),
    "a full circle": (
        table(
            np.r_[TEXTS, [ON] * len(BEHIND)],
            np.r_[ANGLES % 360, BEHIND],
            np.r_[POWERS, 0 * BEHIND - 60],
        ),
        "skipped the 35 rows at 95° to 265°",
    ),
    "empty cells": (
        table() + f"\n{ON},5,\n{ON},,-50\n,5,-50\n{ON},5,NaN",
        "skipped lines 205, 206, 207 and 208",
    ),
    "marks for no value": (
        table() + "".join(f"\n{ON},5,{mark}" for mark in ("N/A", "#N/A", "-", "-Inf")),
        "skipped lines 205, 206, 207 and 208",
    ),
    "a carrier": (table(*WIDE, header=f"{HEADER},Center Frequency [GHz]"), "used the 203"),
    "f": (table(*WIDE, header=f"{HEADER},f (GHz)"), "used the 203"),
    "a moving source": (
        table(TEXTS, ANGLES, POWERS, ANGLES % 2, header=f"{HEADER},Tx angle (deg)"),
        "column tx_angle_deg varies",
    ),
    "hertz": (
        table(*WIDE[:3], WIDE[3] * 1e9, header=f"{HEADER},frequency_hz"),
        "used the 203 at the `frequency`, 5.8 GHz, and skipped 406",
    ),
    "gigahertz": (table(*WIDE, header=f"{HEADER},Frequency (GHz)"), "used the 203"),
    "its one frequency": (
        table(TEXTS, ANGLES, POWERS, 0 * ANGLES + 5800, header=f"{HEADER},freq_mhz"),
        "",
    ),
    "frequencies as spreadsheets show them": (
        table(
            TEXTS,
            ANGLES,
            POWERS,
            np.resize(['"5,800,000,000"', "5.800.000.000", "5 800 000", "5.8 GHz", ""], len(TEXTS)),
            header=f"{HEADER},frequency",
        ),
        "",
    ),
    "another frequency": (
        table(TEXTS, ANGLES, POWERS, 0 * ANGLES + 5.7e9, header=f"{HEADER},frequency_hz"),
        "its rows are at 5.7 GHz, but the `frequency` is 5.8 GHz",
    ),
    "elevations": (
        table(TEXTS, ANGLES, POWERS, ANGLES % 2, header=f"{HEADER},elevation_deg"),
        "column elevation_deg varies",
    ),
}


@pytest.mark.parametrize("case", USABLE)
@pytest.mark.one_stack
def test_a_usable_table_gives_the_true_states_and_names_what_it_skips(case, tmp_path):
    content, notice = USABLE[case]
    fit, said = fitted(tmp_path, content)
    assert_true_states(fit)
    assert notice in said if notice else not said
    assert " | " not in said


@pytest.mark.parametrize(("unit", "dbm"), [("W", 30), ("µW", -30), ("uW", -30), ("nW", -60)])
def test_linear_powers_are_converted_to_dbm(unit, dbm, tmp_path):
    content = table(powers=10 ** ((POWERS - dbm) / 10), header=f"Pattern,Angle,Power ({unit})")
    (tmp_path / "a.csv").write_text(content + "\n")
    [read] = read_powers(tmp_path / "a.csv", SURFACE).values()
    assert read.powers_db == pytest.approx(POWERS)


def test_a_frequency_that_the_table_lacks_is_refused_with_those_that_it_has(tmp_path):
    surface = ris.surface(8, 8, phase_levels=2, frequency=3.5e9)
    with pytest.raises(ValueError, match=r"at 5.7 GHz, 5.8 GHz and 5.9 GHz, but the `frequency`"):
        fitted(tmp_path, USABLE["gigahertz"][0], surface)


def test_a_row_of_totals_is_not_taken_for_another_frequency(tmp_path):
    with pytest.raises(ValueError, match="line 611: pattern_hex is 'Total'"):
        fitted(tmp_path, USABLE["gigahertz"][0] + "\nTotal,0,-33000,3532")


def test_two_columns_of_powers_are_not_chosen_between(tmp_path):
    with pytest.raises(ValueError, match="two columns power_db, headed s21_db and level"):
        fitted(tmp_path, table(TEXTS, ANGLES, POWERS, POWERS, header="hex,angle,S21 (dB),Level"))


@pytest.mark.parametrize(
    ("content", "settings", "doubt"),
    [
        (table(angles=ANGLES + 2), {}, "the states may be wrong"),
        (table(rows=np.tile(np.flatnonzero(ANGLES == 0), 2)), {}, "the states are uncertain"),
        (table(), {"target_deg": 60}, "`target_deg` has no effect"),
        (table() + f"\n{ON},5,-150", {}, "misses -150 dB at 5°"),
    ],
    ids=["angles off by 2 degrees", "one angle", "a target while the receiver turns", "a glitch"],
)
def test_a_doubt_is_a_warning(content, settings, doubt, tmp_path):
    assert doubt in fitted(tmp_path, content, **settings)[1]


def test_one_beam_of_an_openris_tile_sets_the_level_of_the_others(tmp_path):
    _, targets, angles, powers = np.loadtxt(
        outside_data("openris-beams-tx30.csv"), delimiter=",", skiprows=1, unpack=True
    )
    place, out = {"source_deg": 30, "distance": 8.3, "antenna_gain_dbi": 17}, tmp_path / "a.toml"
    [reading] = powers[(targets == 0) & (angles == 0)]
    ris.beams.fit_level(
        reading, ris.board("openris", frequency=3.58e9), target_deg=0, out=out, **place
    )
    errors = [
        steer(ris.board(out), t, angles_deg=angles[targets == t], **place).gain_db.max()
        - powers[targets == t].max()
        for t in set(targets) - {0}
    ]
    assert np.sqrt(np.mean(np.square(errors))) < 2


def test_the_public_beams_of_an_openris_tile_fit_in_silence(tmp_path):
    _, targets, angles, powers = np.loadtxt(
        outside_data("openris-beams-tx30.csv"), delimiter=",", skiprows=1, unpack=True
    )
    board, place = ris.board("openris", frequency=3.58e9), {"source_deg": 30, "distance": 8.3}
    digits = {t: "".join(map(str, steer(board, t, **place).states)) for t in set(targets)}
    content = table([digits[target] for target in targets], angles, powers)
    fit, said = fitted(tmp_path, content, board, **place)
    assert (said, abs(np.angle(fit.states[1], deg=True)) > 165) == ("", True)
