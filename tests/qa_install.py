"""`cmake --install`, used from outside the checkout."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio.ris import _ris

from support import ROOT

BUILD = Path(_ris.__file__).parents[3]
CLEAN = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}

PROJECT = """
cmake_minimum_required(VERSION 3.18)
project(user CXX C)
find_package(gnuradio-ris REQUIRED)
add_executable(user user.cc)
target_link_libraries(user gnuradio::gnuradio-ris)
"""
PROGRAM = """
#include <gnuradio/ris/channel_emulator.h>
#include <gnuradio/ris/detector.h>
#include <gnuradio/ris/fading_channel.h>
#include <gnuradio/ris/modulator.h>
#include <gnuradio/ris/qrm.h>
#include <iostream>

int main()
{
    using namespace gr::ris;
    const surface board(8, 16);
    std::cout << modulator::make(qrm::make(board), fading_channel::make(board))->name();
}
"""


def output(*command, cwd, **environment):
    done = subprocess.run(command, cwd=cwd, env=CLEAN | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("a prefix")
    output("cmake", "--install", BUILD, "--prefix", folder, cwd=folder)
    return folder


def test_the_installed_module_loads_only_installed_files(prefix):
    [package] = prefix.glob("**/gnuradio/ris/__init__.py")
    script = "from gnuradio import ris; print(ris.__file__, open('/proc/self/maps').read())"
    loaded = output(sys.executable, "-c", script, cwd=prefix, PYTHONPATH=str(package.parents[2]))
    assert loaded.startswith(str(package))
    assert str(BUILD) not in loaded


def test_the_installed_command_runs_the_demo(prefix, tmp_path):
    assert "arrived intact" in output(prefix / "bin/gr-ris", "demo", cwd=tmp_path)


def test_the_blocks_are_installed_where_companion_looks(prefix):
    installed = {path.name for path in (prefix / "share/gnuradio/grc/blocks").iterdir()}
    assert installed == {path.name for path in (ROOT / "grc").iterdir()}


def test_another_project_can_use_a_block(prefix, tmp_path):
    (tmp_path / "CMakeLists.txt").write_text(PROJECT)
    (tmp_path / "user.cc").write_text(PROGRAM)
    output("cmake", "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={prefix}", ".", cwd=tmp_path)
    output("ninja", cwd=tmp_path)
    assert output("./user", cwd=tmp_path) == "qrm_modulator"
