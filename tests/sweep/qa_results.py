"""Saved results: resuming from them, exporting them and plotting them."""

import csv
import json
import resource
import shutil
import signal
import subprocess
import time

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris.study import plot_results, read_results, sweep, write_results
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import loadmat

from links import SURFACE, qrm_link, room_link
from support import ELEMENT_TABLE, GR_RIS, ROOT, gr_ris, gr_ris_json, started

SAVED = ROOT / "tests/data/results-1.json"
FLAGS = ["ber", "qrm", "--vary", "ris-bits=2,3", "--snr", "-20,-17", "--frame-length", 8]


def assert_refused(done, message, status=2):
    [line] = done.stderr.splitlines()
    assert (done.returncode, message in line) == (status, True), line


@pytest.mark.parametrize("link", [lambda: qrm_link(5), lambda: room_link(3)])
@pytest.mark.one_stack
def test_refining_gives_what_a_fresh_run_gives_and_repeats_no_frame(link, tmp_path):
    out, steps = tmp_path / "a.json", []
    sweep(link, [-6], min_errors=20, out=out)
    fine = {"snr_db": [-6, -3], "target_ber": 0.02, "min_errors": 5000}
    assert sweep(link, **fine, out=out) == sweep(link, **fine) == read_results(out)
    again = sweep(
        link, [-6, -3], min_errors=20, out=out, progress=lambda _, text: steps.append(text)
    )
    assert (again.curves, steps) == (sweep(link, **fine).curves, ["theory"])


@pytest.mark.one_stack
def test_a_killed_run_goes_on_to_the_same_counts(tmp_path):
    flags, out = [*map(str, FLAGS), "--min-errors", "30000"], tmp_path / "a.json"

    def frames_saved():
        curves = json.loads(out.read_text())["curves"] if out.exists() else []
        return sum(count["frames"] for curve in curves for count in curve["counts"])

    for ending in (signal.SIGKILL, signal.SIGTERM):
        before = frames_saved()
        # With the slower engine, the run cannot end before the signal comes.
        with started([*GR_RIS, *flags, "--engine", "flowgraph", "--jobs", 1, "--out", out]) as job:
            while frames_saved() == before:
                assert job.poll() is None
                time.sleep(0.01)
            job.send_signal(ending)
            job.wait(60)
        assert job.returncode in (-signal.SIGKILL, 1)
    cut = frames_saved()
    assert gr_ris_json(*flags, "--out", out) == gr_ris_json(*flags)
    assert 0 < cut < frames_saved()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("ber qrm --vary ris-bits=2,3 --frame-length 9", "frame_length is 8 there, and 9 here"),
        ("ber qrm --vary ris-bits=2,3 --frame-length 8 --seed 2", "seed is 1 there"),
        ("ber qrm --vary ris-bits=2,3 --frame-length 8 --doppler 0.1", "doppler is None there"),
        ("ber qrm --vary ris-bits=3,4 --frame-length 8", "a curve for ris_bits 2"),
        ("ber ssk", "(of qrm)"),
    ],
)
def test_other_parameters_are_refused_and_the_file_stays(flags, message, tmp_path):
    out = shutil.copy(SAVED, tmp_path)
    assert_refused(gr_ris(*flags.split(), "--out", out), message)
    assert (tmp_path / SAVED.name).read_bytes() == SAVED.read_bytes()


def test_a_file_of_format_1_opens_and_goes_on(tmp_path):
    """The file was saved by a run with FLAGS, --min-errors 100 and --target-ber 0.01."""
    more = ["ber", "qrm", "--vary", "ris-bits=2:1:4", *FLAGS[4:], "--min-errors", 300]
    resumed = gr_ris_json(*more, "--theory-frames", 0, "--out", shutil.copy(SAVED, tmp_path))
    fresh = gr_ris_json(*more, "--theory-frames", 0)
    assert [point for point in fresh["points"] if point not in resumed["points"]] == []
    saved = json.loads(SAVED.read_text())["targets"]
    assert resumed["targets"] == [target | {"ebn0_db": None} for target in saved]


def test_a_change_that_no_parameter_shows_is_refused(tmp_path):
    def link(**options):
        return lambda: (ris.qrm(SURFACE), ris.fading_channel(SURFACE, **options))

    sweep(link(), 0, frames=5, out=tmp_path / "a.json")
    with pytest.raises(ValueError, match="channel, elements or design differ"):
        sweep(link(reflected_k=0.01), 0, frames=9, out=tmp_path / "a.json")


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:900], "damaged"),
        (lambda _: "", "damaged"),
        (lambda _: "[" * 100_000, "damaged"),
        (lambda _: '{"notes": "mine"}', "does not hold the results"),
        (lambda text: text.replace('"errors": ', '"errors": 1', 1), "checksum"),
        (lambda text: text.replace('"curves"', '"curvex"'), "'curves' is missing"),
        (lambda text: text.replace('"format": 1', '"format": 2'), "has format 2"),
    ],
)
def test_a_damaged_file_is_named_and_left_alone(damage, message, tmp_path):
    (out := tmp_path / "a.json").write_text(text := damage(SAVED.read_text()))
    assert_refused(gr_ris(*FLAGS, "--out", out), message)
    assert out.read_text() == text


JUNK = st.sampled_from([None, -1, 1e308, float("nan"), 10**400, "x", [], [[]], {}, True])


@given(st.data(), JUNK)
def test_any_wrong_value_in_printed_results_is_read_or_refused(tmp_path, data, junk):
    document = json.loads(SAVED.read_text())
    del document["curves"], document["checksum"]
    holder = data.draw(st.sampled_from([document, document["points"][0], document["targets"][0]]))
    holder[data.draw(st.sampled_from(sorted(holder)))] = junk
    (path := tmp_path / "a.json").write_text(json.dumps(document))
    try:
        assert read_results(path).curves
    except ValueError as error:
        assert str(path) in str(error)  # noqa: PT017


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_was_laid_out_anew_reads_the_same(encoding, tmp_path):
    text = json.dumps(json.loads(SAVED.read_text()), indent=2, sort_keys=True).replace(".0,", ",")
    text = text.replace('"seed": 1', '"seed": 1.0')
    (tmp_path / "a.json").write_text(text, encoding, newline="\r\n")
    assert read_results(tmp_path / "a.json") == read_results(SAVED)


def test_a_full_disk_is_named_and_the_earlier_results_stay(tmp_path):
    def no_room():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (999, 999))

    command = [*GR_RIS, *map(str, FLAGS), "--out", shutil.copy(SAVED, tmp_path)]
    done = subprocess.run(command, capture_output=True, text=True, preexec_fn=no_room)
    assert_refused(done, "cannot save", status=1)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [SAVED.read_bytes()]


def test_csv_holds_each_point_with_what_made_it_and_no_formula(tmp_path):
    shutil.copy(ELEMENT_TABLE, tmp_path / "=1+1.csv")
    flags = [*FLAGS, "--element-response", "=1+1.csv", "--frequency", 5.5e9, "--out", "a.csv"]
    result = gr_ris_json(*flags, cwd=tmp_path)
    with (tmp_path / "a.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    for row, point in zip(rows, result["points"], strict=True):
        assert all(float(row[k]) == v for k, v in (point.pop("varied") | point).items())
        assert (row["command"], row["version"], row["seed"]) == (
            result["command"],
            ris.__version__,
            "1",
        )
        assert row["element_response"] == "'=1+1.csv"
    assert read_results(tmp_path / "a.csv").command == result["command"]

    (tmp_path / "a.json").unlink()
    assert_refused(gr_ris(*flags, cwd=tmp_path), "a.csv exists")


def test_a_matlab_file_has_columns_and_parameters(tmp_path):
    results = read_results(SAVED)
    write_results(results, tmp_path / "a.mat")
    saved = loadmat(tmp_path / "a.mat", simplify_cells=True)
    rows = [(c.varied["ris_bits"], p.snr_db, p.ber) for c in results.curves for p in c.points]
    assert np.array_equal(np.transpose([saved[k] for k in ("ris_bits", "snr_db", "ber")]), rows)
    assert saved["targets"]["snr_db"].tolist() == [c.crossing.snr_db for c in results.curves]
    assert saved["command"] == results.command
    assert np.isnan(saved["parameters"].pop("candidates"))
    assert saved["parameters"] | {"candidates": None} == results.parameters


def test_a_parameter_that_is_named_as_a_column_does_not_hide_it(tmp_path):
    sweep(
        lambda bits: qrm_link(5, ris_bits=bits),
        0,
        vary={"bits": 2},
        frames=3,
        out=tmp_path / "a.mat",
    )
    saved = loadmat(tmp_path / "a.mat", simplify_cells=True)
    assert (saved["link_bits"], saved["bits"]) == (2, 30)


def test_plot_overlays_saved_and_printed_results_and_names_what_differs(tmp_path):
    (tmp_path / "ssk.json").write_text(gr_ris("ber", "ssk", "--snr", "-16,-14", "--json").stdout)
    files = ["plot", SAVED, tmp_path / "ssk.json", "--out", tmp_path / "a.svg"]
    assert gr_ris(*files).returncode == 0
    picture = (tmp_path / "a.svg").read_text()
    names = "QRM, 2 pattern bits, variant with Gray", "Alamouti SSK, variant", "exact ML rate"
    assert all(f"<!-- {name}" in picture for name in names)

    labels = ["--label", "_a", "--label", r"$\oops$", "--label", "<c>"]
    assert gr_ris(*files, *labels, "--title", r"$\bad{$").stderr == ""
    picture = (tmp_path / "a.svg").read_text()
    assert all(text in picture for text in ("_a", r"$\oops$", "&lt;c&gt;", r"$\bad{$"))
    assert_refused(gr_ris(*files, *labels[:2]), "3 curves to plot, but 1 labels")


@pytest.mark.parametrize(
    ("what", "label"), [({"snr_db": -9}, "Bit error rate"), ({"target_ber": 0.1}, "SNR for a BER")]
)
def test_single_points_are_drawn_against_the_varied_number(what, label, tmp_path):
    results = sweep(
        lambda **own: qrm_link(4, **own), vary={"psk_bits": range(3)}, frames=99, **what
    )
    plot_results(results, tmp_path / "a.svg")
    assert all(text in (tmp_path / "a.svg").read_text() for text in ("<!-- PSK bits -->", label))


def test_values_that_never_reach_the_target_are_marked(tmp_path):
    flags = "dpolsk --detector coherent --vary rotation-error=0,40 --target-ber 1e-2 --frames 200"
    gr_ris_json("ber", *flags.split(), "--frame-length", 64, "--plot", tmp_path / "a.svg")
    assert all(
        f"<!-- {text} -->" in (tmp_path / "a.svg").read_text() for text in ("never reached", "40")
    )


def test_a_channel_file_that_changed_in_any_draw_is_refused(tmp_path):
    hops = {"H": np.ones((16, 1, 500)), "G": np.full((1, 16, 500), 1j)}
    flags = ["ber", "qrm", "--channel-file", "c.npz", "--snr", 0, "--frames", 9, "--out", "a.json"]
    np.savez(tmp_path / "c.npz", **hops)
    gr_ris_json(*flags, cwd=tmp_path)
    hops["G"][0, 3, 250] = 0.9
    np.savez(tmp_path / "c.npz", **hops)
    assert_refused(gr_ris(*flags, cwd=tmp_path), "channel, elements or design differ")


def test_another_file_of_an_exports_name_is_left_alone(tmp_path):
    shutil.copy(SAVED, tmp_path / "a.json")
    (tmp_path / "a.csv").write_text("precious")
    assert_refused(gr_ris(*FLAGS, "--out", tmp_path / "a.csv"), "not an export of a.json")
    assert (tmp_path / "a.csv").read_text() == "precious"
    for _ in range(2):
        gr_ris_json(*FLAGS, "--min-errors", 100, "--out", tmp_path / "a.mat")


def drawn_link(calls, draws, changed=None):
    """Returns a link whose channel notes each frame that it draws, and differs in one frame."""
    surface = ris.surface(1, 8)

    def draw(seed, frame):
        calls.append(frame)
        cascade = np.exp(1j * np.arange(8) ** 2 * (1 + frame + 0.5 * (frame == changed)))
        return ris.channel_state(cascade.reshape(1, 8, 1), np.zeros((1, 1)))

    return lambda: (
        ris.qrm(surface, ris_bits=2),
        ris.custom_channel(surface, draw, frame_length=8, draws=draws),
    )


def test_a_channel_of_many_draws_is_drawn_only_where_it_is_used(tmp_path):
    for _ in range(2):
        sweep(drawn_link(calls := [], 10**6), 0, frames=10, out=tmp_path / "a.json")
        assert len(calls) < 60


@pytest.mark.parametrize("changed", [0, 7, 150, 299])
def test_a_change_in_any_draw_that_was_used_is_refused(changed, tmp_path):
    for frames in (100, 300):
        sweep(drawn_link([], 10**6), 0, frames=frames, out=tmp_path / "a.json")
    with pytest.raises(ValueError, match="channel, elements or design differ"):
        sweep(drawn_link([], 10**6, changed), 0, frames=400, out=tmp_path / "a.json")


def test_a_change_in_a_draw_that_was_not_used_gives_what_a_fresh_run_gives(tmp_path):
    sweep(drawn_link([], 500), 0, frames=100, out=tmp_path / "a.json")
    link = drawn_link([], 500, changed=100)
    assert sweep(link, 0, frames=200, out=tmp_path / "a.json") == sweep(link, 0, frames=200)


def test_a_file_whose_checksum_covers_all_draws_goes_on(tmp_path):
    """The file was saved by release 0.1.0, with drawn_link([], 500) and 10 frames."""
    out = shutil.copy(ROOT / "tests/data/results-1-draws.json", tmp_path)
    with pytest.raises(ValueError, match="channel, elements or design differ"):
        sweep(drawn_link([], 500, changed=250), 0, frames=5, out=out)
    for _ in range(2):
        [curve] = sweep(drawn_link(calls := [], 500), 0, frames=5, out=out).curves
        assert curve.points[0].frames == 10
    assert len(calls) < 60


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("qrm --min-errors 5 --max-bits 99", "--min-errors and --max-bits have no effect"),
        ("dpolsk --theory-frames 9", "--theory-frames has no effect, because this link's theory"),
        ("qrm --ris-bits 7 --psk-bits 6 --theory-frames 9", "because this link has no theory"),
    ],
)
def test_a_flag_of_the_sweep_that_has_no_effect_is_named(flags, message):
    assert_refused(gr_ris("ber", *flags.split(), "--snr", 30, "--frames", 1), message, status=0)


def test_a_sweep_without_points_is_named_when_others_are_plotted(tmp_path):
    (empty := read_results(SAVED)).curves.clear()
    with pytest.warns(UserWarning, match="sweep 2, of qrm, has no points to plot"):
        plot_results([read_results(SAVED), empty], tmp_path / "a.svg")
