"""usrp:// and soapy:// as meters and as a link's receiver, through the real gr-uhd and gr-soapy."""

import json
import os
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris.hardware import Desk, open_driver, open_meter

from support import completed, gr_ris_json

pytestmark = pytest.mark.real_time

BOARD = ris.board("openris")


@pytest.fixture
def desk():
    """A desk whose one wave is strong with the pattern `focused`."""
    cascade = np.exp(0.9j * np.arange(256))
    channel = ris.custom_channel(BOARD, lambda seed, frame: ris.channel_state(cascade))
    with Desk(BOARD, channel, "openris", 20, 100) as desk:
        desk.cascade, desk.focused = cascade, (cascade.real < 0).astype(np.uint8)
        yield desk


def true_db(desk, states):
    """The desk scales the sum of all paths to 1, and the tone has 0.7 of full scale."""
    return 20 * np.log10(0.7 * abs(BOARD.states[states] @ desk.cascade) / 256)


@pytest.mark.parametrize("model", ["b210", "x310", "n320"])
def test_a_usrp_reads_its_own_tone_and_never_the_pattern_before(desk, model):
    half = np.where(np.arange(256) < 64, 1 - desk.focused, desk.focused).astype(np.uint8)
    with (
        open_driver(desk.url, BOARD) as board,
        open_meter(f"usrp://{desk.usrp},model={model}", 3.5e9) as meter,
    ):
        errors = []
        for states in [desk.focused, half] * 5:
            board.set(states)
            errors.append(meter.read() - true_db(desk, states))
    # The two patterns are 6 dB apart. An underflow on a busy computer can only lower a reading.
    assert max(errors) < 0.5
    assert np.median(errors[::2]) > -1
    assert meter.notice is None


def test_a_search_with_a_usrp_focuses_the_board(desk):
    result = ris.search.find_pattern(desk.url, f"usrp://{desk.usrp}", 3.5e9, readings=64)
    assert true_db(desk, result.states) > true_db(desk, desk.focused) - 1


@pytest.mark.parametrize(
    ("ending", "message"),
    [("?tone=0", "hears no tone"), (",loss=40?tx_gain=60&rx_gain=40", "clips")],
)
def test_a_silent_or_clipped_usrp_says_so(desk, ending, message):
    with open_meter(f"usrp://{desk.usrp}{ending}", 3.5e9) as meter:
        for _ in range(6):
            meter.read()
    assert message in meter.notice


@pytest.mark.parametrize(
    ("url", "message"),
    [
        ("usrp://", "`meter` must name the device"),
        ("usrp://{}?rx_gain=99", "RX gain goes from 0 to 76"),
        ("usrp://{}?rx_antenna=TX/RX", "cannot receive while it transmits"),
        ("usrp://{}?rx_antenna=TX/RX&rx_subdev=A:A", "cannot receive while it transmits"),
        ("usrp://{}?clock_source=moon", "has no clock_source 'moon'"),
        ("usrp://{}?seconds=9", "the URL's seconds must be"),
        ("soapy://driver=emulated?buffer=-1", "the URL's buffer must be"),
        ("soapy://", "must name the driver"),
        ("soapy://serial=1", "must name the driver"),
    ],
)
def test_a_wrong_setting_is_refused_and_nothing_is_discovered(desk, url, message):
    with pytest.raises(ValueError, match=message):
        open_meter(url.format(desk.usrp), 3.5e9)


@pytest.fixture(scope="module")
def soapy_plugins(tmp_path_factory):
    pytest.importorskip("gnuradio.soapy", reason="this GNU Radio has no gr-soapy")
    folder, source = tmp_path_factory.mktemp("soapy"), Path(__file__).with_name("soapy_receiver.cc")
    flags = ["-std=c++17", "-O1", "-shared", "-fPIC", "-pthread", "-Wall", "-Wextra", "-Werror"]
    flags += [f"-idirafter{sys.prefix}/include", f"-L{sys.prefix}/lib", "-lSoapySDR"]
    done = completed([os.environ.get("CXX", "c++"), source, "-o", folder / "emulated.so", *flags])
    assert done.returncode == 0, done.stderr
    return folder


# SoapySDR loads its modules only once, so each test has a process of its own.
READ_LEVELS = """
import json, os, struct, sys, time
from gnuradio import ris

url, frequency, *levels = sys.argv[1:]
file, readings = os.open("level", os.O_WRONLY | os.O_CREAT), []
try:
    with ris.hardware.open_meter(url, float(frequency)) as meter:
        for level in map(float, levels):
            os.pwrite(file, struct.pack("f", level), 0)
            readings.append(meter.read())
    print(json.dumps([readings, meter.notice]))
except (OSError, ValueError) as error:
    print(json.dumps([readings, repr(error)]))
"""


@pytest.fixture
def soapy_readings(soapy_plugins, tmp_path):
    def run(levels, query="", delay=0, frequency=1e9):
        url = f"soapy://driver=emulated,level=level,delay={delay}?rate=1e6&{query}"
        environment = os.environ | {"SOAPY_SDR_PLUGIN_PATH": str(soapy_plugins)}
        command = [sys.executable, "-c", READ_LEVELS, url, frequency, *levels]
        done = completed(command, 60, cwd=tmp_path, env=environment)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout.splitlines()[-1])

    return run


# With a delay of 40 buffers, the samples are five times as old as the setting buffer allows for.
@pytest.mark.parametrize(("delay", "query"), [(0, ""), (40, "buffer=32768")])
def test_soapy_reads_the_tone_beside_its_own_dc_and_no_stale_sample(soapy_readings, delay, query):
    levels = [0.5, 0.05, 0.5, 0.01]
    readings, notice = soapy_readings(levels, query, delay)
    assert np.allclose(readings, 20 * np.log10(levels), atol=0.2)
    assert notice is None


@pytest.mark.parametrize(
    ("levels", "options", "message"),
    [
        ([0.2], {"query": "gain=40"}, "the receiver clips"),
        ([0] * 6, {"query": "buffer=8192"}, "hears no tone"),
        ([0.5, -1], {}, "ConnectionError.*gives no samples"),
        ([], {"query": "gain=41"}, "ValueError.*goes from 0 to 40 dB"),
        ([], {"query": "rate=1e8"}, "ValueError.*refuses its settings"),
        ([], {"frequency": 5.5e9}, "ValueError.*cannot tune"),
    ],
)
def test_a_fault_of_a_soapy_receiver_is_named(soapy_readings, levels, options, message):
    assert re.search(message, soapy_readings(levels, **options)[1])


@pytest.mark.parametrize(("device", "rate"), [("", 2e6), (",only_rate=1.25e6", 1.25e6)])
def test_a_file_crosses_a_soapy_receiver_from_an_external_tone(
    soapy_plugins, tmp_path, device, rate
):
    """The second receiver has no rate with a whole number of samples in a slot."""
    (tmp_path / "level").write_bytes(np.float32(0.6).tobytes())
    (tmp_path / "file").write_bytes(data := bytes(range(256)) * 8)
    surface = ris.surface(8, 8, phase_levels=2)
    with Desk(surface, ris.fading_channel(surface, direct_ratio=1), "sequencer", 20, 1e5) as desk:
        path = re.search(r"desk=[^,]+", desk.usrp)[0]
        flags = ["--radio", f"soapy://driver=emulated,level=level,delay=20,{path}{device}"]
        flags += ["--controller", desk.url, "--frequency", 1e9, "--phase-levels", 2]
        flags += ["--elements", 64, "--input", "file", "--output", "copy"]
        environment = os.environ | {"SOAPY_SDR_PLUGIN_PATH": str(soapy_plugins)}
        result = gr_ris_json("link", "qam", *flags, cwd=tmp_path, env=environment)
    assert (tmp_path / "copy").read_bytes() == data
    assert result["sample_rate"] == rate
