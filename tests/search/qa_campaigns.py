"""Campaigns: their rows, their devices, going on after a kill, and the fit that reads them."""

import csv
import re
import subprocess
import sys
import time

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris.hardware import Driver, Meter, Positioner
from scipy.io import loadmat

from analyser import Analyser
from support import completed, gr_ris, gr_ris_json

SURFACE = ris.surface(2, 4, phase_levels=2, frequency=5e9)
PATTERNS = np.random.default_rng(0).integers(2, size=(5, 8))
HERTZ = [4.9e9, 5e9, 5.1e9]


def gain(pattern, hertz, position=0):
    return complex(
        2 + np.exp(1j * np.arange(8) * (hertz / 3e9 + position / 9)) @ (-1.0) ** pattern / 5
    )


class Lab(Driver, Positioner):
    """The board and the turntable. `meter` reads them, and drifts by `drift_db` a reading."""

    position, readings, drift_db, lags, fails_at = 0, 0, 0, False, None

    def __init__(self, **state):
        vars(self).update(state, moves=[], latest=0)
        lab = self

        class Tunable(Meter):
            def read(self):
                lab.readings += 1
                if lab.readings == lab.fails_at:
                    raise ConnectionError("unplugged")
                level = 20 * np.log10(abs(gain(lab.pattern, self.frequency, lab.position)))
                earlier, lab.latest = lab.latest, level + lab.drift_db * lab.readings
                return earlier if lab.lags else lab.latest

        self.meter = Tunable("mine://", HERTZ[0])

    def set(self, states):
        self.pattern = states

    def move(self, position):
        self.position = position
        self.moves.append(position)

    def measured(self, patterns=PATTERNS, hertz=HERTZ, positions=(-10, 0, 25), **options):
        options |= {"positioner": self, "positions": positions} if positions else {}
        return ris.search.measure(self, self.meter, patterns, hertz, surface=SURFACE, **options)


EXPECTED = np.array([[[gain(p, f, x) for x in (-10, 0, 25)] for f in HERTZ] for p in PATTERNS])


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_the_file_has_one_row_for_each_pattern_frequency_and_angle(tmp_path):
    campaign = (lab := Lab()).measured(out=tmp_path / "a.csv")
    assert campaign.power_db == pytest.approx(20 * np.log10(abs(EXPECTED)), abs=1e-3)
    assert (campaign.notices, lab.moves) == ([], [-10, 0, 25, -10])
    rows = rows_of(tmp_path / "a.csv")
    assert len(rows) == 45
    for row in rows:
        pattern = np.unpackbits(np.uint8([int(row["pattern_hex"], 16)]))
        expected = abs(gain(pattern, float(row["frequency_hz"]), float(row["angle_deg"])))
        assert float(row["power_db"]) == pytest.approx(20 * np.log10(expected), abs=1e-3)


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
def test_arrays_are_saved_beside_the_file(suffix, tmp_path):
    campaign = Lab(unit="m").measured(out=(out := tmp_path / f"a{suffix}"))
    arrays = loadmat(out) if suffix == ".mat" else np.load(out)
    assert np.array_equal(arrays["power_db"], campaign.power_db)
    assert np.array_equal(arrays["states"], PATTERNS)
    assert arrays["position_m"].ravel().tolist() == [-10, 0, 25]
    assert "position_m" in rows_of(tmp_path / "a.csv")[0]


@pytest.mark.parametrize(
    "resave",
    [lambda text: text[:-25], lambda text: "\ufeff" + text.replace(",", ";").replace("\n", "\r\n")],
)
def test_it_goes_on_from_a_file_that_was_cut_short_or_saved_by_a_spreadsheet(resave, tmp_path):
    with pytest.raises(ConnectionError):
        Lab(fails_at=30).measured(out=(out := tmp_path / "a.csv"))
    out.write_bytes(resave(out.read_text()).encode())
    campaign = Lab().measured(out=out)
    assert campaign.resumed >= 15
    assert campaign.power_db == pytest.approx(20 * np.log10(abs(EXPECTED)), abs=1e-3)
    assert [row["reading"] for row in rows_of(out)] == [str(k + 1) for k in range(45)]


@pytest.mark.parametrize(
    "other",
    [{"patterns": 1 - PATTERNS}, {"hertz": HERTZ[:2]}, {"positions": (0, 25)}, {"positions": ()}],
)
def test_another_campaign_leaves_the_file_as_it_is(other, tmp_path):
    Lab().measured(out=(out := tmp_path / "a.csv"))
    before = out.read_bytes()
    with pytest.raises(ValueError, match=r"another campaign|would lose its column"):
        Lab().measured(out=out, **other)
    assert out.read_bytes() == before


def test_more_positions_add_to_a_finished_campaign(tmp_path):
    Lab().measured(out=tmp_path / "a.csv", positions=(0,))
    assert Lab().measured(out=tmp_path / "a.csv").resumed == 15
    with pytest.warns(UserWarning, match="not fresh"):
        assert (lab := Lab()).measured(out=tmp_path / "a.csv").resumed == 45
    assert lab.readings == 0


def test_more_frequencies_keep_a_boards_beams(tmp_path):
    words = "measure --controller virtual --meter virtual --board openris --target-angle 50"
    flags = [*words.split(), "--out", tmp_path / "a.csv"]
    assert gr_ris_json(*flags)["readings"] == 1
    assert gr_ris_json(*flags, "--frequency", "3.4e9:1e8:3.9e9")["resumed"] == 1


def test_an_open_meter_is_tuned_even_for_the_first_frequency():
    campaign = Lab().measured(hertz=HERTZ[2], positions=())
    assert campaign.power_db[:, 0, 0] == pytest.approx(
        20 * np.log10(abs(EXPECTED[:, 2, 1])), abs=1e-3
    )


@pytest.mark.real_time
def test_a_software_radio_is_opened_anew_for_each_frequency():
    board, pattern = ris.board("openris"), np.arange(256) % 2
    channel = ris.fading_channel(board)
    with ris.hardware.Desk(board, channel, "openris", 60, 50) as desk:
        campaign = ris.search.measure(desk.url, desk.radio, [pattern, 0 * pattern], [3.4e9, 3.5e9])
    first, second = (
        20 * np.log10(abs(channel.state().response([(-1.0) ** pattern, np.ones(256)]))).ravel()
    )
    assert np.subtract(*campaign.power_db).ravel() == pytest.approx([first - second] * 2, abs=0.3)


def test_a_meter_that_lags_is_noticed_and_gives_the_right_rows():
    with pytest.warns(UserWarning, match="lag by one pattern"):
        campaign = Lab(lags=True).measured()
    assert campaign.power_db == pytest.approx(20 * np.log10(abs(EXPECTED)), abs=1e-3)


@pytest.mark.parametrize("plan", [{}, {"patterns": 200, "hertz": HERTZ[0], "positions": ()}])
def test_drift_is_noticed(plan):
    with pytest.warns(UserWarning, match="the readings drift"):
        Lab(drift_db=0.08).measured(**plan)


class Instruments(Analyser):
    """An analyser that follows its frequency, with a turntable that takes a moment to turn."""

    hertz, start, stop, points, sweeps, angle, arrives, has_lists = 0, 0, 0, 1, 0, 0, 0, True

    def command(self, text):
        names = {"FREQ:CENT": "hertz", "SENS1:FREQ:CW": "hertz", "SENS1:SWE:POIN": "points"}
        names |= {"SENS1:FREQ:STAR": "start", "SENS1:FREQ:STOP": "stop"} if self.has_lists else {}
        if (head := text.partition(" ")[0]) in names:
            return setattr(self, names[head], int(text.split()[1]))
        self.sweeps += text in ("INIT", "INIT1:IMM", "SENS1:SWE:MODE SING")
        return None if text == "SENS1:SWE:TYPE LIN" else super().command(text)

    def result(self):
        if self.points == 1:
            return super().result()
        return ",".join(f"{each.real:E},{each.imag:E}" for each in self.sweep)


class Turntable(Analyser):
    """It is at the angle that it was sent to only after it has twice said that it is busy."""

    angle = 0

    def command(self, text):
        if found := re.fullmatch(r"SK (\S+)", text):
            self.wanted, self.busy = float(found[1]) / 10, 2
        elif text == "DONE?":
            self.busy -= 1
            self.angle = self.wanted if self.busy < 0 else np.nan
            return "01"[self.busy < 0]
        return None


@pytest.mark.parametrize(
    ("kind", "has_lists", "sweeps"),
    [("fsw", True, 45), ("znb", True, 15), ("pna", True, 15), ("znb", False, 45)],
)
@pytest.mark.filterwarnings("ignore:.*tuned to each frequency in turn")
@pytest.mark.real_time
def test_an_analyser_is_tuned_or_gives_traces_while_a_turntable_turns(
    kind, has_lists, sweeps, tmp_path
):
    def measure():
        if meter.points > 1:
            return [
                gain(lab.pattern, f, table.angle)
                for f in np.linspace(meter.start, meter.stop, meter.points)
            ]
        value = gain(lab.pattern, meter.hertz, table.angle)
        return 20 * np.log10(abs(value)) if kind == "fsw" else value

    lab = Lab()
    with Instruments(measure, kind, 0, has_lists=has_lists) as meter, Turntable(None) as table:
        options = {
            "positioner": f"{table.url}?move=SK {{position}}&wait=DONE?&scale=10",
            "positions": [-10, 0, 25],
        }
        campaign = ris.search.measure(
            lab, meter.url, PATTERNS, HERTZ, surface=SURFACE, out=tmp_path / "a.csv", **options
        )
    assert campaign.power_db == pytest.approx(20 * np.log10(abs(EXPECTED)), abs=1e-3)
    assert sweeps < meter.sweeps <= sweeps + 17  # The others check the meter.
    assert ("phase_deg" in rows_of(tmp_path / "a.csv")[0]) == (kind != "fsw")
    if kind != "fsw":
        assert campaign.phase_deg == pytest.approx(np.angle(EXPECTED, deg=True), abs=1e-2)


def test_a_positioner_is_found_by_its_entry_point(tmp_path, monkeypatch):
    (tmp_path / "slide.py").write_text(
        "from gnuradio import ris\nclass Slide(ris.hardware.Positioner):\n"
        "    unit = 'm'\n    def move(self, position): pass"
    )
    (info := tmp_path / "slide-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: slide\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[gnuradio.ris.positioners]\nslide = slide:Slide\n")
    monkeypatch.syspath_prepend(tmp_path)
    lab = Lab()
    assert (
        ris.search.measure(
            lab, lab.meter, 2, 4.9e9, surface=SURFACE, positioner="slide://", positions=[0.1]
        ).unit
        == "m"
    )


def test_fit_reads_a_campaign_as_it_is_and_finds_the_board_at_each_frequency(tmp_path):
    truth = np.array([[0.5, -0.3 + 0.2j], [0.5, -0.45], [0.25, -0.1 - 0.15j]])
    rows = [
        f"{f},{k},{s.real},{s.imag}"
        for f, own in zip(HERTZ, truth, strict=True)
        for k, s in enumerate(own)
    ]
    (tmp_path / "cell.csv").write_text("\n".join(["frequency_hz,state,re,im", *rows, ""]))
    size = "rows = 8\ncolumns = 8\nfrequency = 5e9\nstuck = {3 = 1}\n"
    (tmp_path / "true.toml").write_text(size + 'element_response = "cell.csv"')
    (tmp_path / "guess.toml").write_text(size + "phase_levels = 2")
    room = ["--source-angle", "25", "--source-elevation", "10", "--distance", "3"]
    plan = (
        "--frequency 4.9e9:1e8:5.1e9 --target-angle -40,0,30 --positioner virtual --positions "
        "-70:5:70"
    )
    devices = "--controller virtual --meter virtual?mismatch=0&jitter=0.05&noise=-70"
    files = [
        "--board",
        tmp_path / "true.toml",
        "--out",
        tmp_path / "a.csv",
        "--plot",
        tmp_path / "a.png",
    ]
    assert gr_ris_json("measure", *plan.split(), *devices.split(), *room, *files)["readings"] == 261
    done = gr_ris(
        "fit",
        tmp_path / "a.csv",
        "--board",
        tmp_path / "guess.toml",
        *room,
        "--out",
        tmp_path / "b.toml",
    )
    assert (done.returncode, done.stderr) == (0, "")
    for hertz, states in zip(HERTZ, truth, strict=True):
        assert ris.board(tmp_path / "b.toml", frequency=hertz).states == pytest.approx(
            states, abs=0.01
        )


CAMPAIGN = """
import sys
from gnuradio import ris
surface, hertz = ris.surface(4, 4, phase_levels=2, frequency=5e9), [5e9, 5.1e9, 5.2e9, 5.3e9]
ris.search.measure("virtual", "virtual", int(sys.argv[1]), hertz, surface=surface, out=sys.argv[2])
print(open("/proc/self/status").read())
"""


def peak_megabytes(patterns, out):
    done = completed([sys.executable, "-c", CAMPAIGN, str(patterns), out])
    return int(re.search(r"VmHWM:\s*(\d+) kB", done.stdout)[1]) / 1000


@pytest.mark.slow
@pytest.mark.one_stack
def test_100000_readings_take_flat_memory_and_survive_a_kill(tmp_path):
    out = tmp_path / "a.csv"
    with subprocess.Popen([sys.executable, "-c", CAMPAIGN, "25000", out]) as first:
        while first.poll() is None and not (out.exists() and out.stat().st_size > 4e6):
            time.sleep(0.05)
        first.kill()
    kept = out.read_text().splitlines()[:-1]
    assert 40_000 < len(kept) < 80_000
    assert peak_megabytes(25_000, out) < peak_megabytes(10, tmp_path / "small.csv") + 15
    assert out.read_text().splitlines()[: len(kept)] == kept
    rows = rows_of(out)
    assert len({(row["pattern_index"], row["frequency_hz"]) for row in rows}) == len(rows) == 10**5
