"""Fitting a board's states to the powers that were measured with known patterns and angles."""

import math
import os
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _ris
from .._checks import check_choice, check_range, warn_of_idle
from .._numerics import Complexes, Floats, amplitude_db
from .._states import States, checked_states, with_stuck
from .._text import listed
from ..files import (
    FilePath,
    PowerTable,
    errors_naming,
    in_hertz,
    is_board_file,
    read_powers,
)
from ..optimizer import element_loss_db
from ..scenes import Scene
from ._doubts import Review, check_determined
from ._places import Places
from ._power_model import Bench, Solution, best_fit, scaled_fit, starts_around
from ._saving import checked_out, save_fit
from ._steering import steered

TURNINGS = ("surface", "receiver")
TOP_DB = 15  # RMS errors count only the readings within this many dB of the strongest.
_MOST_STATES = 16
_FOLDS = 7  # Cross-validation splits the patterns into this many folds.
# A calibration from a single reading is refused if the pattern's predicted gain is more than this
# many dB below that of an optimally steered beam.
_OFF_BEAM_DB = 10


@dataclass(frozen=True)
class StateFit:
    """A board's fitted `states`, and how well they explain the measurement.

    The model predicts each power as the path gain plus `gain_db`, with a noise floor at `floor_db`.
    Errors are RMS values in dB, over the readings within 15 dB of the strongest. `error_before_db`
    uses the surface's original states, and `error_after_db` uses the fitted ones. `error_unseen_db`
    is the cross-validation error, for which patterns are left out of the fit in turn. It is None if
    there is only one pattern.

    The last five fields have one value per row of the table, without the rows that were skipped.
    `patterns` is the index of the row's pattern. `before_db` and `after_db` are the powers
    predicted with the original and the fitted states. If the table has only one reading, the floor
    and the errors are NaN.
    """

    states: Complexes
    gain_db: float
    floor_db: float
    error_before_db: float
    error_after_db: float
    error_unseen_db: float | None
    patterns: NDArray[np.intp]
    angles_deg: Floats
    measured_db: Floats
    before_db: Floats
    after_db: Floats


def fit_states(
    path: FilePath,
    surface: _ris.surface | Scene,
    *,
    turning: str = "receiver",
    source_deg: float = 0,
    target_deg: float = 30,
    distance: ArrayLike = 10,
    antenna_gain_dbi: float = 0,
    out: FilePath | None = None,
    source_elevation_deg: float = 0,
    target_elevation_deg: float = 0,
    power_dbm: float | None = None,
) -> StateFit:
    """Fits the states of `surface` to a table with the columns pattern_hex, angle_deg and power_db.

    If `turning` is "receiver", angle_deg is the receiver's direction. If it is "surface", the
    receiver stays at `target_deg`, and angle_deg is the rotation of the surface towards positive
    angles. The other settings are those of `steer`. `power_dbm` is the transmit power. It defaults
    to the scene's transmit power if there is one, and otherwise to 0 dBm.

    `out` is a CSV file for the states, which `ris.files.read_element` reads. If its name ends in
    .toml, it is a board file with the states and the gain, at each frequency of the table. A table
    with one row gives only the gain.

    `surface` may also be a scene with one surface and one user. The scene then supplies the
    antennas' angles, distances, heights and gains, before the receiver or the surface is turned.

    Power readings cannot determine a gain or a phase that is common to all states. The result is
    therefore scaled so that its strongest state has the magnitude of the surface's strongest state,
    and rotated so that state 0 keeps its phase.

    If the model does not fit the readings, or the readings cannot determine the states, a
    ValueError says why and nothing is written. Skipped rows and uncertain states cause warnings.
    """
    check_choice("turning", turning, TURNINGS)
    angles = source_deg, target_deg, source_elevation_deg, target_elevation_deg
    places = Places.of(surface, *angles, distance, antenna_gain_dbi, power_dbm)
    if len(checked_states(places.surface)) > _MOST_STATES:
        raise ValueError(f"a fit takes at most {_MOST_STATES} states")
    out = checked_out(out, Path(path))
    if turning == "receiver" and not isinstance(surface, Scene):
        reason = "the table gives the receiver's angle unless `turning` is surface"
        warn_of_idle(reason, target_deg=target_deg != 30)

    tables = read_powers(path, places.surface, bool(out and is_board_file(out)))
    frequency = places.surface.frequency or 0
    with errors_naming(path):
        fit, notices = _fitted(places, turning, tables.pop(frequency))
    states_at, skipped = {frequency: fit.states}, dict[str, list[str]]()
    for hertz, table in tables.items():
        try:
            other, doubts = _fitted(places.at(hertz), turning, table, tests_unseen=False)
        except ValueError as error:
            skipped.setdefault(str(error).partition(" (")[0], []).append(in_hertz(hertz))
            continue
        states_at[hertz] = other.states * 10 ** ((other.gain_db - fit.gain_db) / 20)
        notices += [f"at {in_hertz(hertz)}, {doubt}" for doubt in doubts if doubt not in notices][
            :1
        ]
    notices += [
        f"left {listed(names)} out of the board file, because {why}"
        for why, names in skipped.items()
    ]
    for notice in notices:
        warnings.warn(f"{os.fspath(path)}: {notice}", stacklevel=2)
    if out:
        is_level = len(fit.measured_db) == 1 and len(states_at) == 1
        save_fit(out, places.surface, None if is_level else states_at, fit.gain_db)
    return fit


def fit_level(
    reading_db: float,
    surface: _ris.surface | Scene,
    *,
    source_deg: float = 0,
    target_deg: float = 30,
    distance: ArrayLike = 10,
    antenna_gain_dbi: float = 0,
    out: FilePath | None = None,
    source_elevation_deg: float = 0,
    target_elevation_deg: float = 0,
    power_dbm: float | None = None,
) -> float:
    """Returns the dB by which a reading at the target of a steered beam exceeds its prediction.

    If `out` is given, a board file for `surface` is written there, with the result added to the
    board's gain. The other arguments are those of `fit_states`.
    """
    check_range("reading", reading_db, -300, 300, "dB")
    angles = source_deg, target_deg, source_elevation_deg, target_elevation_deg
    places = Places.of(surface, *angles, distance, antenna_gain_dbi, power_dbm)
    path = checked_out(out)
    [beam] = steered(places.scene(), shared=True, plane_wave=False)
    table = PowerTable(
        np.array([beam.states]), np.array([places.angles_deg[1]]), np.array([reading_db]), []
    )
    gain_db = _fitted(places, "receiver", table)[0].gain_db
    if path:
        save_fit(path, places.surface, None, gain_db)
    return gain_db


def _fitted(
    places: Places, turning: str, table: PowerTable, tests_unseen: bool = True
) -> tuple[StateFit, list[str]]:
    """Fits the readings at one frequency, and returns the fit and any warnings about it."""
    own = checked_states(places.surface).astype(np.complex128)
    bench = places.bench(with_stuck(table.patterns, [places.surface]), table.angles_deg, turning)
    in_front = abs(bench.ends_deg).max(1) <= 90
    notices = table.notices + ([] if in_front.all() else [_behind(table.angles_deg, in_front)])
    angles, measured = table.angles_deg[in_front], table.powers_db[in_front]
    bench = replace(bench, patterns=bench.patterns[in_front], angles_deg=angles)
    sums = bench.sums() * 10 ** (places.power_dbm / 20)
    numbers, angles = _numbered(bench.patterns), angles - 360 * np.round(angles / 360)
    if len(table.powers_db) == 1 and sums.any():
        gain_db = measured.item() - _predicted_beam_db(bench, own) - places.power_dbm
        return StateFit(
            own,
            gain_db,
            math.nan,
            math.nan,
            math.nan,
            None,
            numbers,
            angles,
            measured,
            measured,
            measured,
        ), notices
    try:
        best = _reviewed_fit(bench, sums, measured, own, notices)
    except ValueError as error:
        raise ValueError(". Also, ".join([str(error), *notices])) from None

    before, after = scaled_fit(sums, measured, own).powers_db(sums), best.powers_db(sums)
    states, unseen, tests_unseen = (
        best.states,
        np.zeros(len(measured)),
        tests_unseen and bool(numbers.any()),
    )
    for fold in range(min(_FOLDS, numbers.max() + 1) if tests_unseen else 0):
        left_out = numbers % _FOLDS == fold
        others = best_fit(sums[~left_out], measured[~left_out], starts_around(own))
        unseen[left_out] = others.powers_db(sums[left_out])
    top = measured >= measured.max() - TOP_DB
    errors = [
        float(np.sqrt(np.mean((each - measured)[top] ** 2))) for each in (before, after, unseen)
    ]
    gain = (
        abs(states).max() / abs(own).max() * np.exp(1j * (np.angle(states[0]) - np.angle(own[0])))
    )
    fit = StateFit(
        states / gain,
        float(20 * np.log10(abs(gain))),
        best.floor_db,
        errors[0],
        errors[1],
        errors[2] if tests_unseen else None,
        numbers,
        angles,
        measured,
        before,
        after,
    )
    return fit, notices


def _reviewed_fit(
    bench: Bench, sums: Complexes, measured_db: Floats, own: Complexes, notices: list[str]
) -> Solution:
    """Returns the best fit, and appends any warnings about it to `notices`."""
    if sums.any(1).sum() < 4 * len(own):
        raise ValueError(
            f"a fit takes {4 * len(own)} rows with both antennas in front of the surface: "
            "the angles must be degrees from its normal"
        )
    check_determined(sums)
    best = best_fit(sums, measured_db, starts_around(own))
    notices.extend(Review(bench, sums, measured_db, best).doubts())
    return best


def _predicted_beam_db(bench: Bench, states: Complexes) -> float:
    """Returns the predicted path gain in dB for a measurement with a single reading.

    Raises a ValueError if the pattern does not steer a beam towards the receiver.
    """
    predicted = amplitude_db(bench.sums() @ states).item()
    [cascade] = bench.cascades(bench.ends_deg)
    best = amplitude_db(abs(cascade).sum() * abs(states).max()).item() - element_loss_db(
        states / abs(states).max()
    )
    if predicted < best - _OFF_BEAM_DB:
        raise ValueError(
            f"its one pattern is {best - predicted:.0f} dB short of a beam at that angle, so its "
            "level would mean little: check `source_deg`, or read the peak of a steered beam"
        )
    return predicted


def _behind(angles_deg: Floats, in_front: NDArray[np.bool_]) -> str:
    """Names the ranges of the table's angles that put an antenna behind the surface."""
    angles, first_rows = np.unique(angles_deg, return_index=True)
    edges = np.flatnonzero(np.diff(np.r_[True, in_front[first_rows], True])).reshape(-1, 2)
    spans = (dict.fromkeys(f"{a:g}°" for a in angles[[start, end - 1]]) for start, end in edges)
    return (
        f"skipped the {np.sum(~in_front)} rows at {' and '.join(map(' to '.join, spans))}, where "
        "an antenna is behind the surface, since angles count from its normal"
    )


def _numbered(patterns: States) -> NDArray[np.intp]:
    """Numbers the patterns in the order in which they first appear."""
    numbers: dict[bytes, int] = {}
    return np.array([numbers.setdefault(pattern.tobytes(), len(numbers)) for pattern in patterns])
