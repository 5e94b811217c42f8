"""Turning each frame's errors into an error rate with its interval, and deciding when to stop."""

import itertools
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._numerics import interval_of_share

# In fading, most errors come from the few worst channel draws, so a point needs many frames however
# many errors it has. On any channel, the confidence interval is valid only if the errors come from
# more than a few frames.
FEWEST_FRAMES = 1000
FEWEST_ERRING_DRAWS = 30

# A `Counts` array has one column per frame. Its rows are the frame number and the counts of bit
# errors, index-bit errors and symbol errors. With soft decisions, further rows hold the block
# errors, and the loss of mutual information for each of `LLR_SCALES`.
Counts = NDArray[np.int64]
# LLRs can be overconfident, as they are with few pilots. A decoder would then scale them down, so
# the mutual information is that of the best of these scales.
LLR_SCALES = 1, 1 / 2, 1 / 4, 1 / 8
LOSS_UNIT = 2**-16  # The loss of mutual information is counted in units of this many bits.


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
    """The error rates at one SNR.

    `ber_low` and `ber_high` are a 95% interval that allows for errors clustering within a frame.
    `index_ber` counts only the bits that patterns, states or antennas carry, and `ser` is
    the rate of wrong symbols. With a code, those two are before the decoder, and `ber` and the
    block error rate `bler` are after it. `ebn0_db` is the SNR per information bit.
    `mutual_information` is in bits per slot. `power_dbm` is the transmit power, in a sweep of
    `gr-ris ber --power-dbm`. A value that was not measured is None.
    """

    snr_db: float
    ber: float
    ber_low: float
    ber_high: float
    index_ber: float
    errors: int
    bits: int
    frames: int
    ser: float | None = None
    ebn0_db: float | None = None
    mutual_information: float | None = None
    bler: float | None = None
    bler_low: float | None = None
    bler_high: float | None = None
    power_dbm: float | None = None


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
    symbol_errors: int | None = 0  # It is None if an earlier release began the point.
    block_errors: int = 0
    losses: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class FrameSize:
    """The numbers of bits, symbols, slots and code blocks in one frame that a tally counts.

    With a code, the tally treats `span` channel frames as one frame, so that a whole codeword fits.
    `bits` then counts the information bits, and `sent_bits` all transmitted bits.
    """

    bits: int
    sent_bits: int
    index_bits: int = 0
    symbols: int = 1
    slots: int = 1
    blocks: int = 0
    span: int = 1  # The number of channel frames in one frame of the tally.
    ebn0_less_snr_db: float = 0


@dataclass
class ErrorTally:
    """Accumulates frames in `sums`, in order, until it has `most_frames` frames or enough errors.

    On a slowly fading channel, each run of `coherence_frames` frames counts as one channel draw.
    """

    size: FrameSize
    fades: bool
    most_frames: int
    min_errors: float
    coherence_frames: int = 1
    fewest_frames: int = 0  # `min_errors` ends a point only after this many frames.
    sums: Sums = field(default_factory=Sums)

    @property
    def done(self) -> bool:
        return bool(self._ends(self.sums.frames, self.sums.errors, self.sums.squared_errors))

    def add(self, counts: Counts) -> None:
        """Adds the next frames, and stops at the first frame that meets the stopping rule.

        The result therefore does not depend on how the frames were split among tasks.
        """
        old, numbers, errors = self.sums, counts[0], counts[1].astype(np.float64)
        totals = old.errors + errors.cumsum()
        draws = np.concatenate(([old.frames - 1], numbers)) // self.coherence_frames
        opening = draws[1:] != draws[:-1]
        before = np.where(opening, totals - errors, old.errors - old.latest_errors)
        in_draw = totals - np.maximum.accumulate(before)
        # The sum starts from the old total, so that rounding does not depend on how the frames were
        # split among tasks.
        squares = np.concatenate(([old.squared_errors], errors * (2 * in_draw - errors))).cumsum()[
            1:
        ]
        [ends] = self._ends(numbers + 1, totals, squares).nonzero()

        last = ends[0] if len(ends) else len(numbers) - 1
        first_errors = (errors > 0) & (errors == in_draw)
        index_errors, symbol_errors, *soft = counts[2:, : last + 1].sum(1).tolist()
        block_errors, *losses = soft or [0]
        self.sums = Sums(
            int(numbers[last]) + 1,
            int(totals[last]),
            float(squares[last]),
            old.index_errors + index_errors,
            old.erring_draws + int(np.count_nonzero(first_errors[: last + 1])),
            float(in_draw[last]),
            None if old.symbol_errors is None else old.symbol_errors + symbol_errors,
            old.block_errors + block_errors,
            [sum(pair) for pair in itertools.zip_longest(old.losses, losses, fillvalue=0)],
        )

    def progress(self) -> float:
        """Estimates the share of the work that is done."""
        sums = self.sums
        by_errors = min(
            sums.errors / self.min_errors,
            sums.errors**2 / max(sums.squared_errors, 1) / FEWEST_ERRING_DRAWS,
            sums.frames / self.fewest_frames if self.fewest_frames else 1,
        )
        return min(1, max(by_errors, sums.frames / self.most_frames))

    def likely_frames(self) -> int:
        """Estimates how many frames the point will need, from the errors so far."""
        if self.min_errors == math.inf:
            return self.most_frames
        frames = self.sums.frames
        guess = min(8 * frames, 1.05 * frames / self.progress()) if frames else 1
        return min(self.most_frames, max(math.ceil(guess), self.fewest_frames))

    def _ends(self, frames: Any, errors: Any, squares: Any) -> Any:
        """Returns whether the stopping rule is met, for scalars or for arrays of running sums.

        errors**2 / squares is the effective number of channel draws that contributed errors.
        """
        enough = (errors >= self.min_errors) & (errors**2 >= FEWEST_ERRING_DRAWS * squares)
        return (enough & (frames >= self.fewest_frames)) | (frames >= self.most_frames)

    def point(self, snr_db: float) -> BerPoint:
        sums, size = self.sums, self.size
        bits, index_bits = sums.frames * size.bits, sums.frames * size.index_bits
        return BerPoint(
            snr_db,
            sums.errors / bits,
            *interval_of_share(sums.errors, bits, self._independent_bits()),
            sums.index_errors / index_bits if index_bits else 0.0,
            sums.errors,
            bits,
            sums.frames * size.span,
            None if sums.symbol_errors is None else sums.symbol_errors / sums.frames / size.symbols,
            round(snr_db + size.ebn0_less_snr_db, 9) + 0.0,
            self._mutual_information(),
            *self._block_error_rate(),
        )

    def _mutual_information(self) -> float | None:
        if not self.sums.losses:
            return None
        lost = min(self.sums.losses) * LOSS_UNIT / self.sums.frames
        return max(self.size.sent_bits - lost, 0.0) / self.size.slots

    def _block_error_rate(self) -> tuple[float, ...]:
        """Returns the block error rate and its interval, or nothing if there is no code.

        In fading, the interval counts all blocks of one channel draw as a single trial.
        """
        if not (blocks := self.sums.frames * self.size.blocks):
            return ()
        errors, trials = self.sums.block_errors, self._draws() if self.fades else blocks
        return errors / blocks, *interval_of_share(errors, blocks, trials)

    def _draws(self) -> int:
        return math.ceil(self.sums.frames / self.coherence_frames)

    def _independent_bits(self) -> float:
        """Returns the effective number of independent bits, by Korn and Graubard's method.

        It lies between the number of channel draws and the number of bits.
        """
        from scipy.special import ndtri, stdtrit

        bits, draws = self.sums.frames * self.size.bits, self._draws()
        if self.sums.erring_draws < 2:
            # Too few draws had errors to estimate clustering, so in fading assume the worst.
            return draws if self.fades else bits
        ber = self.sums.errors / bits
        draw_variance = (self.sums.squared_errors - self.sums.errors**2 / draws) / (draws - 1)
        clustering = max(1, draw_variance / max(bits / draws * ber * (1 - ber), 1e-300))
        # The variance is itself an estimate, so widen the interval as Student's t does.
        caution = (stdtrit(self.sums.erring_draws - 1, 0.975) / ndtri(0.975)) ** 2
        return max(draws, float(bits / clustering / caution))
