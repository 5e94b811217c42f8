"""Timing gr-ris and a peer in alternating rounds."""

import contextlib
import os
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass

_ROUNDS = 4
ROUND_SECONDS = 0.12

Runner = Callable[[], float]  # A Runner times one round, and returns items per second.


@dataclass(frozen=True)
class Case:
    """The result of one benchmark, with all rates in `unit` per second.

    `ratio` is `rate` divided by `peer_rate`. `copy_rate` is the rate of the same flowgraph with a
    copy block in place of ours, or None if that was not measured.
    """

    name: str
    rate: float
    peer: str
    peer_rate: float
    ratio: float
    copy_rate: float | None
    unit: str


def race(
    name: str, unit: str, ours: Runner, peer: str, theirs: Runner, copy: Runner | None = None
) -> Case:
    """Times `ours`, `theirs` and `copy` in alternating rounds, and keeps each one's best rate."""
    rounds = [(ours(), theirs(), copy() if copy else 0) for _ in range(_ROUNDS)]
    rate, peer_rate, copy_rate = (max(each[k] for each in rounds) for k in range(3))
    return Case(name, rate, peer, peer_rate, rate / peer_rate, copy_rate or None, unit)


def repeated(work: Callable[[], object], items: int) -> Runner:
    """Returns a Runner that calls `work` repeatedly. Each call processes `items` items."""

    def runner() -> float:
        done, seconds = 0, 0.0
        while seconds < ROUND_SECONDS:
            done, seconds = done + items, seconds + timed(work)
        return done / seconds

    return runner


def timed(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def check(name: str, agree: object) -> None:
    if not agree:
        raise RuntimeError(f"{name}: gr-ris and its peer do not give the same answers")


@contextlib.contextmanager
def one_core() -> Iterator[None]:
    """Pins the calling thread, and any thread that it starts, to one CPU core."""
    if not hasattr(os, "sched_setaffinity"):
        warnings.warn("this system cannot pin threads, so several cores may be used", stacklevel=1)
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)
