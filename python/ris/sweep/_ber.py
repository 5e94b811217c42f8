"""Measuring one point of an error-rate curve."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass

from .. import _ris
from .._checks import check_choice, check_type, checked_count, warn_of_idle
from ._coincidences import coincidence_warning
from ._dispatch import Job, Point, run_jobs
from ._engines import ENGINES
from ._link import SweptLink
from ._tally import BerPoint, Tally
from ._workers import Threads

MIN_ERRORS = 1000
MAX_BITS = 10**8
MOST_BITS = 10**15  # Counts stay exact in a float64.


@dataclass(frozen=True)
class Counting:
    """The stopping rule for one point, and the engine that simulates its frames."""

    frames: int | None = None
    min_errors: int = MIN_ERRORS
    max_bits: int = MAX_BITS
    engine: str = "kernel"

    def __post_init__(self) -> None:
        if self.frames is not None:
            warn_of_idle(
                "`frames` fixes the length of each point",
                min_errors=self.min_errors != MIN_ERRORS,
                max_bits=self.max_bits != MAX_BITS,
            )

    def tally(self, link: SweptLink) -> Tally:
        """Returns an empty tally for this link, after checking the settings."""
        check_choice("engine", self.engine, ENGINES)
        symbols = link.trial().frame_symbols
        bits = symbols * link.scheme.bits_per_symbol
        checked_count("min_errors", self.min_errors, MOST_BITS)
        most_frames = math.ceil(checked_count("max_bits", self.max_bits, MOST_BITS) / bits)
        if self.frames is not None:
            most_frames = checked_count("frames", self.frames, MOST_BITS // bits)
        return Tally(
            frame_bits=bits,
            frame_index_bits=symbols * link.scheme.index_bits,
            fades=link.channel.fades,
            most_frames=most_frames,
            min_errors=self.min_errors if self.frames is None else math.inf,
            coherence_frames=link.channel.coherence_frames if link.channel.fades else 1,
        )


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

    `frames` fixes the number of frames. Otherwise the measurement stops after `max_bits` bits, or
    after `min_errors` errors. Stopping at `min_errors` also requires errors in more than a few
    frames and, on a fading channel, at least 1,000 frames.

    `engine` is "kernel", or "flowgraph" to run the GNU Radio blocks. `jobs` is the number of
    threads, and defaults to one per core. Neither changes the result. The callback `progress` gets
    the fraction of the work that is done. A warning is issued if the draws of a channel file have
    to be reused, or if two symbols arrive as the same point.
    """
    check_snr(snr_db)
    check_type("scheme", scheme, _ris.scheme, "a scheme, such as ris.qrm")
    check_type("channel", channel, _ris.channel_model, "a channel model")
    link, counting = SweptLink(scheme, channel), Counting(frames, min_errors, max_bits, engine)
    tally = counting.tally(link)
    point = Point(link, snr_db, tally, lambda: progress and progress(tally.progress()))
    run_jobs([measured(point)], engine, Threads(jobs))
    warn_of_few_draws(tally, channel)
    result = tally.point(snr_db)
    if warning := coincidence_warning(link, [result]):
        warnings.warn(warning, stacklevel=2)
    return result


def measured(point: Point) -> Job[BerPoint]:
    yield [point]
    return point.tally.point(point.snr_db)


def check_snr(snr_db: float) -> None:
    check_type("snr_db", snr_db, what="one number")
    _ris.noise_power_at(snr_db)


def warn_of_few_draws(tally: Tally, channel: _ris.channel_model) -> None:
    if channel.draws is not None and tally.sums.frames > channel.draws:
        reused = f"the sweep needs more frames than the channel's {channel.draws} draws"
        warnings.warn(f"{reused}, and reuses them", stacklevel=3)
    if tally.sums.frames < 10 * tally.coherence_frames > 10:
        slow = f"the channel decorrelates only every {tally.coherence_frames} frames"
        warnings.warn(f"{slow}, so the interval is wide", stacklevel=3)
