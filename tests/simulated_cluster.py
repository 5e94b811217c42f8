"""Simulates a large cluster, with Dask's real scheduler and workers whose tasks only wait.

`./run python tests/simulated_cluster.py` prints the figures that docs/reference/speed.md gives.
"""

import asyncio
import contextlib
import multiprocessing
import tempfile
import time
from unittest import mock

import dask
import numpy as np
from distributed import Client, Scheduler, Worker
from gnuradio import ris
from gnuradio.ris.sweep import _cluster
from gnuradio.ris.sweep._ber import BitErrors
from gnuradio.ris.sweep._error_tally import notable_frames
from gnuradio.ris.sweep._metric import Outcome
from gnuradio.ris.sweep._sweep import Sweep

WORKERS = 64
FRAME_SECONDS = 0.01


def wait_instead(simulator, ranges):
    time.sleep(seconds := FRAME_SECONDS * sum(len(frames) for _, frames in ranges))
    counts = [notable_frames(np.ones((3, len(frames)), np.uint32), frames) for _, frames in ranges]
    return Outcome(counts, seconds)


def serve(kind, count, *arguments, **options):
    """Runs `count` schedulers or workers on the loopback interface, until the process is ended."""
    mock.patch.object(_cluster, "timed", wait_instead).start()
    # All workers share one interpreter, so Dask's self-monitoring is turned down to keep it from
    # using up the CPU.
    dask.config.set(
        {
            "distributed.worker.profile.enabled": False,
            "distributed.worker.memory.monitor-interval": "60s",
            "distributed.admin.system-monitor.interval": "60s",
            "distributed.admin.tick.interval": "1s",
        }
    )

    async def run():
        quiet = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
        servers = [await kind(*arguments, **quiet, **options) for _ in range(count)]
        await servers[0].finished()

    asyncio.run(run())


@contextlib.contextmanager
def serving(*arguments, **options):
    process = multiprocessing.get_context("spawn").Process(
        target=serve, args=arguments, kwargs=options
    )
    process.start()
    try:
        yield
    finally:
        process.kill()


def link(seed):
    surface = ris.surface(1, 8)
    return ris.qrm(surface), ris.qrm_channel(surface, seed=seed)


def timed_sweep(cluster, curves, points, frames):
    """Returns the sweep's seconds, and the CPU seconds that this process spent on it."""
    snrs = np.linspace(-30, 0, points)
    sweep = Sweep(link, {"seed": range(curves)}, snrs, None, BitErrors(frames), 0)
    start, cpu_start = time.perf_counter(), time.process_time()
    sweep.run(cluster)
    return time.perf_counter() - start, time.process_time() - cpu_start


def main():
    with contextlib.ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        file = {"scheduler_file": f"{folder}/scheduler.json"}
        stack.enter_context(serving(Scheduler, 1, port=0, **file))
        stack.enter_context(serving(Worker, WORKERS, nthreads=1, local_directory=folder, **file))
        client = stack.enter_context(Client(**file, timeout=60))
        client.wait_for_workers(WORKERS, timeout=120)
        cluster = _cluster.Cluster(client)
        for curves, points, frames in [(1, 301, 500), (10, 30, 500)]:
            seconds, _ = timed_sweep(cluster, curves, points, frames)
            efficiency = curves * points * frames * FRAME_SECONDS / WORKERS / seconds
            print(f"{curves} x {points} points: {seconds:.1f} s, efficiency {efficiency:.0%}")

        cluster.task_seconds, tasks = (0.001, 0.001), 3000  # Each task is one frame.
        seconds, cpu_seconds = timed_sweep(cluster, 1, 6, tasks // 6)
        print(
            f"{tasks / seconds:.0f} tasks a second, {cpu_seconds / tasks * 1e3:.1f} ms of CPU each"
        )


if __name__ == "__main__":
    main()
