"""Fitting a board's states to the powers that were measured with known patterns and angles."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _ris
from .._checks import check_choice, check_type
from .._files import check_apart, write_whole
from .._numerics import Complexes, Floats
from ..files._columns import records
from ..files._input import FilePath, opened, text_lines
from ._hex import COLUMN, patterns_in
from ._placement import at_angle, check_angles, checked_distances
from ._states import States, checked_states

TURNINGS = ("surface", "receiver")
TOP_DB = 15  # Errors are taken over the readings that lie within this of the strongest.
_MOST_STATES, _MOST_PATHS = 16, 1 << 26
_FOLDS = 7  # To predict patterns that a fit was not given, they are split into this many sets.
_STARTS = 8
_FORMAT = 1


@dataclass(frozen=True)
class StateFit:
    """A board's fitted `states`, and how well they explain the measurement.

    The measured powers are the model's path gain plus `gain_db`, with noise at `floor_db`. Errors
    are RMS values in dB, over the top 15 dB of the measurement: `error_before_db` with the
    surface's own states, and `error_after_db` with the fitted ones. `error_unseen_db` is that of
    patterns which were left out of the fit in turn, or None if there is only one pattern.

    `patterns` numbers each row's pattern, and the last four fields have a value for each row too.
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
    surface: _ris.surface,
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

    Powers fix neither the states' common size nor their common phase, so the strongest state gets
    the size of the surface's strongest, and state 0 keeps its phase.
    """
    check_type("surface", surface, _ris.surface, "a ris.surface")
    check_choice("turning", turning, TURNINGS)
    check_angles(source_deg=source_deg, target_deg=target_deg)
    hops, own = checked_distances(distance), checked_states(surface).astype(np.complex128)
    if surface.polarizations != 1 or len(own) > _MOST_STATES:
        raise ValueError(f"a fit takes one polarization, and at most {_MOST_STATES} states")
    check_apart(Path(path), None if out is None else Path(out))
    patterns, angles, measured = _read(path, surface)

    turns = angles if turning == "surface" else 0 * angles
    receivers = target_deg - turns if turning == "surface" else angles
    sums = _sums(surface, patterns, np.c_[source_deg - turns, receivers], hops, antenna_gain_dbi)
    if not np.all(abs(sums).max(0) > 0):
        raise ValueError(
            f"{os.fspath(path)}: a state is never used, or the antennas are behind the surface: "
            "check the patterns, the angles and `turning`"
        )
    before = _predicted(sums, *_fitted(sums, measured, own, is_free=False))
    states, floor_db = _fitted(sums, measured, own, is_free=True)
    after, numbers = _predicted(sums, states, floor_db), _numbered(patterns)

    unseen = np.zeros(len(measured))
    for fold in range(min(_FOLDS, numbers.max() + 1) if numbers.any() else 0):
        left_out = numbers % _FOLDS == fold
        unseen[left_out] = _predicted(
            sums[left_out], *_fitted(sums[~left_out], measured[~left_out], own, True)
        )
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
        floor_db,
        errors[0],
        errors[1],
        errors[2] if numbers.any() else None,
        numbers,
        angles,
        measured,
        before,
        after,
    )
    if out is not None:
        _write(Path(out), fit.states, surface.frequency or 0)
    return fit


def _read(path: FilePath, surface: _ris.surface) -> tuple[States, Floats, Floats]:
    levels = len(checked_states(surface))
    with opened(path) as file:
        rows = records(text_lines(file), [COLUMN, "angle_deg", "power_db"])
        if not 4 * levels <= len(rows) <= _MOST_PATHS // surface.elements:
            most = _MOST_PATHS // surface.elements
            raise ValueError(f"it has {len(rows)} rows, but a fit takes {4 * levels} to {most}")
        angles = np.array([row.number("angle_deg", 180) for row in rows])
        powers = np.array([row.number("power_db", 300) for row in rows])
        return patterns_in(rows, surface.elements, levels), angles, powers


def _numbered(patterns: States) -> NDArray[np.intp]:
    """Numbers the patterns in the order in which they first appear."""
    numbers: dict[bytes, int] = {}
    return np.array([numbers.setdefault(pattern.tobytes(), len(numbers)) for pattern in patterns])


def _sums(
    surface: _ris.surface,
    patterns: States,
    ends_deg: Floats,
    hops: tuple[float, float],
    gain_dbi: float,
) -> Complexes:
    """Returns for each row and each state the sum of the cascades of the elements in that state."""
    levels = len(checked_states(surface))
    sums = np.zeros((len(patterns), levels), np.complex128)
    places, place_of = np.unique(ends_deg, axis=0, return_inverse=True)
    for k, place in enumerate(places):
        if abs(place).max() < 90:  # Nothing passes from or to behind the surface.
            source, receiver = map(at_angle, hops, place)
            gains: dict[str, Any] = {"source_gain_dbi": gain_dbi, "receiver_gain_dbi": gain_dbi}
            cascade = (
                _ris.geometric_channel(surface, source, receiver, **gains).state().cascade.ravel()
            )
            rows = place_of.ravel() == k
            sums[rows] = np.transpose(
                [(patterns[rows] == state) @ cascade for state in range(levels)]
            )
    return sums


def _predicted(sums: Complexes, states: Complexes, floor_db: float) -> Floats:
    return np.asarray(10 * np.log10(abs(sums @ states) ** 2 + 10 ** (floor_db / 10)))


def _fitted(
    sums: Complexes, measured: Floats, own: Complexes, is_free: bool
) -> tuple[Complexes, float]:
    """Returns the states, including the gain, and the floor with the least squared error in dB.

    Unless they are free, the states stay a multiple of the surface's `own`.
    """
    from scipy.optimize import least_squares

    scale = np.sqrt(np.mean(10 ** (measured / 10)) / max(np.mean(abs(sums @ own) ** 2), 1e-300))

    def model(values: Floats) -> tuple[Complexes, float]:
        changes = np.r_[0, values[2:].copy().view(np.complex128)] if is_free else 0
        return scale * np.exp(values[0]) * (own + changes * abs(own).max()), float(values[1])

    # The error has several minima, so the fit also starts from states that are turned at random.
    rng, floor_db = np.random.default_rng(0), np.percentile(measured, 10)
    turned = [own[1:] * np.exp(2j * np.pi * rng.random(len(own) - 1)) for _ in range(_STARTS)]
    changes = [(each - own[1:]) / abs(own).max() for each in [own[1:], *turned]]
    starts = (
        [np.r_[0, floor_db, each.view(np.float64)] for each in changes]
        if is_free
        else [np.r_[0, floor_db]]
    )
    fits = (
        least_squares(lambda x: _predicted(sums, *model(x)) - measured, start) for start in starts
    )
    return model(min(fits, key=lambda fit: float(fit.cost)).x)


def _write(path: Path, states: Complexes, frequency: float) -> None:
    decibels, degrees = 20 * np.log10(np.maximum(abs(states), 1e-15)), np.angle(states, deg=True)
    rows = (
        f"{frequency:.0f},{k},{decibels[k]:.3f},{degrees[k]:.2f},{_FORMAT}\n"
        for k in range(len(states))
    )
    write_whole(
        path, ("frequency_hz,state,magnitude_db,phase_deg,format\n" + "".join(rows)).encode()
    )
