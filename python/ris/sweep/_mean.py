"""The metric that averages a user's function over the frames of a channel."""

import inspect
import math
import numbers
import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import _ris
from .._checks import checked_count
from .._numerics import interval_of_share
from .._text import name_of
from ..schemes import Link
from ._link import Kept, SweptChannel, usual_labels
from ._metric import Ranges

FrameFunction = Callable[[_ris.channel_state, float], float]
_USUAL_FRAMES = 1000
CHECKED_FRAMES = 16  # A resumed sweep evaluates this many frames again, to notice a new function.


@dataclass(frozen=True)
class MeanPoint:
    """A metric's `mean` over `frames` frames at one SNR, with its 95% interval.

    The interval's ends are None if the channel fades, but too few frames differ to estimate it.
    """

    snr_db: float
    mean: float
    mean_low: float | None
    mean_high: float | None
    frames: int


@dataclass
class MeanSums:
    """The running sums of one point. `squares` sums the square of each channel draw's total."""

    frames: int = 0
    total: float = 0
    squares: float = 0
    latest: float = 0  # The total so far of the latest channel draw.
    opening: float = 0  # The total of the first CHECKED_FRAMES frames.
    is_share: bool = True  # Whether every value was 0 or 1.
    constants: int = 0  # A CRC of the numeric constants in the user's function.


@dataclass
class MeanTally:
    """Accumulates a metric's values at one SNR, until it has `most_frames` frames.

    On a slowly fading channel, each run of `coherence_frames` frames counts as one draw.
    """

    most_frames: int
    fades: bool
    # Frames beyond this reuse a channel file's draws, so they do not narrow the interval.
    most_draws: float
    coherence_frames: int
    sums: MeanSums

    @property
    def draws(self) -> int:
        return math.ceil(min(self.sums.frames, self.most_draws) / self.coherence_frames)

    @property
    def done(self) -> bool:
        return self.sums.frames >= self.most_frames

    def add(self, values: list[float]) -> None:
        self.sums = sums = replace(self.sums, is_share=self.sums.is_share and set(values) <= {0, 1})
        for value in values:
            sums.latest = value + sums.latest * bool(sums.frames % self.coherence_frames)
            sums.squares += value * (2 * sums.latest - value)
            sums.total += value
            sums.frames += 1
            sums.opening = sums.total if sums.frames <= CHECKED_FRAMES else sums.opening

    def progress(self) -> float:
        return self.sums.frames / self.most_frames

    def likely_frames(self) -> int:
        return self.most_frames

    def point(self, snr_db: float) -> MeanPoint:
        """Returns the mean, with a 95% interval from the variance between channel draws."""
        from scipy.special import stdtrit

        sums, size = self.sums, self.coherence_frames
        mean, (whole, last) = sums.total / sums.frames, divmod(sums.frames - 1, size)
        weighted = size * (sums.total - sums.latest) + (last + 1) * sums.latest
        scatter = sums.squares - 2 * mean * weighted + mean**2 * (whole * size**2 + (last + 1) ** 2)
        draws = self.draws
        if not self.fades:
            return MeanPoint(snr_db, mean, mean, mean, sums.frames)
        has_scatter = draws >= 2 and scatter > 1e-12 * sums.squares
        variance = scatter * (whole + 1) / (draws - 1) / sums.frames**2 if has_scatter else 0
        if sums.is_share:
            trials = min(mean * (1 - mean) / variance, sums.frames) if variance else draws
            return MeanPoint(snr_db, mean, *interval_of_share(mean, 1, trials), sums.frames)
        if not has_scatter:
            return MeanPoint(snr_db, mean, None, None, sums.frames)
        margin = float(stdtrit(draws - 1, 0.975)) * math.sqrt(variance)
        return MeanPoint(snr_db, mean, mean - margin, mean + margin, sums.frames)


def mean_tally(channel: _ris.channel_model, frames: int | None, is_random: bool) -> MeanTally:
    """Returns an empty tally. `is_random` says whether the values vary from frame to frame.

    They may vary even on a channel that does not fade.
    """
    draws = (channel.fades and channel.draws) or math.inf
    usual = min(_USUAL_FRAMES, draws) if is_random else 1
    most = checked_count("frames", usual if frames is None else frames, 10**15)
    return MeanTally(
        most, is_random, draws, channel.coherence_frames if channel.fades else 1, MeanSums()
    )


@dataclass(frozen=True)
class Mean:
    """The mean of `function(state, snr_db)` over `frames` frames."""

    function: FrameFunction
    frames: int | None = None
    runs_alone = False

    def __post_init__(self) -> None:
        try:
            inspect.signature(self.function).bind(None, None)
        except (TypeError, ValueError):
            raise ValueError(
                f"`metric` must be a function of (state, snr_db), but is {self.function!r:.60}"
            ) from None

    @property
    def name(self) -> str:
        return name_of(self.function).replace("<lambda>", "metric")

    def link(self, made: object, kept: Kept) -> SweptChannel:
        match made:
            case Link(_, channel, parameters, definition, readings=readings):
                return SweptChannel(self.name, channel, parameters, definition, readings)
            case (_ris.channel_model() as channel) | (
                _ris.scheme(),
                _ris.channel_model() as channel,
            ):
                return SweptChannel(self.name, channel, *usual_labels(channel, channel.elements))
        raise ValueError(f"`link` must return a channel model, but returned {made!r:.60}")

    def tally(self, link: SweptChannel) -> MeanTally:
        tally = mean_tally(link.channel, self.frames, link.channel.fades)
        return replace(tally, sums=MeanSums(constants=self._constants()))

    def simulator(self, link: SweptChannel) -> "_Evaluator":
        return _Evaluator(self.function, link.channel)

    def confirms(self, link: SweptChannel, snr_db: float, sums: MeanSums) -> bool:
        [values] = self.simulator(link).run([(snr_db, range(min(sums.frames, CHECKED_FRAMES)))])
        is_near = abs(sum(values) - sums.opening) <= 1e-4 * np.abs(values).sum()
        return bool(is_near) and sums.constants == self._constants()

    def _constants(self) -> int:
        """Returns a CRC of the numeric constants in the function, such as an outage threshold.

        Evaluating a few frames again would not reveal a changed constant that affects only rare
        events.
        """
        function: Any = self.function
        values = [*getattr(function, "args", ()), *getattr(function, "keywords", {}).values()]
        if inspect.isfunction(function := getattr(function, "func", function)):
            outer = inspect.getclosurevars(function)
            values += [*outer.nonlocals.values(), *outer.globals.values()]
            values += [*(function.__defaults__ or ()), *function.__code__.co_consts]
        plain = {str(each) for each in values if isinstance(each, numbers.Real)}
        return zlib.crc32(repr(sorted(plain)).encode())


class _Evaluator:
    def __init__(self, function: FrameFunction, channel: _ris.channel_model) -> None:
        self._function, self._channel = function, channel

    def run(self, ranges: Ranges) -> list[list[float]]:
        return [[self._value(snr_db, frame) for frame in frames] for snr_db, frames in ranges]

    def cancel(self) -> None:
        """Does nothing, since a task is short enough to be left to finish."""

    def _value(self, snr_db: float, frame: int) -> float:
        value = np.asarray(self._function(self._channel.state(frame), snr_db))
        if (
            value.size != 1
            or value.dtype.kind not in "biuf"
            or not abs(float(value.item())) < 1e100
        ):
            raise ValueError(
                f"the `metric` must return one finite real number, but for frame {frame} at "
                f"{snr_db:g} dB it returned {value.tolist()!r:.60}"
            )
        return float(value.item())
