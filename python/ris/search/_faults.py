"""Detects faults of the meter or the surface from the readings alone."""

import enum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._numerics import Floats
from ._history import History

LEAST_CHECKS, CHECKS_FOR_LAG, MOST_CHECKS = 3, 5, 8
# For a clear verdict, the mean changes within checks and between checks must differ by a factor of
# 18 / (number of checks). `verdict_of_checks` explains what a check is.
_CLEAR_RATIO = 18
_LEAST_DRIFT_DB, _LEAST_DRIFT_DEG = 1.2, 12
_DB_PER_NEPER = 8.686
_NOISY_JITTER = 0.15  # Readings with this relative RMS error (1.3 dB) are mostly noise.
_NEAR_ZERO = 0.01  # If all readings lie between 0 and this value, their unit is probably not dB.
_PLATEAU_DB, _PLATEAU_READINGS = 0.15, 8
LAG_NOTICE = (
    "the readings lag by one pattern, so one is now discarded after each switch. Turn off the "
    "meter's continuous sweep, averaging and max hold, or let it drop more samples"
)


class Verdict(enum.Enum):
    SOUND = enum.auto()
    LAGGING = enum.auto()
    UNCLEAR = enum.auto()


def verdict_of_checks(history: History) -> Verdict:
    """Decides whether the meter's readings follow the pattern at once, or one pattern late.

    A check reads one pattern twice. With a working meter, the two readings of a check agree, and
    the reading changes from one check to the next. With a lagging meter, the change comes between
    the two readings of a check instead.
    """
    within, between = _changes(history)
    ratio = _CLEAR_RATIO / (len(within) + 1)
    if between.mean() > ratio * within.mean():
        return Verdict.SOUND
    is_lagging = len(within) + 1 >= CHECKS_FOR_LAG and within.mean() > ratio * between.mean()
    return Verdict.LAGGING if is_lagging else Verdict.UNCLEAR


def jitter_of_checks(history: History) -> float:
    """Returns the RMS error of a reading, relative to its amplitude."""
    within, between = _changes(history)
    repeats = between if verdict_of_checks(history) is Verdict.LAGGING else within
    return float(np.sqrt(np.mean(repeats**2) / 2 / np.mean(abs(history.checks()[1]) ** 2)))


def _changes(history: History) -> tuple[Floats, Floats]:
    """Returns the changes of amplitude within each check, and between consecutive checks.

    The very first reading is left out, because a lagging meter may return anything for it.
    """
    first, second = history.checks()
    return abs(second - first)[1:], abs(first[1:] - second[:-1])


def no_effect_notice(history: History, jitter: float) -> str:
    """Explains why the readings do not depend on the pattern.

    The surface is blamed only if the meter itself seems to work.
    """
    powers = history.usable_powers_db()
    lowest, highest = powers.min(), powers.max()
    if jitter > _NOISY_JITTER:
        fault = "may be silent and hear only noise: repeated readings differ as much as patterns do"
    elif _seem_linear(lowest, highest, _DB_PER_NEPER * jitter):
        return (
            f"the meter does not seem to give decibels: its readings lie from {lowest:g} to "
            f"{highest:g}, as watts or volts would. Check its unit, and search again"
        )
    elif lowest == highest:
        fault = f"may be clipped, silent or stuck: every reading is {lowest:g} dB"
    else:
        return (
            f"the surface changes nothing, or very little: the readings stay within "
            f"{highest - lowest:.1f} dB. Check that the meter is not overloaded, and then the "
            "surface's power and wiring, the frequency, and that both antennas point at the surface"
        )
    return (
        f"the meter {fault}. So it may only seem that the surface changes nothing: check the "
        "meter's range and frequency, the transmitter and the antennas first"
    )


def _seem_linear(lowest: float, highest: float, scatter: float) -> bool:
    """Returns whether the readings look like watts or volts rather than dB.

    They do if none is negative, and they are either all tiny or vary by more than a factor of two
    and by far more than their `scatter`.
    """
    follow_pattern = highest > max(2 * lowest, lowest + 6 * scatter)
    return lowest >= 0 and (highest < _NEAR_ZERO or follow_pattern)


def is_silent(history: History, jitter: float) -> bool:
    """Returns whether the meter gave only noise, or one constant value, during its checks.

    Small differences between patterns do not prove a fault, because a strong direct path also makes
    the differences small.
    """
    is_stuck = np.ptp(history.usable_powers_db()) == 0
    return verdict_of_checks(history) is Verdict.UNCLEAR and bool(
        is_stuck or jitter > _NOISY_JITTER
    )


def has_no_effect(history: History, jitter: float, gain_db: float) -> bool:
    """Returns whether a finished search changed the readings no more than noise would."""
    range_db = np.ptp(history.usable_powers_db())
    scatter_db = _DB_PER_NEPER * jitter
    return bool(abs(gain_db) < max(1, 4 * scatter_db) and range_db < max(2, 10 * scatter_db))


def drift_notice(history: History, jitter: float) -> str | None:
    if not (change := drift_of(history.drift()[1], jitter)):
        return None
    return (
        f"the readings drift: the same pattern has changed by {change}. The search allows for a "
        "drifting gain, but not for people or antennas that move"
    )


def drift_of(amplitudes: NDArray[Any], jitter: float) -> str | None:
    """Describes the drift of one pattern's readings, or returns None if noise may explain it."""
    decibels = 20.0 * np.log10(abs(amplitudes))
    degrees = np.degrees(np.unwrap(np.angle(amplitudes)))
    if move := _clear_change(decibels, _DB_PER_NEPER * jitter, _LEAST_DRIFT_DB):
        return f"{move:+.1f} dB"
    turn = _clear_change(degrees, np.degrees(jitter), _LEAST_DRIFT_DEG)
    return f"{turn:+.0f} degrees" if turn else None


def _clear_change(values: Floats, scatter: float, least: float) -> float:
    """Returns the change from the first values to the last, or 0 if scatter may explain it."""
    count = 2 if len(values) > 3 else 1
    if count == 2:  # Second differences cancel a linear drift, so they measure the noise alone.
        scatter = max(scatter, 0.6 * float(np.median(abs(np.diff(values, 2)))))
    change = float(values[-count:].mean() - values[:count].mean())
    return change if abs(change) > max(least, 3.5 * scatter) * 2 / count else 0


def clipping_notice(history: History) -> str | None:
    """Returns a warning of clipping if many very different patterns give the highest reading."""
    entries = [history.entries[k] for k in history.usable]
    powers = history.usable_powers_db()
    strongest = entries[powers.argmax()]
    others = {
        entry.pattern.tobytes()
        for entry in entries
        if entry.power_db > strongest.power_db - _PLATEAU_DB
        and 0.15 < np.mean(entry.pattern != strongest.pattern) < 0.85
    }
    if len(others) < max(_PLATEAU_READINGS, len(entries) / 20) or np.ptp(powers) < 3:
        return None
    return (
        f"the meter seems to clip at {strongest.power_db:.1f} dB, which {len(others) + 1} very "
        "different patterns reach: raise its reference level, or lower the gain"
    )


def shift_notice(shift_db: float) -> str:
    return (
        f"the meter reads {abs(shift_db):.1f} dB {'less' if shift_db > 0 else 'more'} than it did "
        "for the log, as after a change of its unit or gain: the new readings are shifted to match "
        "the log's"
    )


def worse_notice(loss_db: float) -> str:
    return (
        f"the best pattern now reads {loss_db:.1f} dB worse than the blank one, which is set in "
        "its place: if the bench has changed, start again with a new `log`"
    )
