"""Nothing forks, no child is waited for without a limit, and a reader's crash is only an error."""

import ast
import importlib
import re
import sys

import numpy as np
import pytest
from gnuradio.ris.files import read_channel

from channel_files import SAVERS, assert_gains, draws, save_hdf5
from support import ROOT, completed

FORBIDDEN = {
    *("fork", "forkpty", "multiprocessing", "ProcessPoolExecutor", "LocalCluster", "preexec_fn"),
    *("Popen", "popen", "getoutput", "getstatusoutput", "waitpid", "waitid", "wait4"),
}


def faults_in(source):
    """Lists the names that fork or that wait without a limit, and the calls without a time-out."""
    faults = []
    for node in ast.walk(ast.parse(source)):
        names = [getattr(node, field, None) for field in ("attr", "arg", "module")]
        names += [node.name] if isinstance(node, ast.alias) else []
        faults += [name for name in names if name and FORBIDDEN & set(name.split("."))]
        if isinstance(node, ast.ImportFrom) and node.module == "subprocess":
            faults.append("a name from subprocess, whose calls this test cannot follow")
        if isinstance(node, ast.Call):
            called = ast.unparse(node.func)
            waits = re.fullmatch(
                r"subprocess\.(run|call|check_\w+)|os\.(system|wait|spawn\w+)", called
            )
            if waits and "timeout" not in [keyword.arg for keyword in node.keywords]:
                faults.append(called)
    return faults


@pytest.mark.parametrize(
    "source",
    [
        "os.fork()",
        "from os import fork",
        "import multiprocessing.pool",
        "subprocess.run(command)",
        "subprocess.run(command, timeout=1, preexec_fn=f)",
        "subprocess.Popen(command).wait()",
    ],
)
def test_the_search_finds_each_way_to_fork_or_to_wait(source):
    assert faults_in(source)


def test_no_source_forks_or_waits_for_a_child_without_a_limit():
    paths = [path for top in ("python", "lib", "examples") for path in (ROOT / top).rglob("*")]
    faults = {path: faults_in(path.read_text()) for path in paths if path.suffix == ".py"}
    calls = r"\b(?:v?fork|popen|system|waitpid|posix_spawnp?)\("
    faults |= {p: re.findall(calls, p.read_text()) for p in paths if p.suffix in (".cc", ".h")}
    assert len(faults) > 100
    assert not {path: found for path, found in faults.items() if found}


# h5py holds its lock while `visit` calls back.
WHILE_LOCKED = """
import threading, h5py
from gnuradio import ris

inside, done = threading.Event(), threading.Event()
def visit():
    with h5py.File("a.h5") as file:
        file.visit(lambda name: inside.set() or done.wait())
threading.Thread(target=visit).start()
inside.wait()
print(ris.files.read_channel("a.h5").draws)
done.set()
"""


def test_a_file_is_read_while_another_thread_holds_the_lock_of_h5py(tmp_path):
    save_hdf5(tmp_path / "a.h5", draws(count=7))
    assert completed([sys.executable, "-c", WHILE_LOCKED], 60, cwd=tmp_path).stdout == "7\n"


@pytest.mark.parametrize(
    ("body", "seconds", "message"),
    [
        ("time.sleep(100)", 1, "did not finish in 1 s"),
        ("os.abort()", 60, "its reader crashed"),
        ("os.kill(os.getpid(), 9)", 60, "memory runs out"),
        ("import absent_module", 60, "absent_module"),
    ],
)
def test_a_reader_that_hangs_or_dies_gets_its_cause(body, seconds, message, tmp_path, monkeypatch):
    isolation = importlib.import_module("gnuradio.ris.files._isolation")
    path = tmp_path / f"{tmp_path.name}.py"
    path.write_text(f"import os, time\ndef read(file): {body}\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(isolation, "_LEAST_SECONDS", seconds)
    with path.open("rb") as file, pytest.raises((ValueError, ImportError), match=message):
        isolation.isolated(importlib.import_module(path.stem).read, file)


@pytest.mark.parametrize("saver", ["v6", "v7.3"])
def test_a_file_is_read_again_only_when_it_has_changed(saver, tmp_path, monkeypatch):
    (tmp_path / "numpy.py").write_text("raise SystemExit('a stray script was imported')")
    monkeypatch.chdir(tmp_path)
    for gain in (1, 2):
        SAVERS[saver](tmp_path / "a.mat", draws(gain=gain))
        assert_gains(read_channel("a.mat"), draws(gain=gain))
    monkeypatch.setattr(sys, "executable", "/absent")
    assert np.allclose(read_channel("a.mat", seed=5).state(0).direct, draws(gain=2)["D"][..., 0])
