"""Fitting a board's states to the powers that were measured with known patterns and angles."""

import os
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _ris
from .._checks import check_choice, check_type, warn_of_idle
from .._files import check_apart, check_writable, write_whole
from .._numerics import Complexes, Floats
from .._states import States, checked_states
from ..files import FilePath, errors_naming, read_powers
from ..scenes import Paths, Scene, bearing, check_angles, checked_distances, in_line_of_sight
from ._doubts import Review, check_determined
from ._power_model import Bench, best_fit, scaled_fit, starts_around

TURNINGS = ("surface", "receiver")
TOP_DB = 15  # Errors are taken over the readings that lie within this of the strongest.
_MOST_STATES = 16
_FOLDS = 7  # To predict patterns that a fit was not given, they are split into this many sets.
_FORMAT = 1


@dataclass(frozen=True)
class StateFit:
    """A board's fitted `states`, and how well they explain the measurement.

    The measured powers are the model's path gain plus `gain_db`, with noise at `floor_db`. Errors
    are RMS values in dB, over the top 15 dB of the measurement: `error_before_db` with the
    surface's own states, and `error_after_db` with the fitted ones. `error_unseen_db` is that of
    patterns which were left out of the fit in turn, or None if there is only one pattern.

    `patterns` numbers each row's pattern, and the last four fields have a value for each row too.
    Rows that were skipped are not among them.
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
) -> StateFit:
    """Fits the states of `surface` to a table with the columns pattern_hex, angle_deg and power_db.

    If `turning` is "receiver", angle_deg is the receiver's direction. If it is "surface", the
    receiver stands at `target_deg`, and angle_deg is the surface's turn towards positive angles.
    The other settings are those of `steer`. `out` is a CSV file for the states, which
    `ris.files.read_element` reads.

    `surface` may also be a scene with one surface and one user. It then gives the antennas' angles,
    distances, heights and gains, as they are before anything turns.

    Powers fix neither the states' common size nor their common phase, so the strongest state gets
    the size of the surface's strongest, and state 0 keeps its phase.

    If the model explains nothing, or the data cannot tell the states, a ValueError says why and
    nothing is written. Rows that are skipped, and doubts about the states, are warnings.
    """
    check_type("surface", surface, (_ris.surface, Scene), "a ris.surface or a scene")
    check_choice("turning", turning, TURNINGS)
    gains, heights = (antenna_gain_dbi, antenna_gain_dbi), (0.0, 0.0)
    is_placed = isinstance(surface, Scene)
    if isinstance(surface, Scene):
        if (source_deg, target_deg, antenna_gain_dbi) != (0, 30, 0) or np.any(
            np.not_equal(distance, 10)
        ):
            raise ValueError("a scene places the antennas, so give no angle, distance or gain")
        surface, (distance, (source_deg, target_deg), heights), gains = _places_in(surface)
    check_angles(source_deg=source_deg, target_deg=target_deg)
    hops, own = checked_distances(distance), checked_states(surface).astype(np.complex128)
    if surface.polarizations != 1 or len(own) > _MOST_STATES:
        raise ValueError(f"a fit takes one polarization, and at most {_MOST_STATES} states")
    check_apart(Path(path), None if out is None else Path(out))
    if out is not None:
        check_writable(Path(out))
    if turning == "receiver" and not is_placed:
        reason = "the table gives the receiver's angle unless `turning` is surface"
        warn_of_idle(reason, target_deg=target_deg != 30)

    table = read_powers(path, surface)
    places = (turning, source_deg, target_deg, hops, gains, heights)
    bench = Bench(surface, table.patterns, table.angles_deg, *places)
    in_front = abs(bench.ends_deg).max(1) <= 90
    notices = table.notices + ([] if in_front.all() else [_behind(table.angles_deg, in_front)])
    angles, measured = table.angles_deg[in_front], table.powers_db[in_front]
    bench = replace(bench, patterns=table.patterns[in_front], angles_deg=angles)
    sums = bench.sums()
    with errors_naming(path):
        try:
            if sums.any(1).sum() < 4 * len(own):
                raise ValueError(
                    f"a fit takes {4 * len(own)} rows with both antennas in front of the surface: "
                    "the angles must be degrees from its normal"
                )
            check_determined(sums)
            best = best_fit(sums, measured, starts_around(own))
            for doubt in Review(bench, sums, measured, best).doubts():
                notices.append(doubt)
        except ValueError as error:
            raise ValueError(". Also, ".join([str(error), *notices])) from None
    for notice in notices:
        warnings.warn(f"{os.fspath(path)}: {notice}", stacklevel=2)

    before, after = scaled_fit(sums, measured, own).powers_db(sums), best.powers_db(sums)
    states, numbers, unseen = best.states, _numbered(bench.patterns), np.zeros(len(measured))
    for fold in range(min(_FOLDS, numbers.max() + 1) if numbers.any() else 0):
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
        errors[2] if numbers.any() else None,
        numbers,
        angles - 360 * np.round(angles / 360),
        measured,
        before,
        after,
    )
    if out is not None:
        _write(Path(out), fit.states, surface.frequency or 0)
    return fit


def _places_in(scene: Scene) -> tuple[_ris.surface, Any, tuple[float, float]]:
    """Returns the surface, the two antennas' distances, angles and heights, and their gains."""
    if len(scene.surfaces) > 1 or len(scene.users) > 1:
        raise ValueError("a fit takes a scene with one surface and one user")
    scene = in_line_of_sight(scene)
    [placed], [user], source = scene.surfaces, scene.users, scene.transmitter
    if scene.paths != Paths() or any(end.aim or end.roll_deg for end in (source, user)):
        warnings.warn("a fit ignores a scene's paths, and its antennas' aim and roll", stacklevel=3)
    places = zip(*(bearing(placed, end.position) for end in (source, user)), strict=True)
    return placed.surface, list(places), (source.gain_dbi, user.gain_dbi)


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


def _write(path: Path, states: Complexes, frequency: float) -> None:
    decibels, degrees = 20 * np.log10(np.maximum(abs(states), 1e-15)), np.angle(states, deg=True)
    rows = (
        f"{frequency:.0f},{k},{decibels[k]:.3f},{degrees[k]:.2f},{_FORMAT}\n"
        for k in range(len(states))
    )
    write_whole(
        path, ("frequency_hz,state,magnitude_db,phase_deg,format\n" + "".join(rows)).encode()
    )
