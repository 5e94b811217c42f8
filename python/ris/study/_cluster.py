"""Running the tasks of a count on Dask's workers."""

import contextlib
import functools
import logging
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from typing import Any

from .. import _ris
from ._engines import count
from ._link import Link
from ._tally import Counts
from ._workers import Start

_CONNECT_SECONDS = 5
_WORKER_SECONDS = 20  # So long may a cluster be without workers.
_LOST = "the connection to the scheduler was lost"


@contextlib.contextmanager
def connected(address: str) -> Iterator[Any]:
    """A Dask client for one command, whose failures that command reports itself."""
    try:
        import distributed
    except ImportError:
        raise RuntimeError("a cluster needs Dask: install python3-distributed") from None
    logging.disable(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise ValueError(
            f"`scheduler` must be like tcp://HOST:8786, but is {address!r}: {error}"
        ) from None
    except (OSError, TimeoutError):
        raise OSError(f"no Dask scheduler answers at {address}") from None
    try:
        yield client
    finally:
        with contextlib.suppress(OSError, TimeoutError):
            client.close(timeout=2)


class Cluster:
    task_seconds = 0.5

    def __init__(self, client: Any) -> None:
        self._client = client
        self._checked: set[str] = set()
        self._looked = self._manned = time.monotonic()
        self.slots = 0
        self._look()
        while not self.slots:
            time.sleep(0.2)
            self._look()

    @contextlib.contextmanager
    def working(self, engine: str, link: Link, snr_db: float) -> Iterator[Start]:
        import cloudpickle

        try:
            recipe = cloudpickle.dumps(link.recipe)
        except TypeError as error:
            raise ValueError(
                f"for a cluster, `link` must make its surface, scheme and channel itself: {error}"
            ) from None
        task = functools.partial(
            _count_there, _ris.__version__, recipe, tuple(link.fingerprint), engine, snr_db
        )
        running: dict[int, Any] = {}

        def start(frames: range) -> Callable[[], tuple[Counts, float]]:
            with self._reporting():
                running[frames.start] = self._client.submit(
                    task, frames, pure=False, priority=-frames.start
                )
            return lambda: self._result(running.pop(frames.start))

        try:
            yield start
        finally:
            running.clear()  # Dask drops a task when its future is forgotten.

    def _result(self, future: Any) -> tuple[Counts, float]:
        import distributed

        while True:
            if time.monotonic() > self._looked + 2:
                self._look()
            with self._reporting(), contextlib.suppress(distributed.TimeoutError):
                counts, frame_seconds = future.result(timeout=2)
                return counts, frame_seconds

    def _look(self) -> None:
        """Counts the workers' threads, and checks those that are new."""

        def version() -> str:  # Nested, so that Dask sends its code: the worker may lack ours.
            try:
                from gnuradio import ris

                return f"gr-ris {ris.__version__}"
            except ImportError as error:
                return f"no gr-ris ({error})"

        with self._reporting():
            threads = self._client.nthreads()
            new = list(threads.keys() - self._checked)
            versions = self._client.run(version, workers=new, on_error="ignore") if new else {}
        for address, theirs in versions.items():
            if theirs != version():
                raise RuntimeError(f"the worker {address} has {theirs}, but this is {version()}")
        self._checked |= versions.keys()
        self._looked = time.monotonic()
        if threads:
            self._manned, self.slots = self._looked, sum(threads.values())
        elif self._looked > self._manned + _WORKER_SECONDS:
            raise RuntimeError(f"the scheduler has had no workers for {_WORKER_SECONDS} seconds")

    @contextlib.contextmanager
    def _reporting(self) -> Iterator[None]:
        import distributed

        try:
            if self._client.status != "running":
                raise CancelledError
            yield
        except (CancelledError, OSError):
            raise RuntimeError(_LOST) from None
        except distributed.KilledWorker:
            raise RuntimeError("one task ended several workers: they may lack memory") from None
        except ImportError:
            self._look()  # A worker that joined lately may be of another version.
            raise


def _count_there(
    version: str,
    recipe: bytes,
    fingerprint: tuple[float, ...],
    engine: str,
    snr_db: float,
    frames: range,
) -> tuple[Counts, float]:
    if version != _ris.__version__:
        raise RuntimeError(f"a worker has gr-ris {_ris.__version__}, but this is gr-ris {version}")
    link = _link_there(recipe, fingerprint)
    return count(engine, link, link.trial(), snr_db, frames)


@functools.lru_cache(maxsize=2)
def _link_there(recipe: bytes, fingerprint: tuple[float, ...]) -> Link:
    import cloudpickle

    try:
        link: Link = cloudpickle.loads(recipe)()
    except (OSError, ValueError) as error:
        raise RuntimeError(f"a worker could not make the link: {error}") from None
    if not link.matches(fingerprint):
        raise RuntimeError("a worker made another link: give it the same files and the same build")
    return link
