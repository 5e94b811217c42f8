"""`cmake --install`, the Debian package and `gr-ris doctor`, used from outside the checkout."""

import fcntl
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy
import pytest
from gnuradio.ris import _doctor, _ris

from support import ROOT, completed, need_companion

BUILD = Path(_ris.__file__).parents[3]
CLEAN = {
    name: value
    for name, value in os.environ.items()
    if name not in ("PYTHONPATH", "GRC_BLOCKS_PATH")
}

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
    done = completed(command, cwd=cwd, env=CLEAN | environment)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def install(prefix):
    """Installs under `prefix`, and returns CMake's manifest. An earlier manifest is restored."""
    manifest = BUILD / "install_manifest.txt"
    with (BUILD / ".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        earlier = manifest.read_bytes() if manifest.exists() else None
        output("cmake", "--install", BUILD, "--prefix", prefix, cwd=BUILD)
        listed = manifest.read_bytes()
        manifest.unlink() if earlier is None else manifest.write_bytes(earlier)
    return listed


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    install(folder := tmp_path_factory.mktemp("a prefix"))
    return folder


def test_the_installed_module_loads_only_installed_files(prefix):
    [package] = prefix.glob("**/gnuradio/ris/__init__.py")
    script = "from gnuradio import ris; print(ris.__file__, open('/proc/self/maps').read())"
    loaded = output(sys.executable, "-c", script, cwd=prefix, PYTHONPATH=str(package.parents[2]))
    assert loaded.startswith(str(package))
    assert str(BUILD) not in loaded


@pytest.mark.one_stack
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


def test_uninstalling_leaves_only_what_others_put_there(tmp_path):
    (tmp_path / "install_manifest.txt").write_bytes(install(prefix := tmp_path / "pr\u00e9 fix"))
    output(prefix / "bin/gr-ris", "--version", cwd=tmp_path, PYTHONDONTWRITEBYTECODE="")
    assert list(prefix.glob("**/__pycache__"))
    (prefix / "lib/theirs").touch()
    output("cmake", "-P", ROOT / "cmake/uninstall.cmake", cwd=tmp_path)
    assert sorted(prefix.rglob("*")) == [prefix / "lib", prefix / "lib/theirs"]


def faults(prefix, python=sys.executable, before="", **environment):
    """What `doctor` finds wrong, in a shell that first runs the line `before`."""
    done = subprocess.run(
        [
            "sh",
            "-c",
            before + '\n"$@" doctor --port /dev/null --json',
            "sh",
            python,
            prefix / "bin/gr-ris",
        ],
        env=CLEAN | {name: str(value) for name, value in environment.items()},
        capture_output=True,
        text=True,
    )
    found = [check for check in json.loads(done.stdout)["checks"] if check["status"] == "fault"]
    assert done.returncode == bool(found)
    return found


no_other_copy = pytest.mark.skipif(
    any(
        Path(f"{top}/share/gnuradio/grc/blocks/ris_qrm.block.yml").exists()
        for top in ("/usr", "/usr/local")
    ),
    reason="gr-ris is installed for the whole system",
)


@no_other_copy
def test_the_doctors_one_line_makes_companion_work_even_past_an_older_copy(prefix, tmp_path):
    need_companion()
    [package] = prefix.glob("lib/**/gnuradio/ris")
    old = {"PYTHONPATH": tmp_path / "python", "GRC_BLOCKS_PATH": tmp_path / "blocks"}
    shutil.copytree(prefix / "share/gnuradio/grc/blocks", old["GRC_BLOCKS_PATH"])
    (tmp_path / "python/gnuradio/ris").mkdir(parents=True)
    (tmp_path / "python/gnuradio/ris/__init__.py").write_text("__version__ = '0.0.1'")
    for environment, words in [({}, "cannot import gr-ris"), (old, "imports another gr-ris")]:
        [fault] = faults(prefix, **environment)
        assert words in fault["detail"]
        assert str(package.parents[1]) in fault["mend"]
        assert faults(prefix, before=fault["mend"], **environment) == []

    example = prefix / "share/gnuradio/examples/ris/ssk_text.grc"
    script = f'{fault["mend"]}; "$0" {shutil.which("grcc")} -o . "$1" && "$0" ssk_text.py --text Hi'
    shown = output("sh", "-c", script, sys.executable, example, cwd=tmp_path, HOME=str(tmp_path))
    assert shown.endswith("\nHi\n")


def test_the_doctor_finds_this_build_healthy():
    done = completed([sys.executable, BUILD / "python/gr-ris", "doctor", "--port", "/dev/null"])
    assert (done.returncode, "numpy<2" in done.stdout) == (0, False), done.stdout


def test_the_doctor_asks_for_the_numpy_that_gnu_radio_works_with(prefix, tmp_path):
    (tmp_path / "numpy.py").write_text("__version__ = '2.1.0'")
    [fault] = faults(prefix, PYTHONPATH=tmp_path)
    wanted = "'numpy<2'" if numpy.__version__.startswith("1.") else f"numpy=={numpy.__version__}"
    assert (fault["check"], fault["mend"].endswith(f"pip install {wanted}")) == ("NumPy", True)


def test_the_doctor_does_not_blame_a_numpy_2_that_works(tmp_path):
    install(prefix := tmp_path / "prefix")
    next(prefix.glob("**/_ris.*.so")).write_text("damaged")
    (tmp_path / "sitecustomize.py").write_text("import numpy; numpy.__version__ = '2.5.0'")
    [fault] = faults(prefix, PYTHONPATH=tmp_path)
    assert (fault["check"], "numpy" in fault["mend"]) == ("gr-ris", False)


def test_the_doctor_names_a_package_that_is_missing(prefix, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.modules['skrf'] = None")
    fault, *_ = faults(prefix, PYTHONPATH=tmp_path)
    assert (fault["check"], fault["mend"].endswith(" scikit-rf")) == ("packages", True)


def test_the_doctor_knows_a_python_without_gnu_radio(prefix, tmp_path):
    output(sys.executable, "-m", "venv", "--without-pip", "venv", cwd=tmp_path)
    [fault] = faults(prefix, python := tmp_path / "venv/bin/python")
    assert (fault["check"], "--system-site-packages" in fault["mend"]) == ("Python", True)
    done = subprocess.run([python, prefix / "bin/gr-ris", "demo"], env=CLEAN, capture_output=True)
    assert (done.returncode, done.stderr.endswith(b"run gr-ris doctor\n")) == (1, True)


def test_the_doctor_knows_a_binding_that_does_not_fit_and_a_library_in_the_way(tmp_path):
    install(prefix := tmp_path / "prefix")
    [library], [module] = prefix.glob("**/libgnuradio-ris.so.0"), prefix.glob("**/_ris.*.so")
    shutil.copy(library, tmp_path)
    # Debian's linker lets LD_LIBRARY_PATH override the module's own path, and conda's does not.
    overridden = str(tmp_path / library.name) in output(
        "ldd", module, cwd=tmp_path, LD_LIBRARY_PATH=str(tmp_path)
    )
    mends = [fault["mend"] for fault in faults(prefix, LD_LIBRARY_PATH=tmp_path)]
    assert ("unset LD_LIBRARY_PATH" in mends) == overridden

    # pybind11 shares its types under a key that names its version.
    module.write_bytes(
        module.read_bytes().replace(b"__pybind11_internals_v", b"__pybind11_internals_x")
    )
    assert [fault["check"] for fault in faults(prefix)] == ["pybind11"]
    module.rename(module.with_name("_ris.cpython-39-x86_64-linux-gnu.so"))
    assert "cpython-39" in faults(prefix)[0]["detail"]


def test_the_doctor_names_the_group_of_a_port_that_is_barred(tmp_path, monkeypatch):
    (port := tmp_path / "ttyUSB0").touch()
    monkeypatch.setattr(os, "access", lambda *_: False)  # Root may open anything.
    assert _doctor._serial(str(port)).fix_command == f'sudo usermod -aG {port.group()} "$USER"'


@pytest.mark.parametrize(("qt", "statuses"), [("qt6-main", ["fault"]), ("qt-main", [])])
def test_the_doctor_knows_a_qwt_for_another_qt(qt, statuses, tmp_path):
    (records := tmp_path / "conda-meta").mkdir()
    for package, needed in [("qwt-6.3.0-h0_0", qt), ("gnuradio-qtgui-3.10.11.0-h0_2", "qt-main")]:
        (records / f"{package}.json").write_text(json.dumps({"depends": [f"{needed} >=5"]}))
    assert [finding.status for finding in _doctor._qt_versions(tmp_path)] == statuses
