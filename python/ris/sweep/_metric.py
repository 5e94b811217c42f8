"""The interfaces that a metric, the quantity that a sweep measures, must implement.

`BitErrors` is one metric, and `Mean` makes a metric from any function of a frame's channel.
Threads, clusters, resuming, exports and plots work in the same way for every metric.
"""

import time
from typing import Any, NamedTuple, Protocol

from ._link import Kept, SweptChannel

Ranges = list[tuple[float, range]]  # Each is an SNR in dB, and the frames to simulate at it.


class Simulator(Protocol):
    def run(self, ranges: Ranges) -> list[Any]:
        """Returns the values of each range's frames, in the form that `Tally.add` takes."""

    def cancel(self) -> None:
        """Makes a `run` on another thread end soon."""


class Tally(Protocol):
    """The running `sums` of one point, its stopping rule and its interval.

    `sums` is a dataclass that counts its `frames`. It is saved, so that the point can be resumed.
    """

    sums: Any
    coherence_frames: int

    @property
    def done(self) -> bool: ...

    def add(self, values: Any) -> None:
        """Adds the next frames. The sums must not depend on how frames are split among calls."""

    def progress(self) -> float:
        """Estimates the share of the work that is done."""

    def likely_frames(self) -> int:
        """Estimates how many frames the point will need."""

    def point(self, snr_db: float) -> Any:
        """Returns the dataclass that a curve holds for this point."""


class Metric(Protocol):
    @property
    def runs_alone(self) -> bool:
        """Whether its curves must be measured one after the other."""

    def link(self, made: object, kept: Kept) -> SweptChannel:
        """Builds a curve's link from `made`, the return value of the user's `link` function."""

    def tally(self, link: Any) -> Tally:
        """Checks the settings, and returns an empty tally."""

    def simulator(self, link: Any) -> Simulator: ...

    def confirms(self, link: Any, snr_db: float, sums: Any) -> bool:
        """Returns whether saved `sums` can have come from this metric."""


class Outcome(NamedTuple):
    """A task's values for each of its ranges, and the time that it took."""

    values: list[Any]
    seconds: float


def timed(simulator: Simulator, ranges: Ranges) -> Outcome:
    start = time.perf_counter()
    return Outcome(simulator.run(ranges), time.perf_counter() - start)
