"""From each frame's errors to an error rate, its interval, and the moment to stop."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

# In fading most errors come from the few worst channels, so a count of errors proves little until
# many channels were drawn. On any channel, the interval needs errors from more than a few frames.
FEWEST_FRAMES = 1000
FEWEST_ERRING_DRAWS = 30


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
class Tally:
    """Sums over frames, taken in order, until `most_frames` or enough errors.

    Where the channel changes slowly, each run of `alike` frames counts as one draw of it.
    """

    frame_bits: int
    frame_index_bits: int
    fades: bool
    most_frames: int
    min_errors: float
    alike: int = 1
    frames: int = 0
    errors: int = 0
    squared_errors: float = 0
    index_errors: int = 0
    erring_draws: int = 0
    latest_errors: float = 0  # In the draw that is not yet complete.
    done: bool = False

    def add(self, errors: NDArray[np.uint32], index_errors: NDArray[np.uint32]) -> None:
        """Counts the next frames, up to the very frame that ends the point.

        So the result does not depend on how the frames were split among tasks.
        """
        counts = errors.astype(np.float64)
        frames = self.frames + np.arange(1, len(counts) + 1)
        sums = self.errors + np.cumsum(counts)
        opening = (frames - 1) % self.alike == 0
        before = np.where(opening, sums - counts, self.errors - self.latest_errors)
        in_draw = sums - np.maximum.accumulate(before)
        squares = self.squared_errors + np.cumsum(counts * (2 * in_draw - counts))
        enough = (sums >= self.min_errors) & (sums**2 >= FEWEST_ERRING_DRAWS * squares)
        if self.fades:
            enough &= frames >= FEWEST_FRAMES
        ends = np.flatnonzero(enough | (frames >= self.most_frames))

        self.done = len(ends) > 0
        taken = int(ends[0]) + 1 if self.done else len(counts)
        self.frames += taken
        self.errors = int(sums[taken - 1])
        self.squared_errors = float(squares[taken - 1])
        self.index_errors += int(index_errors[:taken].sum(dtype=np.int64))
        self.erring_draws += int(np.count_nonzero(((counts > 0) & (counts == in_draw))[:taken]))
        self.latest_errors = float(in_draw[taken - 1])

    def progress(self) -> float:
        """A guess at the share of the work that is done."""
        by_errors = min(
            self.errors / self.min_errors,
            self.errors**2 / max(self.squared_errors, 1) / FEWEST_ERRING_DRAWS,
            self.frames / FEWEST_FRAMES if self.fades else 1,
        )
        return min(1, max(by_errors, self.frames / self.most_frames))

    def point(self, snr_db: float) -> BerPoint:
        bits = self.frames * self.frame_bits
        index_bits = self.frames * self.frame_index_bits
        return BerPoint(
            snr_db,
            self.errors / bits,
            *self._interval(),
            self.index_errors / index_bits if index_bits else 0.0,
            self.errors,
            bits,
            self.frames,
        )

    def _interval(self) -> tuple[float, float]:
        """Clopper and Pearson's interval, for as many independent bits as the frames are worth."""
        from scipy.special import betaincinv

        trials = self._independent_bits()
        wrong = trials * self.errors / (self.frames * self.frame_bits)
        low = betaincinv(wrong, trials - wrong + 1, 0.025) if wrong > 0 else 0
        high = betaincinv(wrong + 1, trials - wrong, 0.975) if wrong < trials else 1
        return float(low), float(high)

    def _independent_bits(self) -> float:
        """Korn and Graubard's effective sample size, between one a frame and one a bit."""
        from scipy.special import ndtri, stdtrit

        bits = self.frames * self.frame_bits
        draws = math.ceil(self.frames / self.alike)
        if self.erring_draws < 2:
            # Nothing shows how errors cluster, and in fading a bad frame may not have come yet.
            return draws if self.fades else bits
        ber = self.errors / bits
        draw_variance = (self.squared_errors - self.errors**2 / draws) / (draws - 1)
        clustering = max(1, draw_variance / max(bits / draws * ber * (1 - ber), 1e-300))
        # The variance is itself a guess from the draws that had errors.
        caution = (stdtrit(self.erring_draws - 1, 0.975) / ndtri(0.975)) ** 2
        return max(draws, float(bits / clustering / caution))
