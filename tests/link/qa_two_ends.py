"""`gr-ris transmit` and `receive --radio`, as processes that share a desk."""

import contextlib
import os
import pty
import re
import shlex
import shutil
import socket
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris.hardware import Desk, ExternalCarrier, Receiver
from streams import (
    Command,
    Room,
    Traffic,
    file_rate,
    free_port,
    lossy_hosts,
    streaming,
    wait_for,
)

from companion import grcc
from support import GR_RIS, ROOT, completed, gr_ris, started

DATA = np.random.default_rng(0).bytes(20_000)
SIGHT = ["--distance", 1.5, "--source-angle", 10, "--target-angle", -30]
LINKS = {"external": ("qam --bits 4", "external"), "own": ("qrm --ris-bits 2", "own")}
each_carrier = pytest.mark.parametrize("link", LINKS.values(), ids=LINKS)


@pytest.fixture
def files(tmp_path):
    (tmp_path / "in").write_bytes(DATA)
    return ["--input", tmp_path / "in"], ["--output", tmp_path / "out"]


@pytest.mark.real_time
@each_carrier
def test_the_printed_command_receives_the_file_and_both_ends_finish(link, files, tmp_path):
    with Room(*link) as room:
        transmitter = room.transmit(*files[0], *room.return_link)
        printed = wait_for(lambda: re.search("gr-ris (receive .*)\n", transmitter.said))[1]
        capitals = {"URL": room.addresses["radio"], "FILE": files[1][1]}
        receiver = Command(room, [capitals.get(word, word) for word in shlex.split(printed)])
        sent, received = transmitter.result(), receiver.result()
        assert not receiver.said
    assert (tmp_path / "out").read_bytes() == DATA
    assert sent["complete"] is received["complete"] is True
    assert sent["receive_command"] == f"gr-ris {printed}"
    assert (sent["messages_dropped"], received["messages_dropped"]) == (0, 0)


@pytest.mark.real_time
def test_without_a_return_link_a_file_is_repeated_until_it_is_stopped(files, tmp_path):
    with Room(*LINKS["external"], SIGHT) as room:
        transmitter = room.transmit(*files[0], *SIGHT)
        wait_for(lambda: "gr-ris receive" in transmitter.said)
        time.sleep(1)  # The receiver joins in the middle, and needs the next round.
        assert room.receive(*files[1], "--record", tmp_path / "air").result()["complete"]
        sent = transmitter.stopped()
        assert "mirror" not in transmitter.said
    assert (tmp_path / "out").read_bytes() == DATA == ris.link.receive(tmp_path / "air").data
    assert sent["packets_sent"] > 20
    assert not sent.keys() & {"complete", "packets_received"}


@pytest.mark.slow
@pytest.mark.real_time
@pytest.mark.one_stack
def test_a_receiver_that_comes_back_still_gets_the_whole_file(files, tmp_path):
    (tmp_path / "in").write_bytes(3 * DATA)
    with Room(*LINKS["external"]) as room:
        first = room.receive(*files[1], *room.return_link)
        transmitter = room.transmit(*files[0], *room.return_link)
        wait_for(lambda: "gr-ris receive" in transmitter.said)
        time.sleep(2)
        assert "packets are missing" in first.stopped(1)["fault"]
        assert not (tmp_path / "out").exists()
        assert room.receive(*files[1], *room.return_link).result()["complete"]
        assert transmitter.result()["complete"]
    assert (tmp_path / "out").read_bytes() == 3 * DATA


@pytest.mark.slow
@pytest.mark.real_time
def test_usrps_in_two_processes_also_share_the_pins_that_switch_the_surface(files, tmp_path):
    (tmp_path / "in").write_bytes(b"Hi")
    slow = ["--symbol-rate", 250, "--sounding-groups", 8, "--guard", 0.1]
    with Room("qrm --ris-bits 1", "own", ["--symbol-rate", 250], "gpio://") as room:
        room.addresses["usrp"] += ",model=x310"
        receiver = room.receive(*files[1], *room.return_link, *slow)
        assert room.transmit(*files[0], *room.return_link, *slow).result()["complete"]
        receiver.result()
    assert (tmp_path / "out").read_bytes() == b"Hi"


@pytest.mark.real_time
def test_ends_that_disagree_on_the_format_both_say_so(files):
    with Room(*LINKS["external"]) as room:
        receiver = room.receive(*files[1], *room.return_link, "--bits", 2)
        transmitter = room.transmit(*files[0], *room.return_link, "--timeout", 2)
        assert "`bits` is 4 here but 2 there" in transmitter.result(1)["fault"]
        receiver.stopped(1)
        assert "transmitter disagrees on the packet format: --bits is 2 here but 4" in receiver.said


@pytest.mark.slow
@pytest.mark.real_time
@pytest.mark.one_stack
def test_without_a_return_link_a_receiver_of_only_damaged_packets_suspects_the_flags(files):
    with Room(*LINKS["external"], SIGHT) as room:
        transmitter = room.transmit(*files[0], *SIGHT)
        wait_for(lambda: "gr-ris receive" in transmitter.said)
        fault = room.receive(*files[1], "--bits", 2, "--timeout", 3).result(1)["fault"]
        assert "do both ends have the same flags?" in fault
        transmitter.stopped()


@pytest.mark.slow
@pytest.mark.real_time
@each_carrier
@pytest.mark.one_stack
def test_a_voice_stream_arrives_in_time(link):
    with Room(*link) as room, streaming(room, 40, 50) as (traffic, transmitter, receiver):
        share, delay, _ = traffic.measured(12)
        sent, received = transmitter.stopped(), receiver.stopped()
    assert share >= 0.98
    assert delay < 0.3
    assert received["datagrams_received"] == len(traffic.arrivals) <= sent["datagrams_sent"]


@pytest.mark.slow
@pytest.mark.real_time
@pytest.mark.one_stack
def test_large_datagrams_reach_a_files_rate_and_the_rest_is_dropped_in_time():
    with Room(*LINKS["external"]) as room:
        whole = file_rate(room)
        with streaming(room, 3000, 15) as (traffic, transmitter, _):
            share, delay, rate = traffic.measured(8)
            sent = transmitter.stopped()
    assert rate > 0.9 * whole
    assert delay < 1.5
    dropped = sent["datagrams_dropped"] / (sent["datagrams_dropped"] + sent["datagrams_sent"])
    assert dropped == pytest.approx(1 - share, abs=0.1)


@pytest.mark.slow
@pytest.mark.real_time
@pytest.mark.one_stack
@each_carrier
def test_over_a_lossy_network_the_stream_outlasts_the_death_of_each_end(link):
    with contextlib.ExitStack() as stack:
        try:
            hosts = stack.enter_context(lossy_hosts(10))
        except (OSError, subprocess.CalledProcessError) as error:
            pytest.skip(f"network namespaces cannot be made here: {error}")
        room = stack.enter_context(Room(*link, hosts=hosts))
        traffic, transmitter, receiver = stack.enter_context(streaming(room, 40, 50))
        share, delay, _ = traffic.measured(10)
        assert share >= 0.98
        assert delay < 0.3

        receiver.kill()
        room.receive("--output", traffic.output, *room.return_link)
        assert traffic.seconds_until_it_flows() < 5
        transmitter.kill()
        room.transmit("--input", traffic.input, *room.return_link)
        assert traffic.seconds_until_it_flows() < 5
        assert traffic.measured(2)[0] >= 0.98


@pytest.mark.slow
@pytest.mark.real_time
def test_the_examples_stream_to_each_other(in_folder):
    if not shutil.which("xvfb-run"):
        pytest.skip("xvfb-run is not installed")
    for name in ("transmitter", "receiver"):
        grcc(in_folder, ROOT / f"examples/stream_{name}.grc")
    with Room(*LINKS["external"]) as room, Traffic(300, 20) as traffic:
        near = ["stream_transmitter.py", "--controller", room.addresses["controller"]]
        far = ["stream_receiver.py", "--radio", room.addresses["radio"], "--frequency", 5.5e9]
        for words, port in zip([near, far], traffic.ports, strict=True):
            command = ["xvfb-run", "-a"] * (words is far) + [sys.executable, *words]
            command += [*room.return_link, "--port", port]
            room.enter_context(started(command, cwd=in_folder.folder))
        traffic.seconds_until_it_flows()
        assert traffic.measured(3)[0] >= 0.98


@pytest.mark.real_time
def test_both_halves_run_from_python_and_show_the_links_quality():
    board, url = ris.board("opensourceris"), f"tcp://127.0.0.1:{free_port()}"
    room, shown, sent = ris.fading_channel(board), [], []
    with Desk(board, room, "sequencer", 0, 1e5, frequency_offset=3e3, carrier="external") as desk:
        near, far = ExternalCarrier(None, desk.url, 5.5e9), Receiver(f"{desk.radio}&ppm=0", 5.5e9)

        def transmit():
            packets = near.packet_format(ris.qam(board))
            sent.append(ris.link.transmit(DATA, packets, near, return_link=url, timeout=20))

        (thread := threading.Thread(target=transmit)).start()
        packets = far.packet_format(ris.qam(board))
        heard = ris.link.listen(packets, far, return_link=url, timeout=20, monitor=shown.append)
        thread.join()
    assert heard.data == DATA
    assert sent[0].complete
    assert shown[0].snr_db is None
    assert shown[-1].cfo_hz == pytest.approx(3e3, abs=100)
    assert 50e3 < shown[-1].bit_rate < 1e5


def test_link_carries_a_stream_and_shows_its_quality_on_a_terminal():
    ours, terminal = pty.openpty()
    with Traffic(2500, 40) as traffic:
        command = [*GR_RIS, "link", "qrm", "--input", traffic.input, "--output", traffic.output]
        options = {"stderr": terminal, "stdout": subprocess.PIPE, "text": True}
        with started(
            command, env=os.environ | {"TERM": "xterm", "COLUMNS": "120"}, **options
        ) as link:
            shown = b""
            while not re.search(
                rb"kbit/s, SNR [\d.]+ dB, CFO [-+]\d+ Hz, \d+ packets, 0 lost", shown
            ):
                shown += os.read(ours, 1 << 16)
            traffic.seconds_until_it_flows()
            link.terminate()
            printed, _ = link.communicate(timeout=30)
    os.close(ours), os.close(terminal)
    assert (link.returncode, traffic.wrong) == (0, 0)
    assert re.search(r"datagrams received +[1-9]", printed)
    assert "complete" not in printed


TONE = "qam --board opensourceris --frequency 5.5e9"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("link qam --input udp://127.0.0.1:9 --output out", "must both be files, or both be udp"),
        ("link qam --input in --output udp://127.0.0.1:9", "must both be files, or both be udp"),
        ("link qam --input udp://127.0.0.1 --output udp://127.0.0.1:9", "--input must be udp://H"),
        ("link qam --input {udp} --output udp://127.0.0.1:70000", "--output must be udp://HOST:"),
        ("link qam --input {udp} --output {udp}", "would send the stream back to --input"),
        ("link qam --input {udp} --output udp://127.0.0.1:9 --queue-time 0", "--queue-time must"),
        (f"transmit {TONE} --controller sequencer://virtual --input in", "give a --usrp"),
        (f"transmit {TONE} --carrier external --input in", "without an explicit --controller"),
        (
            f"transmit {TONE} --carrier external --controller sequencer://virtual --input in "
            "--return-link udp://127.0.0.1:9",
            "--return-link must be tcp://HOST:PORT",
        ),
        ("receive --output out", "give either a RECORDING or --radio"),
        ("receive in --radio virtual --output out", "give either a RECORDING or --radio"),
        ("receive --radio virtual --output out", "--radio needs the --scheme and its --frequency"),
        (f"receive --radio virtual --scheme {TONE} --output out", "gr-ris desk prints"),
        (f"receive --radio usrp://type=virtual --scheme {TONE} --output out", "gr-ris desk prints"),
        ("receive in --output out --timeout 3", "--timeout is for a --radio"),
        ("receive in --output udp://127.0.0.1:9", "only a --radio feeds a UDP --output"),
    ],
)
def test_wrong_flags_are_refused(words, message, tmp_path):
    (tmp_path / "in").write_text("Hi")
    udp = f"udp://127.0.0.1:{free_port(socket.SOCK_DGRAM)}"
    done = gr_ris(*words.format(udp=udp).split(), cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1), done.stderr
    assert message in done.stderr


def test_a_port_that_is_taken_is_named():
    with socket.socket(type=socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", 0))
        url = "udp://{}:{}".format(*taken.getsockname())
        done = gr_ris("link", "qam", "--input", url, "--output", "udp://127.0.0.1:9")
    assert done.returncode == 1
    assert f"cannot listen at {url}: Address already in use" in done.stderr


@pytest.mark.real_time
def test_a_transmitter_says_that_nobody_hears_its_own_emulator_and_that_it_is_blind(files):
    words = f"transmit {TONE} --carrier external --controller sequencer://virtual --timeout 0.2"
    done = completed([*GR_RIS, *words.split(), *files[0]])
    assert done.returncode == 0
    assert "no other process hears this emulator: run gr-ris desk" in done.stderr
    assert "has no --return-link, so it takes the surface for a mirror" in done.stderr
    assert "gr-ris receive --radio URL --output FILE --scheme qam" in done.stdout
