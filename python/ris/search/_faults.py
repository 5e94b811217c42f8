"""Noticing from the readings themselves that something is wrong with the meter or the surface."""

import enum

import numpy as np

from .._numerics import Floats
from ._history import History

LEAST_CHECKS, MOST_CHECKS = 3, 8
_CLEAR_RATIO = 4  # After the most checks, half of this ratio counts as clear.
_LEAST_DRIFT_DB, _LEAST_DRIFT_DEG = 1.2, 15
_DB_PER_NEPER = 8.686
_NOISY_JITTER = 0.1  # Noise alone gives readings that differ by at least this share, or 0.9 dB.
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
    """Compares how readings change with the pattern and without it.

    A check reads one pattern twice. Sound readings change between checks, and not within one.
    Readings that lag by a pattern do the opposite.
    """
    within, between = _changes(history)
    ratio = _CLEAR_RATIO / (2 if len(within) + 1 >= MOST_CHECKS else 1)
    if between.mean() > ratio * within.mean():
        return Verdict.SOUND
    is_lagging = len(within) > LEAST_CHECKS and within.mean() > ratio * between.mean()
    return Verdict.LAGGING if is_lagging else Verdict.UNCLEAR


def jitter_of_checks(history: History) -> float:
    """Returns the RMS error of a reading, against its amplitude."""
    within, between = _changes(history)
    repeats = between if verdict_of_checks(history) is Verdict.LAGGING else within
    return float(np.sqrt(np.mean(repeats**2) / 2 / np.mean(abs(history.checks()[1]) ** 2)))


def _changes(history: History) -> tuple[Floats, Floats]:
    """Returns the changes within and between checks. The very first reading may be anything."""
    first, second = history.checks()
    return abs(second - first)[1:], abs(first[1:] - second[:-1])


def no_effect_notice(history: History, jitter: float) -> str:
    powers = [history.entries[k].power_db for k in history.usable]
    if np.ptp(powers) == 0:
        cause = f"every reading is {powers[0]:g} dB, so the meter may also be clipped or silent"
    elif jitter > _NOISY_JITTER:
        cause = "repeated readings differ as much, so the meter may be silent and hear only noise"
    else:
        cause = f"the readings stay within {np.ptp(powers):.1f} dB"
    return (
        f"the surface changes nothing, or very little: {cause}. Check the surface's power and "
        "wiring, the frequency, and that both antennas point at the surface"
    )


def has_no_effect(history: History, jitter: float, gain_db: float) -> bool:
    """Returns whether a finished search has seen no more than the meter's own scatter."""
    low, high = np.percentile([history.entries[k].power_db for k in history.usable], [10, 90])
    scatter_db = _DB_PER_NEPER * jitter
    return bool(abs(gain_db) < max(1, 4 * scatter_db) and high - low < max(1, 6 * scatter_db))


def drift_notice(history: History, jitter: float) -> str | None:
    """Says how far the reference pattern's reading has moved, if that is more than its scatter."""
    _, gains = history.drift()
    moves_db, turns_deg = 20 * np.log10(abs(gains)), np.degrees(np.unwrap(np.angle(gains)))
    move_db, turn_deg = (own[abs(own).argmax()] for own in (moves_db, turns_deg))
    if abs(move_db) > max(_LEAST_DRIFT_DB, 5 * _DB_PER_NEPER * jitter):
        change = f"{move_db:+.1f} dB"
    elif abs(turn_deg) > max(_LEAST_DRIFT_DEG, 5 * np.degrees(jitter)):
        change = f"{turn_deg:+.0f} degrees"
    else:
        return None
    return (
        f"the readings drift: the same pattern has changed by {change}. The search allows for a "
        "drifting gain, but not for people or antennas that move"
    )


def clipping_notice(history: History) -> str | None:
    """Notices that many patterns which differ widely all give the highest reading."""
    entries = [history.entries[k] for k in history.usable]
    powers = np.array([entry.power_db for entry in entries])
    strongest = entries[powers.argmax()]
    others = {
        entry.pattern.tobytes()
        for entry in entries
        if entry.power_db > strongest.power_db - _PLATEAU_DB
        and 0.15 < np.mean(entry.pattern != strongest.pattern) < 0.85
    }
    if len(others) < _PLATEAU_READINGS or np.ptp(powers) < 3:
        return None
    return (
        f"the meter seems to clip at {strongest.power_db:.1f} dB, which {len(others) + 1} very "
        "different patterns reach: raise its reference level, or lower the gain"
    )
