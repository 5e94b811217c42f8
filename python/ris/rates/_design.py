"""Designing patterns and precoders. The optimizer itself is in lib/optimizer."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _ris
from .._checks import check_choice, check_range, check_type, checked_count
from .._numerics import Complexes, Samples
from ._amplifiers import gains_for, whitening, without_gains
from ._draws import Draws

OBJECTIVES = ("sum", "min")
PRECODERS = ("mmse", "zf")
STEPS = 200
_MOST_BLOCK_WAVES = 256


class Design(NamedTuple):
    """A pattern and a precoder for each frame.

    `coefficients` has the shape (frames, elements), or (frames, controls) with a STAR or a
    connected surface. It includes the gain of any amplifiers.

    `precoder` has the shape (frames, transmitters, streams), or (frames, subcarriers, transmitters,
    streams) on a wideband channel. Its squared norm is the transmit power over the noise power.
    With several users, stream k is for receive antenna k. A single user gets all the streams. In
    the designs that gr-ris makes, a user with one antenna receives its stream with a phase of 0.
    """

    coefficients: Samples
    precoder: Complexes


def design(
    draws: Draws,
    snr_db: float,
    *,
    objective: str = "sum",
    precoder: str = "mmse",
    steps: int = STEPS,
    ignore_coupling: bool = False,
    coefficients: ArrayLike | None = None,
) -> Design:
    """Designs the pattern and the precoder of each frame together.

    snr_db: the transmit power over the noise power.
    objective: "sum" maximises the weighted sum of the users' rates, and "min" the least of their
        rates, each divided by its weight.
    precoder: "mmse" is the best linear precoder, and "zf" is zero forcing.
    steps: the maximum number of gradient steps. The optimizer stops early once doubling the steps
        taken so far would improve the objective by a fraction of less than 0.2 / `steps`.
    ignore_coupling: whether the pattern is designed as if the elements were not coupled. The
        precoder is still designed for the coupled channel.
    coefficients: a fixed pattern for each frame. If it is given, only the precoders and the gains
        of any amplifiers are designed.
    """
    check_type("draws", draws, Draws, "the result of ris.rates.draws")
    check_range("snr_db", snr_db, -300, 600)
    receivers, transmitters = draws.direct.shape[-2:]
    check_settings(objective, precoder, steps, receivers, transmitters)
    _check_blocks(draws)
    choices = objective == "min", precoder == "zf", bool(ignore_coupling)
    goal, snr = _ris.rate_goal(draws.antennas, draws.weights, *choices), 10 ** (snr_db / 10)
    given = (
        None if coefficients is None else draws._checked_patterns(coefficients).astype(np.complex64)
    )
    if given is not None and not np.isfinite(given).all():
        raise ValueError("`coefficients` must be finite")

    def passive_design(own: Draws, patterns: Any) -> Design:
        band, is_given = own.offsets_hz or [0], patterns is not None
        if not is_given:
            patterns, precoders = _ris.design_frames(
                own._arrays, own.surfaces, band, goal, snr, int(steps)
            )
        if len(own.antennas) == 1 and precoder != "zf":
            return Design(patterns, _water_filling(own.response(patterns), snr))
        if is_given:
            gains = own.with_subcarriers(own.response(patterns)), np.empty(0), None, None, None
            _, precoders = _ris.design_frames(gains, [], band, goal, snr, int(steps))
        return Design(patterns, precoders if own.offsets_hz else precoders[:, 0])

    if draws.noise_dbm is None:
        return passive_design(draws, given)
    return _with_amplifiers(draws, snr, given, passive_design)


def _with_amplifiers(
    draws: Draws, snr: float, given: Samples | None, passive_design: Callable[[Draws, Any], Design]
) -> Design:
    """Alternates between choosing the amplifiers' gains and designing for those gains.

    With fixed gains, an active surface acts as a passive one whose reflected hop G includes the
    gains, once the users' noise is whitened. The gains are set to use each surface's full power
    budget. They therefore depend on the precoder, unless there is only one transmit antenna.
    """
    transmitters = draws.direct.shape[-1]
    patterns = None if given is None else without_gains(draws, given)
    precoder = np.eye(transmitters, dtype=complex) * np.sqrt(snr / transmitters)
    # Only the first one or two iterations design patterns. The rest let the gains converge.
    for turn in range(8 if transmitters > 1 else 2):
        gains = gains_for(draws, precoder, draws.elements)
        amplified = (
            gains if patterns is None else patterns * gains_for(draws, precoder, patterns.shape[1])
        )
        white = whitening(draws, amplified)
        reflected = np.asarray(draws.reflected) * gains.reshape(
            len(draws), *[1] * (white.ndim - 2), -1
        )
        own = dataclasses.replace(draws, direct=white @ draws.direct, reflected=white @ reflected)
        is_free = given is None and turn < min(transmitters, 2)
        before, (patterns, precoder) = precoder, passive_design(own, None if is_free else patterns)
    final = np.asarray(patterns)
    gains = np.minimum(*(gains_for(draws, each, final.shape[1]) for each in (before, precoder)))
    return Design((final * gains).astype(np.complex64), precoder)


def _check_blocks(draws: Draws) -> None:
    waves = 2 * len(draws.offsets_hz or [0]) * sum(draws.direct.shape[-2:])
    if min(waves, max(each.connected for each in draws.surfaces)) > _MOST_BLOCK_WAVES:
        raise ValueError(
            f"with blocks of more than {_MOST_BLOCK_WAVES} elements, subcarriers x (transmit + "
            f"receive antennas) may be {_MOST_BLOCK_WAVES // 2}, but is {waves // 2}"
        )


def check_settings(
    objective: str, precoder: str, steps: int, receivers: int, transmitters: int
) -> None:
    check_choice("objective", objective, OBJECTIVES)
    check_choice("precoder", precoder, PRECODERS)
    checked_count("steps", steps, 100_000)
    if precoder == "zf" and receivers > transmitters:
        raise ValueError(
            f"the `precoder` zf needs a transmit antenna for each of the {receivers} receive "
            f"antennas, but there are {transmitters}"
        )


def _water_filling(response: Complexes, snr: float) -> Complexes:
    """Returns the water-filling precoder for a single user, with one stream per eigenmode."""
    heard, values, modes = np.linalg.svd(response, full_matrices=False)
    floors = 1 / np.maximum(snr * values**2, 1e-300)
    # `floors` are the eigenmodes' inverse SNRs. Subtract the lowest one first: at a low SNR they
    # are so large that adding the transmit power to them would be lost in rounding.
    floors -= floors[..., :1]
    levels = (1 + floors.cumsum(-1)) / np.arange(1, floors.shape[-1] + 1)
    shares = np.maximum(levels.min(-1, keepdims=True) - floors, 0)
    # Rotate each stream so that it arrives at the first receive antenna with a phase of 0.
    amplitudes = np.sqrt(snr * shares)[..., None, :] * np.exp(-1j * np.angle(heard[..., :1, :]))
    return np.asarray(modes.conj().swapaxes(-1, -2) * amplitudes)
