"""Measuring one point of an error-rate curve on all cores."""

import math
import numbers
import os
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from .. import _ris
from ._engines import ENGINES, Counts, Job
from ._numerics import checked_count
from ._tally import BerPoint, Tally

MIN_ERRORS = 1000
MAX_BITS = 10**8
MOST_BITS = 10**15  # Counts stay exact in a float64.
_TASK_SECONDS = 0.2
_MOST_TASK_FRAMES = 1 << 18


def measure_ber(
    scheme: _ris.scheme,
    channel: _ris.channel_model,
    snr_db: float,
    *,
    frames: int | None = None,
    min_errors: int = MIN_ERRORS,
    max_bits: int = MAX_BITS,
    engine: str = "kernel",
    jobs: int | None = None,
    progress: Callable[[float], object] | None = None,
) -> BerPoint:
    """Sends random bits across frames 0, 1, ... of `channel`, and counts the errors.

    `frames` fixes the number of frames. Otherwise the count ends at `max_bits`, or at `min_errors`
    once the errors come from more than a few frames and a fading channel was drawn 1,000 times.
    `engine` is "kernel", or "flowgraph" to run the GNU Radio blocks. `jobs` is the number of
    threads, one a core when left out. Neither changes the result. `progress` is called now and
    then with the share of the work that is done. It warns if it reuses the draws of a channel file.
    """
    if not isinstance(snr_db, numbers.Real):
        raise ValueError(f"`snr_db` must be one number, but is {snr_db!r}")
    _ris.noise_power_at(snr_db)
    job = Job(scheme, channel, snr_db, _ris.trial(scheme, channel))
    if engine not in ENGINES:
        raise ValueError(f"`engine` must be one of {', '.join(ENGINES)}, but is {engine!r}")
    cores = len(os.sched_getaffinity(0))
    jobs = checked_count("jobs", cores if jobs is None else jobs, max(32, cores))
    checked_count("min_errors", min_errors, MOST_BITS)
    most_frames = math.ceil(checked_count("max_bits", max_bits, MOST_BITS) / job.frame_bits)
    if frames is not None:
        most_frames = checked_count("frames", frames, MOST_BITS // job.frame_bits)

    tally = Tally(
        frame_bits=job.frame_bits,
        frame_index_bits=job.trial.frame_symbols * scheme.index_bits,
        fades=channel.fades,
        most_frames=most_frames,
        min_errors=min_errors if frames is None else math.inf,
        alike=channel.coherence_frames if channel.fades else 1,
    )
    _fill(tally, job, ENGINES[engine], jobs, progress or (lambda _share: None))
    if channel.draws is not None and tally.frames > channel.draws:
        warnings.warn(
            f"the sweep needs more frames than the channel's {channel.draws} draws, and reuses "
            "them",
            stacklevel=2,
        )
    if tally.frames < 10 * tally.alike > 10:
        warnings.warn(
            f"the channel changes wholly only every {tally.alike} frames, so the interval is wide",
            stacklevel=2,
        )
    return tally.point(snr_db)


def _fill(
    tally: Tally,
    job: Job,
    count: Callable[[Job, range], Counts],
    jobs: int,
    progress: Callable[[float], object],
) -> None:
    """Runs ranges of frames on `jobs` threads, and tallies them in order until that is done."""

    def task(frames: range) -> tuple[Counts, float]:
        start = time.perf_counter()
        return count(job, frames), (time.perf_counter() - start) / len(frames)

    pending: deque[Future[tuple[Counts, float]]] = deque()
    next_frame, longest = 0, 1
    pool = ThreadPoolExecutor(jobs)
    try:
        # Start every thread now: a thread that starts beside a flowgraph can upset its buffers.
        all_started = threading.Barrier(jobs, timeout=10)
        list(pool.map(lambda _: all_started.wait(), range(jobs)))
        while not tally.done:
            while len(pending) < 2 * jobs and next_frame < tally.most_frames:
                # Tasks grow with the work so far, so that little is wasted when the count ends.
                size = min(next_frame // (2 * jobs) + 1, longest, tally.most_frames - next_frame)
                pending.append(pool.submit(task, range(next_frame, next_frame + size)))
                next_frame += size
            counts, frame_seconds = pending.popleft().result()
            longest = min(math.ceil(_TASK_SECONDS / frame_seconds) + 1, _MOST_TASK_FRAMES)
            tally.add(counts[0], counts[1])
            progress(tally.progress())
    finally:
        job.trial.cancel()
        pool.shutdown(cancel_futures=True)
