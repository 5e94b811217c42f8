"""`gr-ris doctor`, which diagnoses an installation.

This module imports nothing from gr-ris, because it must run even where that import fails.
"""

import argparse
import json
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

SUMMARY = "Check this installation, and say how to fix any fault."
_PACKAGE = Path(__file__).absolute().parent
_BLOCK = "ris_surface.block.yml"
# The JSON output uses these keys for the fields of a `Finding`, in order.
_JSON_KEYS = ("check", "status", "detail", "mend")
_QWT_FOR_QT5 = '"qwt=6.3.0=*_0"'
_SERIAL_PORTS = ("ttyUSB*", "ttyACM*", "rfcomm*", "cu.usb*")
# These map each module that gr-ris needs to the package that provides it.
_REQUIRED = {name: name for name in ("click", "h5py", "matplotlib", "rich", "scipy")}
_REQUIRED |= {"serial": "pyserial", "skrf": "scikit-rf", "zmq": "pyzmq"}
_EXTRAS = {"sigmf": "recordings", "distributed": "clusters", "gnuradio.uhd": "radios"}
_EXTRAS |= {"pyvisa_py": "analysers", "soundfile": "WAV captures"}

# The interpreter under test runs this script. The script prints and flushes each result at once,
# because a later import may crash the interpreter.
_PROBE = """
import inspect, json, os, sys
from importlib.util import find_spec
def say(**facts): print("gr-ris:" + json.dumps(facts), flush=True)
try:
    say(conda=os.path.isdir(os.path.join(sys.base_prefix, "conda-meta")))
    import numpy; say(numpy=numpy.__version__, numpy_file=numpy.__file__)
    import gnuradio; say(gnuradio_site=os.path.dirname(os.path.dirname(gnuradio.__file__)))
    found = find_spec("gnuradio.ris"); say(package=found and found.origin)
    say(modules=[name for name in sys.argv[1:] if find_spec(name)])
    from gnuradio import gr; say(gnuradio=gr.version())
    if find_spec("gnuradio.grc"):
        from gnuradio.grc.core.Config import Config
        patched = "install_prefix" in inspect.signature(Config).parameters  # As conda-forge's is.
        prefix = {"install_prefix": gr.prefix()} if patched else {}
        say(blocks=Config(gr.version(), prefs=gr.prefs(), **prefix).block_paths)
    from gnuradio import ris; say(version=ris.__version__)
    from gnuradio.ris import *  # This loads the parts that are imported only at their first use.
    if os.path.exists("/proc/self/maps"):  # Only Linux lists the libraries that are loaded.
        maps = [line.split(None, 5)[-1].strip() for line in open("/proc/self/maps")]
        say(libraries=[name for name in maps if "libgnuradio-ris" in name])
except Exception as error:
    say(error=f"{type(error).__name__}: {error}")
"""


@dataclass(frozen=True)
class Finding:
    """The result of one check.

    `status` is "ok", "note" or "fault". `fix_command` is a shell command that fixes any problem.
    """

    check: str
    status: str
    detail: str
    fix_command: str = ""


def main(arguments: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        "gr-ris doctor", description=SUMMARY, epilog="Example: gr-ris doctor --port /dev/ttyUSB0"
    )
    parser.add_argument("--port", action="append", help="A serial port. [default: all USB ones]")
    parser.add_argument("--json", action="store_true", help="Print one JSON object.")
    flags = parser.parse_args(arguments)
    ports = flags.port or [str(path) for name in _SERIAL_PORTS for path in Path("/dev").glob(name)]

    findings = [*_software(), *map(_serial, ports)]
    healthy = all(finding.status != "fault" for finding in findings)
    if flags.json:
        checks = [dict(zip(_JSON_KEYS, astuple(each), strict=True)) for each in findings]
        print(json.dumps({"healthy": healthy, "checks": checks}))
    else:
        for finding in findings:
            print(f"{finding.status:<6}{finding.check}: {finding.detail}")
            if finding.fix_command:
                print(f"\n    {finding.fix_command}\n")
    return 0 if healthy else 1


def _software() -> Iterator[Finding]:
    """Checks the running Python, and then the Python that GNU Radio Companion uses."""
    own = _probe(sys.executable, _PACKAGE.parents[1])
    yield from _basics(sys.executable, own)
    if "version" not in own:
        return
    yield Finding("gr-ris", "ok", f"version {own['version']} in {_PACKAGE}")
    yield from _libraries(own)

    yield from _packages(own)

    python = _companions_python() if "blocks" in own else sys.executable
    theirs = _probe(python)
    if "gnuradio" not in theirs:
        yield from _basics(python, theirs)
        return
    if "blocks" in theirs:
        yield _companion(python, theirs)
    else:
        fix_command = f"conda install -c conda-forge gnuradio-grc gnuradio-qtgui {_QWT_FOR_QT5}"
        detail = "this GNU Radio was installed without it"
        yield Finding("Companion", "note", detail, fix_command * own["conda"])
    yield from _qt_versions(Path(sys.base_prefix))
    if (first := shutil.which("python3")) and "gnuradio" not in _probe(first):
        detail = f"{first} comes first, and cannot import GNU Radio: run flowgraphs with {python}"
        yield Finding("python3", "note", detail)


def _packages(facts: dict[str, Any]) -> Iterator[Finding]:
    if missing := [name for module, name in _REQUIRED.items() if module not in facts["modules"]]:
        installer = "conda install -c conda-forge" if facts["conda"] else _pip(sys.executable)
        detail = f"gr-ris needs {', '.join(missing)}"
        yield Finding("packages", "fault", detail, f"{installer} {' '.join(missing)}")
    for module, use in _EXTRAS.items():
        if module not in facts["modules"]:
            yield Finding(module, "note", f"it is not installed, and only {use} need it")


def _probe(python: str, first: Path | None = None) -> dict[str, Any]:
    """Runs the `_PROBE` script in the interpreter `python`, and returns the facts that it printed.

    The folder `first`, if given, is put at the head of the interpreter's import path.
    """
    path = os.pathsep.join(filter(None, [str(first or ""), os.environ.get("PYTHONPATH")]))
    try:
        done = subprocess.run(
            [python, "-c", _PROBE, *_REQUIRED, *_EXTRAS],
            env=os.environ | {"PYTHONPATH": path},
            cwd="/",
            capture_output=True,
            text=True,
            errors="replace",
            timeout=60,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return {"error": str(error)}
    facts = {"error": f"it ended with status {done.returncode}", "stderr": done.stderr}
    for line in done.stdout.splitlines():
        if line.startswith("gr-ris:"):
            facts |= json.loads(line.removeprefix("gr-ris:"))
    return facts


def _basics(python: str, facts: dict[str, Any]) -> Iterator[Finding]:
    """Reports from the probe's `facts` whether `python` can import NumPy, GNU Radio and gr-ris."""
    if "version" in facts:
        detail = f"{python} has GNU Radio {facts['gnuradio']} and NumPy {facts['numpy']}"
        yield Finding("Python", "ok", detail)
    elif "gnuradio" in facts:
        yield _import_fault(facts)
    elif wanted := _numpy_wanted(python, facts):
        detail = f"{facts['numpy']} in {Path(facts['numpy_file']).parent} breaks this GNU Radio"
        yield Finding("NumPy", "fault", detail, f"{_pip(python)} {shlex.quote(wanted)}")
    elif "gnuradio_site" in facts:
        detail = f"{python} has a GNU Radio that fails to load ({facts['error']}): reinstall that"
        yield Finding("GNU Radio", "fault", detail)
    else:
        detail = f"{python} cannot import GNU Radio ({facts['error']}): use a Python that can"
        venv = f"{shlex.quote(_companions_python())} -m venv --system-site-packages ~/gr-ris-venv"
        yield Finding("Python", "fault", detail, venv)


def _numpy_wanted(python: str, facts: dict[str, Any]) -> str | None:
    """Returns a pip requirement for NumPy, if the installed NumPy is what breaks GNU Radio."""
    if "gnuradio_site" not in facts:
        return None
    if "compiled using NumPy 1" in facts["stderr"]:  # NumPy prints this on an ABI mismatch.
        return "numpy<2"
    # A second NumPy may shadow GNU Radio's, so retry with GNU Radio's folder first on the path.
    retry = _probe(python, Path(facts["gnuradio_site"]))
    if "gnuradio" not in retry or retry["numpy"] == facts["numpy"]:
        return None
    if retry["numpy"].startswith("1.") and not facts["numpy"].startswith("1."):
        return "numpy<2"
    return f"numpy=={retry['numpy']}"


def _pip(python: str) -> str:
    return f"{shlex.quote(python)} -m pip install"


def _import_fault(facts: dict[str, Any]) -> Finding:
    error = facts["error"]
    if "unknown base type" in error:
        detail = "gr-ris was built with another pybind11 than GNU Radio. Build it again, after"
        install = "sudo apt-get install pybind11-dev"
        if facts["conda"]:
            install = "conda install -c conda-forge --force-reinstall pybind11"
        fix_command = f"pip uninstall pybind11 pybind11-global; {install}"
        return Finding("pybind11", "fault", detail, fix_command)
    if "gnuradio.ris._ris" in error or "'_ris'" in error:
        built = ", ".join(path.name for path in _PACKAGE.glob("_ris.*.so")) or "no module"
        return Finding("Python", "fault", f"gr-ris has {built}, which {sys.executable} cannot load")
    if "undefined symbol" in error and os.environ.get("LD_LIBRARY_PATH"):
        detail = f"an older library may be in the way ({error})"
        return Finding("copies", "fault", detail, "unset LD_LIBRARY_PATH")
    return Finding("gr-ris", "fault", f"it cannot be imported ({error}): install or build it again")


def _libraries(facts: dict[str, Any]) -> Iterator[Finding]:
    """Reports a libgnuradio-ris that was loaded from outside this installation.

    The extension module finds its library by a relative path, but LD_LIBRARY_PATH overrides that
    path.
    """
    for library in {Path(name) for name in facts.get("libraries", [])}:
        if not library.is_relative_to(_prefix().resolve()):
            detail = f"{library} is loaded instead of its own"
            yield Finding("copies", "fault", detail, "unset LD_LIBRARY_PATH")


def _companion(python: str, facts: dict[str, Any]) -> Finding:
    """Checks that GNU Radio Companion finds this installation's blocks and Python package."""
    ours = _blocks_folder()
    # If two blocks have the same ID, Companion keeps the block that it loads last.
    found = [Path(folder) for folder in facts["blocks"] if next(Path(folder).rglob(_BLOCK), None)]
    package = Path(facts["package"]).parent if facts["package"] else None
    if found and not _same(found[-1], ours) and str(found[-1]) not in _listed("GRC_BLOCKS_PATH"):
        detail = f"the blocks of another gr-ris in {found[-1]} hide these: uninstall that one"
        return Finding("copies", "fault", detail)

    settings, troubles = [], []
    if not package or not _same(package, _PACKAGE):
        troubles.append(f"imports another gr-ris, {package}" if package else "cannot import gr-ris")
        settings.append(_exported("PYTHONPATH", [str(_PACKAGE.parents[1]), *_listed("PYTHONPATH")]))
    if not found or not _same(found[-1], ours):
        troubles.append(f"takes the blocks in {found[-1]}" if found else "does not find the blocks")
        others = [path for path in _listed("GRC_BLOCKS_PATH") if Path(path) not in found]
        settings.append(_exported("GRC_BLOCKS_PATH", [*others, str(ours)]))
    if settings:
        detail = f"it {' and '.join(troubles)}. Run this, and put it in ~/.profile"
        return Finding("Companion", "fault", detail, f"export {' '.join(settings)}")
    if "version" not in facts:
        return _import_fault(facts)
    return Finding("Companion", "ok", f"it finds the blocks, and {python} imports gr-ris")


def _qt_versions(environment: Path) -> Iterator[Finding]:
    """Reports a conda environment in which gr-qtgui and its plotting library use different Qts."""

    def needs(package: str, qt: str) -> bool:
        records = environment.glob(f"conda-meta/{package}-[0-9]*.json")
        lists = (json.loads(record.read_bytes()).get("depends", []) for record in records)
        return any(each.split()[0] == qt for needed in lists for each in needed)

    if needs("gnuradio-qtgui", "qt-main") and needs("qwt", "qt6-main"):
        detail = "it was built for Qt 6 and GNU Radio for Qt 5, so every QT GUI sink aborts"
        yield Finding("qwt", "fault", detail, f"conda install -c conda-forge {_QWT_FOR_QT5}")


def _serial(port: str) -> Finding:
    """Checks a port's permissions. The port is not opened, because that might reset a board."""
    path = Path(port)
    if not path.exists():
        return Finding("serial", "fault", f"there is no {port}")
    if os.access(path, os.R_OK | os.W_OK):
        return Finding("serial", "ok", f"you may use {port}")
    detail = f"you may not use {port}. Run this, and log in again"
    fix_command = f'sudo usermod -aG {shlex.quote(path.group())} "$USER"'
    return Finding("serial", "fault", detail, fix_command)


def _companions_python() -> str:
    """Returns the interpreter in gnuradio-companion's shebang line, or else the running one."""
    if script := shutil.which("gnuradio-companion"):
        with Path(script).open(errors="replace") as file:
            words = file.readline(200).removeprefix("#!").split()
        if words and "python" in words[-1]:
            return shutil.which(words[-1]) or words[-1]
    return sys.executable


def _prefix() -> Path:
    """Returns the installation's prefix or, for a build tree, the checkout."""
    return next((up for up in _PACKAGE.parents if _blocks_in(up)), _PACKAGE.parents[3])


def _blocks_in(prefix: Path) -> Path | None:
    folders = (prefix / "share/gnuradio/grc/blocks", prefix / "grc")
    return next((folder for folder in folders if (folder / _BLOCK).exists()), None)


def _blocks_folder() -> Path:
    return _blocks_in(_prefix()) or Path(__file__).resolve().parents[2] / "grc"


def _same(one: Path, other: Path) -> bool:
    return one.resolve() == other.resolve()


def _listed(variable: str) -> list[str]:
    return list(filter(None, os.environ.get(variable, "").split(os.pathsep)))


def _exported(variable: str, folders: list[str]) -> str:
    return f"{variable}={shlex.quote(os.pathsep.join(dict.fromkeys(folders)))}"
