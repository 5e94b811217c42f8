"""The achievable rate of a downlink as a sweep's metric, for a given beamforming method."""

import dataclasses
import math
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np

from .._numerics import Floats, Samples, interval_of_share
from ..rates import Design, Measured, Method
from ._link import Kept, SweptChannel
from ._mean import CHECKED_FRAMES, MeanSums, MeanTally, mean_tally
from ._metric import Ranges

# This name has a space, so it cannot clash with a metric named after a user's function.
RATE = "achievable rate"
_FLOOR = 1e-40  # A power of 0 is reported as -400 dB.


@dataclass(frozen=True)
class RatePoint:
    """A `method`'s results at one SNR, averaged over `frames` frames. Rates are in bit/s/Hz.

    `rate` is the objective: either the weighted sum of the users' rates, or the smallest ratio of a
    user's rate to its weight. `rate_low` and `rate_high` are its 95% interval. `user_rates` has
    each user's mean rate. `sinr_db` has each user's SINR, averaged linearly and then converted to
    dB. `outage` is the fraction of frames whose `rate` was below `outage_rate`, and also has an
    interval. `nmse_db` is the normalized mean squared error of the channel estimate. A value that
    does not apply is None.
    """

    method: str
    snr_db: float
    power_dbm: float | None
    rate: float
    rate_low: float | None
    rate_high: float | None
    user_rates: list[float]
    sinr_db: list[float]
    outage: float | None
    outage_low: float | None
    outage_high: float | None
    nmse_db: float | None
    frames: int


@dataclass
class RateSums(MeanSums):
    """The running sums of one point of a rate sweep.

    `others` holds the sums of each user's rate, each user's SINR, the channel estimate's squared
    error, the channel's energy, and the number of outages.
    """

    others: list[float] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class SweptMethod(SweptChannel):
    """A beamforming method and its downlink. With `noise_dbm`, points report a transmit power."""

    method: Method = field(kw_only=True)
    method_name: str = field(kw_only=True)
    noise_dbm: float | None = field(kw_only=True)

    def _samples(self, frame: int) -> Samples:
        """Returns gains for the fingerprint, which also depend on the band and element states."""
        downlink = self.method.downlink
        own = downlink._draws(range(frame, frame + 1))
        gains = np.append(own.response(self.method.random_patterns(own.frames)), own.direct)
        if not downlink.channel._is_plain:
            # The surfaces' types and the noise power affect a design, but may not show in a random
            # pattern's response. Add a checksum of them.
            kinds = (
                repr([(x.kind, x.connected, x._physics) for x in downlink.surfaces]),
                own.noise_dbm,
            )
            gains = np.append(
                gains, abs(gains).max() * np.exp(1j * zlib.crc32(repr(kinds).encode()))
            )
        if not downlink.channel._feeds_back_exactly:
            gains = np.append(gains, downlink.channel.feedback(frame).cascade.sum(1))
        return gains


@dataclass
class _RateTally(MeanTally):
    link: SweptMethod = field(kw_only=True)
    take_designs: Callable[[Design], object] | None = field(kw_only=True)

    def add(self, values: Measured) -> None:  # type: ignore[override]
        least = self.link.method.recipe.outage_rate or 0
        rows: Floats = np.column_stack([*values[1:4], values.rates < least])
        # The frames are added one by one, so that rounding does not depend on how they were split
        # among tasks.
        before = cast(RateSums, self.sums).others or np.zeros(rows.shape[1])
        others = np.vstack([before, rows]).cumsum(0)[-1].tolist()
        super().add(values.rates.tolist())
        changes: Any = {"others": others, "is_share": False}
        self.sums = dataclasses.replace(self.sums, **changes)
        if self.take_designs and values.design:
            self.take_designs(values.design)

    def point(self, snr_db: float) -> RatePoint:  # type: ignore[override]
        mean, link = super().point(snr_db), self.link
        *users, error, energy, outage = (x / mean.frames for x in cast(RateSums, self.sums).others)
        rates, sinrs = users[: len(users) // 2], users[len(users) // 2 :]
        has_outage = link.method.recipe.outage_rate is not None
        ends = interval_of_share(outage, 1, self.draws) if self.fades else (outage, outage)
        # If the rate is 0 in every frame, as with neither a surface nor a direct path, its interval
        # is exactly [0, 0].
        low, high = (0, 0) if mean.mean == 0 else (mean.mean_low, mean.mean_high)
        return RatePoint(
            link.method_name,
            snr_db,
            None if link.noise_dbm is None else round(snr_db + link.noise_dbm, 9) + 0.0,
            mean.mean,
            None if low is None else max(low, 0.0),
            high,
            rates,
            list(map(_in_db, sinrs)),
            outage if has_outage else None,
            ends[0] if has_outage else None,
            ends[1] if has_outage else None,
            _in_db(error / energy) if energy else None,
            mean.frames,
        )


def _in_db(power: float) -> float:
    return 10 * math.log10(max(power, _FLOOR))


@dataclass
class Rates:
    """The mean rate over `frames` frames. `take_designs` gets their designs, in order."""

    frames: int | None = None
    take_designs: Callable[[Design], object] | None = None
    runs_alone = False

    def __getstate__(self) -> dict[str, Any]:
        """Pickles the metric for a worker, with a placeholder for the callback `take_designs`.

        A worker needs to know only whether to return its designs.
        """
        return vars(self) | {"take_designs": self.take_designs and id}

    def link(self, made: object, kept: Kept) -> SweptMethod:
        return cast(SweptMethod, made)

    def tally(self, link: SweptMethod) -> _RateTally:
        plain = mean_tally(link.channel, self.frames, link.method.is_random)
        plain.sums = RateSums()
        return _RateTally(**vars(plain), link=link, take_designs=self.take_designs)

    def simulator(self, link: SweptMethod) -> "_Designer":
        return _Designer(link.method, self.take_designs is not None)

    def confirms(self, link: SweptMethod, snr_db: float, sums: RateSums) -> bool:
        """Returns whether any user-supplied method or estimator reproduces the saved rates.

        Only the first few frames are computed again.
        """
        method = link.method
        if not (callable(method.how) or callable(method.recipe.estimator)) or not sums.frames:
            return True
        rates = method.measure(range(min(sums.frames, CHECKED_FRAMES)), snr_db).rates
        return math.isclose(rates.sum(), sums.opening, rel_tol=1e-4)


@dataclass(eq=False)
class _Designer:
    method: Method
    keeps_designs: bool

    def run(self, ranges: Ranges) -> list[Measured]:
        return [
            self.method.measure(frames, snr_db, self.keeps_designs) for snr_db, frames in ranges
        ]

    def cancel(self) -> None:
        """Does nothing, since a task is short enough to be left to finish."""
