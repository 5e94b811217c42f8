"""`gr-ris search`, with virtual boards and the virtual meter."""

import signal
import subprocess
import time

import numpy as np
import pytest
from gnuradio import ris

from support import GR_RIS, gr_ris, gr_ris_json, started

REHEARSAL = ["search", "--meter", "virtual", "--frequency", 5.5e9]


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
def test_a_rehearsal_reports_its_loss_and_saves_a_channel_for_sweeps(suffix, tmp_path):
    files = ["--out", room := tmp_path / f"room{suffix}", "--plot", tmp_path / "a.svg"]
    result = gr_ris_json(
        *REHEARSAL, "--controller", "opensourceris://virtual", "--readings", 64, *files
    )
    assert (result["readings"], result["notices"]) == (64, [])
    assert 0 <= result["loss_db"] < 1
    assert "Power (dB)" in (tmp_path / "a.svg").read_text()

    states = ris.board("opensourceris", frequency=5.5e9).states[np.ravel(result["states"])]
    channel = ris.files.read_channel(room).state()
    amplitude = channel.direct.item() + states @ channel.cascade.ravel()
    assert 20 * np.log10(abs(amplitude)) == pytest.approx(result["after_db"], abs=1)
    sweep = gr_ris("ber", "qrm", "--board", "opensourceris", "--channel-file", room, "--frames", 1)
    assert (sweep.returncode, sweep.stderr) == (0, "")


def test_several_boards_and_any_element_can_be_rehearsed(tmp_path):
    boards = ["--controller", "virtual"] * 2 + ["--rows", 4, "--columns", 6, "--phase-levels", 4]
    result = gr_ris_json(*REHEARSAL, *boards, "--readings", 120, "--plot", tmp_path / "a.png")
    assert np.shape(result["states"]) == (2, 4, 6)
    assert 0 <= result["loss_db"] < 3  # One board alone would lose 6 dB.


def test_a_boards_own_element_file_replaces_the_presets_states(tmp_path):
    (file := tmp_path / "a.csv").write_text("state,magnitude_db,phase_deg\n0,-20,0\n1,-20,180\n")
    board, own = ["--controller", "openris://virtual"], ["--element-response", file]
    assert gr_ris_json(*REHEARSAL, *board, *own, "--readings", 64)["loss_db"] < 1
    [lossy], [preset] = (gr_ris_json("beam", *board, *flags)["beams"] for flags in (own, []))
    assert max(lossy["gain_db"]) == pytest.approx(max(preset["gain_db"]) - 20, abs=0.01)


def test_a_null_is_reported_against_the_direct_path():
    flags = ["--controller", "openris://virtual", "--meter", "virtual?direct=-10", "--goal", "min"]
    result = gr_ris_json(*REHEARSAL, *flags, "--readings", 80)
    assert result["after_db"] < result["direct_db"] - 15
    assert result["loss_db"] is None


def test_after_ctrl_c_the_same_command_goes_on(tmp_path):
    flags = [*REHEARSAL, "--controller", "opensourceris://virtual", "--readings", 100]
    flags += ["--log", log := tmp_path / "a.csv"]
    with started([*GR_RIS, *flags], stderr=subprocess.PIPE) as process:
        while process.poll() is None and not (log.exists() and log.read_text().count("\n") > 20):
            time.sleep(0.01)
        process.send_signal(signal.SIGINT)
        assert b"interrupted: the same command goes on" in process.communicate(timeout=20)[1]
    saved = log.read_text()
    assert gr_ris_json(*flags)["loss_db"] < 1
    assert log.read_text().startswith(saved)
    assert log.read_text().count("\n") == 1 + 100


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--controller virtual", "takes any phase: give --phase-levels or --board"),
        ("--controller gpio://FP0", "gpio:// switches only"),
        ("--controller opensourceris:///dev/null", "work only together"),
        ("--controller openris://virtual --meter virtal", "but --meter is 'virtal'"),
        ("--controller openris://virtual --readings 15", "--readings must be at least 16"),
        ("--controller openris://virtual --readings 1e6", "--readings must be a whole number from"),
        ("--controller openris://virtual --rows 8", "has 16 x 16 elements"),
        ("--controller virtual --phase-levels 2 --rows 2000", "takes 16384 elements"),
        ("--controller openris://virtual --out a.txt", "--out must be one of .npz, .mat"),
        ("--controller openris://virtual --log a.npz --out a.npz", "the same file"),
        ("--controller openris://virtual --log no/a.csv", "no folder"),
        (
            "--controller openris://virtual --meter virtual?scene=x",
            "must be one of sight, rayleigh",
        ),
    ],
)
def test_bad_usage_gets_one_line_and_status_2(flags, message, tmp_path):
    done = gr_ris(*REHEARSAL, *flags.split(), cwd=tmp_path)
    [line] = done.stderr.splitlines()
    assert (done.returncode, message in line, list(tmp_path.iterdir())) == (2, True, [])
