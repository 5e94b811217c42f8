"""The gr-ris command, as scripts and people call it."""

import contextlib
import json
import os
import pty
import signal
import subprocess

import numpy as np
import pytest
from gnuradio.ris import _ris
from gnuradio.ris.schemes._registry import BUILT_IN
from matplotlib.image import imread

from support import ELEMENT_TABLE, GR_RIS, ROOT, gr_ris, gr_ris_json, started

NAMES = list(BUILT_IN)


def test_the_json_has_the_promised_keys():
    done = gr_ris(
        "ber", "qrm", "--snr", -15, "--psk-bits", 1, "--frames", 50, "--seed", 9, "--json"
    )
    assert (done.returncode, done.stderr) == (0, "")
    result = json.loads(done.stdout)
    assert (result["format"], result["scheme"], result["seed"]) == (1, "qrm", 9)
    assert result["parameters"].items() >= {"elements": 128, "groups": 8, "labels": "gray"}.items()
    [point] = result["points"]
    assert " ".join(point) == "snr_db ber ber_low ber_high index_ber errors bits frames ser ebn0_db"
    assert (point["bits"], point["frames"]) == (50 * 64 * 4, 50)
    assert point["ber_low"] < point["ber"] == point["errors"] / point["bits"] < point["ber_high"]


@pytest.mark.parametrize(
    "flags",
    [
        "qrm --indexing max-min --rows 8",
        "dpolsk --rotation-rate 2",
        "stcm --variant 3",
        "kmeans --no-symmetry",
        "ssk --feedback 1",
        "qrm --board openris --distance 2,3 --rician-k 5 --doppler 0.5 --feedback-delay 1",
    ],
)
def test_the_tables_first_line_repeats_the_run(flags):
    first = gr_ris("ber", *flags.split(), "--snr", -15, "--seed", 3)
    again = gr_ris("ber", *first.stdout.splitlines()[0].split(), "--snr", -15)
    assert (again.stdout, again.stderr) == (first.stdout, first.stderr)
    assert first.stdout.splitlines()[-1].split()[0] == "-15"


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        ("3", [3]),
        ("-20, -15", [-20, -15]),
        ("-20:2:-15", [-20, -18, -16]),
        ("0:0.1:0.3", [0, 0.1, 0.2, 0.3]),
        ("2:-1:1,\N{MINUS SIGN}7", [2, 1, -7]),
    ],
)
def test_lists_of_numbers(text, numbers):
    points = gr_ris_json("ber", "qrm", "--snr", text, "--frames", 1)["points"]
    assert [point["snr_db"] for point in points] == numbers


@pytest.mark.parametrize(
    "scheme",
    ["dpolsk --detector differential", "dpolsk --detector coherent", *NAMES],
)
@pytest.mark.one_stack
def test_theory_stands_beside_the_measurement(scheme, tmp_path):
    snr_db = {"stcm": 20, "qrm": -14, "ssk": -14, "qam": -33, "sm": -26}.get(scheme, 7)
    result = gr_ris_json("ber", *scheme.split(), "--snr", snr_db, "--plot", tmp_path / "a.svg")
    assert result["points"][0]["theory"] == pytest.approx(result["points"][0]["ber"], rel=0.25)
    assert result["theory"] in (tmp_path / "a.svg").read_text()


@pytest.mark.parametrize(("redirection", "plotted"), [(">/dev/full", True), (">&-", False)])
def test_output_that_cannot_be_written_gets_one_line_and_status_1(redirection, plotted, tmp_path):
    command = [*GR_RIS, "ber", "qrm", "--frames", "2", "--plot", "a.png"]
    done = subprocess.run(
        ["sh", "-c", f'"$@" {redirection}', "sh", *command], cwd=tmp_path, capture_output=True
    )
    assert (done.returncode, len(done.stderr.splitlines())) == (1, 1)
    assert (tmp_path / "a.png").exists() == plotted


def test_doppler_on_a_line_of_sight_is_named_and_the_sweep_goes_on():
    flags = ["ber", "qrm", "--distance", 3, "--frequency", 3.5e9, "--frames", 20]
    still, moving = gr_ris(*flags), gr_ris(*flags, "--doppler", 0.1)
    assert (moving.returncode, still.stderr) == (0, "")
    assert moving.stdout.splitlines()[1:] == still.stdout.splitlines()[1:]
    assert moving.stderr == (
        "gr-ris: --doppler has no effect, because a line of sight is the same in every frame: "
        "--rician-k adds scattering\n"
    )


def test_both_engines_print_the_same():
    flags = ["ber", "qrm", "--snr", "-14,-12", "--psk-bits", 2, "--frames", 700]
    assert gr_ris_json(*flags, "--engine", "flowgraph", "--jobs", 3) == gr_ris_json(*flags)


@pytest.mark.parametrize(
    "flags",
    [
        "qrm --elements 65536 --rows 256 --frames 3",
        "qrm --elements 4096 --ris-bits 12 --frames 2",
        "qrm --groups 20 --indexing exhaustive --frames 2",
        "qrm --frame-length 16777216 --frames 2",
        "qrm --elements 65536 --frame-length 4 --frames 3000 --engine flowgraph",
        "stcm --variant 3 --mirrors 6 --receivers 16 --constellation 64qam --frames 2",
        "qrm --frame-length 16777216 --frames 1 --engine flowgraph",
        "kmeans --elements 65536 --groups 20 --antennas 16 --frames 2",
        "kmeans --elements 13 --patterns 4096 --frames 2",
        "ssk --elements 65536 --antennas 16 --constellation 16psk --frames 2",
    ],
)
@pytest.mark.one_stack
def test_the_promised_sizes_run_under_the_memory_cap(flags):
    [point] = gr_ris_json("ber", *flags.split(), "--snr", 100)["points"]
    assert point["errors"] == 0 < point["bits"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            "ber qrm --ris-bits 5 --groups 8",
            "--ris-bits 5 needs at least 31 groups for incremental indexing, but --groups is 8",
        ),
        ("ber qrm --elements 1e12", "--elements must be from 1 to"),
        ("ber qrm --elements 1e999999999", "--elements"),
        ("ber qrm --elements 0", "--elements"),
        ("ber qrm --elements 12.5", "not a whole number"),
        ("ber qrm --rows 5", "--rows must divide"),
        ("ber qrm --ris-bits 40", "--ris-bits"),
        ("ber qrm --psk-bits 64", "--psk-bits"),
        ("ber qrm --indexing quantile --groups 40", "at most 20 groups"),
        ("ber qrm --indexing best", "--indexing"),
        ("ber qrm --candidates 2", "two-stage"),
        ("ber qrm --direct-ratio 0.1", "needs the iot channel"),
        ("ber qrm --channel iot --direct-ratio nan", "--direct-ratio"),
        ("ber qrm --frame-length 1e12", "--frame-length"),
        ("ber qrm --frames 1e18", "--frames"),
        ("ber qrm --jobs 100000", "--jobs"),
        ("ber qrm --seed -1", "--seed"),
        ("ber qrm --snr 0,1e6", "--snr must be from"),
        ("ber qrm --snr 0:0:5", "step"),
        ("ber qrm --snr 5:1:0", "step"),
        ("ber qrm --snr 0:1e-99999999999:5", "--snr"),
        ("ber qrm --snr 0:1e-9:5", "at most 1000"),
        ("ber qrm --snr 0:5", "start:step:end"),
        ("ber qrm --snr low", "not a number"),
        ("ber qrm --plot curve.doc", ".png"),
        ("ber qrm --plot nowhere/curve.png", "no folder nowhere"),
        ("ber qrm --what", "--what"),
        ("ber qrm --vary colour=1,2", "The names are ris-bits"),
        ("ber qrm --vary elements", "NAME=LIST"),
        ("ber qrm --vary elements=8,1.5", "not a whole number"),
        ("ber qrm --vary elements=64,0 --out a.json", "--elements must be"),
        ("ber qrm --vary labels=gray,grey", "grey"),
        ("ber qrm --vary seed=1,2 --seed 3", "--seed alone or in --vary"),
        ("ber qrm --vary seed=1 --vary seed=2", "twice"),
        ("ber qrm --vary seed=1:1:99 --vary elements=8:1:99", "1000 curves"),
        ("ber qrm --vary seed=1:1:99 --plot a.png", "40 curves"),
        ("ber qrm --vary seed=1:1:41 --target-ber 0.1 --snr 0 --plot a.png", "40 curves"),
        ("ber qrm --target-ber 0.7", "--target-ber must be"),
        ("ber qrm --target-ber 1e-9", "raise --max-bits"),
        ("ber qrm --theory-frames -1", "--theory-frames"),
        ("ber qrm --out a.xlsx", ".json, .csv, .mat"),
        ("ber qrm --out nowhere/a.json", "no folder nowhere"),
        ("ber qrm --jobs 2 --scheduler tcp://127.0.0.1:1", "cannot be given together"),
        ("plot absent.json --out a.png", "absent.json: No such file"),
        ("reproduce ofdm --out a", "ofdm"),
        ("reproduce --out /dev/null/a", "cannot write"),
        ("ber stcm --mirrors 7", "--mirrors must be from 0 to 6"),
        ("ber stcm --receivers 1000000", "--receivers"),
        ("ber stcm --frame-length 16777216", "--frame-length must be from 1 to 8388608"),
        ("ber stcm --constellation 32qam", "--constellation"),
        ("ber dpolsk --rotation-error -1", "--rotation-error must be"),
        ("ber dpolsk --rotation-rate 200", "--rotation-rate must be"),
        ("ber dpolsk --rotation 1e9", "--rotation must be"),
        ("ber kmeans --elements 256", "tie the elements into at most 20 --groups"),
        ("ber kmeans --patterns 6", "--patterns must be a power of two"),
        ("ber kmeans --patterns 32", "only 2^4"),
        ("ber kmeans --antennas 17", "--antennas must be from 1 to 16"),
        ("ber ssk --antennas 3", "--antennas must be a power of two"),
        ("ber ssk --elements 2", "needs 3 sub-surfaces"),
        ("clusters --frame -1", "--frame must be"),
        ("ber ssk --phase-levels 2 --constellation 8psk", "2 states cannot make 8-PSK"),
        ("ber qrm --phase-levels 2 --psk-from surface --psk-bits 3", "smaller --psk-bits"),
        ("ber qrm --phase-levels 1", "--phase-levels must be from 2 to 256"),
        (f"ber qrm --element-response {ELEMENT_TABLE}", "needs the --frequency"),
        ("ber qrm --element-response a.csv --frequency 5e9", "a.csv: No such file"),
        ("ber qrm --board openris --phase-levels 4", "cannot be given together"),
        ("ber qrm --board opensourceris --frequency 2.4e9", "outside the measured range"),
        ("ber dpolsk --board opensourceris", "one polarization"),
        ("ber qrm --distance 3", "needs the --frequency"),
        ("ber qrm --distance 3 --frequency 3.5", "--frequency is in hertz"),
        ("ber qrm --distance 0 --frequency 3e9", "--distance must be"),
        ("ber qrm --distance 3 --frequency 3e9 --channel iot", "--channel is for"),
        ("ber qrm --distance 3 --frequency 3e9 --rician-k -1", "--rician-k must be"),
        ("ber qrm --antenna-gain 3", "--antenna-gain is for antennas that --distance places"),
        ("ber qrm --channel-file .", "not a regular file"),
        ("ber stcm --doppler 100", "--doppler is the shift"),
        ("ber qrm --feedback-delay -1", "--feedback-delay must be"),
        ("ber qrm --power-dbm 0", "both --power-dbm and --noise-dbm"),
        ("beam --target-angle 120", "--target-angle must be from -90 to 90"),
        ("beam --rows 1024 --columns 1024", "may be at most"),
        ("beam --antenna-gain 100", "--antenna-gain must be"),
        ("beam --pitch 1,2,3", "--pitch must be"),
        ("element /dev/zero", "not a regular file"),
        ("ber ofdm", "ofdm"),
        ("ber qrm --frames 2 --min-errors 5 --jobs 0", "--jobs must be"),  # One flag is idle.
        ("ber", "Missing"),
        ("bench --target MMX", "--target must be one of"),
        ("demo absent.txt", "absent.txt"),
        ("demo /dev/zero", "not a regular file"),
        ("demo .", "not a regular file"),
    ],
)
def test_bad_usage_gets_one_line_and_status_2(arguments, message, tmp_path):
    done = gr_ris(*arguments.split(), cwd=tmp_path, timeout=20)
    assert (done.returncode, done.stdout) == (2, "")
    [line] = done.stderr.splitlines()
    assert message in line
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "command",
    [
        "",
        "ber",
        "ber qrm",
        "ber dpolsk",
        "ber stcm",
        "ber kmeans",
        "ber ssk",
        "beam",
        "bench",
        "clusters",
        "coverage",
        "element",
        "link",
        "link ssk",
        "calibrate qrm",
        "desk",
        "doctor",
        "plot",
        "receive",
        "reproduce",
        "demo",
    ],
)
def test_each_help_has_an_example(command):
    assert "Example: gr-ris " + command in gr_ris(*command.split(), "--help").stdout


@pytest.mark.parametrize(
    ("name", "start"), [("a.png", b"\x89PNG"), ("$a$.PDF", b"%PDF"), ("a.svg", b"<?xml")]
)
@pytest.mark.parametrize("snr", ["-16,40", "40"])
def test_plots_are_written_in_the_format_of_their_name(name, start, snr, tmp_path):
    gr_ris_json(
        "ber", "qrm", "--snr", snr, "--psk-bits", 1, "--frames", 99, "--plot", tmp_path / name
    )
    assert [path.read_bytes()[: len(start)] for path in tmp_path.iterdir()] == [start]


@pytest.mark.parametrize("engine", ["kernel", "flowgraph"])
def test_a_terminal_shows_progress_and_ctrl_c_keeps_the_finished_points(engine):
    ours, theirs = pty.openpty()
    flags = ["ber", "qrm", "--snr", "-20,50", "--max-bits", "1e15", "--engine", engine, "--json"]
    environment = os.environ | {"TERM": "xterm"}
    with started([*GR_RIS, *flags], stdout=subprocess.PIPE, stderr=theirs, env=environment) as job:
        os.close(theirs)
        shown = b""
        while b"50 dB" not in shown:
            shown += os.read(ours, 4096)
        job.send_signal(signal.SIGINT)
        with contextlib.suppress(OSError):  # The terminal closes when the job ends.
            while more := os.read(ours, 4096):
                shown += more
        result = json.loads(job.communicate(timeout=60)[0])
    os.close(ours)
    assert job.returncode == 1
    assert b"interrupted" in shown
    assert [point["snr_db"] for point in result["points"]] == [-20]


def test_the_demo_sends_the_readme_and_draws_every_panel(tmp_path):
    done = gr_ris("demo", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    assert f"{(ROOT / 'README.md').stat().st_size} bytes" in done.stdout
    assert "arrived intact" in done.stdout
    picture = imread(tmp_path / "gr-ris-demo.png")
    for panel in [
        p for row in np.array_split(picture, 2) for p in np.array_split(row, len(NAMES), 1)
    ]:
        # Count the coloured pixels.
        assert np.count_nonzero(np.ptp(panel[..., :3], axis=-1) > 0.3) > 300


@pytest.mark.parametrize("size", [0, 20_001, 100_001])
@pytest.mark.one_stack
@pytest.mark.slow
def test_the_demo_sends_any_file(size, tmp_path):
    file = tmp_path / os.fsdecode(b"[red] $\\x$ \xff.bin")
    file.write_bytes(np.random.default_rng(0).bytes(size))
    done = gr_ris("demo", file, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "[red] $\\x$" in done.stdout
    assert f" {size} bytes" in done.stdout
    assert "arrived intact" in done.stdout


@pytest.mark.one_stack
@pytest.mark.slow
def test_the_demo_fails_when_the_file_does_not_arrive(tmp_path):
    done = gr_ris("demo", "--snr-offset", -18, "--json", cwd=tmp_path)
    links = {link["scheme"]: link for link in json.loads(done.stdout)["links"]}
    assert (done.returncode, list(links)) == (1, NAMES)
    assert (links["dpolsk"]["complete"], links["kmeans"]["complete"]) == (False, True)


def test_the_demo_does_not_draw_over_the_file_that_it_sends(tmp_path):
    (tmp_path / "gr-ris-demo.png").write_text("precious")
    assert gr_ris("demo", "gr-ris-demo.png", cwd=tmp_path).returncode == 2
    assert (tmp_path / "gr-ris-demo.png").read_text() == "precious"


@pytest.mark.slow
def test_the_benchmark_agrees_with_its_peers_and_gives_ratios():
    result = gr_ris_json("bench")
    assert result["target"] == _ris.targets()[0]
    timed = {case["name"].split()[0].rstrip(",") for case in result["cases"]}
    assert timed >= {"qrm", "dpolsk", "stcm", "kmeans", "ssk", "emulator", "reflector"}
    for case in result["cases"]:
        assert list(case) == ["name", "rate", "peer", "peer_rate", "ratio", "copy_rate", "unit"]
        assert case["ratio"] == pytest.approx(case["rate"] / case["peer_rate"])
