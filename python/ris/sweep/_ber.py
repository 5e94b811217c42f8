"""The metric of bit errors, and measuring one point of it."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

from .. import _ris
from .._checks import check_choice, check_type, checked_count, warn_of_idle
from ._coincidences import coincidence_warning
from ._dispatch import Job, Point, run_jobs, warn_of_few_draws
from ._engines import ENGINES, ErrorCounter
from ._error_tally import BerPoint, ErrorTally, Sums
from ._link import Kept, SweptLink, swept_link
from ._workers import Threads

MIN_ERRORS = 1000
MAX_BITS = 10**8
MOST_BITS = 10**15  # Counts stay exact in a float64.


@dataclass(frozen=True)
class BitErrors:
    """The bit error rate, with the stopping rule for a point and the engine that simulates it."""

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

    @property
    def runs_alone(self) -> bool:
        """The threads of another curve's theory could break a flowgraph's buffer allocation."""
        return self.engine == "flowgraph"

    def link(self, made: object, kept: Kept) -> SweptLink:
        return swept_link(made, kept)

    def simulator(self, link: SweptLink) -> ErrorCounter:
        return ErrorCounter(self.engine, link)

    def confirms(self, link: SweptLink, snr_db: float, sums: Sums) -> bool:
        return True  # The link's fingerprint covers all that decides the errors.

    def tally(self, link: SweptLink) -> ErrorTally:
        """Returns an empty tally for this link, after checking the settings."""
        check_choice("engine", self.engine, ENGINES)
        symbols = link.trial().frame_symbols
        bits = symbols * link.scheme.bits_per_symbol
        checked_count("min_errors", self.min_errors, MOST_BITS)
        most_frames = math.ceil(checked_count("max_bits", self.max_bits, MOST_BITS) / bits)
        if self.frames is not None:
            most_frames = checked_count("frames", self.frames, MOST_BITS // bits)
        return ErrorTally(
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
    metric = BitErrors(frames, min_errors, max_bits, engine)
    tally = metric.tally(link := SweptLink(scheme.name, channel, scheme=scheme))
    point = Point(link, snr_db, tally, lambda: progress and progress(tally.progress()))
    run_jobs([measured(point)], metric, Threads(jobs))
    warn_of_few_draws(tally, channel)
    result = tally.point(snr_db)
    if warning := coincidence_warning(link, [result]):
        warnings.warn(warning, stacklevel=2)
    return result


def measured(point: Point) -> Job[BerPoint]:
    yield [point]
    return cast(BerPoint, point.tally.point(point.snr_db))


def check_snr(snr_db: float) -> None:
    check_type("snr_db", snr_db, what="one number")
    _ris.noise_power_at(snr_db)
