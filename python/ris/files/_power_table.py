"""Reading a table of the powers that were measured with known patterns and angles."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import _ris
from .._numerics import Floats
from .._states import States, checked_states
from .._text import listed
from ._columns import Record, heading_key, records
from ._input import FilePath, opened, text_lines
from .element import in_hertz
from .pattern import COLUMN, HEADINGS, is_hex, patterns_in

_MOST_PATHS, _MOST_BYTES = 1 << 26, 1 << 26
# Frequencies within this relative tolerance count as equal, since an analyser's marker drifts.
_SAME_FREQUENCY = 1e-4
_ANGLE = "(?:(?:rx|receiver)_)?(?:angle|azimuth|theta)"
_POWER = "(?:(?:rx|received|measured)_)?(?:power|level|gain|rssi|s21)"
_LINEAR_DBM = {"w": 30, "mw": 0, "uw": -30, "nw": -60}
_HEADINGS = {
    COLUMN: HEADINGS,
    "angle_deg": f"{_ANGLE}(?:_(?:deg|degrees?|rad|radians?))?",
    "power_db": f"{_POWER}(?:_db(?:fs|w|uv)?)?|(?:(?:rx|received|measured)_)?power_[mun]?w",
}
_FREQUENCY = (
    "(?:(?:center|centre|carrier|rf|tx|rx)_)?freq(?:uency)?(?:_[kmg]?hz)?|(?:fc?|carrier)_[kmg]?hz"
)
_NOT_MODELLED = (
    "(?!target_)(?:.*_)?(?:position_m|elevation|phi|tilt|height|distance|pol|polari[sz]ation|incidence|incident"
    "|(?:tx|source)_(?:power|gain|angle))(?:_.*)?"
)
_NO_VALUE = re.compile(r"|-+|nan|#?n/?a|null|none|-inf", re.IGNORECASE)


@dataclass(frozen=True)
class PowerTable:
    """The usable rows of a table of powers. `notices` holds warnings, such as of skipped rows."""

    patterns: States
    angles_deg: Floats
    powers_db: Floats
    notices: list[str]


def campaign_frequencies(path: FilePath) -> list[float]:
    """Returns the frequencies in hertz in a `gr-ris measure` file, or [] for any other file."""
    with opened(path) as file:
        lines = text_lines(file, _MOST_BYTES)
    try:
        rows = records(lines, ["pattern_index", "frequency_hz", "format"])
        return sorted({row.number("frequency_hz") for row in rows})
    except ValueError:
        return []


def read_powers(
    path: FilePath, surface: _ris.surface, at_all_frequencies: bool = False
) -> dict[float, PowerTable]:
    """Reads a table of powers, and returns a `PowerTable` for each frequency in hertz.

    Only the surface's frequency is included, unless `at_all_frequencies` is true.
    """
    levels, notices = len(checked_states(surface)), list[str]()
    with opened(path) as file:
        rows = records(text_lines(file, _MOST_BYTES), list(_HEADINGS), _HEADINGS)
        rows, units = _units_apart(rows)
        if gaps := [str(row.line) for row in rows if _has_gap(row)]:
            lines = "line" if len(gaps) == 1 else "lines"
            notices.append(f"skipped {lines} {listed(gaps)}, where a cell has no value")
        rows = [row for row in rows if not _has_gap(row)]
        # Rows without a valid pattern, such as a row of totals, raise an error here. Otherwise they
        # could be mistaken for readings at another frequency.
        for row in (row for row in rows if not is_hex(row.cells[COLUMN])):
            patterns_in([row], surface.elements, levels)
        own, others = surface.frequency or 0, dict[float, list[Record]]()
        if rows and own:
            others = _by_frequency(rows, own, notices, at_all_frequencies)
            rows = others.pop(own)
        most = _MOST_PATHS // surface.elements
        if not (len(rows) == 1 or 4 * levels <= len(rows) <= most):
            count = f"it has {len(rows)} rows, but a fit takes {4 * levels} to {most}"
            raise ValueError("; ".join([count, *notices]))
        for name in rows[0].names_like(_NOT_MODELLED):
            if len({row.cells.get(name) for row in rows}) > 1:
                notices.append(f"its column {name} varies, which the model ignores: keep one value")
        return {
            hertz: PowerTable(
                patterns_in(kept, surface.elements, levels),
                _angles_deg(kept, units["angle_deg"]),
                _powers_db(kept, units["power_db"]),
                notices * (hertz == own),
            )
            for hertz, kept in ({own: rows} | others).items()
        }


def _units_apart(rows: list[Record]) -> tuple[list[Record], dict[str, str]]:
    """Returns the data rows, and the units of the angle and power columns.

    A unit comes from a row of units below the header, or else from the heading's last word.
    """
    if not rows:
        return rows, {}
    units = {name: rows[0].headings[name].rpartition("_")[2] for name in ("angle_deg", "power_db")}
    if re.search(r"\d", "".join(rows[0].cells[name] for name in _HEADINGS)):
        return rows, units
    below = {name: heading_key(rows[0].cells[name]).replace("_", "") for name in units}
    return rows[1:], {name: below[name] or units[name] for name in units}


def _has_gap(row: Record) -> bool:
    return any(_NO_VALUE.fullmatch(row.cells[name]) for name in _HEADINGS)


def _by_frequency(
    rows: list[Record], frequency: float, notices: list[str], keeps_all: bool
) -> dict[float, list[Record]]:
    """Groups the rows by their frequency column, if they have one.

    The result always has the key `frequency`. It has other frequencies only if `keeps_all` is true.
    """
    name = next(iter(rows[0].names_like(_FREQUENCY)), None)
    if name is None or not (stated := [row for row in rows if row.cells.get(name)]):
        return {frequency: rows}
    values = np.array([row.number(name, unit="[kmg]?hz") for row in stated])
    # The column may be in Hz, kHz, MHz or GHz. Each value is scaled by the power of 1000 that
    # brings it closest to the carrier frequency.
    hertz = values * 1000.0 ** np.round(np.log10(frequency / np.maximum(values, 1e-9)) / 3)
    is_kept = abs(hertz / frequency - 1) <= _SAME_FREQUENCY
    if is_kept.all():
        return {frequency: rows}
    held = listed(dict.fromkeys(map(in_hertz, np.unique(hertz))))
    if is_kept.any() and keeps_all:
        groups, lowest = dict[float, list[Record]](), 0.0
        for k in np.argsort(hertz, kind="stable"):
            lowest = lowest if hertz[k] <= lowest * (1 + _SAME_FREQUENCY) else float(hertz[k])
            groups.setdefault(frequency if is_kept[k] else lowest, []).append(stated[k])
        return groups
    if is_kept.any():
        notices.append(
            f"it has rows at {held}: used the {is_kept.sum()} at the `frequency`, "
            f"{in_hertz(frequency)}, and skipped {len(rows) - is_kept.sum()}"
        )
        return {frequency: [row for row, kept in zip(stated, is_kept, strict=True) if kept]}
    mismatch = f"its rows are at {held}, but the `frequency` is {in_hertz(frequency)}"
    if np.ptp(hertz) > 2 * _SAME_FREQUENCY * frequency:
        raise ValueError(f"{mismatch}: give one of the table's")
    notices.append(mismatch)
    return {frequency: rows}


def _angles_deg(rows: Sequence[Record], unit: str) -> Floats:
    if unit.startswith("rad"):
        return np.degrees([row.number("angle_deg", 6.3, "rad") for row in rows])
    return np.array([row.number("angle_deg", 360, "°|deg|degrees") for row in rows])


def _powers_db(rows: Sequence[Record], unit: str) -> Floats:
    if unit not in _LINEAR_DBM:
        return np.array([row.number("power_db", 300, "dbm?|dbfs") for row in rows])
    powers = np.array([row.number("power_db", 1e27, unit) for row in rows])
    for k in np.flatnonzero(powers < 1e-30):
        raise rows[k].fault("power_db", "but a linear power must be above 0")
    return np.asarray(10 * np.log10(powers) + _LINEAR_DBM[unit])
