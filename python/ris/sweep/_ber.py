"""The bit error rate as a sweep's metric, and `measure_ber`, which measures it at one SNR."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, cast

from .. import _ris
from .._checks import check_choice, check_type, checked_count, warn_of_idle
from ._coincidences import coincidence_warning
from ._dispatch import Job, Point, run_jobs, warn_of_few_draws
from ._engines import ENGINES, KernelEngine
from ._error_tally import FEWEST_FRAMES, BerPoint, ErrorTally, Sums
from ._link import Kept, Reception, SweptLink, swept_link
from ._workers import Threads

MIN_ERRORS = 1000
MAX_BITS = 10**8
MAX_BLOCKS = 10_000
# This many bits give the mutual information to a few thousandths of a bit.
_FEWEST_SOFT_BITS = 10**6
MOST_BITS = 10**15  # Counts up to this size are exact in a float64.


@dataclass(frozen=True)
class BitErrors:
    """The bit error rate, with the stopping rule for a point and the engine that simulates it."""

    frames: int | None = None
    min_errors: int = MIN_ERRORS
    max_bits: int = MAX_BITS
    engine: str = "kernel"
    max_blocks: int = MAX_BLOCKS
    reception: Reception = field(default_factory=Reception)

    def __post_init__(self) -> None:
        if self.frames is not None:
            warn_of_idle(
                "`frames` fixes the length of each point",
                min_errors=self.min_errors != MIN_ERRORS,
                max_bits=self.max_bits != MAX_BITS,
                max_blocks=self.max_blocks != MAX_BLOCKS,
            )

    @property
    def runs_alone(self) -> bool:
        """Whether the curves must be measured one at a time, as they must with flowgraphs.

        Computing one curve's theory starts threads, and a new thread can break the buffer
        allocation of another curve's flowgraph.
        """
        return self.engine == "flowgraph"

    def link(self, made: object, kept: Kept) -> SweptLink:
        return swept_link(made, kept, self.reception)

    def simulator(self, link: SweptLink) -> KernelEngine:
        return ENGINES[self.engine](link)

    def warn_of_idle_settings(self, are_coded: list[bool]) -> None:
        if all(are_coded):
            asked = self.reception.mutual_information
            warn_of_idle("a coded point always has it", mutual_information=asked)
        if not any(are_coded) and self.frames is None:
            warn_of_idle("there is no `fec`", max_blocks=self.max_blocks != MAX_BLOCKS)

    def __getstate__(self) -> dict[str, Any]:
        """Omits `reception` from the pickle for a worker, since each link already has it."""
        return vars(self) | {"reception": Reception()}

    def confirms(self, link: SweptLink, snr_db: float, sums: Sums) -> bool:
        return True  # The errors depend only on the link, whose fingerprint is checked separately.

    def tally(self, link: SweptLink) -> ErrorTally:
        """Returns an empty tally for this link, after checking the settings."""
        check_choice("engine", self.engine, ENGINES)
        size, channel = link.size, link.channel
        checked_count("min_errors", self.min_errors, MOST_BITS)
        most = checked_count("max_bits", self.max_bits, MOST_BITS) / size.bits
        blocks = checked_count("max_blocks", self.max_blocks, MOST_BITS)
        most = min(most, blocks / size.blocks) if size.blocks else most
        if self.frames is not None:
            most = checked_count("frames", self.frames, MOST_BITS // link.frame_bits) / size.span
        fewest = FEWEST_FRAMES / size.span if channel.fades else 0
        if link.is_soft and not link.code:
            fewest = max(fewest, _FEWEST_SOFT_BITS / size.bits)
        return ErrorTally(
            size,
            channel.fades,
            most_frames=math.ceil(most),
            min_errors=self.min_errors if self.frames is None else math.inf,
            coherence_frames=math.ceil(channel.coherence_frames / size.span)
            if channel.fades
            else 1,
            fewest_frames=math.ceil(fewest),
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
    pilots: int | None = None,
    fec: Any = None,
    block_length: int | None = None,
    max_blocks: int = MAX_BLOCKS,
    mutual_information: bool = False,
) -> BerPoint:
    """Sends random bits across frames 0, 1, ... of `channel`, and counts the errors.

    `frames` fixes the number of frames. Otherwise the measurement stops after `max_bits` bits, or
    after `min_errors` errors. Stopping at `min_errors` also requires errors in more than a few
    frames and, on a fading channel, at least 1,000 frames.

    `engine` is "kernel", or "flowgraph" to run the GNU Radio blocks. `jobs` is the number of
    threads, and defaults to one per core. Neither changes the result. The callback `progress` gets
    the fraction of the work that is done. A warning is issued if the draws of a channel file have
    to be reused, or if two symbols arrive as the same point.

    `pilots`, `fec`, `block_length`, `max_blocks` and `mutual_information` are as in `sweep`.
    """
    check_snr(snr_db)
    check_type("scheme", scheme, _ris.scheme, "a scheme, such as ris.qrm")
    check_type("channel", channel, _ris.channel_model, "a channel model")
    reception = Reception(pilots, fec, block_length, mutual_information)
    metric = BitErrors(frames, min_errors, max_bits, engine, max_blocks, reception)
    tally = metric.tally(link := metric.link((scheme, channel), {}))
    metric.warn_of_idle_settings([bool(link.code)])
    point = Point(link, snr_db, tally, lambda: progress and progress(tally.progress()))
    run_jobs([measured(point)], metric, Threads(jobs))
    warn_of_few_draws(tally, link)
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
