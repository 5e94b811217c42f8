"""What one command writes, another reads: every such pair that the manual promises.

The recordings of `gr-ris link` are tested in tests/link.
"""

import csv
import json
import shlex

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris.study import read_results, sweep
from scipy.io import loadmat

from support import CASES, gr_ris, gr_ris_json

SIZE = ["--rows", 4, "--columns", 6, "--frequency", 5.5e9]
SEARCH = ["search", "--controller", "virtual", "--meter", "virtual", "--readings", 40]
BEAM, COVERAGE = ["beam", "--angles", "-40:20:40"], ["coverage", "--points", 2]
BER = ["ber", "qrm", "--ris-bits", 2, "--frames", 4, "--frame-length", 64]


def silently(*words):
    done = gr_ris(*words)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def printed_to(path, *words):
    """Does what `gr-ris ... --json > path` does, and returns the object."""
    path.write_text(silently(*words, "--json"))
    return json.loads(path.read_text())


def patterns_of(result):
    """Returns the patterns in a command's JSON, with a row for each."""
    entries = result.get("beams", [result])
    return np.reshape([each.get("states", each.get("phases_deg")) for each in entries], (-1, 24))


@pytest.mark.parametrize(
    ("writer", "elements"),
    [
        (BEAM, []),
        (BEAM, ["--board", "opensourceris"]),
        ([*BEAM, "--one-pattern", "--target-angle", "-20,40"], ["--phase-levels", 3]),
        (COVERAGE, []),
        (COVERAGE, ["--phase-levels", 4]),
        (SEARCH, ["--phase-levels", 2]),
        (SEARCH, ["--phase-levels", 4]),
    ],
    ids=lambda words: " ".join(map(str, words[:2])),
)
def test_a_pattern_goes_to_beam_and_coverage(writer, elements, tmp_path):
    written = printed_to(path := tmp_path / "a.json", *writer, *SIZE, *elements)
    text = written.get("beams", [written])[0].get("pattern_hex")
    for reader, source in [(BEAM, path), (COVERAGE, path), (BEAM, text or path)]:
        read = json.loads(silently(*reader, *SIZE, *elements, "--pattern", source, "--json"))
        assert patterns_of(read) == pytest.approx(patterns_of(written)[:1], abs=0.002)


def test_the_beams_for_several_targets_come_back_as_they_were(tmp_path):
    flags = [*BEAM, *SIZE, "--phase-levels", 2, "--target-angle", "-45,0,20"]
    written = printed_to(tmp_path / "a.json", *flags)
    assert gr_ris_json(*flags, "--pattern", tmp_path / "a.json") == written


def test_a_search_of_two_boards_gives_a_beam_for_each(tmp_path):
    flags = [*SIZE, "--phase-levels", 2]
    found = printed_to(tmp_path / "a.json", *SEARCH, "--controller", "virtual", *flags)
    beams = gr_ris_json(*BEAM, *flags, "--pattern", tmp_path / "a.json")["beams"]
    assert [beam["states"] for beam in beams] == found["states"]


def test_the_pattern_of_a_steered_beam_is_read_from_numpy(tmp_path):
    for surface in (ris.surface(4, 6, frequency=5.5e9), ris.board("opensourceris")):
        beam = ris.beams.steer(surface, 20)
        for array in (beam.coefficients, beam.states)[: 1 + (beam.states is not None)]:
            np.save(tmp_path / "a.npy", array)
            assert np.allclose(
                ris.beams.read_pattern(tmp_path / "a.npy", surface), beam.coefficients
            )


def test_a_log_goes_to_its_search_and_to_beam(tmp_path):
    flags, log = [*SIZE, "--phase-levels", 2], tmp_path / "log.csv"
    silently(*SEARCH, *flags, "--log", log)
    first = log.read_text()
    assert gr_ris_json(*SEARCH[:-1], 60, *flags, "--log", log)["readings"] == 60
    assert log.read_text().startswith(first)
    beams = gr_ris_json(*BEAM, *flags, "--pattern", log)["beams"]
    logged = csv.DictReader(log.read_text().splitlines())
    assert [beam["pattern_hex"] for beam in beams] == [row["pattern_hex"] for row in logged]


@pytest.mark.parametrize(("suffix", "boards"), [(".npz", 1), (".mat", 1), (".mat", 2)])
@pytest.mark.one_stack
def test_a_fitted_channel_goes_to_read_channel_and_ber(suffix, boards, tmp_path):
    room, more = tmp_path / f"room{suffix}", ["--controller", "virtual"] * (boards - 1)
    flags = [*SEARCH[:-1], 100, *more, *SIZE, "--phase-levels", 2, "--out", room]
    found = gr_ris_json(*flags)
    channel = ris.files.read_channel(room).state()
    amplitude = channel.direct.item() + (-1) ** np.ravel(found["states"]) @ channel.cascade.ravel()
    assert 20 * np.log10(abs(amplitude)) == pytest.approx(found["after_db"], abs=1)
    flags = [*BER[:4], "--frames", 1, "--phase-levels", 2, "--channel-file", room, "--json"]
    assert json.loads(silently(*flags))["parameters"]["elements"] == 24 * boards


def test_a_fitted_channel_carries_a_link(tmp_path):
    room, text, copy = (tmp_path / name for name in ("room.npz", "a.txt", "b.txt"))
    text.write_text("Hello")
    silently(*SEARCH, *SIZE, "--phase-levels", 4, "--out", room)
    flags = ["--ris-bits", 2, "--phase-levels", 4, "--channel-file", room, "--snr", 90]
    done = gr_ris("link", "qrm", "--input", text, *flags, "--output", copy)
    assert done.returncode == 0, done.stderr
    assert copy.read_text() == "Hello"


def test_the_beams_of_beam_fit_to_the_states_that_made_them(tmp_path):
    flags = [*SIZE, "--source-angle", 20]
    board = ris.board("opensourceris", frequency=5.5e9)
    steered = ["--board", "opensourceris", "--target-angle", "-50,0,35", "--angles", "-60:10:60"]
    rows = [
        f"{beam['pattern_hex']},{angle},{gain}\n"
        for beam in gr_ris_json("beam", *flags, *steered)["beams"]
        for angle, gain in zip(beam["angles_deg"], beam["gain_db"], strict=True)
    ]
    (table := tmp_path / "a.csv").write_text("pattern_hex,angle_deg,power_db\n" + "".join(rows))
    silently("fit", table, *flags, "--pitch", "0.02,0.013", "--out", tmp_path / "element.csv")
    off, on = ris.files.read_element(tmp_path / "element.csv").states(5.5e9)
    assert on / off == pytest.approx(board.states[1] / board.states[0], abs=0.01)


def test_fitted_states_go_to_every_command_that_takes_an_element(tmp_path):
    fit = ["fit", CASES / "fit-explains-nothing/from-normal.csv", "--rows", 8, "--columns", 8]
    frequency, element = ["--frequency", 5.8e9], tmp_path / "element.csv"
    fitted = gr_ris_json(*fit, *frequency, "--out", element)
    read = json.loads(silently("element", element, "--json"))
    assert read["frequency_hz"] == 5.8e9
    for ours, theirs in zip(fitted["states"], read["states"], strict=True):
        assert theirs == pytest.approx(ours, abs=0.01)
    flags = [*frequency, "--element-response", element]
    again = json.loads(silently(*fit, *flags, "--json"))
    assert again["error_before_db"] == pytest.approx(fitted["error_after_db"], abs=0.001)
    for command in (BEAM, COVERAGE[:1], [*SEARCH, *SIZE[:4]], BER):
        silently(*command, *flags)


def test_the_json_of_element_is_named_as_no_elements_file(tmp_path):
    (table := tmp_path / "a.csv").write_text("state,magnitude_db,phase_deg\n0,-1,0\n1,-2,170\n")
    printed_to(tmp_path / "a.json", "element", table)
    done = gr_ris(*BEAM, "--element-response", tmp_path / "a.json")
    assert (done.returncode, "it is JSON" in done.stderr) == (2, True), done.stderr


def errors_of(results):
    return [point.errors for curve in results.curves for point in curve.points]


@pytest.mark.parametrize("suffix", [".json", ".csv", ".mat"])
def test_saved_results_are_resumed_read_and_plotted(suffix, tmp_path):
    flags, out = [*BER, "--vary", "elements=16,32"], tmp_path / f"a{suffix}"
    silently(*flags, "--snr", -20, "--out", out)
    silently(*flags, "--snr", "-20,-16", "--out", out)
    errors = [point["errors"] for point in gr_ris_json(*flags, "--snr", "-20,-16")["points"]]
    assert errors_of(read_results(out)) == errors
    if suffix == ".csv":
        assert [
            int(row["errors"]) for row in csv.DictReader(out.read_text().splitlines())
        ] == errors
    if suffix == ".mat":
        assert loadmat(out)["errors"].ravel().tolist() == errors
    silently("plot", out, "--out", tmp_path / "a.svg")
    assert "32" in (tmp_path / "a.svg").read_text()


@pytest.mark.parametrize(
    "flags",
    [[*BER, "--snr", "-20,10"], [*BER[:4], "--vary", "elements=16,32", "--target-ber", 0.1]],
    ids=["points", "targets"],
)
def test_printed_results_are_read_and_plotted_and_their_command_repeats_them(flags, tmp_path):
    printed = printed_to(path := tmp_path / "a.json", *flags, "--theory-frames", 8)
    results = read_results(path)
    assert errors_of(results) == [point["errors"] for point in printed["points"]]
    crossings = [curve.crossing.snr_db for curve in results.curves if curve.crossing]
    assert crossings == [target["snr_db"] for target in printed.get("targets", [])]
    silently("plot", path, "--out", tmp_path / "a.svg")
    assert gr_ris_json(*shlex.split(printed["command"])[1:])["points"] == printed["points"]


def test_the_results_of_a_sweep_in_python_are_resumed_and_plotted(tmp_path):
    def link():
        surface = ris.surface(4, 4)
        return ris.qrm(surface, ris_bits=2), ris.qrm_channel(surface, frame_length=64)

    options = {"frames": 4, "theory_frames": 0}
    sweep(link, [-10], out=tmp_path / "a.json", **options)
    sweep(link, [-10, -5], out=tmp_path / "a.json", **options)
    fresh = sweep(link, [-10, -5], **options)
    assert errors_of(read_results(tmp_path / "a.json")) == errors_of(fresh)
    silently("plot", tmp_path / "a.json", "--out", tmp_path / "a.svg")
