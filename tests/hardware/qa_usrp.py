"""Links through the stock gr-uhd blocks, the virtual USRP and the emulated controllers.

Each test names its radio, so UHD never searches the network. The tests run in real time, at normal
priority and beside other work. Their symbol rates and queue depths therefore allow the host to wake
up about 50 ms late.
"""

import contextlib
import json
import os
import re
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris.hardware._usrp import _VIRTUAL_MODULE

from mocks import SerialMock
from support import GR_RIS, gr_ris, started

RADIO = "--usrp type=virtual --frequency 5.5e9"
# A queue of 64 timed commands, as the larger USRPs have, lasts a quarter of a second.
PINS = "--usrp type=virtual,depth=64 --controller gpio://FP0?depth=64 --symbol-rate 250"
QRM = f"qrm --phase-levels 2 --ris-bits 2 --frequency 5.5e9 {PINS}"
STCM = f"stcm --frequency 5.5e9 {PINS}"


@pytest.fixture
def start(tmp_path_factory):
    """Starts a command in a folder of its own. `content`, if given, is the file that it sends."""

    def run(command, content=None):
        folder = tmp_path_factory.mktemp("link")
        if content is not None:
            (folder / "in").write_bytes(content)
            command += " --input in --output out"
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        process = stack.enter_context(
            started([*GR_RIS, *command.split(), "--json"], cwd=folder, **pipes)
        )
        process.output = folder / "out"
        return process

    with contextlib.ExitStack() as stack:
        yield run


def result(process, status=0):
    printed, said = process.communicate()
    assert process.returncode == status, printed + said
    return json.loads(printed)


def assert_delivered(process, content):
    assert result(process).keys() >= {"underflows", "overflows", "late_bursts", "late_commands"}
    assert process.output.read_bytes() == content


@pytest.mark.timeout(600)
def test_files_cross_both_boards_and_a_radio_with_a_short_queue(start):
    """The transfers all run at once, since they spend most of their time waiting."""
    boards = f"{RADIO} --symbol-rate 20 --fec none --controller"
    commands = [
        f"link qrm --ris-bits 1 --sounding-groups 16 {boards} opensourceris://virtual",
        # The radios are 7 kHz apart.
        f"link dpolsk --sounding-groups 4 --frequency-offset 350 {boards} openris://virtual",
        f"link stcm {RADIO} --controller gpio://FP0 --symbol-rate 40",
    ]
    for process in [start(command, b"Hi") for command in commands]:
        assert_delivered(process, b"Hi")


@pytest.mark.timeout(400)
def test_files_cross_on_the_pins_and_half_a_slot_of_lag_needs_calibration(start):
    data = np.random.default_rng(0).bytes(200)
    commands = [
        f"link {QRM} --controller gpio://FP0?strobe=7&depth=64",
        f"link {STCM}",
        f"link {STCM} --lag 0.5 --calibrate",
    ]
    broken = start(f"link {STCM} --lag 0.5 --fec none", data[:60])
    for process in [start(command, data) for command in commands]:
        assert_delivered(process, data)
    assert result(broken, status=1)["packets_received"] == 0


def test_a_dead_radio_link_says_in_seconds_what_it_waits_for(start):
    link = start(f"link stcm {RADIO} --controller gpio://FP0 --symbol-rate 20 --snr -40", b"Hi")
    notice = next(line for line in link.stderr if line.startswith("gr-ris:"))
    slots, seconds = re.search(
        r"heard nothing. A packet lasts (\d+) slots \((.*) s\)", notice
    ).groups()
    assert float(seconds) == pytest.approx(int(slots) / 20, abs=0.06)


def test_calibration_measures_the_lag_and_the_pace(start):
    board = f"qrm {RADIO} --controller opensourceris://virtual --symbol-rate 10"
    pins, slow = start(f"calibrate {QRM} --lag -2.25"), start(f"calibrate {board} --lag 1")
    pins, slow = result(pins), result(slow)
    assert (pins["lag"], pins["timing_offset"]) == pytest.approx((-0.009, 0.009), abs=1e-4)
    assert slow["lag"] == pytest.approx(0.1, abs=0.025)
    assert 10 < slow["switching_rate"] < 158 < pins["switching_rate"]


def test_a_stalled_host_shows_in_the_counts(start):
    desk = start("desk stcm --controller gpio:// --symbol-rate 250")
    addresses = json.loads(desk.stdout.readline())
    link = start(f"link {STCM} --usrp {addresses['usrp']},depth=64 --record take", bytes(400))
    while not any(path.stat().st_size > 8e6 for path in link.output.parent.glob(".*")):
        assert link.poll() is None
        time.sleep(0.02)
    link.send_signal(signal.SIGSTOP)
    time.sleep(1.5)
    link.send_signal(signal.SIGCONT)
    counts = result(link)
    assert min(counts[name] for name in ("underflows", "overflows", "late_commands", "resent")) > 0


def test_ctrl_c_stops_the_transmitter_and_frees_the_port(start):
    with SerialMock() as mock:
        link = start(f"link qrm {RADIO} --controller {mock.url} --symbol-rate 25", b"Hi")
        while len(mock.heard) <= 20:  # The first commands only measure the board's speed.
            assert link.poll() is None
            time.sleep(0.02)
        link.send_signal(signal.SIGINT)
        assert "interrupted" in link.communicate(timeout=10)[1]
        assert (link.returncode, link.output.exists()) == (1, False)
        ris.hardware.controller(ris.board("opensourceris"), mock.url, 1).close()


def test_an_unplugged_board_ends_a_link_with_its_cause(start):
    with SerialMock() as mock:
        link = start(f"link qrm {RADIO} --controller {mock.url} --symbol-rate 25", b"Hi")
        while len(mock.heard) <= 20:
            assert link.poll() is None
            time.sleep(0.02)
    assert "was it unplugged?" in link.communicate(timeout=90)[1].splitlines()[-1]
    assert link.returncode == 1


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("stcm --usrp type=virtual --controller gpio://FP0", "nothing transmits without"),
        (f"stcm {RADIO}", "nothing transmits without"),
        ("stcm --controller gpio://FP0", "--controller is for a radio"),
        (f"{STCM} --mirrors 5", "needs 10 pins, but the radio has 8 for it: 4 would fit"),
        (f"{STCM} --receivers 3", "2 channels a side"),
        (f"{STCM} --controller gpio://GPIOA", "no GPIO bank 'GPIOA': it has FP0"),
        (f"{STCM} --frequency 28e9", "cannot tune to"),
        (f"{STCM} --tx-gain 90", "from 0 to 76 dB"),
        (f"{STCM} --samples-per-symbol 4", "cannot run at 1000 samples a second"),
        (f"{QRM} --sounding-groups 128", "needs 9 pins, .* 64 --sounding-groups would fit"),
        (
            f"{QRM} --controller gpio://FP0?pins=1",
            "4 patterns needs 2 pins, .* 2 patterns would fit",
        ),
        (f"qrm {RADIO} --controller gpio://FP0", "takes any phase"),
        (f"qrm {RADIO} --controller opensourceris://virtual --symbol-rate 500", "it can hold"),
    ],
)
def test_a_link_that_cannot_work_is_refused_in_one_line(flags, message, tmp_path):
    (tmp_path / "in").write_text("Hi")
    done = gr_ris("link", *flags.split(), "--input", "in", "--output", "out", cwd=tmp_path)
    assert done.returncode == 2
    assert re.search(message, done.stderr.splitlines()[-1])


@pytest.mark.parametrize("args", ["", "master_clock_rate=32e6"])
def test_a_radio_must_be_named(args):
    with pytest.raises(ValueError, match="must name the device"):
        ris.hardware.usrp_receiver(ris.packet_format(ris.stcm()), args, 1e9)


STOCK_BLOCKS = """
import sys
from gnuradio import uhd

sink = uhd.usrp_sink(sys.argv[1], uhd.stream_args("fc32"))
start = sink.get_time_now().get_real_secs()
for k in range(1, 6):
    sink.set_command_time(uhd.time_spec(start + k / 2))
    sink.set_gpio_attr("FP0", "OUT", k, 0xFF, 0)
    print(int(2 * (sink.get_time_now().get_real_secs() - start) + 0.1), end=" ")
"""


def test_uhd_loads_the_radio_as_a_module_and_its_queue_blocks_at_three():
    with ris.hardware.Desk(None, ris.mirror_channel(), "gpio", 20, 100) as desk:
        environment = os.environ | {"UHD_MODULE_PATH": str(_VIRTUAL_MODULE)}
        printed = subprocess.check_output(
            [sys.executable, "-c", STOCK_BLOCKS, desk.usrp], env=environment
        )
    assert printed.split()[-5:] == b"0 0 0 1 2".split()
