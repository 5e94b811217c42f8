"""Simulating ranges of frames on the workers of a Dask cluster."""

import contextlib
import dataclasses
import functools
import itertools
import logging
import queue
import threading
import time
import warnings
import weakref
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future
from typing import Any
from uuid import uuid4

from .. import _ris
from ._cluster_checks import cannot_talk, check_scheduler, check_workers
from ._link import SweptChannel
from ._metric import Metric, Outcome, Ranges, timed
from ._workers import Finished, Tasks, Threads, Workers

_CONNECT_SECONDS = 5
_WORKER_SECONDS = 20  # A cluster may be without workers for this long.
_LOST = "the connection to the scheduler was lost"
_MOST_INLINE_BYTES = 1 << 16


def workers_for(jobs: int | None, client: Any) -> Workers:
    """Returns `jobs` threads on this machine, or the workers of a Dask `client`."""
    if client is not None and jobs is not None:
        raise ValueError("`jobs` counts threads on this machine, so it cannot go with a `client`")
    if client is None:
        return Threads(jobs)
    return Cluster(client)


@contextlib.contextmanager
def workers_of(jobs: int | None, scheduler: str | None) -> Iterator[Workers]:
    """Provides `jobs` threads on this machine, or the workers of the Dask `scheduler`."""
    if scheduler is None:
        yield Threads(jobs)
    elif jobs is not None:
        raise ValueError("`jobs` and `scheduler` cannot be given together")
    else:
        with connected(scheduler) as client:
            yield Cluster(client)


@contextlib.contextmanager
def connected(address: str) -> Iterator[Any]:
    """Yields a Dask client, and closes it afterwards.

    Logging is disabled meanwhile, because the command reports Dask's errors itself.
    """
    with contextlib.ExitStack() as at_end:
        at_end.callback(logging.disable, logging.root.manager.disable)
        logging.disable(logging.CRITICAL)
        client = _client(address)
        # Closing the client can leave a timeout of Dask's unhandled. asyncio would print it during
        # garbage collection, when logging is on again, so the event loop's reports are dropped.
        client.loop.asyncio_loop.set_exception_handler(lambda _loop, _context: None)
        try:
            yield client
        finally:
            with contextlib.suppress(OSError, TimeoutError):
                client.close(timeout=2)


def _client(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise RuntimeError(
            "a cluster needs Dask: install python3-distributed, or distributed from conda or pip"
        ) from None
    try:
        distributed.comm.get_address_host_port(address)
    except (ValueError, NotImplementedError) as error:
        raise ValueError(
            f"`scheduler` must be like tcp://HOST:8786, but is {address!r}: {error}"
        ) from None

    # Newer Dask waits for ever for a peer that accepts the connection and then says nothing.
    outcome: Future[Any] = Future()

    def connect() -> None:
        try:
            client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
            outcome.set_result(client)
        except Exception as error:
            outcome.set_exception(error)

    try:
        with warnings.catch_warnings():
            # Hide Dask's version table: the class Cluster raises an error for a harmful mismatch.
            warnings.simplefilter("ignore", distributed.versions.VersionMismatchWarning)
            threading.Thread(target=connect, daemon=True).start()
            return outcome.result(2 * _CONNECT_SECONDS)
    except OSError:
        raise OSError(f"no Dask scheduler answers at {address}") from None
    except Exception as error:
        raise cannot_talk(address, error) from None


class Cluster:
    """Runs a sweep's tasks on a Dask cluster, whose workers must have matching software."""

    task_seconds = 0.1, 0.5

    def __init__(self, client: Any) -> None:
        self._client = client
        self._checked: set[str] = set()
        self._checked_at = self._had_workers_at = time.monotonic()
        self.parallel_tasks = 0
        with self._watching_connection():
            check_scheduler(client)
        self._check_workers()
        while not self.parallel_tasks:
            time.sleep(0.2)
            self._check_workers()

    @contextlib.contextmanager
    def working(self, metric: Metric) -> Iterator[Tasks]:
        priorities, packed = itertools.count(0, -1), weakref.WeakKeyDictionary[SweptChannel, Any]()

        def submit(link: SweptChannel, ranges: Ranges) -> Any:
            # Dask would search a list among the arguments for futures, which takes time.
            task = functools.partial(_run_on_worker, _ris.__version__, ranges)
            if link not in packed:
                packed[link] = self._packed(metric, link)
            with self._watching_connection():
                own = {"key": f"ris-{uuid4()}", "priority": next(priorities)}
                return self._client.submit(task, packed[link], **own)

        tasks = Tasks(submit, self._wait)
        try:
            yield tasks
        finally:
            with contextlib.suppress(CancelledError, OSError):  # The scheduler may be gone.
                for future in tasks.labels:
                    future.release()

    def _packed(self, metric: Metric, link: SweptChannel) -> Any:
        """Pickles a link. A large pickle is uploaded only once, and its future is returned."""
        import cloudpickle

        fingerprint = link.fingerprint
        try:  # The copy of the link has no cached fingerprint, so a worker computes its own.
            data = cloudpickle.dumps((metric, dataclasses.replace(link), fingerprint))
        except Exception as error:
            raise ValueError(
                f"for a cluster, the link and the metric must pickle: {error}"
            ) from None
        if len(data) <= _MOST_INLINE_BYTES:
            return data
        with self._watching_connection(), warnings.catch_warnings(action="ignore"):
            return self._client.submit(bytes, data, key=f"ris-{uuid4()}")

    def _wait(self, finished: queue.SimpleQueue[Any]) -> Finished:
        """Waits for any task, and meanwhile watches the workers and the connection."""
        import distributed

        # Fetch the task's exception as a value, to tell it from Dask's own exceptions: Dask raises
        # TimeoutError while it waits, and OSError for a lost connection.
        future = failure = None
        while failure is None:
            if time.monotonic() > self._checked_at + 2:
                self._check_workers()
            with (
                self._watching_connection(),
                contextlib.suppress(queue.Empty, distributed.TimeoutError),
            ):
                future = finished.get(timeout=2) if future is None else future
                if (failure := future.exception(timeout=2)) is None:
                    return future, future.result(timeout=2)
        if isinstance(failure, distributed.KilledWorker):
            raise RuntimeError("one task ended several workers: they may lack memory")
        self._check_workers()  # The real cause may be a new worker with mismatched software.
        return future, failure

    def _check_workers(self) -> None:
        """Checks any new workers, and counts all checked workers' threads in `parallel_tasks`."""
        with self._watching_connection():
            threads = self._client.nthreads()
            if new := threads.keys() - self._checked:
                self._checked |= check_workers(self._client, new)
        self._checked_at = time.monotonic()
        if total := sum(threads[address] for address in threads.keys() & self._checked):
            self._had_workers_at, self.parallel_tasks = self._checked_at, total
        elif self._checked_at > self._had_workers_at + _WORKER_SECONDS:
            raise RuntimeError(
                f"the scheduler has had no workers for {_WORKER_SECONDS} seconds. A worker cannot "
                "stay if it has another Dask than the scheduler, or if importing gr-ris crashes it"
            )

    @contextlib.contextmanager
    def _watching_connection(self) -> Iterator[None]:
        try:
            if self._client.status != "running":
                raise CancelledError
            yield
        except (CancelledError, OSError):
            raise RuntimeError(_LOST) from None


def _run_on_worker(version: str, ranges: Ranges, packed: bytes) -> Outcome:
    if version != _ris.__version__:
        raise RuntimeError(f"a worker has gr-ris {_ris.__version__}, but this is gr-ris {version}")
    metric, link = _unpacked(packed)
    return timed(metric.simulator(link), ranges)


@functools.lru_cache(maxsize=2)
def _unpacked(packed: bytes) -> tuple[Metric, SweptChannel]:
    """Unpickles the metric and the link on a worker, and verifies the link's fingerprint.

    The link may differ there, because a user's own functions may read the worker's files.
    """
    import cloudpickle

    try:
        metric, link, fingerprint = cloudpickle.loads(packed)
    except (OSError, ValueError, ImportError) as error:
        raise RuntimeError(f"a worker could not make the link: {error}") from None
    if not link.matches(fingerprint):
        raise RuntimeError("a worker made another link: give it the same files and the same build")
    return metric, link
