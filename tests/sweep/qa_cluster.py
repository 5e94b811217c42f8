"""Sweeps on a real Dask scheduler and workers: separate processes on loopback."""

import contextlib
import functools
import json
import logging
import os
import re
import shutil
import socket
import subprocess
import sys
import threading
import time

import distributed
import numpy as np
import pytest
from distributed import Client
from gnuradio import fec, ris
from gnuradio.ris.study import sweep, sweep_rate
from gnuradio.ris.sweep import _cluster

from channel_files import draws
from downlinks import THREE_USERS
from support import ELEMENT_TABLE, GR_RIS, gr_ris, gr_ris_json, register_example_scheme, started

QUIET = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    def __init__(self, stack, folder, *flags, **environment):
        self.stack, self.folder = stack, folder
        file = folder / "scheduler.json"
        self.scheduler = self.start(
            "scheduler", "--port", "0", "--scheduler-file", file, *flags, **environment
        )
        self.client = stack.enter_context(
            Client(scheduler_file=str(file), timeout=60, set_as_default=False)
        )
        self.address = self.client.scheduler.address

    def start(self, *arguments, **environment):
        process = started(
            [sys.executable, shutil.which("dask"), *arguments, *QUIET],
            cwd=self.folder,
            env=os.environ | {"TMPDIR": str(self.folder)} | environment,
            stderr=subprocess.DEVNULL,
        )
        return self.stack.enter_context(process)

    def add_workers(self, count, *flags, **environment):
        expected = len(self.client.nthreads()) + count
        flags = ["worker", self.address, "--nthreads", "1", "--no-nanny", *flags]
        workers = [self.start(*flags, **environment) for _ in range(count)]
        self.client.wait_for_workers(expected, timeout=60)
        return workers

    @contextlib.contextmanager
    def busy_with(self, *flags):
        """Starts the command, and yields its process once every worker has one of its tasks."""
        command = [*GR_RIS, *map(str, flags), "--json", "--scheduler", self.address]
        with started(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as job:
            while not all(self.client.processing().values()):
                assert job.poll() is None
                time.sleep(0.02)
            yield job


@pytest.fixture
def cluster(tmp_path_factory):
    with contextlib.ExitStack() as stack:
        yield Cluster(stack, tmp_path_factory.mktemp("cluster"))


@pytest.mark.one_stack
def test_workers_run_a_scheme_that_another_package_registers(tmp_path):
    path = register_example_scheme(tmp_path)
    flags = ["ber", "rssk", "--snr", -26, "--frames", 300, "--theory-frames", 0]
    installed = {"env": os.environ | {"PYTHONPATH": path}}
    with contextlib.ExitStack() as stack:
        cluster = Cluster(stack, tmp_path)
        cluster.add_workers(1, PYTHONPATH=path)
        there = gr_ris_json(*flags, "--scheduler", cluster.address, **installed)
    assert there == gr_ris_json(*flags, **installed)


@pytest.mark.slow
def test_threads_and_workers_count_the_same(cluster, tmp_path):
    cluster.add_workers(2)
    shutil.copy(ELEMENT_TABLE, tmp_path / "a.csv")
    flags = ["ber", "ssk", "--element-response", "a.csv", "--frequency", 5.5e9, "--snr", "-9,-5"]
    flags += ["--constellation", "bpsk", "--vary", "elements=30,36", "--target-ber", 0.001]
    one, *others = (
        gr_ris_json(*flags, *workers, cwd=tmp_path)
        for workers in (["--jobs", 1], ["--jobs", 2], ["--scheduler", cluster.address])
    )
    assert others == [one, one]
    # The points stopped after different numbers of frames.
    assert len({point["frames"] for point in one["points"]}) > 2

    def link(bits):
        surface = ris.surface(1, 1)
        book = ris.codebook([[1j**k] for k in range(1 << bits)])
        return ris.custom_scheme(surface, lambda _: book, bits=bits), ris.qrm_channel(surface)

    settings = {"snr_db": 10, "vary": {"bits": [1, 2]}, "theory_frames": 0}
    assert sweep(link, **settings, client=cluster.client, engine="flowgraph") == sweep(
        link, **settings
    )

    (tmp_path / "mine.py").write_text(
        "from gnuradio import ris\nQAM = ris.qam(ris.surface(1, 1))\n"
        "def halved(csi, received):\n    return QAM.detect(csi, received, soft=True) / 2\n"
    )
    flags = ["ber", "qam", "--own-detector", "mine.py:halved", "--pilots", 2, "--nakagami", 2]
    flags += ["--vary", "fec=none,ldpc", "--block-length", 256, "--ebn0", "-44:2:-30"]
    flags += ["--min-ber", 0.02, "--frames", 60, "--mutual-information"]
    there = gr_ris_json(*flags, "--scheduler", cluster.address, cwd=tmp_path)
    assert there == gr_ris_json(*flags, cwd=tmp_path)

    def coders():
        return fec.repetition_encoder_make(64, 3), fec.repetition_decoder.make(64, 3, 0.5)

    run = functools.partial(sweep, lambda: link(1), 0, frames=50)
    assert run(fec=coders, client=cluster.client) == run(fec=coders())
    with pytest.raises(ValueError, match="give `fec` a function"):
        run(fec=coders(), client=cluster.client)

    own = {"own": lambda draws, snr_db: np.exp(-1j * np.angle(draws.cascade[:, 0, :, 0]))}
    run = functools.partial(
        sweep_rate, ris.files.read_scene(THREE_USERS), methods=own, pilots=9, frames=30
    )
    assert run(designs=tmp_path / "a.npz", client=cluster.client) == run(designs=tmp_path / "b.npz")
    assert np.array_equal(*(np.load(tmp_path / f"{name}.npz")["precoder"] for name in "ab"))

    # Workers get the channel itself, so its file may be gone. This one is too large for each task.
    np.savez(tmp_path / "a.npz", **draws(64, 1, 1, count=300))
    made = ris.qrm(ris.surface(8, 8)), ris.files.read_channel(tmp_path / "a.npz")
    (tmp_path / "a.npz").unlink()
    for metric in (None, lambda state, snr_db: abs(state.cascade).sum() + snr_db):
        run = functools.partial(sweep, lambda: made, [-9, 0], frames=300, metric=metric)
        assert run(client=cluster.client) == run()

    def own_channel(pid=os.getpid()):  # noqa: B008
        def draw(seed, frame):
            return ris.channel_state([1 + (os.getpid() == pid)])

        return link(1)[0], ris.custom_channel(ris.surface(1, 1), draw)

    with pytest.raises(RuntimeError, match="a worker made another link"):
        sweep(own_channel, 0, client=cluster.client)
    lock = threading.Lock()
    with pytest.raises(ValueError, match="the link and the metric must pickle"):
        sweep(lambda: made, 0, client=cluster.client, metric=lambda *_: lock.locked())


@pytest.mark.one_stack
def test_a_killed_worker_changes_no_count(cluster):
    workers = cluster.add_workers(2)
    flags = ["ber", "qrm", "--snr", -10, "--min-errors", 10_000, "--max-bits", 1e10]
    with cluster.busy_with(*flags) as job:
        workers[0].kill()
        assert job.poll() is None
        printed, complaints = job.communicate(timeout=120)
    assert (json.loads(printed), complaints) == (gr_ris_json(*flags), "")


def test_a_lost_scheduler_is_named_and_the_work_so_far_is_saved(cluster, tmp_path):
    cluster.add_workers(1)
    out = tmp_path / "a.json"
    with cluster.busy_with("ber", "qrm", "--snr", -20, "--frames", 1e9, "--out", out) as job:
        while not (out.exists() and json.loads(out.read_text())["curves"][0]["counts"]):
            time.sleep(0.02)
        cluster.client.close()
        cluster.scheduler.kill()
        _, complaints = job.communicate(timeout=60)
    assert (job.returncode, complaints) == (1, "gr-ris: the connection to the scheduler was lost\n")
    assert json.loads(out.read_text())["curves"][0]["counts"][0]["frames"] > 0


def test_workers_that_are_absent_or_of_another_version_are_refused(cluster, monkeypatch):
    monkeypatch.setattr(_cluster, "_WORKER_SECONDS", 0.5)
    with pytest.raises(RuntimeError, match="no workers"):
        _cluster.Cluster(cluster.client)

    cluster.add_workers(1, "--preload", "from gnuradio import ris; ris.__version__ = '0.0.1'")
    done = gr_ris("ber", "qrm", "--scheduler", cluster.address)
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.endswith(f"has gr-ris 0.0.1, but this is gr-ris {ris.__version__}\n")


@pytest.mark.timeout(60)
def test_a_tasks_own_time_out_or_os_error_is_raised_as_it_is(cluster):
    cluster.add_workers(1)

    def link(kind):
        def design(state):
            if state.frame == 5:
                raise kind("the task's own")
            return ris.codebook([[1], [-1]])

        surface = ris.surface(1, 1)
        return ris.custom_scheme(surface, design, bits=1), ris.qrm_channel(surface)

    for kind in (OSError, TimeoutError):
        with pytest.raises(kind, match="the task's own"):
            sweep(lambda own=kind: link(own), 0, frames=9, theory_frames=0, client=cluster.client)


def broken_gr_ris(folder):
    """The environment of a process in which importing gr-ris raises something unusual."""
    (package := folder / "gnuradio/ris").mkdir(parents=True)
    (package / "__init__.py").write_text("raise AttributeError('a broken library')")
    return {"PYTHONPATH": str(folder)}


def test_a_worker_whose_import_fails_in_any_way_is_refused(cluster, tmp_path):
    cluster.add_workers(1, **broken_gr_ris(tmp_path))
    with pytest.raises(RuntimeError, match=r"the worker .* has no gr-ris .*a broken library"):
        _cluster.Cluster(cluster.client)


def test_a_scheduler_without_gr_ris_is_refused_where_dask_needs_it(tmp_path):
    with contextlib.ExitStack() as stack:
        cluster = Cluster(stack, tmp_path, **broken_gr_ris(tmp_path))
        cluster.add_workers(1)
        done = gr_ris("ber", "qrm", "--snr", -20, "--scheduler", cluster.address)
    if [*map(int, distributed.__version__.split(".")[:2])] < [2023, 4]:
        assert (done.returncode, done.stderr) == (0, "")
    else:
        [line] = done.stderr.splitlines()
        assert (done.returncode, "the scheduler needs gr-ris too" in line) == (1, True)


# Scripts that imitate another Dask release, by its version number or by a handshake that takes
# other arguments.
OTHER_VERSION = """
from distributed import versions
def older(packages, real=versions.get_package_info):
    return real(packages) | {"distributed": "2021.1.0"}
versions.get_package_info = older
"""
OTHER_HANDSHAKE = """
def dask_setup(scheduler):
    usual = scheduler.handlers["identity"]
    def identity(comm=None, **given):
        if scheduler.get_metadata(["refuse"], False):
            raise TypeError("identity() got an unexpected keyword argument")
        return usual(**given)
    scheduler.handlers["identity"] = identity
"""


@pytest.mark.parametrize(
    ("scheduler", "worker", "message"),
    [
        (OTHER_VERSION, "import sys", "the scheduler has Dask 2021.1, which cannot talk"),
        ("import sys", OTHER_VERSION, r"the worker \S+ has Dask 2021.1, which cannot talk"),
        (OTHER_HANDSHAKE, None, r"the scheduler at \S+ cannot talk to this Dask"),
    ],
    ids=["scheduler", "worker", "handshake"],
)
def test_another_dask_is_named_in_one_line(scheduler, worker, message, tmp_path):
    with contextlib.ExitStack() as stack:
        cluster = Cluster(stack, tmp_path, "--preload", scheduler)
        if worker:
            cluster.add_workers(1, "--preload", worker)
        cluster.client.set_metadata("refuse", True)
        done = gr_ris("ber", "qrm", "--snr", -20, "--scheduler", cluster.address)
    [line] = done.stderr.splitlines()
    assert done.returncode == 1
    assert re.search(message, line)


def test_logging_works_again_after_a_command_has_used_a_cluster(cluster):
    with _cluster.connected(cluster.address):
        pass
    assert logging.getLogger("mine").isEnabledFor(logging.ERROR)


def test_a_wait_that_a_closed_client_leaves_behind_is_not_reported(cluster, caplog):
    with _cluster.connected(cluster.address) as client:
        abandoned = client.loop.asyncio_loop.create_future()
        abandoned.set_exception(TimeoutError())
    del abandoned
    assert "never retrieved" not in caplog.text


@pytest.mark.parametrize("address", ["tcp://", "nothing://127.0.0.1:1", "tcp://127.0.0.1:port"])
def test_an_address_that_is_none_is_bad_usage(address):
    done = gr_ris("ber", "qrm", "--scheduler", address)
    assert (done.returncode, "must be like tcp://HOST:8786" in done.stderr) == (2, True)


@pytest.mark.parametrize("listens", [False, True])
def test_a_scheduler_that_does_not_answer_is_named(listens):
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if listens:
            port.listen()
        address = f"tcp://127.0.0.1:{port.getsockname()[1]}"
        done = gr_ris("ber", "qrm", "--scheduler", address, timeout=40)
    assert (done.returncode, done.stderr) == (
        1,
        f"gr-ris: no Dask scheduler answers at {address}\n",
    )
