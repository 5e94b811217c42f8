"""What runs the tasks of a count: threads on this machine, unless a cluster is given."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Protocol

from .._numerics import checked_count, core_count
from ._engines import count
from ._link import SweptLink
from ._tally import Counts

Result = Callable[[], tuple[Counts, float]]  # Waits for a task's counts, and its seconds a frame.
Start = Callable[[range], Result]


class Workers(Protocol):
    task_seconds: float

    @property
    def slots(self) -> int:
        """How many tasks run at once."""

    def working(
        self, engine: str, link: SweptLink, snr_db: float
    ) -> contextlib.AbstractContextManager[Start]:
        """Gives a way to start ranges of frames, and at the end drops those that are left."""


class Threads:
    task_seconds = 0.2

    def __init__(self, jobs: int | None) -> None:
        cores = core_count()
        self.slots = checked_count("jobs", cores if jobs is None else jobs, max(32, cores))

    @contextlib.contextmanager
    def working(self, engine: str, link: SweptLink, snr_db: float) -> Iterator[Start]:
        trial, pool = link.trial(), ThreadPoolExecutor(self.slots)
        try:
            # Start every thread now: a thread that starts beside a flowgraph can upset its buffers.
            all_started = threading.Barrier(self.slots, timeout=10)
            list(pool.map(lambda _: all_started.wait(), range(self.slots)))
            yield lambda frames: pool.submit(count, engine, link, trial, snr_db, frames).result
        finally:
            trial.cancel()
            pool.shutdown(cancel_futures=True)
