"""Element tables, as people and spreadsheets save them."""

import numpy as np
import pytest
from gnuradio.ris.files import read_element

from elements import EXPECTED, ROWS, saved, table
from support import CASES, ELEMENT_TABLE, gr_ris, gr_ris_json

HEADER = "Frequency (MHz),State,Magnitude (dB),Phase (\N{DEGREE SIGN})"
CLEAN = table(HEADER)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
FORMS = {
    **{
        name: CLEAN.encode(name)
        for name in [
            "utf-8-sig",
            "utf-16",
            "utf-16-le",
            "utf-16-be",
            "utf-32",
            "cp1252",
            "mac-roman",
            "cp850",
            "shift-jis",
            "gbk",
        ]
    },
    "old Mac": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "decimal commas": GERMAN,
    "quoted decimal commas": '"' + GERMAN.strip().replace(";", '","').replace("\n", '"\n"') + '"',
    "tabs and decimal commas": GERMAN.replace(";", "\t"),
    "thousands": GERMAN.replace("5150", "5.150").replace("5875", "5 875"),
    "thousands and decimals": table(HEADER, '"{mhz:,.1f}",{state},{db},{deg}'),
    "grouped hertz": table("f;state;mag [dB];arg [deg]", "{hz:,};{state};{db};{deg}"),
    "three decimals": table(
        "freq/GHz;state;dB;deg", "{ghz:.3f};{state};{db:.3f};{deg:.3f}"
    ).replace(".", ","),
    "title": "Magnitude and phase by frequency and state\n\nMeasured on,2024\n" + CLEAN,
    "hint and notes": "sep=;\n" + GERMAN + ";;;\nMeasured in the chamber\n# end\n",
    "commented header": "# " + CLEAN.replace(",", " "),
    "markdown": table(
        "| f (GHz) | state | gain (dB) | angle (deg) |\n|-|-|-|-|",
        "| {ghz} | {state} | {db} | {deg} |",
    ),
    "row of units": table("Frequency,State,Magnitude,Phase\nMHz,,dB,deg"),
    "units in cells": table(
        "Frequency,State,Magnitude,Phase", "{ghz} GHz,{state},{db}dB,{deg}\N{DEGREE SIGN}"
    ),
    "plain units": table("frequency,state,magnitude,phase", "{hz},{state},{db},{deg}"),
    "camel case": table("freqMHz,State,magdB,phaseDeg"),
    "any order": table(
        ",phase_deg,note,state,magnitude_db,frequency_ghz",
        "7,{deg},ok,{state},{db},{ghz}",
        ROWS[::-1],
    ),
    "other angles": table(
        HEADER + ",Incidence angle (deg),Temperature (\N{DEGREE SIGN}C)",
        "{mhz},{state},{db},{deg},0,21",
    ),
    "linear and radians": table(
        "f_hz,state,|S11| (linear),phase (rad)", "{hz},{state},{size},{rad}"
    ),
    "loss": table("MHz,state,Return loss (dB),Phase (degrees)", "{mhz},{state},{loss},{deg}"),
    "real and imaginary": table("MHz,state,Re(S11),Im(S11)", "{mhz},{state},{z.real},{z.imag}"),
    "typeset": CLEAN.replace("-", "\N{MINUS SIGN}").replace(
        "\N{DEGREE SIGN}", "\N{MASCULINE ORDINAL INDICATOR}"
    ),
    "twice": CLEAN + CLEAN,
    "no last line end": CLEAN.strip(),
    "a title with numbers": "Magnitude and phase vs frequency\nBoard 2, 16 x 16 elements\n" + CLEAN,
    "rivals": table(
        "Horn gain (dB),Phase difference (deg),S21 (dB),MHz,state,S11 (dB),S11 (deg)",
        "17,180,-9,{mhz},{state},{db},{deg}",
    ),
    "short for loss": table(
        "MHz,state,RL (dB),Phase 180\N{DEGREE SIGN} (rad)", "{mhz},{state},{loss},{rad}"
    ),
    "a state's own frequencies": "f on (GHz),State on (dB),State on (deg),"
    "f off (MHz),State off (dB),State off (deg)\n"
    "5.15,-4.78,47.5,5875,-1.89,175.4\n5.875,-3.19,-16.7,5150,-1.75,-57.5",
    "a state's own columns": "MHz,On mag (dB),On phase (deg),Off mag (dB),Off phase (deg)\n"
    "5150,-4.78,47.5,-1.75,-57.5\n5875,-3.19,-16.7,-1.89,175.4",
}


@pytest.mark.filterwarnings("ignore:.*went unused")
@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_every_ordinary_table_reads_as_the_clean_one(content, tmp_path):
    response = read_element(saved(tmp_path, content))
    assert response.names == ["off", "on"]
    assert response.frequencies == pytest.approx([5.15e9, 5.875e9])
    assert np.allclose(response.states([5.15e9, 5.875e9]), EXPECTED)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (table("frequency,state,magnitude_db,phase_deg"), "the unit of 'frequency' is not clear"),
        (table("MHz,state,magnitude,phase_deg", "{mhz},{state},{size},{deg}"), "add dB or linear"),
        (table("f,state,magnitude,phase", "{ghz},{state},{size},{rad}"), "GHz.* linear.* or rad"),
        (table("MHz,state,magnitude_db,phase", "{mhz},{state},{db},{rad}"), "add deg or rad"),
        ("MHz;state;dB;deg\n5,150;on;-1;3\n", "line 2: .* decimal mark or a thousands mark"),
        (CLEAN.replace(".", ","), "line 2 has 6 cells.* decimal commas need quotes"),
        (
            table(HEADER + ",Phase (rad)", "{mhz},{state},{db},{deg},1"),
            "both .* could be the phase",
        ),
        (table("MHz,dB,deg", "{mhz},{db},{deg}"), "two values at 5.15 GHz"),
        (table("MHz,state,mag (linear),deg"), "line 2: .* cannot be a linear magnitude"),
        (CLEAN.replace("-3.19", "NaN"), "line 5: the magnitude 'NaN' is not a number"),
        (CLEAN.replace("-3.19", "-1e999"), "line 5: .* out of range"),
        (CLEAN.replace("-3.19", "300"), "reflects 300 dB"),
        (CLEAN.replace("5875,on", "#REF!,on"), "line 5: the frequency '#REF!'"),
        (CLEAN.replace("5875,on", "5875,"), "line 5: the state '' is empty"),
        (CLEAN[:-7], "line 5 is cut short"),
        (CLEAN[:-4], "last number seems cut short"),
        (CLEAN + "5900\ton\t-1.5\t3.5\n", "line 6 is cut short"),
        ("MHz,dB,deg\noff\n1,-1,0\non\n2,-1,180\n", "line 2 may name a state"),
        ("MHz,off dB,off deg,on dB,on deg unwrapped\n1,-1,0,-1,180\n", "has no partner"),
        ("MHz,Re(Z) (Ohm),Im(Z) (Ohm)\n1,50,3\n", "no header names a magnitude"),
        ("# MHz Z RI R 50\n!freq (MHz) Re Im\n1 1 0\n", "Z-parameters"),
        (CLEAN.encode("utf-16")[:-1], "cut short"),
        (CLEAN.replace("Phase (\N{DEGREE SIGN})", "Remark"), "no header names a phase column"),
        (table(""), "no header names a frequency"),
        (HEADER, "no rows"),
        (table(HEADER, rows=ROWS[::3]), "no common frequency"),
        (table(HEADER, rows=[(5150, k, 0, k) for k in range(257)]), "257 states"),
        ("", "empty"),
        (b"PK\3\4...", "save the table as CSV"),
        (b"\x89PNG\0\0", "not text"),
        pytest.param(b" " * (2**24 + 1), "limit of 16 MiB", id="long"),
    ],
)
def test_a_faulty_or_ambiguous_table_gets_its_name_and_the_cause(content, message, tmp_path):
    with pytest.raises(ValueError, match=f"element.csv: .*{message}"):
        read_element(saved(tmp_path, content))


@pytest.mark.parametrize("names", [["-2", "-1", "0.25", "0.5", "10"], ["#2", "#10"]])
def test_states_are_sorted_by_their_numbers(names, tmp_path):
    rows = "".join(f"{name},915.125,-1,{k}\n" for k, name in enumerate(names[::-1]))
    response = read_element(saved(tmp_path, "state,MHz,dB,deg\n" + rows))
    assert (response.names, response.frequencies.item()) == (names, 915.125e6)


def test_a_gain_that_may_be_a_loss_gets_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="element.csv: a state gains 4.78 dB"):
        read_element(saved(tmp_path, table(HEADER, "{mhz},{state},{loss},{deg}")))


def test_the_phase_is_interpolated_the_short_way_round_and_the_magnitude_in_db():
    off, _ = read_element(ELEMENT_TABLE).states(5.565e9)
    assert 20 * np.log10(abs(off)) == pytest.approx((-5.11 - 5.04) / 2)
    assert np.angle(off, deg=True) == pytest.approx((360 - 170.1 + 154.2) / 2)


@pytest.mark.parametrize("frequency", [5.149e9, 5.876e9, 5.53, np.nan])
def test_a_frequency_outside_the_range_is_an_error(frequency):
    with pytest.raises(ValueError, match=r"opensourceris.csv: .* 5.15 GHz to 5.875 GHz"):
        read_element(ELEMENT_TABLE).states(frequency)


def test_the_element_command_prints_the_states_and_their_cost():
    result = gr_ris_json("element", ELEMENT_TABLE, "--frequency", 5.53e9)
    gap = abs(10 ** (-5.11 / 20) * np.exp(-1j * np.radians(179.4)) - 10 ** (-1.82 / 20))
    assert result == {
        "frequency_hz": 5.53e9,
        "states": [
            {"name": "off", "magnitude_db": -5.11, "phase_deg": -170.1},
            {"name": "on", "magnitude_db": -1.82, "phase_deg": 9.3},
        ],
        "loss_db": pytest.approx(-20 * np.log10(gap / np.pi)),
        "files": [
            {
                "file": str(ELEMENT_TABLE),
                "used": ["frequency_ghz", "state", "magnitude_db", "phase_deg"],
                "passed_over": [],
            }
        ],
    }
    assert gr_ris_json("element", ELEMENT_TABLE) == result


def test_a_states_name_stays_text(tmp_path):
    path = saved(tmp_path, CLEAN.replace("off", "_$\\x$ \x1b[2J"))
    done = gr_ris("element", path, "--plot", tmp_path / "a.svg")
    assert (done.returncode, done.stderr) == (0, "")
    assert "_$\\x$ ?[2J" in done.stdout
    assert "_$\\x$ ?[2J" in (tmp_path / "a.svg").read_text()


@pytest.mark.filterwarnings("ignore:.*went unused")
def test_a_heading_that_names_no_quantity_gets_advice_that_works(tmp_path):
    path = CASES / "cst-0d-table/length-sweep.csv"
    with pytest.raises(ValueError, match=r"does not say which quantity.*add 'phase \(deg\)'"):
        read_element(path)
    response = read_element(saved(tmp_path, path.read_text().replace("yAtX", "yAtX phase (deg)")))
    phases = np.radians([151.2, 118.4, 22.7, -96.3, -148.9])
    assert np.allclose(response.states(None), np.exp(1j * phases))
    assert list(response.names) == [f"len={length}" for length in range(2, 7)]


def test_the_json_of_a_command_is_named_as_no_table(tmp_path):
    path = saved(tmp_path, gr_ris("element", saved(tmp_path, CLEAN), "--json").stdout, "a.json")
    with pytest.raises(ValueError, match="it is JSON, but an element's file is a table"):
        read_element(path)


VARACTOR = ["Bias (V),Magnitude (dB),Phase (deg)", "0,-1,150", "2,-2,60", "4,-3,-40", "6,-1,-130"]


@pytest.mark.parametrize(
    ("command", "key"),
    [
        ("beam --rows 4 --columns 4 --target-angle 20", "beams"),
        ("ber qrm --elements 16 --ris-bits 2 --snr -5 --frames 20 --theory-frames 0", "points"),
        ("ber ssk --elements 16 --snr -5 --frames 20 --theory-frames 0", "points"),
    ],
)
def test_the_equal_rows_of_a_saturated_varactor_change_no_result(command, key, tmp_path):
    def result(rows):
        path = saved(tmp_path, "\n".join(rows))
        found = gr_ris_json(*command.split(), "--element-response", path, "--frequency", 5e9)
        return [each.get("errors") or each["target_gain_db"] for each in found[key]]

    assert result([*VARACTOR, "8,-1,-130", "10,-1,-130"]) == result(VARACTOR)
