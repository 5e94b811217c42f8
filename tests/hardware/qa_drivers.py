"""The drivers' bytes and errors, the controller block, and the emulated boards."""

import contextlib
import errno
import gc
import itertools
import os
import select
import socket
import subprocess
import sys
import threading
import time
import types
import zlib
from urllib.parse import urlsplit

import numpy as np
import pytest
import serial
from gnuradio import blocks, gr, ris
from gnuradio.ris.blocks._flowgraph import running
from gnuradio.ris.hardware.boards._gpio import Gpio
from gnuradio.ris.hardware.boards._pacing import Pacer, sustainable_rate
from gnuradio.ris.hardware.controllers._registry import driver_class
from gnuradio.ris.hardware.emulators._boards import OpenRisBoard, OpenSourceRisBoard

from mocks import PinsMock, SerialMock, TcpMock, in_turn
from support import gr_ris, gr_ris_json, random_bits, tag

SERIAL_BOARD, TCP_BOARD = ris.board("opensourceris"), ris.board("openris", polarizations=2)


def driver(url, surface=None):
    surface = surface or (SERIAL_BOARD if url.startswith("opensource") else TCP_BOARD)
    return contextlib.closing(driver_class(url)(urlsplit(url), surface))


def test_opensourceris_gets_the_top_left_element_as_its_top_bit():
    corner, states = np.eye(1, 256, dtype=np.uint8)[0], random_bits(256)
    with SerialMock() as mock, driver(mock.url) as board:
        board.set(corner)
        board.set(states)
    assert mock.heard == [b"!0x8" + b"0" * 63, b"!0x%064X" % int("".join(map(str, states)), 2)]


def openris_command(tile, v, h):
    """Builds a tile's command as OpenRIS's example scripts do.

    They mirror the front view, transpose it, and reverse the order of the rows and of their bits.
    """
    pairs = np.stack([np.fliplr(h).T, np.fliplr(v).T], axis=2).reshape(16, 32)[::-1, ::-1]
    return f"{tile:02}{';'.join(' '.join(map(str, row)) for row in pairs)}".encode()


def test_openris_gets_each_tile_in_one_write_of_1025_bytes():
    v, h = random_bits(1024).reshape(2, 16, 32)
    surface = ris.board("openris", columns=32, polarizations=2)
    with TcpMock() as mock, driver(f"{mock.url}?tiles=3,1", surface) as board:
        board.set(np.stack([v, h]).ravel())
    assert [len(command) for command in mock.heard] == [1025, 1025]
    assert mock.heard == [
        openris_command(3, v[:, :16], h[:, :16]),
        openris_command(1, v[:, 16:], h[:, 16:]),
    ]


def test_the_openris_layout_can_be_changed():
    v, h = random_bits(512).reshape(2, 16, 16)
    with TcpMock() as mock, driver(f"{mock.url}?turns=2&mirror=1&first=h") as board:
        board.set(np.stack([v, h]).ravel())
    assert mock.heard == [openris_command(1, *(np.rot90(np.fliplr(p), -1) for p in (h, v)))]


def test_gpio_loads_a_codebook_and_then_times_its_index_and_a_strobe():
    frame = b"RISC\1" + b"\0\3" + b"\0\0\0\2" + b"\0\1" + b"\1\1" + b"\1\0"
    check, radio = zlib.crc32(frame), PinsMock()
    with TcpMock(in_turn(b"ERROR\n", b"OK 00000000\n", b"OK %08X\n" % check)) as mock:
        url = urlsplit(f"gpio://FP0?load=socket://{mock.address}&strobe=4")
        with contextlib.closing(Gpio(url, ris.surface(1, 2, phase_levels=2), radio)) as pins:
            pins.load(np.array([[0, 1], [1, 1], [1, 0]], np.uint8))
            pins.select_at(2, 7.5)
            pins.select_at(1, 8)
    assert mock.heard == [frame + check.to_bytes(4, "big")] * 3
    assert radio.writes == [
        ("FP0", "CTRL", 0, 0b11111, None),
        ("FP0", "DDR", 0b11111, 0b11111, None),
        ("FP0", "OUT", 0b10010, 0b11111, 7.5),
        ("FP0", "OUT", 0b00001, 0b11111, 8),
    ]
    assert radio.time is None


def test_mirrors_are_wired_to_the_pins_and_a_larger_radio_takes_more():
    table, radio = np.array([[31, 2]], np.uint8), PinsMock("X310", ["FP0A", "FP0B"])
    pins = Gpio(urlsplit("gpio://FP0"), None, radio)
    pins.load(table)
    pins.select(0)
    assert radio.writes[-1][2:4] == (0b11111_00010, 0xFFF)
    with pytest.raises(ValueError, match="needs 10 pins, but the radio has 8 for it: 4 would fit"):
        Gpio(urlsplit("gpio://FP0"), None, PinsMock()).load(table)


@pytest.mark.parametrize(
    ("model", "mask"), [("B205mini", 0xFF), ("n300", 0xFFF), ("X300", 0xFFF), ("e320", 0xFF)]
)
def test_related_and_unknown_models_have_their_pins(model, mask):
    Gpio(urlsplit("gpio://FP0"), None, radio := PinsMock(model))
    assert radio.writes[-1] == ("FP0", "DDR", mask, mask, None)


def test_an_x410s_pins_are_connected_through_uhds_own_module(monkeypatch):
    sources = {"GPIO0": ["PS"] * 12, "GPIO1": ["PS"] * 12}

    class MultiUSRP:
        def __init__(self, args):
            assert args == "type=x4xx"

        def get_gpio_src(self, port, _):
            return sources[port]

        def set_gpio_src(self, port, chosen, _):
            sources[port] = chosen

    monkeypatch.setitem(sys.modules, "uhd", types.ModuleType("uhd"))
    monkeypatch.setitem(sys.modules, "uhd.usrp", types.SimpleNamespace(MultiUSRP=MultiUSRP))
    radio = PinsMock("x410", ["GPIOA", "GPIOB"])
    Gpio(urlsplit("gpio://FP0?pins=14"), None, radio, "type=x4xx")
    assert sources == {"GPIO0": ["DB0_RF0"] * 12, "GPIO1": ["DB0_RF0"] * 2 + ["PS"] * 10}
    assert radio.writes[-1] == ("GPIOA", "DDR", 0x3FFF, 0x3FFF, None)


def test_a_serial_board_asks_for_low_latency(monkeypatch):
    asked = []
    monkeypatch.setattr(serial.Serial, "set_low_latency_mode", lambda _, on: asked.append(on))
    with SerialMock() as mock, driver(mock.url) as board:
        assert (asked, board._why_slow) == ([True], "")


def test_the_sustainable_rate_allows_for_the_slow_tail_but_not_for_one_hiccup():
    quick = np.full(200, 0.005)
    one_hiccup, slow_tail = np.r_[quick[1:], 0.5], np.r_[quick[10:], np.full(10, 0.04)]
    assert sustainable_rate(one_hiccup) == pytest.approx(1 / (1.2 * 0.005))
    assert sustainable_rate(slow_tail) == pytest.approx(1 / 0.04)
    assert sustainable_rate(slow_tail, slots_ahead=2) == pytest.approx(2 / 0.04)


@pytest.mark.real_time
def test_a_board_that_is_slow_once_in_25_switches_is_held_to_that_pace():
    def answer(_):
        time.sleep(0.05 * (len(mock.heard) % 25 == 0))
        return b"#OK\n"

    with SerialMock(answer) as mock, pytest.raises(ValueError, match="refused low") as refusal:
        ris.hardware.controller(SERIAL_BOARD, mock.url, 30)
    assert float(str(refusal.value).split()[-1]) < 20


@pytest.mark.real_time
def test_a_reply_that_the_latency_timer_holds_does_not_make_the_switches_early():
    switched = []
    board = OpenSourceRisBoard(lambda _: switched.append(time.monotonic()), latency_timer=0.06)
    with contextlib.closing(board), driver(board.url) as opened:
        pacer = Pacer(opened, TABLE, symbol_rate=10, guard=0.5, offset=0)
        start = time.monotonic() + 0.1
        for wake in pacer.play(np.arange(11) % 2, start, 0):
            time.sleep(max(wake - time.monotonic(), 0))
    into_the_slot = np.array(switched[-11:]) - start - np.arange(11) / 10
    assert np.median(into_the_slot) == pytest.approx(0.025, abs=0.015)


@pytest.mark.parametrize(
    ("kind", "replies"),
    [(SerialMock, [None, b"#O\xff\n", b"#OK", b"#OK\n"]), (TcpMock, [None, b"b", b"?", b"a"])],
)
@pytest.mark.real_time
def test_a_lost_or_garbled_reply_is_retried(kind, replies):
    with kind(in_turn(*replies)) as mock, driver(mock.url) as board:
        board.set(random_bits(256))
    assert mock.heard == mock.heard[:1] * 4


@pytest.mark.parametrize("kind", [SerialMock, TcpMock])
@pytest.mark.real_time
def test_a_silent_board_is_given_up(kind):
    with (
        kind(in_turn(None)) as mock,
        driver(mock.url) as board,
        pytest.raises(TimeoutError, match="no proper reply in 5 tries"),
    ):
        board.set(random_bits(256))


def test_a_port_that_cannot_be_opened_says_why(monkeypatch):
    with SerialMock() as mock:
        with driver(mock.url), pytest.raises(ConnectionError, match="it is busy"):
            driver(mock.url)
        with monkeypatch.context() as patch:  # Root may open anything.

            def refuse(*_):
                raise PermissionError(errno.EACCES, "Permission denied")

            patch.setattr(os, "open", refuse)
            with pytest.raises(ConnectionError, match="join the group dialout"):
                driver(mock.url)
    with pytest.raises(ConnectionError, match="is the board plugged in"):
        driver("opensourceris:///dev/no-such-port")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(ConnectionError, match=r"cannot connect to .*refused"):
            driver(f"openris://127.0.0.1:{deaf.getsockname()[1]}")


@pytest.mark.parametrize(
    ("url", "surface", "message"),
    [
        ("/dev/ttyUSB0", SERIAL_BOARD, "must start with one of opensourceris://, openris://, gpio"),
        ("opensourceris://", SERIAL_BOARD, "needs the port's path"),
        ("openris://", TCP_BOARD, "needs the board's address"),
        ("openris://?speed=2", TCP_BOARD, "has no setting 'speed': it has tiles, turns"),
        ("openris://?turns=x", TCP_BOARD, "a setting of openris:// is wrong"),
        ("openris://?tiles=1,1", TCP_BOARD, "the URL's tiles must list different tiles"),
        ("openris://?first=x", TCP_BOARD, "the URL's first must be one of v, h"),
        ("opensourceris://", ris.surface(16, 16, phase_levels=4), "4 states .* with 2 states"),
        ("opensourceris://", ris.surface(8, 16, phase_levels=2), "8 x 16 .* has 16 x 16"),
        ("opensourceris://", ris.surface(16, 16), "takes any phase"),
        ("gpio://FP0", SERIAL_BOARD, "works only with `usrp`"),
    ],
)
def test_what_does_not_suit_a_board_is_refused(url, surface, message):
    with pytest.raises(ValueError, match=message):
        ris.hardware.controller(surface, url, 10)


def playing(url, coefficients, patterns, rate=100, repeat=False, surface=SERIAL_BOARD):
    codebook = tag(0, "ris_codebook", ris.codebook(coefficients).to_pmt())
    flowgraph, block = gr.top_block(), ris.hardware.controller(surface, url, rate)
    source = blocks.vector_source_i(patterns, repeat, tags=[codebook])
    flowgraph.connect(source, block)
    flowgraph.kept, flowgraph.source = block, source
    return flowgraph


TABLE = random_bits(3 * 256).reshape(3, 256)


@pytest.mark.real_time
def test_the_controller_plays_each_change_at_its_pace_and_again_after_a_restart():
    times = []
    with SerialMock(lambda _: times.append(time.monotonic()) or b"#OK\n") as mock:
        flowgraph = playing(mock.url, SERIAL_BOARD.states[TABLE], [2, 0, 0, 0, 1], rate=4)
        for _ in range(2):
            mock.heard.clear()
            flowgraph.source.rewind()
            ris.run(flowgraph)
            sent = [bytes.fromhex(line[3:].decode()) for line in mock.heard]
            assert sent == [np.packbits(TABLE[k]).tobytes() for k in (2, 0, 1)]
            assert np.diff(times[-3:]) == pytest.approx([0.25, 0.75], abs=0.12)
            with driver(mock.url):  # The port is free.
                pass


@pytest.mark.real_time
def test_a_rate_that_a_board_cannot_hold_is_refused_with_one_that_it_can():
    with contextlib.closing(OpenSourceRisBoard(lambda _: None)) as board:
        with pytest.raises(ValueError, match="cannot hold a `symbol_rate` of 200") as refusal:
            ris.hardware.controller(SERIAL_BOARD, board.url, 200)
        most = float(str(refusal.value).split()[-1])
        assert 0 < most < 115200 / 10 / 68  # The serial line's limit, in patterns per second.
        ris.hardware.controller(SERIAL_BOARD, board.url, most / 4).close()


@pytest.mark.parametrize(
    ("kind", "surface"), [(SerialMock, SERIAL_BOARD), (TcpMock, ris.board("openris"))]
)
@pytest.mark.real_time
def test_an_unplugged_board_stops_the_flowgraph(kind, surface):
    with kind() as mock:
        flowgraph = playing(mock.url, surface.states[TABLE], [0, 1], 20, True, surface)
        with running(flowgraph) as ends_within:
            assert not ends_within(0.3)
            mock.unplug()
            with pytest.raises(ConnectionError, match=r"unplugged|cannot connect"):
                ends_within(20)


@pytest.mark.real_time
def test_a_codebook_with_states_that_the_board_lacks_is_refused():
    with (
        SerialMock() as mock,
        pytest.raises(ValueError, match=r"needs .*1j, but the board has only"),
    ):
        ris.run(playing(mock.url, np.full((1, 256), 1j), [0]))


def test_beam_sets_a_board_to_the_pattern_that_it_prints():
    with SerialMock() as mock:
        [beam] = gr_ris_json("beam", "--controller", mock.url, "--target-angle", 30)["beams"]
    bits = "".join(map(str, np.ravel(beam["states"])))
    assert mock.heard == [b"!0x%064X" % int(bits, 2)]
    assert 64 < bits.count("1") < 192
    done = gr_ris("beam", "--controller", "opensourceris:///dev/no-such-port")
    assert (done.returncode, len(done.stderr.splitlines())) == (1, 1)


def test_a_package_adds_a_driver_through_its_entry_point(tmp_path):
    (tmp_path / "lab.py").write_text(
        "from gnuradio import ris\n"
        "class Board(ris.hardware.Driver):\n"
        "    def set(self, states): print(self.url.netloc, len(states))\n"
    )
    (info := tmp_path / "lab-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: lab\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[gnuradio.ris.drivers]\nlab = lab:Board\n")
    command = (
        "-m gnuradio.ris.cli beam --controller lab://one --phase-levels 4 --rows 3 --columns 5"
    )
    printed = subprocess.check_output([sys.executable, *command.split()], cwd=tmp_path, text=True)
    assert printed.startswith("one 15\n")


def test_the_emulated_opensourceris_has_the_firmwares_quirks():
    held = []
    with (
        contextlib.closing(OpenSourceRisBoard(held.append)) as board,
        serial.Serial(urlsplit(board.url).path, timeout=10) as port,
    ):
        port.write(b"!0x" + b"F" * 64 + b"\r\n?Nothing\n!0x12\n!0x8" + b"0" * 63 + b"\n?Pattern\n")
        assert [port.readline(), port.readline()] == [b"#OK\n", b"#0X8" + b"0" * 63 + b"\n"]
        port.write(b"!Reset\n")
        assert port.read_until(b"#READY!").endswith(b"#READY!")
    assert [np.flatnonzero(states).tolist() for states in held] == [[], [0], []]


@pytest.mark.real_time
def test_the_emulated_opensourceris_replies_once_per_period_of_its_latency_timer():
    with (
        contextlib.closing(OpenSourceRisBoard(lambda _: None)) as board,
        serial.Serial(urlsplit(board.url).path, timeout=10) as port,
    ):
        began = time.monotonic()
        for _ in range(21):
            port.write(b"?Vext\n")
            assert port.readline() == b"#09.14 V\n"
    assert time.monotonic() - began > 20 * 0.016


@pytest.mark.real_time
def test_the_emulated_openris_has_the_servers_quirks():
    held, (v, h) = [], random_bits(512).reshape(2, 16, 16)
    with contextlib.closing(OpenRisBoard(held.append)) as board:
        parts = urlsplit(board.url)
        with socket.create_connection((parts.hostname, parts.port), 0.5) as client:
            client.sendall(openris_command(1, v, h)[:-1])
            with pytest.raises(TimeoutError):
                client.recv(1)
            client.settimeout(10)
            client.sendall(openris_command(1, v, h))
            assert client.recv(9) == b"a"
            client.sendall(b"0" * 1025)
            assert [client.recv(9), client.recv(9)] == [b"b", b""]
    assert np.array_equal(held[1:], [np.ravel([v, h])])


def is_serving(board):
    """Returns whether the emulated OpenRIS still answers a new client."""
    parts, blank = urlsplit(board.url), np.zeros((16, 16), int)
    with (
        contextlib.suppress(ConnectionError),
        socket.create_connection((parts.hostname, parts.port), 10) as client,
    ):
        client.sendall(openris_command(1, blank, blank))
        return client.recv(9) == b"a"
    return False


@pytest.mark.parametrize(("tile", "reads_reply"), [(1, True), (1, False), (4, False)])
def test_the_emulated_openris_ends_for_good_after_a_reset_or_a_wrong_tile(tile, reads_reply):
    with contextlib.closing(OpenRisBoard(lambda _: None)) as board:
        parts = urlsplit(board.url)
        with socket.create_connection((parts.hostname, parts.port), 10) as client:
            client.sendall(openris_command(tile, *random_bits(512).reshape(2, 16, 16)))
            client.recv(1, 0 if reads_reply else socket.MSG_PEEK)
        assert is_serving(board) == reads_reply


@pytest.fixture
def ctrl_c_with_a_reply_unread(monkeypatch):
    """Returns a function that makes this thread's n-th `recv` from now end in Ctrl-C."""
    receive, thread = socket.socket.recv, threading.current_thread()

    def interrupt(number):
        calls = itertools.count(1)

        def recv(self, *arguments):
            if threading.current_thread() is thread and next(calls) == number:
                select.select([self], [], [], 10)
                raise KeyboardInterrupt
            return receive(self, *arguments)

        monkeypatch.setattr(socket.socket, "recv", recv)

    return interrupt


@pytest.mark.parametrize("closes", [True, False])
def test_ctrl_c_leaves_the_openris_server_running(closes, ctrl_c_with_a_reply_unread):
    with contextlib.closing(OpenRisBoard(lambda _: None)) as board:
        opened = ris.hardware.open_driver(board.url, TCP_BOARD)
        ctrl_c_with_a_reply_unread(1)
        with pytest.raises(KeyboardInterrupt):
            opened.set(random_bits(512))
        if closes:
            opened.close()
        del opened
        gc.collect()
        assert is_serving(board)


@pytest.mark.real_time
def test_ctrl_c_in_a_search_leaves_the_best_pattern_and_a_running_server(
    ctrl_c_with_a_reply_unread,
):
    held, read = [], {}

    def meter():
        return read.setdefault(held[-1].tobytes(), -float(held[-1].sum()) / 10)

    with contextlib.closing(OpenRisBoard(held.append)) as board:
        ctrl_c_with_a_reply_unread(10)
        with pytest.raises(KeyboardInterrupt):
            ris.search.find_pattern(board.url, meter, 3.5e9, method="codebook", readings=32)
        assert (len(held), read[held[-1].tobytes()]) == (1 + 10 + 1, max(read.values()))
        assert is_serving(board)


@pytest.mark.real_time
def test_closing_does_not_wait_for_ever_on_a_server_that_never_hangs_up():
    with socket.create_server(("127.0.0.1", 0)) as stalled:
        with driver(f"openris://127.0.0.1:{stalled.getsockname()[1]}") as board:
            pass
        board.close()
        with stalled.accept()[0] as client:
            assert client.recv(1) == b""


@pytest.mark.parametrize("name", ["opensourceris", "openris"])
@pytest.mark.real_time
def test_the_host_virtual_is_an_emulator_that_ends_with_its_driver(name):
    threads = set(threading.enumerate())
    with ris.hardware.open_driver(f"{name}://virtual", ris.board(name)) as driver:
        driver.set(np.ones(256, np.uint8))
        assert len(set(threading.enumerate()) - threads) == 1
    driver.close()
    with pytest.raises(ValueError, match="the surface has 16 x 8 elements"):
        ris.hardware.open_driver(f"{name}://virtual", ris.board(name, columns=8))
    assert set(threading.enumerate()) <= threads
