"""Boards that only a board file describes, with every command that drives one."""

import contextlib
import csv
import os
import time
from urllib.parse import urlsplit

import numpy as np
import pytest
from gnuradio import ris
from gnuradio.ris.hardware import SequencerBoard, emulated_board, open_driver
from gnuradio.ris.hardware.emulators import _desk
from home_made import ARDUINO, BOARDS, Arduino

from analyser import Analyser
from mocks import SerialMock
from support import gr_ris_json

SOURCE, USER = (2, 0.7, 0), (2, -1.5, 0.4)


def saved(text, folder):
    (path := folder / "board.toml").write_text(text)
    return path


def level_db(surface, grid):
    """Returns what the user gets, from a sum over spherical waves."""
    down, right = np.indices(grid.shape) - (np.array(grid.shape)[:, None, None] - 1) / 2
    places = np.stack([0 * right, right * surface.pitch[0], -down * surface.pitch[1]], -1)
    metres = sum(np.linalg.norm(places - end, axis=-1) for end in (SOURCE, USER))
    waves = np.exp(-2j * np.pi * metres * 5.8e9 / 299_792_458)
    return float(20 * np.log10(abs((surface.states[grid] * waves).sum())) - 80)


@pytest.mark.parametrize("kind", BOARDS)
@pytest.mark.real_time
def test_beam_search_and_measure_need_only_the_board_file(kind, tmp_path):
    path = saved(kind.text, tmp_path)
    surface = ris.board(path)
    with kind() as board, Analyser(lambda: level_db(surface, board.grid), seconds=0) as meter:
        own = ["--board", path, "--controller", board.url]
        places = (
            "--source-angle 19.29 --target-angle -36.87 --target-elevation 9.09 --distance "
            "2.12,2.53"
        )
        [beam] = gr_ris_json("beam", *own, *places.split(), "--angles", 0)["beams"]
        assert board.grid.tolist() == beam["states"]
        steered_db = level_db(surface, board.grid)
        assert steered_db > 20 * np.log10(0.6 * abs(surface.states).mean() * surface.elements) - 80

        own += ["--meter", meter.url]
        found = gr_ris_json("search", *own, "--readings", 90)
        assert [board.grid.tolist()] == found["states"]
        assert level_db(surface, board.grid) > steered_db - 1

        gr_ris_json(
            "measure", *own, "--random", 9, "--frequency", 5.8e9, "--out", out := tmp_path / "a.csv"
        )
    patterns = ris.files.read_patterns(out, surface)
    grids = abs(patterns[..., None] - surface.states).argmin(-1).reshape(9, surface.rows, -1)
    powers = [float(row["power_db"]) for row in csv.DictReader(out.read_text().splitlines())]
    assert powers == pytest.approx([level_db(surface, grid) for grid in grids], abs=1e-3)


@pytest.mark.parametrize("kind", BOARDS)
@pytest.mark.real_time
@pytest.mark.one_stack
@pytest.mark.slow
def test_a_link_crosses_a_board_that_only_its_file_describes(kind, tmp_path, monkeypatch):
    """The desk carries the radio's signal, and the home-made board tells it what is shown."""
    surface = ris.board(saved(kind.text, tmp_path))

    def home_made(url, surface, hold):
        board.on_switch, board.close = hold, lambda: None
        hold(np.zeros(surface.elements, int))
        return board

    monkeypatch.setattr(_desk, "emulated_board", home_made)
    channel = ris.geometric_channel(surface, SOURCE, USER)
    (tmp_path / "in").write_text("Hi")
    with (
        kind() as board,
        ris.hardware.Desk(surface, channel, urlsplit(board.url).scheme, 130, 50) as desk,
    ):
        flags = ["qam", "--bits", "1", "--frequency", "5.8e9", "--sounding-groups", "4"]
        files = [
            "--input",
            tmp_path / "in",
            "--output",
            tmp_path / "out",
            "--board",
            tmp_path / "board.toml",
        ]
        gr_ris_json("link", *flags, *files, "--usrp", desk.usrp, "--controller", desk.url)
    assert (tmp_path / "out").read_text() == "Hi"


@pytest.mark.parametrize("kind", BOARDS)
@pytest.mark.parametrize("scheme", ["serial", "tcp", "sequencer"])
@pytest.mark.real_time
def test_an_emulator_shows_what_its_driver_sets(kind, scheme, tmp_path):
    surface, held = ris.board(saved(kind.text, tmp_path)), []
    start = SequencerBoard if scheme == "sequencer" else emulated_board
    emulator = start(urlsplit(f"{scheme}://virtual"), surface, held.append)
    with contextlib.closing(emulator), open_driver(emulator.url, surface) as driver:
        for pattern in np.random.default_rng(1).integers(
            len(surface.states), size=(4, surface.elements)
        ):
            driver.set(pattern)
            pattern[list(surface.stuck)] = list(surface.stuck.values())
            assert held[-1].tolist() == pattern.tolist()


@pytest.mark.real_time
def test_the_emulator_is_as_slow_as_its_baud_and_ignores_a_damaged_command(tmp_path):
    surface, held = ris.board(saved(ARDUINO.replace("115200", "9600"), tmp_path)), []
    with contextlib.closing(
        emulated_board(urlsplit("serial://virtual"), surface, held.append)
    ) as board:
        port = os.open(urlsplit(board.url).path, os.O_WRONLY | os.O_NOCTTY)
        os.write(port, b"SET " + b"1" * 99 + b"4\n")
        os.close(port)
        with open_driver(board.url, surface) as driver:
            start = time.monotonic()
            driver.set(np.full(100, 2))
            assert time.monotonic() - start > 105 * 10 / 9600
    assert [each[0] for each in held] == [0, 2]


@pytest.mark.real_time
def test_another_reply_is_quoted_and_not_taken_for_the_right_one(tmp_path):
    surface = ris.board(saved(ARDUINO + "timeout = 0.05\n", tmp_path))
    with (
        SerialMock(lambda line: b"NOT OK\r\n") as board,
        open_driver(f"serial://{board.path}", surface) as driver,
        pytest.raises(TimeoutError, match="answers b'NOT OK', and not b'OK'"),
    ):
        driver.set(np.zeros(100, int))


@pytest.mark.real_time
def test_a_board_that_is_still_booting_or_late_gets_each_pattern_before_set_returns(tmp_path):
    surface = ris.board(saved(ARDUINO + "timeout = 0.3\n", tmp_path))
    with Arduino() as board, open_driver(board.url, surface) as driver:
        delays = iter([None, 0.45, 0.1, 0.1, 0.1])
        board.answer = lambda line: (
            (wait := next(delays)) and (time.sleep(wait) or board.obey(line))
        )
        for state in (1, 2):
            driver.set(np.full(100, state))
            assert board.grid[0, 0] == state


@pytest.mark.real_time
def test_the_opensourceris_preset_has_that_boards_own_command():
    pattern = np.arange(256) % 3 // 2
    with SerialMock() as board:
        for scheme in ("serial", "opensourceris"):
            with open_driver(f"{scheme}://{board.path}", ris.board("opensourceris")) as driver:
                driver.set(pattern)
        assert board.heard == [b"!0x" + np.packbits(pattern).tobytes().hex().upper().encode()] * 2


def shifted(surface, pattern):
    with open_driver("sequencer://virtual", surface) as driver:
        return np.unpackbits(driver.packed(pattern.astype(np.uint8)[None]))


@pytest.mark.real_time
def test_the_sequencer_shifts_in_each_boards_own_order():
    third_column = np.arange(256) % 16 == 2
    assert np.flatnonzero(shifted(ris.board("opensourceris"), third_column)).tolist() == [
        *range(32, 48)
    ]
    # Each of OpenRIS's four chains has four rows of the tile, with both polarizations.
    top_v = np.arange(512) < 64
    chains = shifted(ris.board("openris", polarizations=2), top_v).reshape(4, 128)
    assert chains.sum(1).tolist() == [64, 0, 0, 0]
    assert shifted(ris.board("openris"), top_v[:256]).reshape(4, 128).sum(1).tolist() == [
        128,
        0,
        0,
        0,
    ]


def test_a_surface_without_a_command_is_refused():
    with pytest.raises(ValueError, match=r"needs a `board` file that has a \[command\]"):
        open_driver("serial://virtual", ris.board("openris"))
