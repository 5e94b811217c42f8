"""The interface through which a sweep simulates frames in parallel, and its local thread pool.

`Threads` is the default implementation of `Workers`. The other is `Cluster`, which uses Dask.
"""

import itertools
import queue
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from typing import Any, Protocol
from weakref import WeakSet

from .._checks import checked_count
from .._numerics import core_count
from ._link import SweptChannel
from ._metric import Metric, Outcome, Ranges, Simulator, timed

Finished = tuple[Any, Outcome | BaseException]


class Tasks:
    """The tasks under way, each with a label of the caller's choice.

    `submit` starts a task and returns its future. `wait` takes a future from the queue of those
    that have finished, and returns it with its outcome or its exception.
    """

    def __init__(
        self,
        submit: Callable[[SweptChannel, Ranges], Any],
        wait: Callable[[queue.SimpleQueue[Any]], Finished],
    ) -> None:
        self._submit, self._wait = submit, wait
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.labels: dict[Any, Any] = {}  # The keys are the futures.

    def __len__(self) -> int:
        return len(self.labels)

    def start(self, link: SweptChannel, ranges: Ranges, label: Any) -> None:
        future = self._submit(link, ranges)
        self.labels[future] = label
        future.add_done_callback(self._finished.put)

    def next_finished(self) -> tuple[Any, Outcome]:
        """Waits until any task has finished, and returns its label and its outcome."""
        future, outcome = self._wait(self._finished)
        if isinstance(outcome, BaseException):
            raise self._earliest_failure(future, outcome)
        return self.labels.pop(future), outcome

    def _earliest_failure(self, failed: Any, failure: BaseException) -> BaseException:
        """Returns the failure of the earliest task that failed, waiting for those before `failed`.

        The error that is reported then does not depend on the order in which tasks finish.
        """
        earlier = list(itertools.takewhile(lambda each: each is not failed, self.labels))
        outcomes: dict[Any, Outcome | BaseException] = {}
        for future in earlier:
            while future not in outcomes:
                outcomes.update([self._wait(self._finished)])
            if isinstance(outcome := outcomes[future], BaseException):
                return outcome
        return failure


class Workers(Protocol):
    # These are the shortest and the longest that a task should take.
    task_seconds: tuple[float, float]
    parallel_tasks: int

    def working(self, metric: Metric) -> AbstractContextManager[Tasks]:
        """Returns a context manager for tasks, which cancels the unfinished ones at its end."""


class Threads:
    task_seconds = 0.005, 0.2

    def __init__(self, jobs: int | None) -> None:
        cores = core_count()
        self.parallel_tasks = checked_count("jobs", cores if jobs is None else jobs, max(32, cores))

    @contextmanager
    def working(self, metric: Metric) -> Iterator[Tasks]:
        pool, simulators = ThreadPoolExecutor(self.parallel_tasks), WeakSet[Simulator]()

        def submit(link: SweptChannel, ranges: Ranges) -> Any:
            simulators.add(simulator := metric.simulator(link))
            return pool.submit(timed, simulator, ranges)

        def wait(finished: queue.SimpleQueue[Any]) -> Finished:
            future = finished.get()
            return future, future.exception() or future.result()

        try:
            # Start all threads now: a new thread can break a flowgraph's buffer allocation.
            all_started = threading.Barrier(self.parallel_tasks, timeout=10)
            list(pool.map(lambda _: all_started.wait(), range(self.parallel_tasks)))
            yield Tasks(submit, wait)
        finally:
            for simulator in simulators:
                simulator.cancel()
            pool.shutdown(cancel_futures=True)
