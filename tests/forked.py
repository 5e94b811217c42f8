"""Runs gr-ris in a process of its own, forked from one that has already imported it.

Hundreds of tests call the command, and most of each call would otherwise be imports.
"""

import gc
import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from gnuradio.ris.cli import _MODULE_OF, main

# AddressSanitizer reserves terabytes of address space, so memory cannot be capped under it.
SANITIZED = "libasan" in os.environ.get("LD_PRELOAD", "")

_FORKS = multiprocessing.get_context("forkserver")
_LIBRARIES = """matplotlib.figure matplotlib.backends.backend_agg scipy.io scipy.optimize
    scipy.signal scipy.special sigmf skrf.io.touchstone"""
_COMMANDS = {f"gnuradio.ris.cli{module}".rstrip(".") for module in _MODULE_OF.values()}
_FORKS.set_forkserver_preload([*sorted(_COMMANDS), *_LIBRARIES.split()])


def cap_memory():
    if not SANITIZED:
        resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))


def _child(arguments, cwd, outputs):
    gc.freeze()  # Garbage collection would write to, and so copy, all of the fork server's memory.
    for descriptor, path in enumerate(outputs, 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT), descriptor)
    os.chdir(cwd)
    cap_memory()
    sys.argv = ["gr-ris", *arguments]
    main()


def run_forked(arguments, timeout, cwd=None):
    with tempfile.TemporaryDirectory() as folder:
        outputs = [Path(folder, name) for name in ("out", "err")]
        child = _FORKS.Process(target=_child, args=(arguments, cwd or Path.cwd(), outputs))
        child.start()
        try:
            child.join(timeout)
            if child.is_alive():
                raise subprocess.TimeoutExpired(arguments, timeout)
        finally:
            child.kill()
        return subprocess.CompletedProcess(arguments, child.exitcode, *map(Path.read_text, outputs))
