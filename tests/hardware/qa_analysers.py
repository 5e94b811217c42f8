"""scpi:// meters, through the real PyVISA."""

import contextlib
import itertools
import math
import re
import socket

import pytest
from gnuradio import ris
from gnuradio.ris.hardware import open_meter
from gnuradio.ris.hardware.emulators._boards import OpenSourceRisBoard
from gnuradio.ris.hardware.meters import _scpi

from analyser import Analyser
from searches import Lab
from support import gr_ris

pytestmark = pytest.mark.real_time


def counting():
    return itertools.count(-50).__next__


@pytest.mark.parametrize("kind", ["fsw", "rigol", "siglent", "fieldfox", "other"])
def test_each_reading_comes_from_a_sweep_that_began_after_the_call(kind):
    with (
        Analyser(counting(), kind, seconds=0.03) as analyser,
        open_meter(analyser.url, 5.5e9) as meter,
    ):
        assert [meter.read() for _ in range(3)] == [-50, -49, -48]
    assert "FREQ:CENT 5500000000" in analyser.heard
    assert (analyser.errors, meter.has_phase) == ([], False)


def test_a_busy_instrument_is_asked_until_its_sweep_is_done():
    with (
        Analyser(counting(), "rigol", 0.05) as analyser,
        open_meter(f"{analyser.url}?duration=", 1e9) as meter,
    ):
        assert [meter.read() for _ in range(2)] == [-50, -49]


def test_any_visa_resource_and_any_command_may_be_given():
    with Analyser(counting()) as analyser:
        url = f"scpi://TCPIP::127.0.0.1::{analyser.port}::SOCKET"
        with open_meter(f"{url}?instrument=fsw&span=1e+6&bandwidth=BAND 300&peak=", 1e9) as meter:
            assert meter.read() == -50
    assert {"FREQ:SPAN 1e+6", "BAND 300"} <= set(analyser.heard)
    assert not {"*IDN?", "CALC:MARK1:MAX"} & set(analyser.heard)


@pytest.mark.parametrize("kind", ["znb", "pna"])
def test_a_network_analyser_is_recognised_and_needs_about_one_reading_an_element(kind):
    lab = Lab("rayleigh", 0, side=8, phase=True)
    with Analyser(lab.read, kind) as analyser:
        result = lab.search(None, analyser.url)
    assert (result.readings, analyser.readings, analyser.errors) == (96, 96, [])
    assert lab.loss_db() < 0.5


@pytest.mark.parametrize(
    "fault", ["9.91E37", "+9.9E+37", "-9.9e37", "nan", "9.91E37 dBm", "9.91E37,0", "0 W", 0.7]
)
def test_an_invalid_or_late_reply_is_no_reading_and_spoils_no_other(fault):
    with (
        Analyser(counting(), faults={2: fault}) as analyser,
        open_meter(f"{analyser.url}?timeout=0.5", 1e9) as meter,
    ):
        first, failed, third = (meter.read() for _ in range(3))
    assert (first, math.isnan(failed), third) == (-50, True, -48)
    assert analyser.url.split(":")[-1] in meter.notice


def readings(query="", kind="fsw", measure=None, **state):
    with (
        Analyser(measure or counting(), kind, **state) as analyser,
        open_meter(f"{analyser.url}?{query}", 1e9) as meter,
    ):
        return [meter.read() for _ in range(3)]


LEVELS = pytest.approx([-50, -49, -48], abs=0.001)


@pytest.mark.parametrize("kind", ["fsw", "rigol", "siglent", "fieldfox"])
@pytest.mark.parametrize("unit", ["W", "DBUV"])
def test_an_analyser_that_was_left_in_another_unit_is_set_to_dbm(kind, unit):
    assert readings(kind=kind, unit=unit) == LEVELS


@pytest.mark.parametrize("unit", ["W", "WATT", "V", "VOLT", "AMP", "DBMV", "DBUV", "DBUA"])
def test_the_unit_that_an_analyser_reports_is_converted_to_dbm(unit):
    assert readings(f"unit=UNIT:POW {unit}") == LEVELS


@pytest.mark.parametrize("unit", ["W", "V"])
def test_a_linear_unit_that_cannot_be_asked_for_is_refused_with_advice_that_works(unit):
    with pytest.raises(
        ValueError, match=r"E-0\d', which looks like watts or volts.*unit=W.*unit=V"
    ):
        readings(kind="other", unit=unit)
    assert readings(f"unit={unit}", "other", unit=unit) == LEVELS


def test_an_analyser_that_leaves_the_query_for_its_unit_unanswered_still_reads():
    assert readings("errors=&timeout=0.5", "other") == LEVELS


def test_a_level_near_0_dbm_is_not_taken_for_watts():
    assert readings(measure=iter([0.5, 0.001, 0]).__next__) == [0.5, 0.001, 0]
    assert readings("unit=dBm", measure=lambda: 0.001) == [0.001] * 3
    assert readings(measure=lambda: 1, form="{:g}") == [1, 1, 1]


@pytest.mark.parametrize(
    ("reply", "dbm"),
    [
        ("-45.25 dBm", -45.25),
        ("9.8dBm\r", 9.8),
        ('"-45.25 DBM"', -45.25),
        ("-45.25 dB", -45.25),
        ("1E-8 W", -50),
        ("10 nW", -50),
        ("1 MW", 0),
        ("223.6068 mV", 0),
        ("106.9897 dBuV", 0),
        ("106.9897 dB\N{MICRO SIGN}V", 0),
        ("46.9897 dBmV", 0),
        ("-4.525000E+01,+0.000000E+00", -45.25),
        ("12.5,0", 12.5),
        ("-45.25,0,1.0E9", -45.25),
        ("1.0E9,-45.25", -45.25),
        ("1.0E9,0", 0),
        ("-45.25;1.0E9", -45.25),
        ("1.5 GHz, -45.25 dBm", -45.25),
        ("0.9E9,-80,1E9,-45.25,1.1E9,-81", -45.25),
        ("0,-46,1E-3,-45.25,2E-3,-47", -45.25),
        ("-80,-81,-45.25,-79,-82,", -45.25),
        ("-80,0,-45.25,0,-82,0", -45.25),
        ("#9000000026 -80, -81, -45.25, -79, -82", -45.25),
    ],
)
def test_a_level_is_found_in_each_shape_of_reply(reply, dbm):
    assert readings(faults={1: reply}) == pytest.approx([dbm, -49, -48], abs=0.001)


@pytest.mark.parametrize(
    "reply", ["3.1E-3,-4.2E-3", "-45.25,120.5", "-45,25", ".1,-.2,.3,.1,-.2,.1", "1E9", "-45 deg"]
)
def test_a_reply_without_one_clear_level_is_quoted(reply):
    with pytest.raises(ValueError, match=re.escape(repr(reply))):
        readings(faults={1: reply})


def test_in_zero_span_a_level_may_follow_its_time():
    assert readings("span=0", form="2.5E-3,{}") == LEVELS
    assert readings("span=0", form="{},0") == LEVELS


def test_the_advice_for_an_unclear_reply_works():
    with pytest.raises(ValueError, match=r"column=1.*phase=1"):
        readings(form="{},120.5")
    assert readings("column=1", form="{},120.5") == LEVELS
    assert readings("column=2", form="0.25,{}") == LEVELS
    assert readings("phase=1", measure=lambda: 0.003 - 0.004j) == [0.003 - 0.004j] * 3
    with pytest.raises(ValueError, match="the URL's column is 3"):
        readings("column=3", form="{},120.5")


def test_a_network_analysers_marker_may_give_a_level_or_a_complex_value():
    marker = "read=CALC:MARK1:Y?"
    assert readings(marker, "znb", form="{:E},0") == LEVELS
    assert readings(marker, "znb", lambda: 0.003 - 0.004j) == [0.003 - 0.004j] * 3
    with pytest.raises(ValueError, match="column=1"):
        readings(marker, "znb", form="{:E},120.5")


@pytest.mark.parametrize(
    "state", [{}, {"unit": "W"}, {"form": "{:+.6E},+0.000000E+00"}, {"form": "{:.4f} dBm"}]
)
def test_a_search_reports_the_true_levels_whatever_the_unit_and_the_shape(state):
    lab = Lab("rayleigh", 1, side=4)

    def level(states=None):
        return 20 * math.log10(abs(lab.amplitude(states))) - 60

    with Analyser(level, seconds=0, **state) as analyser:
        result = lab.search(32, analyser.url, method="greedy")
    true = level([0] * 16), level(result.states)
    assert (result.before_db, result.after_db) == pytest.approx(true, abs=0.001)
    assert (result.gain_db > 3, result.notices) == (True, [])


@pytest.mark.parametrize("kind", ["fsw", "rigol"])
@pytest.mark.parametrize("line", ["CALC:MARK1:Y?", "INIT;*OPC?", "SYST:ERR?"])
def test_a_reply_that_comes_twice_is_noticed_and_spoils_no_reading(line, kind):
    levels = [-50.0]
    with (
        Analyser(lambda: levels[-1], kind) as analyser,
        open_meter(analyser.url, 1e9) as meter,
    ):
        analyser.repeats, read = line, []
        for level in (-51, -52, -53, -54):
            levels.append(level)
            read.append(meter.read())
    assert sum(map(math.isnan, read)) == 1
    assert all(math.isnan(got) or got == true for got, true in zip(read, levels[1:], strict=True))
    assert "out of step" in meter.notice


@pytest.mark.parametrize("line", ["*IDN?", "SYST:ERR?", "UNIT:POW?", "SWE:TIME?"])
def test_a_reply_that_comes_twice_during_the_set_up_is_not_taken_for_another(line):
    read = readings("unit=UNIT:POW DBUV", "rigol", repeats=line)
    assert read[1:] == pytest.approx([-49, -48], abs=0.001)
    assert math.isnan(read[0]) or read[0] == pytest.approx(-50, abs=0.001)


def test_a_rigol_has_its_own_port_and_a_closed_default_port_says_so(monkeypatch):
    assert (_scpi.SCPI_PORT, _scpi._RIGOL_PORT) == (5025, 5555)
    with Analyser(counting(), "rigol") as analyser, socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        monkeypatch.setattr(_scpi, "SCPI_PORT", unused.getsockname()[1])
        monkeypatch.setattr(_scpi, "_RIGOL_PORT", analyser.port)
        with pytest.raises(ConnectionError, match=r"add \?instrument=rigol"):
            open_meter("scpi://127.0.0.1", 1e9)
        with open_meter("scpi://127.0.0.1?instrument=rigol", 1e9) as meter:
            assert meter.read() == -50


def test_a_search_repeats_a_failed_reading_within_its_budget():
    lab = Lab("sight", 0)
    with (
        Analyser(lab.read, faults={3: "9.91E37", 30: "9.9E37"}) as analyser,
        pytest.warns(UserWarning, match="no reading"),
    ):
        result = lab.search(70, analyser.url)
    assert (analyser.readings, result.purposes.count("failed")) == (70, 2)
    assert lab.loss_db() < 1.5


def test_stale_sweeps_are_noticed_and_allowed_for():
    lab = Lab("sight", 0)
    with Analyser(lab.read) as analyser, pytest.warns(UserWarning, match="lag by one pattern"):
        lab.search(140, f"{analyser.url}?single=")
    assert analyser.readings <= 140
    assert lab.loss_db() < 1.5


@pytest.mark.parametrize(
    ("query", "error", "message"),
    [
        ("span=SPAN 5", ValueError, r"refuses 'SPAN 5' \(-113.*\?span=COMMAND"),
        ("instrument=znb", ValueError, "refuses 'INIT1:CONT OFF'"),
        ("instrument=scope", ValueError, "the URL's instrument must be one of fsw, znb, pna"),
        ("unit=UNIT DBM", ValueError, "refuses 'UNIT DBM'"),
        ("unit=furlong", ValueError, "the URL's unit must be a command, or a unit"),
        ("column=-1", ValueError, "the URL's column must be from"),
        ("phase=yes", ValueError, "the URL's phase must be one of"),
        ("column=1&phase=1", ValueError, "column or phase=1"),
        ("duration=SYST:ERR?", ValueError, "the URL's duration"),
        ("read=FETCH", ValueError, "must be a query"),
        ("colour=red", ValueError, "no setting 'colour'"),
        ("errors=ERR?&timeout=0.2", TimeoutError, r"does not answer 'ERR\?'"),
    ],
)
def test_a_wrong_setting_is_named_before_any_reading(query, error, message):
    with Analyser(counting()) as analyser, pytest.raises(error, match=message):
        open_meter(f"{analyser.url}?{query}", 1e9)


def test_a_refused_peak_search_is_named_at_the_first_reading():
    with (
        Analyser(counting()) as analyser,
        open_meter(f"{analyser.url}?peak=PEAK", 1e9) as meter,
        pytest.raises(ValueError, match="refuses 'PEAK'"),
    ):
        meter.read()


def test_there_is_no_default_address_and_a_closed_port_is_named():
    with pytest.raises(ValueError, match="needs the instrument's address"):
        open_meter("scpi://", 1e9)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(ConnectionError, match=f"::{unused.getsockname()[1]}::SOCKET"):
            open_meter("scpi://{}:{}".format(*unused.getsockname()), 1e9)


def test_the_command_goes_on_from_its_log_after_the_meter_was_lost(tmp_path):
    lab = Lab("sight", 0)
    board = OpenSourceRisBoard(lab.boards[0].set, latency_timer=0.001)
    flags = [
        "--controller",
        board.url,
        "--frequency",
        5.5e9,
        "--readings",
        64,
        "--log",
        tmp_path / "a.csv",
    ]
    with contextlib.closing(board):
        with Analyser(lab.read, faults=dict.fromkeys(range(31, 40), "9.91E37")) as analyser:
            done = gr_ris("search", *flags, "--meter", analyser.url)
        assert (done.returncode, "no valid reading in 3 tries" in done.stderr) == (1, True)
        saved = (tmp_path / "a.csv").read_text()
        assert len(saved.splitlines()) == 1 + 33
        with Analyser(lab.read) as analyser:
            assert gr_ris("search", *flags, "--meter", analyser.url).returncode == 0
    assert analyser.readings == 64 - 33
    assert (tmp_path / "a.csv").read_text().startswith(saved)
    assert lab.loss_db() < 1.5


def test_a_labs_own_meter_is_found_through_its_entry_point(tmp_path, monkeypatch):
    (info := tmp_path / "mine-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: mine\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[gnuradio.ris.meters]\nmine = my_meter:Mine\n")
    source = "from gnuradio import ris\nclass Mine(ris.hardware.Meter):\n"
    (tmp_path / "my_meter.py").write_text(
        source + "    read = lambda self: float(self.url.netloc)\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    assert ris.hardware.open_meter("mine://-7", 1e9).read() == -7
    with pytest.raises(ValueError, match="one of scpi://, usrp://, soapy://, mine://"):
        open_meter("other://", 1e9)
