"""The exports of field solvers and network analysers, and look-up tables."""

import json
import re

import numpy as np
import pytest
from gnuradio.ris.files import read_element
from hypothesis import given, settings
from hypothesis import strategies as st

from elements import EXPECTED, ROWS, assert_states, saved, table
from support import CASES, advice_in, gr_ris, gr_ris_json

REFLECTION = [(-0.62, 141.5), (-1.48, -33.2)]
CST = [(-0.41, 132.6), (-1.87, 38.1), (-2.35, -61.7), (-0.73, -143.9)]
TWO_PORTS = [(-0.55, 124.4), (-1.36, -51.8)]
HFSS = [(-0.35, 149.3), (-1.62, 66.8), (-2.94, -47.5), (-0.81, -135.2)]
# Each case has its files, a frequency, and the states there in dB and degrees.
EXPORTS = [
    ("other-sparameters-as-states/hfss-s11-s21-*", 5.8e9, REFLECTION),
    ("other-sparameters-as-states/cross-polar-*", 5.8e9, REFLECTION),
    ("other-sparameters-as-states/pna-ports-3-4-*", 5.8e9, REFLECTION),
    ("other-sparameters-as-states/pna-o*", 5.8e9, REFLECTION),
    ("cst-ascii-export/sweep-[mp]*", 10e9, CST),
    ("cst-ascii-export/sweep-one-file.txt", 10e9, CST),
    ("cst-ascii-export/sweep-re-im.txt", 10e9, CST),
    ("two-port-touchstone/hfss-*", 10.5e9, TWO_PORTS),
    ("two-port-touchstone/analyser-*", 10.5e9, TWO_PORTS),
    ("hfss-parametric-sweep/long.csv", 5.2e9, HFSS),
    ("hfss-parametric-sweep/wide.csv", 5.2e9, HFSS),
    ("phase-only-tables/voltage*", 5.8e9, [(0, d) for d in (-152, -118.5, -41, 52.5, 121, 148.5)]),
    ("phase-only-tables/code*", 5.8e9, [(-0.6, 4), (-1.9, 87.5), (-2.8, 171), (-1.1, -96.5)]),
    ("anritsu-csv/*", 5.8e9, [(-0.74, 118.9), (-1.66, -57.3)]),
]
each_export = pytest.mark.parametrize(
    ("pattern", "hertz", "states"), EXPORTS, ids=[case[0] for case in EXPORTS]
)


@each_export
def test_an_export_gives_its_states_without_a_warning(pattern, hertz, states):
    done = gr_ris("element", *sorted(CASES.glob(pattern)), "--frequency", hertz, "--json")
    assert (done.returncode, done.stderr) == (0, "")
    found = [(s["magnitude_db"], s["phase_deg"]) for s in json.loads(done.stdout)["states"]]
    assert np.allclose(found, states, atol=1e-6)


def separated(text, separator):
    """Replaces the commas and tabs between cells, but not those within quotes."""
    return re.sub(r'("[^"\n]*")|[,\t]', lambda match: match[1] or separator, text)


RESAVED = {
    "UTF-16": lambda text: text.encode("utf-16"),
    "a byte order mark and CRLF": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "CR": lambda text: text.replace("\n", "\r"),
    "tabs": lambda text: separated(text, "\t"),
    "a spreadsheet's quotes": lambda text: text.replace(
        '#"Frequency / GHz"', '"#""Frequency / GHz"""'
    ),
    "semicolons": lambda text: separated(text, ";"),
    "decimal commas": lambda text: re.sub(r"(?<=\d)\.(?=\d)", ",", separated(text, ";")),
}


@each_export
@pytest.mark.parametrize("resave", RESAVED.values(), ids=RESAVED)
def test_an_export_reads_the_same_when_it_is_saved_otherwise(
    pattern, hertz, states, resave, tmp_path
):
    paths = sorted(CASES.glob(pattern))
    copies = [saved(tmp_path, resave(path.read_text()), path.name) for path in paths]
    response, original = read_element(*copies), read_element(*paths)
    assert np.allclose(response.states(hertz), original.states(hertz))
    assert response.names == original.names


@pytest.mark.parametrize("name", ["long.csv", "wide.csv"])
def test_a_sweep_names_its_states_by_the_variable(name):
    names = read_element(CASES / "hfss-parametric-sweep" / name).names
    assert names == ["Cv=0.25pF", "Cv=0.5pF", "Cv=1pF", "Cv=2.2pF"]


def test_the_command_says_what_it_used_and_what_it_passed_over():
    path = CASES / "other-sparameters-as-states/pna-ports-3-4-on.csv"
    used, others = ["Freq(Hz)", "S33(DB)", "S33(DEG)"], ["S43(DB)", "S43(DEG)"]
    assert gr_ris_json("element", path)["files"] == [
        {"file": str(path), "used": used, "passed_over": others}
    ]
    assert gr_ris("element", path).stdout.startswith(
        f"{path}: used Freq(Hz), S33(DB) and S33(DEG). Passed over S43(DB) and S43(DEG).\n"
    )


def a_file_each(folder, header, row):
    return [
        saved(folder, table(header, row, ROWS[k::2]), f"{name}.csv")
        for k, name in enumerate(["off", "on"])
    ]


BACK, THROUGH = (f"S(FloquetPort{port}:1,FloquetPort1:1)" for port in (1, 2))
ONE_STATE = {
    "HFSS mag": ('"Freq [GHz]","mag(S(1,1)) []","ang_rad(S(1,1)) [rad]"', "{ghz},{size},{rad}"),
    "HFSS without quotes": (
        "Freq [MHz],dB(St(T1,T1)) [],cang_deg(St(T1,T1)) [deg]",
        "{mhz},{db},{deg}",
    ),
    "HFSS Floquet ports": (
        f'"Phi [deg]","Theta [deg]","Freq [GHz]","dB({THROUGH}) []","ang_deg({THROUGH}) [deg]",'
        f'"re({BACK}) []","im({BACK}) []"',
        "0,30,{ghz},-20,7,{z.real},{z.imag}",
    ),
    "HFSS both forms": (
        '"Freq [GHz]","dB(S(1,1)) []","mag(S(1,1)) []","ang_deg(S(1,1)) [deg]"',
        "{ghz},{db},{size},{deg}",
    ),
    "HFSS complex": ('"Freq [GHz]","S(2,1) []","S(1,1) []"', "{ghz},0 + 1i,{z.real} {z.imag:+}i"),
    "COMSOL": (
        '% Model,cell.mph\n% freq (GHz),"S-parameter, 21 component (1)",'
        '"S-parameter, 11 component (1)"',
        "{ghz},0.1+0.2i,{z.real}{z.imag:+E}i",
    ),
    "COMSOL text": (
        "% Table:    Table 1\n% freq (Hz)        abs(emw.S11) (1)     arg(emw.S11) (rad)",
        "{hz}      {size}      {rad}",
    ),
    "Python": ("frequency_hz,gamma", "{hz},{z}"),
    "Rohde & Schwarz": (
        "# Version 1.00\n#\nfreq[Hz];db:Trc2_S21;ang:Trc2_S21;mag:Trc1_S22;ang:Trc1_S22;",
        "{hz};-30;5;{size};{deg};",
    ),
    "Anritsu, two traces": (
        "!PARAMETER:  ,S21  ,S11  ,,\nPNT,FREQ1.GHZ,REAL1,IMAG1,FREQ2.MHZ,REAL2,IMAG2",
        "{mhz},{ghz},0.1,0,{mhz},{z.real},{z.imag}",
    ),
    "bare phases": ("MHz,S21 (dB),Phase (deg),S11 (dB),Phase (deg)", "{mhz},-9,4,{db},{deg}"),
    "transmission": (
        "MHz,Transmission (dB),Transmission (deg),Reflection (dB),Reflection (deg)",
        "{mhz},-9,4,{db},{deg}",
    ),
    "polarizations": ("MHz,Rxy (dB),Rxy (deg),Rxx (dB),Rxx (deg)", "{mhz},-9,4,{db},{deg}"),
    "a fault in another parameter": (
        "MHz,S11 dB,S11 deg,S21 dB,S21 deg",
        "{mhz},{db},{deg},-inf,NaN",
    ),
    "one heading says more": ("MHz,Co-pol S11 (dB),S11 phase (deg)", "{mhz},{db},{deg}"),
    "each heading says a part": ("MHz,S11 (dB),TE phase (deg)", "{mhz},{db},{deg}"),
    "insertion loss": ("MHz,Insertion loss (dB),Reflection phase (deg)", "{mhz},{loss},{deg}"),
    "a squared magnitude": ("MHz,|S11|\N{SUPERSCRIPT TWO},Phase (deg)", "{mhz},{power},{deg}"),
    "a formula for decibels": ("MHz,20*log10(|S11|) (dB),S11 phase (deg)", "{mhz},{db},{deg}"),
    "the parameter in a column": (
        "MHz,Parameter,Mag (dB),Phase (deg)",
        "{mhz},S21,-9,4\n{mhz},S11,{db},{deg}",
    ),
    "COMSOL's long headings": (
        "% freq (GHz)    S-parameter, 21 component (1) S-parameter, 11 component (1)",
        "{ghz}    0.1+0.2i    {z.real}{z.imag:+}i",
    ),
    "phi as the phase": ("MHz,mag (dB),phi (deg)", "{mhz},{db},{deg}"),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("layout", ONE_STATE.values(), ids=ONE_STATE)
def test_the_reflection_is_found_among_other_columns(layout, tmp_path):
    assert_states(read_element(*a_file_each(tmp_path, *layout)), ["off", "on"])


def test_an_angle_of_rohde_and_schwarz_is_in_degrees_however_little_it_spans(tmp_path):
    path = saved(tmp_path, "freq[Hz];db:Trc1_S11;ang:Trc1_S11;\n1e9;-1;2;\n2e9;-1;3;\n")
    assert np.angle(read_element(path).states(2e9), deg=True) == pytest.approx([3])


def blocks(header, row):
    """Returns one block for each state, whose `header` has the value of the variable."""
    return "".join(table(header.format(cv), row, ROWS[k::2]) for k, cv in [(1, 10), (0, 2)])


OLD_CST = "\n      Frequency / GHz        SZmax(1),Zmax(1) (Cv={})/%s\n" + "-" * 40
SWEEPS = {
    "older CST": (
        blocks(OLD_CST % "abs,linear", "   {ghz}   {size}")
        + blocks(OLD_CST % "arg,degrees", "   {ghz}   {deg}"),
        ["Cv=2", "Cv=10"],
    ),
    "CST with only run numbers": (
        blocks(
            '#"Frequency / MHz"\t"S1,1 ({0}) [Magnitude]"\t"S1,1 ({0}) [Phase]"',
            "{mhz}\t{size}\t{deg}",
        ),
        ["run=2", "run=10"],
    ),
    "units that differ": (
        "\"Freq [MHz]\",\"S(1,1) [] - $c='1pF' Phi='0deg'\",\"S(1,1) [] - $c='500fF' Phi='0deg'\"\n"
        + "".join(
            f"{mhz},{on},{off}\n" for mhz, (off, on) in zip([5150, 5875], EXPECTED, strict=True)
        ),
        ["$c=500fF", "$c=1pF"],
    ),
    "the variable across, and the frequency in the headings": (
        '"w [mm]","S(1,1) [] - Freq=\'5.15GHz\'","S(1,1) [] - Freq=\'5875MHz\'"\n'
        + "".join(
            f"{w},{low},{high}\n" for w, (low, high) in zip([-1, 0.5], EXPECTED.T, strict=True)
        ),
        ["w=-1mm", "w=0.5mm"],
    ),
    "HFSS's text report": (
        "=====\nANSOFT      06/27/20\n-----\n  Freq [MHz]    S(1,1) []    S(1,1) []\n"
        "                 dz='1mm'     dz='2mm'\n"
        + "".join(f"{f}  {a}  {b}\n" for f, (a, b) in zip([5150, 5875], EXPECTED, strict=True)),
        ["dz=1mm", "dz=2mm"],
    ),
    "frequencies in a look-up table's headings": (
        "code,Mag 5.15GHz (dB),Phase 5.15GHz (deg),Mag @ 5875 MHz (dB),Phase @ 5875 MHz (deg)\n"
        "0x0A,-4.78,47.5,-3.19,-16.7\n0x09,-1.75,-57.5,-1.89,175.4\n",
        ["0x09", "0x0A"],
    ),
    **{
        f"states called {off} and {on}": (
            f"MHz,{on} mag (dB),{on} phase (deg),{off} mag (dB),{off} phase (deg)\n"
            "5150,-4.78,47.5,-1.75,-57.5\n5875,-3.19,-16.7,-1.89,175.4\n",
            [name.lower().removeprefix("state ") for name in (off, on)],
        )
        for off, on in [("S00", "S11"), ("State F", "State Z")]
    },
    "a row counter and an angle as the variable": (
        ",alpha [deg],Freq [MHz],S11 (dB),S11 phase (deg)\n"
        + "".join(
            f"{k},{k % 2 * 45},{mhz},{db},{deg}\n" for k, (mhz, _, db, deg) in enumerate(ROWS)
        ),
        ["alpha=0deg", "alpha=45deg"],
    ),
    "voltages in the headings": (
        "MHz,0.5V (dB),0.5V (deg),-1V (dB),-1V (deg)\n"
        "5150,-4.78,47.5,-1.75,-57.5\n5500,,,-1,0\n5875,-3.19,-16.7,-1.89,175.4\n",
        ["-1v", "0.5v"],
    ),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("content", "names"), SWEEPS.values(), ids=SWEEPS)
def test_a_sweep_gives_a_state_for_each_value_in_rising_order(content, names, tmp_path):
    assert_states(read_element(saved(tmp_path, content)), names)


def test_files_of_magnitudes_and_of_phases_are_paired_by_their_names(tmp_path):
    def export(k, name, unit, row):
        head = f"! DATA Freq,S11\n! FREQ UNIT Hz\n! DATA UNIT {unit}\nBEGIN"
        return saved(tmp_path, table(head, row, ROWS[k::2]) + "END\n", name)

    levels = [
        export(k, f"{name}_dB.csv", "dB", "{hz},{db}") for k, name in enumerate(["off", "on"])
    ]
    phases = [
        export(k, f"{n}_phase.csv", "Degree", "{hz},{deg}") for k, n in [(1, "on"), (0, "off")]
    ]
    assert_states(read_element(*levels, *phases), ["off", "on"])
    with pytest.raises(ValueError, match=r"on_dB.csv: it has no phases, .* name the two alike"):
        read_element(*levels, phases[1], phases[0].rename(tmp_path / "other.csv"))


def with_angles(header):
    rows = (
        f"{theta},{state},{mhz},{db - theta},{deg}\n"
        for theta in (0, 9)
        for mhz, state, db, deg in ROWS
    )
    return header + "\n" + "".join(rows)


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        (
            '"Freq [MHz]","dB(S(2,1)) []","ang_deg(S(2,1)) [deg]"',
            "{mhz},{db},{deg}",
            "no reflection",
        ),
        ("MHz,S33(DB),S33(DEG),S44(DB),S44(DEG)", "{mhz},{db},{deg},-1,0", "S33 and S44 could"),
        ("MHz,TE (dB),TE (deg),TM (dB),TM (deg)", "{mhz},{db},{deg},-1,0", "TE and TM could"),
        ("MHz,Lab (dB),Lab (deg),Sim (dB),Sim (deg)", "{mhz},{db},{deg},-1,0", "both have 'lab'"),
        ("MHz;SZmax(1),Zmax(2) (dB);Phase (deg)", "{mhz};{db};{deg}", "no reflection"),
    ],
)
def test_a_refusal_names_the_readings_and_its_advice_succeeds(header, row, message, tmp_path):
    paths = a_file_each(tmp_path, header, row)
    done = gr_ris("element", *paths)
    assert done.returncode == 2
    assert message in done.stderr
    states = gr_ris_json("element", *paths, *advice_in(done.stderr), "--frequency", 5.15e9)[
        "states"
    ]
    assert [tuple(state.values()) for state in states] == [row[1:] for row in ROWS[:2]]


@pytest.mark.parametrize(
    "first", ["Theta [deg]", "Incidence angle (deg)", "$thetascan [deg]", "aoi [deg]", "w (mm)"]
)
def test_a_second_variable_is_not_taken_for_more_states(first, tmp_path):
    path = saved(tmp_path, with_angles(f"{first},state,MHz,S11 (dB),S11 (deg)"))
    done = gr_ris("element", path)
    assert done.returncode == 2
    assert "which is not a state of the element" in done.stderr
    assert_states(read_element(path, where=advice_in(done.stderr)[1]), ["off", "on"])
    name = re.split(r" [(\[]", first)[0]
    weaker = read_element(path, where=f"{name.upper()} = 9.0").states(5.15e9)
    assert np.allclose(weaker, EXPECTED[0] * 10 ** (-9 / 20))
    with pytest.raises(ValueError, match=r"=5, but .* is 0\w* or 9"):
        read_element(path, where=f"{name}=5")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (with_angles("w,Cv,MHz,dB,deg"), "each setting of w and Cv is taken as a state.* Cv=off"),
        ("MHz,Lab dB,Lab deg,Sim dB,Sim deg\n1,-1,0,-2,9\n", "'lab' and 'sim' are taken as states"),
        ("code,S21 (dB),S11 (deg)\n0,-1,0\n1,-2,170\n", r"also has 'S21 \(dB"),
        ("code,Reflectivity,phase (deg)\n0,0.8,0\n1,0.5,170\n", "also has 'Reflectivity'"),
        (
            table("MHz,state,dB,deg,Ref (dB)", "{mhz},{state},{db},{deg},{db}"),
            r"also has 'Ref \(dB",
        ),
    ],
)
def test_a_guess_and_unused_data_get_a_warning(content, message, tmp_path):
    with pytest.warns(UserWarning, match=f"element.csv: .*{message}"):
        read_element(saved(tmp_path, content))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('"Phi [deg]","Freq [GHz]","dB(S(1,1)) []"\n0,5,-1\n0,6,-2\n', "a phase column for S11"),
        ('"Phi [deg]","Freq [GHz]","dB(S(1,1)) []"\n0,5,-1\n90,5,-2\n', "a phase column for S11"),
        ("GHz,dB,Theta (deg)\n5,-1,0\n6,-2,45\n", "no header names a phase"),
        ('GHz,S11 (dB),"-arg(S(1,1)) [rad]"\n5,-1,0\n6,-2,1\n', "meaning of '-arg.* is not known"),
        ("Voltage (V),Phase (deg)\n0,\n2,90\n", "line 2: the phase '' is not a number"),
        ("code,Phase (deg)\n0,0\n1,90\nAverage,45\n", "line 4 sums up the rows"),
        (",s_db 11,s_deg 11\n57e8,-1,145\n58e8,-1,140\n", "column 1 has no heading"),
        ("Wavelength (mm),Phase (deg)\n50,0\n60,90\n", "it sweeps Wavelength"),
        (
            blocks(OLD_CST % "abs,dB", "{ghz} {db}")
            + table(OLD_CST.format(2) % "arg,degrees", "{ghz} {deg}", ROWS[::2]),
            "'Cv=10' lacks",
        ),
        (
            "GHz,S11 dB\n1,-1\n2,-1\nGHz,S11 deg\n1,0\n3,0\n",
            "magnitude and phase at other frequencies",
        ),
        pytest.param("GHz,deg" + ",x" * 4095 + "\n1,2\n", "limit is 4096", id="columns"),
        pytest.param("GHz,deg\n1,0\n" * 9000, "more headers than the limit of 4096", id="blocks"),
        pytest.param(
            "Cv,deg\n" + "".join(f"{k},0\n" for k in range(70_000)), "limit of 65536", id="curves"
        ),
    ],
)
@pytest.mark.one_stack
def test_what_cannot_be_read_right_is_refused(content, message, tmp_path):
    with pytest.raises(ValueError, match=f"element.csv: .*({message})"):
        read_element(saved(tmp_path, content))


def test_a_table_without_frequencies_holds_at_any_and_needs_none(tmp_path):
    path = CASES / "phase-only-tables/code-amplitude-phase.csv"
    response = read_element(path)
    assert len(response.frequencies) == 0
    assert np.array_equal(response.states([1, 1e12]), [response.states(None)] * 2)
    result = gr_ris_json("element", path, "--plot", tmp_path / "a.svg")
    assert (result["frequency_hz"], len(result["states"])) == (None, 4)
    assert "State" in (tmp_path / "a.svg").read_text()
    assert gr_ris_json("ber", "qrm", "--element-response", path, "--frames", 1)["points"]


SAMPLES = [
    (path.name, path.read_text()) for case in EXPORTS for path in sorted(CASES.glob(case[0]))[:1]
]
SAMPLES += [("a.csv", table(*layout)) for layout in ONE_STATE.values()]
SAMPLES += [("a.csv", content) for content, _ in SWEEPS.values()]
PLAIN = table("Frequency (MHz),State,Magnitude (dB),Phase (\N{DEGREE SIGN})")
SAMPLES += [("a.csv", PLAIN), ("a.csv", PLAIN.replace(",", ";").replace(".", ","))]
SAMPLES += [("a.s1p", "# MHz S DB R 50\n1 -3 20\n2 -4 30\n")]
SAMPLES += [("a.csv", with_angles("w;state;f (MHz);dB;deg").replace(",", ";").replace(".", ","))]


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=600)
@given(st.sampled_from(SAMPLES), st.sampled_from([None, None, "S21", "x"]), st.data())
def test_a_damaged_file_reads_or_is_refused_by_name(tmp_path, sample, parameter, data):
    name, text = sample
    for _ in range(data.draw(st.integers(1, 3))):
        at = data.draw(st.integers(0, len(text)))
        inserted = data.draw(st.text("\n\t,;. \"'-e91i=#![(S", max_size=3))
        text = text[:at] + inserted + text[at + data.draw(st.integers(0, 9)) :]
    try:
        response = read_element(path := saved(tmp_path, text, name), parameter=parameter)
    except ValueError as error:
        message = str(error)
    else:
        message = str(path)
        assert np.all(np.isfinite(response.states(response.frequencies)))
    assert message.startswith(str(path))
