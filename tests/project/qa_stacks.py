"""Tests what must hold with any GNU Radio, Python and compiler, and how ./run chooses them."""

import json
import os
import shutil
import signal
import sys
from pathlib import Path

import pytest
import yaml
from gnuradio import ris
from gnuradio.ris._numerics import core_count
from gnuradio.ris.bench._race import one_core
from gnuradio.ris.study import measure_ber

from links import LINKS
from support import ROOT, completed

COUNTS = json.loads((ROOT / "tests/data/counts.json").read_text())


@pytest.mark.parametrize("name", LINKS)
def test_a_seed_gives_the_same_counts_on_every_stack(name, target):
    if target not in ("AVX-512", "AVX2", "NEON"):
        pytest.skip("without fused multiply-add, rounding may move a rare decision")
    snr_db, *counts = COUNTS.get(name, [-4])
    errors = measure_ber(*LINKS[name](64), snr_db, frames=2000).errors
    assert counts, f'add "{name}": [{snr_db}, {errors}] to tests/data/counts.json'
    assert errors in counts


def test_calls_that_only_linux_has_are_optional(monkeypatch):
    monkeypatch.delattr(os, "sched_getaffinity", raising=False)
    monkeypatch.delattr(os, "sched_setaffinity", raising=False)
    assert core_count() == os.cpu_count()
    with pytest.warns(UserWarning, match="cannot pin threads"), one_core():
        pass


def test_a_gnu_radio_that_is_too_old_gets_one_sentence(tmp_path):
    (old := tmp_path / "old/lib/cmake/gnuradio").mkdir(parents=True)
    (old / "GnuradioConfig.cmake").touch()
    (old / "GnuradioConfigVersion.cmake").write_text(
        "set(PACKAGE_VERSION 3.10.1.1)\n"
        "if(NOT PACKAGE_VERSION VERSION_LESS PACKAGE_FIND_VERSION)\n"
        "    set(PACKAGE_VERSION_COMPATIBLE TRUE)\n"
        "endif()\n"
    )
    only_that = [
        f"-DCMAKE_FIND_ROOT_PATH={tmp_path}/old",
        "-DCMAKE_FIND_ROOT_PATH_MODE_PACKAGE=ONLY",
    ]
    done = completed(["cmake", "-G", "Ninja", "-S", ROOT, "-B", tmp_path / "build", *only_that])
    assert (done.returncode, done.stderr.count("CMake Error")) == (1, 1)
    [sentence] = [line for line in done.stderr.splitlines() if "GNU Radio" in line]
    assert "3.10.5 or later, but this machine has 3.10.1.1" in sentence
    assert "conda env create -f environment.yml" in sentence


def fake_programs(folder, *names):
    """Creates programs that only append their path and arguments to the file named by $CALLS."""
    folder.mkdir(parents=True)
    for name in names:
        (folder / name).write_text('#!/bin/sh\necho "$0 $*" >>"$CALLS"\n')
        (folder / name).chmod(0o755)
    return folder


def test_run_uses_the_conda_environment_alone_and_builds_apart_for_each(tmp_path):
    (checkout := tmp_path / "checkout").mkdir()
    shutil.copy(ROOT / "run", checkout)
    system = fake_programs(tmp_path / "system", "apt-get", "dpkg-query", "sudo")
    trees = set()
    for name in ("one", "other"):
        own = fake_programs(
            tmp_path / name / "bin", "cmake", "gnuradio-config-info", "ninja", "python3"
        )
        (tmp_path / name / "conda-meta").mkdir()
        calls = tmp_path / name / "calls"
        environment = {"PATH": f"{own}:{system}:/usr/bin:/bin", "CALLS": str(calls)}
        for command in ("demo", "test"):
            assert completed([checkout / "run", command], env=environment).returncode == 0
        called = [line.split() for line in calls.read_text().splitlines()]
        assert {Path(words[0]) for words in called} == {
            own / program for program in ("cmake", "ninja", "python3")
        }
        trees |= {words[words.index("-B") + 1] for words in called if "-B" in words}
    assert len(trees) == 2
    assert str(checkout / "build") not in trees


def test_a_suite_that_runs_in_the_background_still_tests_ctrl_c_and_ends_what_it_starts(tmp_path):
    shutil.copy(ROOT / "tests/conftest.py", tmp_path)
    (tmp_path / "test_it.py").write_text(
        "import psutil, subprocess\n"
        "def test_ctrl_c_reaches_a_command():\n"
        "    assert subprocess.run(['sh', '-c', 'kill -INT $$']).returncode == -2\n"
        "def test_that_forgets_a_process():\n"
        "    child = psutil.Process(subprocess.Popen(['sleep', '99']).pid)\n"
        "    while not child.cmdline():  # It is empty until the kernel has loaded the program.\n"
        "        pass\n"
    )
    done = completed(
        [sys.executable, "-m", "pytest", "-p", "no:cacheprovider"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT / "tests"), *sys.path])},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_IGN),
    )
    assert "2 passed, 1 error" in done.stdout
    assert "sleep 99" in done.stdout


def test_the_conda_recipe_has_this_version():
    recipe = yaml.safe_load((ROOT / "conda/recipe.yaml").read_text())
    assert recipe["package"]["version"] == ris.__version__
