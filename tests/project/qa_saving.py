"""What holds for every file that gr-ris writes: one run at a time, its mode, and a full disk."""

import contextlib
import errno
import fcntl
import os
import resource
import shutil
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from gnuradio import ris
from gnuradio.ris.study import plot_results, read_results, sweep, write_results

from links import qrm_link
from searches import Lab
from support import GR_RIS, ROOT, completed, gr_ris, started

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RESULTS = ROOT / "tests/data/results-1.json"
BUSY = "another run is writing"


def swept(path, progress=None, frames=3):
    sweep(lambda: qrm_link(5), [0, 1], frames=frames, jobs=1, out=path, progress=progress)


def searched(path, progress=None, readings=24):
    Lab("sight", 0, side=3).search(readings, method="greedy", log=path, progress=progress)


def sent(output, record=None):
    scheme, channel = qrm_link(1 << 20)
    packets = ris.packet_format(scheme)
    assert ris.link.send(bytes(3000), packets, channel, 20, output=output, record=record).complete


RUNS = {"a.json": swept, "a.csv": swept, "a.mat": swept, "log.csv": searched}
WRITERS = RUNS | {
    "a.png": lambda path: plot_results(read_results(RESULTS), path),
    "a.pdf": lambda path: plot_results(read_results(RESULTS), path),
    "export.csv": lambda path: write_results(read_results(RESULTS), path),
    "room.npz": lambda path: Lab("sight", 0, side=3).search(24, method="greedy", out=path),
    "sent.bin": sent,
    "air.sigmf-data": lambda path: sent(None, record=path),
}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("name", RUNS)
def test_a_second_run_is_refused_at_every_step_of_the_first(name, tmp_path):
    path, alias, steps = tmp_path / name, tmp_path / "alias" / name, []
    alias.parent.symlink_to(".")

    def second_run(*_):
        for other in (path, alias):
            with pytest.raises(ValueError, match=BUSY):
                RUNS[name](other)
        with pytest.raises(ValueError, match=BUSY):
            write_results(read_results(RESULTS), path)
        steps.append(1)

    RUNS[name](path, second_run)
    RUNS[name](path, second_run, 30)  # This one goes on from the file.
    assert len(steps) > 3
    assert {each.stem for each in tmp_path.iterdir()} == {path.stem, "alias"}


@pytest.mark.parametrize("name", ["a.json", "log.csv"])
def test_of_threads_that_start_together_exactly_one_runs(name, tmp_path):
    for attempt in range(5):
        path, together, refusals = tmp_path / f"{attempt}{name}", threading.Barrier(4), []
        all_refused = threading.Event()

        def run(_, path=path, together=together, refusals=refusals, all_refused=all_refused):
            together.wait()
            try:
                RUNS[name](path, lambda *_: all_refused.wait(5) or sys.exit("two are running"))
            except ValueError as error:
                refusals.append(str(error))
                if len(refusals) == 3:
                    all_refused.set()

        with ThreadPoolExecutor(4) as pool:
            list(pool.map(run, range(4)))
        assert [BUSY in text for text in refusals] == [True] * 3
    assert len(contents(tmp_path)) == 5


def test_a_run_whose_file_was_deleted_does_not_write_over_the_next_runs(tmp_path):
    path, first_is_done, second = tmp_path / "a.json", threading.Event(), []

    def start_second(*_):
        if not second:
            path.unlink()
            second.append(pool.submit(swept, path, lambda *_: first_is_done.wait(30), 7))
            while not path.exists():
                time.sleep(0.001)

    with ThreadPoolExecutor(1) as pool:
        with pytest.raises(ValueError, match=BUSY):
            swept(path, start_second)
        first_is_done.set()
    second[0].result()
    assert read_results(path).curves[0].points[0].frames == 7


SEARCH = "search --controller openris://virtual --meter virtual --frequency 5.5e9 --method greedy"


@pytest.mark.parametrize(
    ("words", "long", "short"),
    [
        ("ber qrm --snr -20 --jobs 1 --theory-frames 0 --out", "--frames 1e9", "--frames 1"),
        (f"{SEARCH} --log", "--readings 5000", "--readings 40"),
    ],
)
def test_a_second_command_is_refused_until_the_first_is_killed(words, long, short, tmp_path):
    words = [*words.split(), path := tmp_path / "a.json"]
    with started([*GR_RIS, *words, *long.split()]) as first:
        while not path.exists():
            assert first.poll() is None
            time.sleep(0.005)
        first.send_signal(signal.SIGSTOP)
        second = gr_ris(*words, *short.split())
        assert second.returncode == 2
        assert second.stderr.startswith(f"gr-ris: {BUSY} {path}:")
    third = gr_ris(*words, *short.split())
    assert third.returncode == 0, third.stderr
    assert list(tmp_path.iterdir()) == [path]


def test_the_draft_of_a_run_that_was_killed_while_saving_is_used_up(tmp_path):
    script = (
        "import os, sys; from gnuradio.ris import study; os.fsync = lambda _: os._exit(9); "
        "study.write_results(study.read_results(sys.argv[1]), sys.argv[2])"
    )
    assert completed([sys.executable, "-c", script, RESULTS, tmp_path / "a.json"]).returncode == 9
    assert len(contents(tmp_path)) == 1
    swept(tmp_path / "a.json")
    assert list(contents(tmp_path)) == ["a.json"]
    assert len(read_results(tmp_path / "a.json").curves) == 1


def test_a_search_that_cannot_open_its_devices_leaves_nothing(tmp_path):
    with pytest.raises(ValueError, match="meter"):
        Lab("sight", 0, side=3).search(24, "nothing://", log=tmp_path / "a.csv")
    assert contents(tmp_path) == {}


def test_a_file_system_without_locks_still_takes_results(tmp_path, monkeypatch):
    def no_locks(*_):
        raise OSError(errno.ENOLCK, os.strerror(errno.ENOLCK))

    monkeypatch.setattr(fcntl, "flock", no_locks)
    for frames in (3, 9):
        swept(tmp_path / "a.json", frames=frames)
    assert read_results(tmp_path / "a.json").curves[0].points[0].frames == 9


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_keeps_its_mode_and_a_protected_one_its_contents(name, tmp_path):
    WRITERS[name](path := tmp_path / name)
    (tmp_path / "plain").touch()
    assert path.stat().st_mode == (tmp_path / "plain").stat().st_mode
    for mode in (0o600, 0o775):
        path.chmod(mode)
        WRITERS[name](path)
        assert path.stat().st_mode & 0o777 == mode
    path.chmod(0o444)
    before = contents(tmp_path)
    with pytest.raises(ValueError, match=f"{name}: it is write-protected"):
        WRITERS[name](path)
    assert contents(tmp_path) == before


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file away")
def test_a_file_that_root_rewrites_keeps_its_owner(tmp_path):
    searched(path := tmp_path / "a.csv")
    shutil.chown(path, 1234, 5678)
    searched(path)
    assert (path.stat().st_uid, path.stat().st_gid) == (1234, 5678)


@contextlib.contextmanager
def room_for(size):
    """Lets no file grow past `size` bytes. Python ignores the signal, so a write fails."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("name", ["a.json", "log.csv", "a.png", "a.pdf", "export.csv", "room.npz"])
def test_a_full_disk_names_the_file_and_what_was_there_stays(name, tmp_path):
    WRITERS[name](path := tmp_path / name)
    before = contents(tmp_path)
    with pytest.raises(OSError, match=f"cannot save {path}: File too large"), room_for(300):
        WRITERS[name](path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("record", [[], ["--record", "air"]])
def test_a_full_disk_under_a_transfer_names_the_file_that_filled_it(record, tmp_path):
    def limit():  # GNU Radio's buffers count as files too, so they must still fit.
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

    size = 1 << 20
    (tmp_path / "in").write_bytes(bytes(size + 9000))
    for name in ("out", "air.sigmf-data", "air.sigmf-meta"):
        (tmp_path / name).write_text("precious")
    before = contents(tmp_path)
    words = ["link", "qrm", "--snr", "20", "--fec", "none", "--input", "in", "--output", "out"]
    done = completed([*GR_RIS, *words, *record], cwd=tmp_path, preexec_fn=limit)
    name = "air.sigmf-data" if record else "out"
    assert (done.returncode, done.stderr) == (1, f"gr-ris: cannot save {name}: File too large\n")
    assert contents(tmp_path) == before


def test_a_log_that_fills_the_disk_keeps_whole_rows_and_goes_on(tmp_path):
    path = tmp_path / "a.csv"
    with pytest.raises(OSError, match=f"cannot save {path}: File too large"), room_for(1000):
        searched(path)
    saved = path.read_text()
    assert (len(saved) > 850, saved[-1]) == (True, "\n")
    searched(path)
    assert path.read_text().startswith(saved)
    assert len(path.read_text().splitlines()) == 25


def test_a_full_disk_under_standard_output_is_named():
    with open("/dev/full", "w") as full:  # noqa: PTH123
        done = completed([*GR_RIS, "clusters"], stdout=full)
    assert done.returncode == 1
    assert done.stderr == "gr-ris: cannot write to standard output: No space left on device\n"
