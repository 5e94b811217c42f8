"""A search's log, and going on from it."""

import contextlib
import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from searches import Lab
from support import ROOT

STORED = ROOT / "tests/data/search-1.csv"


def interrupted(lab, after, readings, **options):
    def meter():
        if lab.count == after:
            raise KeyboardInterrupt
        return lab.read()

    with pytest.raises(KeyboardInterrupt):
        lab.search(readings, meter, **options)


@pytest.mark.parametrize("after", [0, 3, 20, 50, 71])
@pytest.mark.parametrize("method", ["fit", "greedy", "codebook"])
def test_the_same_call_goes_on_after_ctrl_c(after, method, tmp_path):
    lab, options = Lab("sight", 0, side=8), {"log": tmp_path / "a.csv", "method": method}
    interrupted(lab, after, 72, **options)
    saved = options["log"].read_text()
    assert len(saved.splitlines()) == 1 + after
    result = lab.search(72, **options)
    assert lab.count == result.readings == 72
    assert options["log"].read_text().startswith(saved)
    assert method != "fit" or lab.loss_db() < 1


@pytest.mark.parametrize(("after", "step_db"), [(30, -107), (60, 10), (71, -107)])
def test_a_search_goes_on_after_the_meters_unit_or_gain_has_changed(after, step_db, tmp_path):
    """An analyser that gave dBµV for the log now gives dBm, which is 107 dB less."""
    lab, log = Lab("sight", 0, side=8), tmp_path / "a.csv"
    interrupted(lab, after, 72, log=log)
    with pytest.warns(UserWarning, match="shifted to match the log's"):
        result = lab.search(72, lambda: lab.read() + step_db, log=log)
    assert (len(result.notices), lab.loss_db() < 1) == (1, True)
    assert result.after_db == pytest.approx(20 * np.log10(abs(lab.amplitude())), abs=1)


def test_a_transmitter_that_is_off_is_not_taken_for_another_gain(tmp_path):
    lab, log = Lab("sight", 0, side=8), tmp_path / "a.csv"
    interrupted(lab, 50, 72, log=log)
    with pytest.warns(UserWarning, match="drift"):
        assert lab.search(72, lambda: -90.0, log=log).after_db == -90


@pytest.mark.filterwarnings("ignore:.*lag by one pattern")
@pytest.mark.parametrize("missing", [1, 2, 3, 4, 5])
def test_a_lagging_search_keeps_its_budget_wherever_its_log_ends(missing, tmp_path):
    lab, queue, log = Lab("sight", 0, side=8), [-90], tmp_path / "a.csv"

    def lagging():
        queue.append(lab.read())
        return queue.pop(0)

    lab.search(80, lagging, log=log)
    assert lab.loss_db() < 1.5
    log.write_text("".join(log.read_text().splitlines(keepends=True)[:-missing]))
    assert lab.search(80, lagging, log=log).readings <= 80


def test_an_interrupted_search_leaves_its_best_pattern_so_far(tmp_path):
    lab = Lab("sight", 0)
    interrupted(lab, 30, 64, log=tmp_path / "a.csv")
    with (tmp_path / "a.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["purpose"] != "first"]
    best = max(rows, key=lambda row: float(row["power_db"]))
    assert best["pattern_hex"] == "0x" + np.packbits(lab.boards[0].held).tobytes().hex().upper()


def test_a_finished_search_only_sets_its_pattern_unless_it_gets_more_readings(tmp_path):
    lab = Lab("sight", 0, side=8, direct=0.2)
    first = lab.search(64, log=tmp_path / "a.csv")
    lab.boards[0].held = 0 * first.states
    with pytest.warns(UserWarning, match="its readings are not fresh"):
        again = lab.search(64, log=tmp_path / "a.csv")
    assert (lab.count, again.after_db) == (64, first.after_db)
    assert np.array_equal(lab.boards[0].held, first.states)
    assert lab.search(160, log=tmp_path / "a.csv").readings == lab.count == 160
    assert lab.loss_db() < 1


def stored_search(folder, change=lambda text: text, **options):
    """Goes on from the stored log of three-state elements, after `change` has saved it anew."""
    content = change(STORED.read_text())
    (folder / "a.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    lab = Lab("sight", 0, side=3, levels=3, phase=True)
    return lab, lab.search(20, log=folder / "a.csv", **{"method": "greedy"} | options)


@pytest.mark.filterwarnings("ignore:.*not fresh")
@pytest.mark.parametrize(
    "change",
    [
        lambda text: text,
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace(",", ";").replace(".", ",").replace("5500000000", "5,5E+09"),
        lambda text: text.strip(),
        lambda text: text + "21,2026-01-01T00:00:00.000+00:00,sea",
    ],
    ids=["as it is", "UTF-16", "spreadsheet", "no last line end", "cut within a row"],
)
def test_a_log_of_format_1_is_read_whole(change, tmp_path):
    lab, result = stored_search(tmp_path, change)
    with STORED.open() as file:
        rows = list(csv.DictReader(file))
    assert lab.count == 0
    assert result.powers_db.tolist() == [float(row["power_db"]) for row in rows]
    assert sum(int(s) << 2 * k for k, s in enumerate(result.states[::-1])) == int(
        rows[-1]["pattern_hex"], 16
    )


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (str, {"goal": "min"}, r"another search \(goal is max there, and min here\)"),
        (lambda text: text.replace("5500000000", "5600000000"), {}, "frequency_hz is 56"),
        (lambda text: text.replace(",1\n", ",2\n"), {}, "it has format 2"),
        (lambda text: text.replace("\n", ",mine\n"), {}, "would lose its column 'mine'"),
        (lambda text: text + "# The door was open.\n", {}, "would lose its remarks"),
        (lambda text: text.replace(",real,", ",virtual,"), {}, "meter is virtual there"),
        (lambda text: "precious\nnotes\n", {}, "not the whole log of a search"),
        (lambda text: text.replace(",first,", ",search,"), {}, "not in the order"),
        (lambda text: text.replace("0x00000", "0x00003"), {}, "an element has only 3 states"),
    ],
)
def test_another_file_is_refused_and_left_as_it_is(change, options, message, tmp_path):
    with pytest.raises(ValueError, match=f"a.csv: .*{message}"):
        stored_search(tmp_path, change, **options)
    assert (tmp_path / "a.csv").read_text() == change(STORED.read_text())


@pytest.mark.filterwarnings("ignore::UserWarning")
@given(st.data())
def test_a_damaged_log_goes_on_or_is_refused(tmp_path, data):
    def damaged(text):
        at = data.draw(st.integers(0, len(text)))
        return (
            text[:at]
            + data.draw(st.text("\n,-9ex", max_size=2))
            + text[at + data.draw(st.integers(0, 200)) :]
        )

    with contextlib.suppress(ValueError):
        assert np.isfinite(stored_search(tmp_path, damaged)[1].after_db)


@pytest.mark.parametrize(("goal", "step_db"), [("max", 40), ("min", -90)])
def test_a_pattern_that_ends_worse_than_the_blank_one_is_not_left_on_the_board(goal, step_db):
    lab = Lab("sight", 0, side=8, direct=0.2)

    def meter():  # The last reading but one is the blank pattern's.
        return lab.read() + step_db * (lab.count == 63)

    with pytest.warns(UserWarning, match="worse than the blank one"):
        result = lab.search(64, meter, goal=goal)
    assert result.gain_db == 0
    assert not result.states.any()
    assert not lab.boards[0].held.any()
