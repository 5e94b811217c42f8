"""Turning each frame's errors into an error rate with its interval, and deciding when to stop."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._numerics import interval_of_share

# In fading most errors come from the few worst channels, so a count of errors proves little until
# many channels were drawn. On any channel, the interval needs errors from more than a few frames.
FEWEST_FRAMES = 1000
FEWEST_ERRING_DRAWS = 30

# Counts has three rows: frame numbers, each frame's bit errors, and its errors in index bits.
Counts = NDArray[np.int64]


def notable_frames(errors: NDArray[np.uint32], frames: range) -> Counts:
    """Converts per-frame errors to `Counts`, and drops most error-free frames.

    An error-free frame is kept only if the measurement could stop there: the range's last frame,
    and the frame that completes FEWEST_FRAMES.
    """
    notable = errors[0] != 0
    notable[-1] = True
    if FEWEST_FRAMES - 1 in frames:
        notable[FEWEST_FRAMES - 1 - frames.start] = True
    [kept] = notable.nonzero()
    return np.concatenate((kept[None] + frames.start, errors.take(kept, axis=1)))


@dataclass(frozen=True)
class BerPoint:
    """The bit error rate at one SNR.

    `ber_low` and `ber_high` are a 95% interval that allows for errors clustering within a frame.
    `index_ber` counts only the bits that patterns, states or antennas carry.
    """

    snr_db: float
    ber: float
    ber_low: float
    ber_high: float
    index_ber: float
    errors: int
    bits: int
    frames: int


@dataclass
class Sums:
    """The running sums of one BER point, from which its measurement can be resumed.

    `squared_errors` sums the square of each channel draw's error count, and `erring_draws` counts
    the draws that had at least one error.
    """

    frames: int = 0
    errors: int = 0
    squared_errors: float = 0
    index_errors: int = 0
    erring_draws: int = 0
    latest_errors: float = 0  # The errors so far in the latest channel draw.


@dataclass
class ErrorTally:
    """Accumulates frames in `sums`, in order, until it has `most_frames` frames or enough errors.

    On a slowly fading channel, each run of `coherence_frames` frames counts as one channel draw.
    """

    frame_bits: int
    frame_index_bits: int
    fades: bool
    most_frames: int
    min_errors: float
    coherence_frames: int = 1
    sums: Sums = field(default_factory=Sums)

    @property
    def done(self) -> bool:
        return bool(self._ends(self.sums.frames, self.sums.errors, self.sums.squared_errors))

    def add(self, counts: Counts) -> None:
        """Adds the next frames, and stops at the first frame that meets the stopping rule.

        The result therefore does not depend on how the frames were split among tasks.
        """
        old, (numbers, _, index_errors), errors = self.sums, counts, counts[1].astype(np.float64)
        totals = old.errors + errors.cumsum()
        draws = np.concatenate(([old.frames - 1], numbers)) // self.coherence_frames
        opening = draws[1:] != draws[:-1]
        before = np.where(opening, totals - errors, old.errors - old.latest_errors)
        in_draw = totals - np.maximum.accumulate(before)
        # The old sum goes first, so that rounding does not depend on the split either.
        squares = np.concatenate(([old.squared_errors], errors * (2 * in_draw - errors))).cumsum()[
            1:
        ]
        [ends] = self._ends(numbers + 1, totals, squares).nonzero()

        last = ends[0] if len(ends) else len(numbers) - 1
        first_errors = (errors > 0) & (errors == in_draw)
        self.sums = Sums(
            int(numbers[last]) + 1,
            int(totals[last]),
            float(squares[last]),
            old.index_errors + int(index_errors[: last + 1].sum()),
            old.erring_draws + int(np.count_nonzero(first_errors[: last + 1])),
            float(in_draw[last]),
        )

    def progress(self) -> float:
        """Estimates the share of the work that is done."""
        sums = self.sums
        by_errors = min(
            sums.errors / self.min_errors,
            sums.errors**2 / max(sums.squared_errors, 1) / FEWEST_ERRING_DRAWS,
            sums.frames / FEWEST_FRAMES if self.fades else 1,
        )
        return min(1, max(by_errors, sums.frames / self.most_frames))

    def likely_frames(self) -> int:
        """Estimates how many frames the point will need, from the errors so far."""
        if self.min_errors == math.inf:
            return self.most_frames
        frames = self.sums.frames
        guess = min(8 * frames, 1.05 * frames / self.progress()) if frames else 1
        return min(self.most_frames, max(math.ceil(guess), FEWEST_FRAMES * self.fades))

    def _ends(self, frames: Any, errors: Any, squares: Any) -> Any:
        """Returns whether the stopping rule is met, for scalars or for arrays of running sums.

        errors**2 / squares is the effective number of channel draws that contributed errors.
        """
        enough = (errors >= self.min_errors) & (errors**2 >= FEWEST_ERRING_DRAWS * squares)
        return (enough & (frames >= FEWEST_FRAMES * self.fades)) | (frames >= self.most_frames)

    def point(self, snr_db: float) -> BerPoint:
        bits = self.sums.frames * self.frame_bits
        index_bits = self.sums.frames * self.frame_index_bits
        return BerPoint(
            snr_db,
            self.sums.errors / bits,
            *interval_of_share(self.sums.errors, bits, self._independent_bits()),
            self.sums.index_errors / index_bits if index_bits else 0.0,
            self.sums.errors,
            bits,
            self.sums.frames,
        )

    def _independent_bits(self) -> float:
        """Returns the effective number of independent bits, by Korn and Graubard's method.

        It lies between the number of channel draws and the number of bits.
        """
        from scipy.special import ndtri, stdtrit

        bits = self.sums.frames * self.frame_bits
        draws = math.ceil(self.sums.frames / self.coherence_frames)
        if self.sums.erring_draws < 2:
            # Too few draws had errors to estimate clustering, so in fading assume the worst.
            return draws if self.fades else bits
        ber = self.sums.errors / bits
        draw_variance = (self.sums.squared_errors - self.sums.errors**2 / draws) / (draws - 1)
        clustering = max(1, draw_variance / max(bits / draws * ber * (1 - ber), 1e-300))
        # The variance is itself an estimate, so widen the interval as Student's t does.
        caution = (stdtrit(self.sums.erring_draws - 1, 0.975) / ndtri(0.975)) ** 2
        return max(draws, float(bits / clustering / caution))
