"""The design methods that a rate sweep compares, and the measurement of their rates."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._checks import check_range, warn_of_idle
from .._numerics import Floats, Samples
from .._parameter import Heading, setting
from .._states import kinds_in_words
from .._text import name_of, without_flags
from ._amplifiers import gains_for
from ._constraints import checked_patterns, checked_precoder
from ._design import OBJECTIVES, PRECODERS, STEPS, Design, check_settings, design
from ._downlink import FEEDBACK, Downlink
from ._draws import Draws
from ._evaluation import quality
from ._kinds import AMPLIFIERS_SHARE_DB
from ._patterns import random_patterns
from ._pilots import Estimator, Sounding, unknowns_of, with_noise

METHODS = ("joint", "random", "none")
# An algorithm takes the draws and the SNR in dB. It returns the coefficients, alone or with a
# precoder.
Algorithm = Callable[[Draws, float], Any]


@dataclass(frozen=True)
class Recipe:
    """The settings that all methods of a sweep share."""

    objective: str = setting(
        Heading.DESIGN,
        OBJECTIVES,
        "Maximise the weighted sum of the users' rates, or the least rate over its weight.",
        "sum",
    )
    precoder: str = setting(
        Heading.DESIGN, PRECODERS, "The best linear precoder, or zero forcing.", "mmse"
    )
    steps: int = setting(
        Heading.DESIGN, int, "The optimizer's most steps. More also tighten its tolerance.", STEPS
    )
    outage_rate: float | None = setting(
        Heading.DESIGN, float, "Give the share of frames whose rate is below this, in bit/s/Hz."
    )
    pilots: int | None = setting(
        Heading.IMPAIRMENTS, int, "Design from this many uplink pilots.  [default: exact CSI]"
    )
    estimator: str | Estimator = setting(
        Heading.IMPAIRMENTS, str, "ls, lmmse, waves, or your own as FILE.py:FUNCTION.", "lmmse"
    )
    pilot_power_dbm: float = setting(
        Heading.IMPAIRMENTS, float, "The power of each receive antenna's pilots.", 15
    )
    ignore_coupling: bool = setting(
        Heading.DESIGN, bool, "Design the pattern as if the elements were not coupled.", False
    )

    def recorded(self, noise_dbm: float | None) -> dict[str, Any]:
        """Returns the settings that affect a measured point, to be stored with the results."""
        values = {name: value for name, value in vars(self).items() if value is not None}
        del values["estimator"], values["pilot_power_dbm"]
        if not self.ignore_coupling:
            del values["ignore_coupling"]
        if self.pilots is not None:
            own = self.estimator
            values["estimator"] = name_of(own) if callable(own) else own
            if noise_dbm is not None:
                values |= {"pilot_power_dbm": self.pilot_power_dbm, "noise_dbm": noise_dbm}
        return values


class Measured(NamedTuple):
    """The rates, SINRs and estimation errors of a design method, with one row per frame.

    `errors` has two columns: the squared error of the channel estimate, and the channel's energy.
    """

    rates: Floats
    user_rates: Floats
    sinrs: Floats
    errors: Floats
    design: Design | None


class Method:
    """Runs one design method, from `METHODS` or a custom algorithm, on one downlink.

    If `noise_dbm` is not known, pilots have the same SNR as the data.
    """

    def __init__(
        self, downlink: Downlink, how: str | Algorithm, recipe: Recipe, noise_dbm: float | None
    ) -> None:
        self.downlink, self.how, self.recipe, self._noise_dbm = downlink, how, recipe, noise_dbm
        channel = downlink.channel
        sizes = channel.receivers, channel.transmitters
        check_settings(recipe.objective, recipe.precoder, recipe.steps, *sizes)
        check_range("pilot_power_dbm", recipe.pilot_power_dbm, -300, 300)
        if recipe.outage_rate is not None:
            check_range("outage_rate", recipe.outage_rate, 0, 1e18)
        self._sounding = None
        if not channel._is_plain and (
            recipe.pilots is not None or channel.feedback().incident is None
        ):
            what = kinds_in_words(downlink.surfaces)
            raise ValueError(
                f"`pilots` and `error_db` estimate cascades, which are not enough for {what}"
            )
        if recipe.pilots is not None:
            if downlink.offsets_hz or not channel._feeds_back_exactly:
                other = "a `bandwidth`" if downlink.offsets_hz else FEEDBACK
                raise ValueError(
                    "`pilots` sound the true channel at the carrier, so they cannot go with "
                    f"{other}"
                )
            self._sounding = Sounding(downlink, recipe.pilots, recipe.estimator)

    @property
    def is_random(self) -> bool:
        """Whether the rate varies from frame to frame."""
        return self.downlink.channel.fades or self.how == "random" or self._sounding is not None

    def measure(self, frames: range, snr_db: float, keeps_design: bool = False) -> Measured:
        """Designs and evaluates these frames in batches, to limit the memory that is used."""
        if self.how == "none" and self.downlink.parameters.get("kind") == "active":
            snr_db += AMPLIFIERS_SHARE_DB  # Without amplifiers, the station has all the power.
        parts = []
        for batch in self.downlink._batches(frames, self._sounding.count if self._sounding else 0):
            part = self._measure(self.downlink._draws(batch), snr_db)
            parts.append([*part[:-1], *(part.design or () if keeps_design else ())])
        whole: list[Any] = [np.concatenate(each) for each in zip(*parts, strict=True)]
        rates, user_rates, sinrs, errors, *own = whole
        return Measured(rates, user_rates, sinrs, errors, Design(*own) if own else None)

    def _measure(self, true: Draws, snr_db: float) -> Measured:
        patterns = self._fixed_patterns(true)
        known, errors = self._knowledge(true, patterns, snr_db)
        if callable(self.how):
            made = self._own_design(self.how, known, snr_db)
        else:
            made = self._design(known, snr_db, patterns)
        rates, sinrs = quality(true, made)
        weights = np.array(true.weights)
        if self.recipe.objective == "sum":
            return Measured((rates * weights).sum(1), rates, sinrs, errors, made)
        least = (rates[:, weights > 0] / weights[weights > 0]).min(1)
        return Measured(least, rates, sinrs, errors, made)

    def random_patterns(self, frames: range) -> Samples:
        return random_patterns(self.downlink.surfaces, self.downlink.channel.seed, frames)

    def _fixed_patterns(self, true: Draws) -> Samples | None:
        if self.how == "random":
            return self.random_patterns(true.frames)
        return np.zeros((len(true), true.elements), np.complex64) if self.how == "none" else None

    def _knowledge(
        self, true: Draws, patterns: Samples | None, snr_db: float
    ) -> tuple[Draws, Floats]:
        """Returns the transmitter's channel estimate, and its errors as in `Measured.errors`."""
        channel = self.downlink.channel
        if self._sounding is None:
            is_exact = channel._feeds_back_exactly
            known = true if is_exact else self.downlink._draws(true.frames, as_fed_back=True)
            return known, np.zeros((len(true), 2))
        if self._noise_dbm is not None:
            snr_db = self.recipe.pilot_power_dbm - self._noise_dbm
        found: Any
        if patterns is None:
            known = self._sounding.estimate(true, snr_db)
            gains, found = unknowns_of(true).astype(complex), unknowns_of(known)
        else:
            # The pattern is already chosen, so all pilots measure the response R with that pattern.
            gains, noise_power = true.response(patterns), 10 ** (-snr_db / 10)
            noise_power /= self._sounding.count * channel.receivers
            found = with_noise(gains, noise_power, channel.seed, true.frames)
            known = dataclasses.replace(true, direct=true.direct + (found - gains))
        powers = (abs(each.reshape(len(true), -1)) ** 2 for each in (found - gains, gains))
        return known, np.transpose([each.sum(1) for each in powers])

    def _design(self, known: Draws, snr_db: float, patterns: Samples | None) -> Design:
        own = {
            name: getattr(self.recipe, name)
            for name in ("objective", "precoder", "steps", "ignore_coupling")
        }
        return design(known, snr_db, coefficients=patterns, **own)

    def _own_design(self, algorithm: Algorithm, known: Draws, snr_db: float) -> Design:
        """Runs a custom algorithm and checks its design. A missing precoder is designed here."""
        made = algorithm(known, snr_db)
        coefficients, precoder = (
            made if isinstance(made, tuple) and len(made) == 2 else (made, None)
        )
        try:
            patterns = checked_patterns(known, coefficients)
            if precoder is None:
                return self._design(known, snr_db, patterns)
            precoder = checked_precoder(known, precoder, 10 ** (snr_db / 10))
            gains = gains_for(known, precoder, patterns.shape[1]).astype(np.float32)
            return Design(patterns * gains, precoder)
        except (ValueError, TypeError) as error:
            raise ValueError(
                f"the design of {name_of(algorithm)} is not valid, for a batch of size "
                f"{len(known)}: {without_flags(error)}"
            ) from None

    def warn_of_idle_settings(self, varied: set[str]) -> None:
        recipe, usual = self.recipe, Recipe()
        changed = {name for name, value in vars(recipe).items() if value != getattr(usual, name)}
        is_set = {name: name in changed - varied for name in vars(recipe)}
        if recipe.pilots is None and "pilots" not in varied:
            idle = {name: is_set[name] for name in ("estimator", "pilot_power_dbm")}
            warn_of_idle("there are no `pilots`", **idle)
        elif self._noise_dbm is None:
            reason = "without `noise_dbm`, the pilots have the same SNR as the data"
            warn_of_idle(reason, pilot_power_dbm="pilot_power_dbm" in changed)
        if all(each.coupling is None for each in self.downlink.surfaces) and "kind" not in varied:
            warn_of_idle("no surface is coupled", ignore_coupling=recipe.ignore_coupling)
        if self.downlink.weights == [1] and "users" not in varied:
            warn_of_idle("there is only one user", objective="objective" in changed)
