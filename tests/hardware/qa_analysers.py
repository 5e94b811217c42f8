"""scpi:// meters, through the real PyVISA."""

import contextlib
import itertools
import math
import socket

import pytest
from gnuradio import ris
from gnuradio.ris.hardware import open_meter
from gnuradio.ris.hardware._emulators import OpenSourceRisBoard

from analyser import Analyser
from searches import Lab
from support import gr_ris


def counting():
    return itertools.count(-50).__next__


@pytest.mark.parametrize("kind", ["fsw", "rigol"])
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


@pytest.mark.parametrize("fault", ["9.91E37", "+9.9E+37", "-9.9e37", "nan", 0.7])
def test_an_invalid_or_late_reply_is_no_reading_and_spoils_no_other(fault):
    with (
        Analyser(counting(), faults={2: fault}) as analyser,
        open_meter(f"{analyser.url}?timeout=0.5", 1e9) as meter,
    ):
        first, failed, third = (meter.read() for _ in range(3))
    assert (first, math.isnan(failed), third) == (-50, True, -48)
    assert analyser.url.split(":")[-1] in meter.notice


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
        ("instrument=scope", ValueError, "must be one of fsw, znb, pna"),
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
