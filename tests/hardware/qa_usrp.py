"""Links through the stock gr-uhd blocks, the virtual USRP and the emulated controllers.

Each test names its radio, so UHD never searches the network. The tests run in real time, at normal
priority and beside other work. Their symbol rates and queue depths therefore allow the host to wake
up about 50 ms late.
"""

import contextlib
import json
import re
import signal
import subprocess
import time
from datetime import UTC, datetime

import numpy as np
import pytest
from gnuradio import ris

from mocks import SerialMock
from support import GR_RIS, gr_ris, started

pytestmark = pytest.mark.real_time
RADIO = "--usrp type=virtual --frequency 5.5e9"
# An X310's queue of timed commands lasts a quarter of a second at this rate.
PINS = "--usrp type=virtual,model=x310 --controller gpio://FP0 --symbol-rate 250"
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


@pytest.mark.slow
@pytest.mark.timeout(600)
@pytest.mark.one_stack
def test_files_cross_both_boards_and_a_radio_with_a_short_queue(start):
    """The transfers all run at once, since they spend most of their time waiting."""
    boards = f"{RADIO} --symbol-rate 20 --fec none --controller"
    commands = [
        f"link qrm --ris-bits 1 --sounding-groups 16 {boards} opensourceris://virtual",
        # The radios are 7 kHz apart.
        f"link dpolsk --sounding-groups 4 --frequency-offset 350 {boards} openris://virtual",
        f"link stcm --receivers 1 {RADIO} --controller gpio://FP0 --symbol-rate 40",
    ]
    for process in [start(command, b"Hi") for command in commands]:
        assert_delivered(process, b"Hi")


@pytest.mark.slow
@pytest.mark.one_stack
def test_files_cross_on_the_pins_also_with_half_a_slot_of_lag(start):
    data = np.random.default_rng(0).bytes(200)
    commands = [
        f"link {QRM} --controller gpio://FP0?strobe=7 --tx-subdev B:0 --rx-subdev B:0",
        f"link {STCM} --usrp type=virtual,depth=64 --controller gpio://FP0?depth=64",
        f"link {STCM} --lag 0.5 --calibrate",
    ]
    unaided = start(f"link {STCM} --lag 0.5", data[:60])
    for process in [start(command, data) for command in commands]:
        assert_delivered(process, data)
    assert "the surface switches 0.5 slots too late" in unaided.communicate()[1]
    assert unaided.output.read_bytes() == data[:60]


def test_a_recording_from_a_radio_says_where_when_and_on_what_it_was_made(start):
    before = datetime.now(UTC)
    link = start(f"link {STCM} --usrp type=virtual,model=n320,serial=AB12 --record take", b"Hi")
    assert result(link)["sample_rate"] == 256_000
    metadata = json.loads(link.output.with_name("take.sigmf-meta").read_text())
    [capture], keys = metadata["captures"], metadata["global"]
    assert capture["core:frequency"] == pytest.approx(5.5e9, abs=1)
    assert before < datetime.fromisoformat(capture["core:datetime"]) < datetime.now(UTC)
    assert keys["core:hw"] == "USRP N320, serial AB12, RX2, gain 0 dB"
    assert (keys["core:sample_rate"], keys["ris:samples_per_symbol"]) == (256_000, 1024)
    assert ris.link.receive(link.output.with_name("take")).data == b"Hi"


def test_two_radios_that_share_no_sample_rate_carry_a_file(start):
    """The N320 gives each slot a whole number of samples. The X310 cannot, and resamples."""
    radios = "--usrp type=virtual,model=n320 --receiver-usrp type=virtual,model=x310"
    flags = "--symbol-rate 300 --clock-source external --rx-antenna TX/RX"
    assert_delivered(start(f"link {STCM} {radios} {flags}", b"Hi"), b"Hi")


@pytest.mark.slow
@pytest.mark.one_stack
def test_a_dead_radio_link_says_in_seconds_what_it_waits_for(start):
    link = start(f"link stcm {RADIO} --controller gpio://FP0 --symbol-rate 100 --snr -40", b"Hi")
    notices = (line for line in link.stderr if line.startswith("gr-ris:"))
    assert "hears nothing but noise" in next(notices)
    notice = next(notices)
    slots, seconds = re.search(
        r"heard nothing yet. A packet lasts (\d+) slots \((.*) s\)", notice
    ).groups()
    assert float(seconds) == pytest.approx(int(slots) / 100, abs=0.06)


@pytest.mark.parametrize(("key", "warnings"), [("modle", 1), ("num_recv_frames", 0)])
def test_a_misspelt_argument_of_the_virtual_usrp_gets_one_warning(key, warnings, start):
    link = start(f"link stcm {RADIO} --usrp type=virtual,{key}=64 --controller gpio://RXA", b"Hi")
    assert link.stderr.read().count("did you mean model?") == warnings


@pytest.mark.slow
@pytest.mark.one_stack
def test_calibration_measures_the_lag_and_the_pace(start):
    board = f"qrm {RADIO} --controller opensourceris://virtual --symbol-rate 10"
    pins, slow = start(f"calibrate {QRM} --lag -2.25"), start(f"calibrate {board} --lag 1")
    pins, slow = result(pins), result(slow)
    assert (pins["lag"], pins["timing_offset"]) == pytest.approx((-0.009, 0.009), abs=1e-4)
    assert slow["lag"] == pytest.approx(0.1, abs=0.025)
    assert 10 < slow["switching_rate"] < 158 < pins["switching_rate"]


@pytest.mark.slow
def test_a_stalled_host_shows_in_the_counts(start):
    desk = start("desk stcm --controller gpio:// --symbol-rate 250 --usrp type=virtual,model=x310")
    addresses = json.loads(desk.stdout.readline())
    radio = f"--usrp {addresses['usrp']} --controller {addresses['controller']}"
    link = start(f"link {STCM} {radio} --record take", bytes(400))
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
        while len(mock.heard) <= 200:  # The first commands only measure the board's speed.
            assert link.poll() is None
            time.sleep(0.02)
        link.send_signal(signal.SIGINT)
        assert "interrupted" in link.communicate(timeout=10)[1]
        assert (link.returncode, link.output.exists()) == (1, False)
        ris.hardware.controller(ris.board("opensourceris"), mock.url, 1).close()


@pytest.mark.one_stack
def test_an_unplugged_board_ends_a_link_with_its_cause(start):
    with SerialMock() as mock:
        link = start(f"link qrm {RADIO} --controller {mock.url} --symbol-rate 25", b"Hi")
        while len(mock.heard) <= 200:
            assert link.poll() is None
            time.sleep(0.02)
    assert "was it unplugged?" in link.communicate(timeout=90)[1].splitlines()[-1]
    assert link.returncode == 1


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("stcm --usrp type=virtual --controller gpio://FP0", "without an explicit --frequency$"),
        (f"stcm {RADIO}", "nothing transmits without an explicit --controller$"),
        ("stcm --controller gpio://FP0", "--controller is for a radio"),
        (
            f"{STCM} --usrp type=virtual --mirrors 5",
            "10 pins, but the radio has 8 for it: 4 would fit",
        ),
        (f"{STCM} --receivers 5", "no emulated radio has more than 4 channels"),
        (f"{STCM} --controller gpio://FP0?pins=13", "X310, gpio:// needs 1 to 12 pins"),
        (f"{STCM} --controller gpio://FP0B", "would move none of them: use gpio://FP0"),
        (f"stcm {RADIO} --controller gpio://RXA", "cannot drive its bank RXA: use gpio://FP0"),
        (f"{STCM} --rx-antenna TX/RX", "TX/RX of .:0 cannot receive while it transmits"),
        ("stcm --clock-source external", "--clock-source is for a radio"),
        (f"{STCM} --controller gpio://GPIOA", "no GPIO bank 'GPIOA': it has FP0A, FP0B"),
        (f"{STCM} --frequency 28e9", "cannot tune to"),
        (f"{STCM} --tx-gain 90", "from 0 to 31.5 dB"),
        (f"{STCM} --samples-per-symbol 4", "cannot run at 1000 samples a second"),
        (
            f"{QRM} --usrp type=virtual --sounding-groups 128",
            "needs 9 pins, .* 64 --sounding-groups would fit",
        ),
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
