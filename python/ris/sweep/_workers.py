"""The interface through which a sweep simulates frames in parallel, and its local thread pool.

`Threads` is the default implementation of `Workers`. The other is `Cluster`, which uses Dask.
"""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from typing import Protocol

from .._checks import checked_count
from .._numerics import core_count
from ._engines import count
from ._link import SweptLink
from ._tally import Counts

# Calling a Result waits for a task, and returns its counts and the seconds that a frame took.
Result = Callable[[], tuple[Counts, float]]
Start = Callable[[range], Result]


class Workers(Protocol):
    task_seconds: float  # A task should take about this long.
    parallel_tasks: int

    def working(self, engine: str, link: SweptLink, snr_db: float) -> AbstractContextManager[Start]:
        """Returns a context manager that yields a function, which submits a range of frames.

        Tasks that are unfinished when the `with` block ends are cancelled.
        """


class Threads:
    task_seconds = 0.2

    def __init__(self, jobs: int | None) -> None:
        cores = core_count()
        self.parallel_tasks = checked_count("jobs", cores if jobs is None else jobs, max(32, cores))

    @contextmanager
    def working(self, engine: str, link: SweptLink, snr_db: float) -> Iterator[Start]:
        trial, pool = link.trial(), ThreadPoolExecutor(self.parallel_tasks)
        try:
            # Start all threads now: a new thread can break a flowgraph's buffer allocation.
            all_started = threading.Barrier(self.parallel_tasks, timeout=10)
            list(pool.map(lambda _: all_started.wait(), range(self.parallel_tasks)))
            yield lambda frames: pool.submit(count, engine, link, trial, snr_db, frames).result
        finally:
            trial.cancel()
            pool.shutdown(cancel_futures=True)
