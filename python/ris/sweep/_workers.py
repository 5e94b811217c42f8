"""The workers that simulate ranges of frames, and the default ones: threads on this machine."""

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
        """Gives a function that starts a range of frames. Unfinished ones are then dropped."""


class Threads:
    task_seconds = 0.2

    def __init__(self, jobs: int | None) -> None:
        cores = core_count()
        self.parallel_tasks = checked_count("jobs", cores if jobs is None else jobs, max(32, cores))

    @contextmanager
    def working(self, engine: str, link: SweptLink, snr_db: float) -> Iterator[Start]:
        trial, pool = link.trial(), ThreadPoolExecutor(self.parallel_tasks)
        try:
            # Start every thread now: one that starts beside a flowgraph can make its buffers fail.
            all_started = threading.Barrier(self.parallel_tasks, timeout=10)
            list(pool.map(lambda _: all_started.wait(), range(self.parallel_tasks)))
            yield lambda frames: pool.submit(count, engine, link, trial, snr_db, frames).result
        finally:
            trial.cancel()
            pool.shutdown(cancel_futures=True)
