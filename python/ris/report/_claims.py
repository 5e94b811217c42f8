"""A source's published claim, our measurement of it, and the rule that compares the two."""

import math
from dataclasses import dataclass, field
from pathlib import Path

RULE = (
    "A claim agrees if the measurement is within the tolerance of it, and the margin of the 95% "
    "interval is at most twice that tolerance. It differs if the whole interval is outside the "
    "tolerance. Otherwise it is unclear. The tolerance in dB is 0.5 plus a tenth of the published "
    "figure, up to 1.5. It is 10% for error rates and diversity orders, 5% for achievable rates, "
    "and zero for counts. Where "
    "the claim is a lower limit, the whole interval must lie on one side of it. A claim that rests "
    "on something which its source leaves open cannot differ: a miss is unclear, and says why."
)
_SHARES = {"BER": 0.1, "order": 0.1, "bit/s/Hz": 0.05}


@dataclass(frozen=True)
class Value:
    """A measured `value` and the half-width `margin` of its 95% confidence interval.

    `value` is NaN if the measurement gave no result.
    """

    value: float
    margin: float = 0

    def __sub__(self, other: "Value") -> "Value":
        # The margins are combined as if independent. That overstates the result if both values were
        # measured on the same frames, because their errors then partly cancel.
        return Value(self.value - other.value, math.hypot(self.margin, other.margin))


@dataclass(frozen=True)
class Claim:
    """A published figure and our measurement of it. For a finding of our own, `published` is None.

    `over` means that the published figure is a lower limit. If the claim depends on something that
    its source does not fully specify, `undefined` names that thing.
    """

    text: str
    published: float | None
    measured: Value
    unit: str = "dB"
    over: bool = False
    undefined: str = ""

    @property
    def verdict(self) -> str:
        if self.published is None:
            return ""
        verdict = self._by_the_numbers(self.published)
        return "unclear" if verdict == "differs" and self.undefined else verdict

    @property
    def reason(self) -> str:
        """Why the verdict is unclear, or an empty string if it is not."""
        if self.published is None or self.verdict != "unclear":
            return ""
        if math.isnan(self.measured.value):
            return "The measurement gave no value."
        if self._by_the_numbers(self.published) == "differs":
            return f"Our figure misses it, but the source does not fully specify {self.undefined}."
        return "The measurement's interval is too wide to tell."

    def _by_the_numbers(self, published: float) -> str:
        excess, margin = self.measured.value - published, self.measured.margin
        if self.over:
            agrees, differs = excess > margin, excess <= -margin
        else:
            tolerance = _SHARES.get(self.unit, 0) * published
            if self.unit == "dB":
                tolerance = min(0.5 + abs(published) / 10, 1.5)
            agrees = abs(excess) <= tolerance and margin <= 2 * tolerance
            differs = abs(excess) > tolerance + margin
        return "agrees" if agrees else "differs" if differs else "unclear"

    @property
    def shown_published(self) -> str:
        number = format(self.published, ".2e" if self.unit == "BER" else "g")
        return "over " * self.over + self._with_unit(number)

    @property
    def shown_measured(self) -> str:
        value, margin = self.measured.value, self.measured.margin
        if math.isnan(value):
            return "not found"
        if self.unit == "BER":
            return f"{value:.2e} ± {margin:.0e}"
        digits = 2 if self.unit == "order" or 0 < margin < 0.095 else 1
        if margin:
            return self._with_unit(f"{value:z.{digits}f} ± {max(margin, 0.01):.{digits}f}")
        return self._with_unit(f"{round(value, 1):g}")

    def _with_unit(self, number: str) -> str:
        return number if self.unit in ("BER", "order") else f"{number} {self.unit}"


@dataclass
class Section:
    """The report's section on one table or figure of a source.

    The `Runner` appends to `commands` the command line of each sweep that the section uses.
    """

    title: str
    assumptions: list[str]
    note: str = ""
    claims: list[Claim] = field(default_factory=list)
    commands: list[str] = field(default_factory=list)
    figures: list[tuple[Path, str]] = field(default_factory=list)  # Each is (path, caption).


@dataclass
class Chapter:
    scheme: str
    title: str
    source: str
    sections: list[Section]
    gains: list[Section]
