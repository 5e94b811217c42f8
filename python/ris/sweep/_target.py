"""Finding the SNR at which an error rate is reached."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from ._dispatch import Job
from ._error_tally import BerPoint

LOWEST_DB, HIGHEST_DB = -300, 400
_FARTHEST_DB = 10  # The slope between two points is not extrapolated further than this.
Measure = Callable[[float], Job[BerPoint]]
_Pair = tuple[BerPoint, BerPoint]


@dataclass(frozen=True)
class Crossing:
    """The SNR in dB at which a curve reaches `ber`, with its 95% confidence interval.

    `snr_db` is None if the curve never reaches `ber`. An end of the interval is None if too few
    frames had errors to estimate that end. `ebn0_db` is `snr_db` per information bit.
    """

    ber: float
    snr_db: float | None = None
    snr_low_db: float | None = None
    snr_high_db: float | None = None
    ebn0_db: float | None = None


def find_crossing(ber: float, scout: Measure, measure: Measure) -> Job[Crossing]:
    """Finds the SNR for `ber` by interpolating log(BER) between two points at most 1 dB apart.

    Quick, rough measurements by `scout` first locate the crossing. `measure` then measures the two
    points in full.
    """
    rough = yield from _bracket(ber, scout, 0, 8)
    if not (found := rough and (yield from _bracket(ber, measure, rough[0].snr_db, 1))):
        return Crossing(ber)
    above, below = found
    while not below.errors and below.snr_db - above.snr_db > 1 / 32:
        above, below = yield from _halved(ber, measure, above, below)
    if not below.errors:
        return Crossing(ber, below.snr_db, above.snr_db, below.snr_db)

    db_per_neper = (below.snr_db - above.snr_db) / math.log(above.ber / below.ber)
    share = math.log(above.ber / ber) / math.log(above.ber / below.ber)

    def at(first: float, second: float) -> float | None:
        """Returns the crossing's SNR if `above` and `below` had the BERs `first` and `second`.

        The slope is kept at its measured value.
        """
        if not (first and second):
            return None
        excess = (1 - share) * math.log(first / ber) + share * math.log(second / ber)
        if abs(shift_db := excess * db_per_neper) > _FARTHEST_DB:
            return None
        return above.snr_db + share * (below.snr_db - above.snr_db) + shift_db

    low_db, high_db = at(above.ber_low, below.ber_low), at(above.ber_high, below.ber_high)
    return Crossing(ber, at(above.ber, below.ber), low_db, high_db)


def _bracket(ber: float, measure: Measure, start_db: float, step: float) -> Job[_Pair | None]:
    """Finds two points at most 1 dB apart, whose BERs lie above and below `ber`.

    The search starts at `start_db` with a `step` in dB that doubles each time, and then bisects. It
    returns None if no SNR in the allowed range brackets `ber`.
    """
    near = yield from measure(start_db)
    step = step if near.ber > ber else -step
    while (snr_db := min(max(near.snr_db + step, LOWEST_DB), HIGHEST_DB)) != near.snr_db:
        far = yield from measure(snr_db)
        if (far.ber > ber) != (near.ber > ber):
            above, below = (near, far) if step > 0 else (far, near)
            while below.snr_db - above.snr_db > 1:
                above, below = yield from _halved(ber, measure, above, below)
            return above, below
        near, step = far, 2 * step
    return None


def _halved(ber: float, measure: Measure, above: BerPoint, below: BerPoint) -> Job[_Pair]:
    snr_db = (above.snr_db + below.snr_db) / 2
    middle = yield from measure(math.floor(snr_db) if below.snr_db - above.snr_db > 1 else snr_db)
    return (middle, below) if middle.ber > ber else (above, middle)
