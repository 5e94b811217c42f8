import contextlib
import os
import re
import shutil
import signal

import psutil
import pytest
from gnuradio import blocks, gr
from gnuradio.ris import _ris
from hypothesis import HealthCheck, settings

from support import ROOT, completed, need_companion

pytest_plugins = ["scheduling"]

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# A shell starts a background job with SIGINT ignored. Restore the handler, or the commands under
# test would ignore SIGINT too.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True, scope="session")
def gnuradio_has_run_before():
    """Runs GNU Radio once, since its first run logs a line that would spoil checks of output."""
    flowgraph = gr.top_block()
    flowgraph.connect(blocks.vector_source_b([0]), blocks.null_sink(1))
    flowgraph.run()


@pytest.fixture(autouse=True)
def no_process_is_left_running():
    """Ends any process that a test has left running, and fails that test."""
    yield
    left = []
    for child in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.NoSuchProcess):
            command = " ".join(child.cmdline())
            # Only the server processes of multiprocessing may outlive a test.
            is_server = "multiprocessing." in command and child.ppid() == psutil.Process().pid
            if child.status() != psutil.STATUS_ZOMBIE and not is_server:
                child.kill()
                left.append(command)
    assert not left


@pytest.fixture(params=_ris.targets())
def target(request):
    """Runs a test on each instruction set that the CPU has."""
    _ris.use_target(request.param)
    assert _ris.current_target() == request.param
    yield request.param
    _ris.use_target(_ris.targets()[0])


@pytest.fixture
def in_folder(tmp_path, tmp_path_factory):
    """Returns a function that runs a command in an empty folder.

    All tests use the same HOME, so that they share GNU Radio Companion's cache.
    """
    need_companion()
    home = tmp_path_factory.getbasetemp()
    environment = os.environ | {"HOME": str(home), "GRC_BLOCKS_PATH": str(ROOT / "grc")}

    def run(*command, status=0):
        if not shutil.which(command[0]):
            pytest.skip(f"{command[0]} is not installed")
        done = completed(command, cwd=tmp_path, env=environment)
        assert done.returncode == status, done.stdout + done.stderr
        # GNU Radio logs this line when it first runs in a home folder.
        done.stdout = re.sub("vmcircbuf_prefs.*\n", "", done.stdout)
        return done

    run.folder = tmp_path
    return run
