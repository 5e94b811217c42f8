"""Dividing the frames of many points into tasks, so that every worker stays busy.

A job is a generator that yields a list of points whenever it needs them measured. It is resumed
once they are all done, so a search can choose its next point from the results so far. Each point's
frames are added in order, so its sums depend neither on the tasks nor on the workers.
"""

import math
import warnings
from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from ._link import SweptChannel
from ._metric import Metric, Outcome, Tally
from ._workers import Tasks, Workers

_MOST_TASK_FRAMES = 1 << 20
_BACKLOG = 3  # This many tasks are queued per worker, so that no worker waits for its next.
_T = TypeVar("_T")


@dataclass(eq=False)
class Point:
    """One SNR point to measure. `step` is called whenever frames are added to its `tally`."""

    link: SweptChannel
    snr_db: float
    tally: Tally
    step: Callable[[], object] = lambda: None


Job = Generator[list[Point], None, _T]


@dataclass(eq=False)
class _Filling:
    """A point that is being measured. `early` buffers the results that arrive out of order."""

    point: Point
    next_frame: int
    likely_frames: int  # Only frames that will probably be needed are started.
    early: dict[int, Any] = field(default_factory=dict)


_Pieces = list[tuple[_Filling, range]]


class _OpenJob:
    """A job that has started. All its points have the same `link`."""

    link: SweptChannel

    def __init__(self, job: Job[Any]) -> None:
        self._job, self._seconds, self._frames = job, 0.0, 0
        self._is_timing = False
        self.unfinished: dict[Point, _Filling] = {}
        self._advance()

    def _advance(self) -> None:
        for points in self._job:
            self.unfinished = {
                point: _Filling(point, point.tally.sums.frames, point.tally.likely_frames())
                for point in points
                if not point.tally.done
            }
            if self.unfinished:
                self.link = points[0].link
                return

    def seconds_left(self, enough: float) -> float:
        """Estimates the seconds of work that could start now, and stops counting at `enough`."""
        seconds, frame_seconds = 0.0, self._seconds / max(self._frames, 1)
        for each in self.unfinished.values():
            seconds += max(each.likely_frames - each.next_frame, 0) * frame_seconds
            if seconds >= enough:
                break
        return seconds

    def take(self, seconds: float) -> _Pieces:
        """Hands out about `seconds` of work. The first task is one frame, to measure the speed."""
        if self._frames:
            room = min(math.ceil(seconds * self._frames / self._seconds), _MOST_TASK_FRAMES)
        else:
            room, self._is_timing = int(not self._is_timing), True
        pieces = []
        for each in self.unfinished.values():
            if not room:
                break
            if frames := range(each.next_frame, each.likely_frames)[:room]:
                pieces.append((each, frames))
                each.next_frame, room = frames.stop, room - len(frames)
        return pieces

    def add(self, pieces: _Pieces, outcome: Outcome) -> None:
        self._seconds += outcome.seconds
        for (each, frames), values in zip(pieces, outcome.values, strict=True):
            self._frames += len(frames)
            each.early[frames.start], tally = values, each.point.tally
            while each.point in self.unfinished and tally.sums.frames in each.early:
                tally.add(each.early.pop(tally.sums.frames))
                if tally.done:
                    del self.unfinished[each.point]
                else:
                    each.likely_frames = tally.likely_frames()
                each.point.step()
        if not self.unfinished:
            self._advance()


def run_jobs(jobs: Iterable[Job[Any]], metric: Metric, workers: Workers) -> None:
    """Runs the jobs to their ends, several at a time. Earlier jobs get the workers first."""
    waiting, open_jobs = iter(jobs), list[_OpenJob]()
    with workers.working(metric) as tasks:
        while True:
            open_jobs = [job for job in open_jobs if job.unfinished]
            while _has_room(open_jobs, metric, workers) and (job := next(waiting, None)):
                if (opened := _OpenJob(job)).unfinished:
                    open_jobs.append(opened)
            if not open_jobs:
                return
            _start_tasks(open_jobs, tasks, workers)
            (owner, pieces), outcome = tasks.next_finished()
            owner.add(pieces, outcome)


def _has_room(jobs: list[_OpenJob], metric: Metric, workers: Workers) -> bool:
    """Returns whether another job may start.

    A job with a channel file runs alone, because the file may take much memory.
    """
    is_alone = any(metric.runs_alone or job.link.channel.draws for job in jobs)
    return len(jobs) < _BACKLOG * workers.parallel_tasks and not is_alone


def _start_tasks(jobs: list[_OpenJob], tasks: Tasks, workers: Workers) -> None:
    # Tasks shrink as the work runs out, so that the workers finish together.
    shortest, longest = workers.task_seconds
    shares = 2 * workers.parallel_tasks
    left = sum(job.seconds_left(shares * longest) for job in jobs)
    seconds = min(max(left / shares, shortest), longest)
    for job in jobs:
        while len(tasks) < _BACKLOG * workers.parallel_tasks and (pieces := job.take(seconds)):
            ranges = [(each.point.snr_db, frames) for each, frames in pieces]
            tasks.start(job.link, ranges, (job, pieces))


def warn_of_few_draws(tally: Tally, link: SweptChannel) -> None:
    channel = link.channel
    if channel.draws is not None and tally.sums.frames * link.span > channel.draws:
        reused = f"the sweep needs more frames than the channel's {channel.draws} draws"
        warnings.warn(f"{reused}, and reuses them", stacklevel=3)
    if tally.sums.frames < 10 * tally.coherence_frames > 10:
        slow = f"the channel decorrelates only every {channel.coherence_frames} frames"
        warnings.warn(f"{slow}, so the interval is wide", stacklevel=3)
