"""Designing patterns and precoders. The optimizer itself is in lib/optimizer."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _ris
from .._checks import check_choice, check_range, check_type, checked_count
from .._numerics import Complexes, Samples
from ._draws import Draws

OBJECTIVES = ("sum", "min")
PRECODERS = ("mmse", "zf")
STEPS = 200


class Design(NamedTuple):
    """A pattern and a precoder for each frame.

    `coefficients` has the shape (frames, elements), and `precoder` (frames, transmitters, streams).
    On a band, the precoder has an axis of subcarriers after that of the frames. Its squared norm is
    the transmit power over the noise power. With several users, stream k is for receive antenna k.
    A lone user gets all the streams. In our designs, a user with one antenna gets its stream with a
    phase of 0.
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
    coefficients: ArrayLike | None = None,
) -> Design:
    """Designs the pattern and the precoder of each frame together.

    snr_db: the transmit power over the noise power.
    objective: "sum" maximises the weighted sum of the users' rates, and "min" the least of their
        rates, each divided by its weight.
    precoder: "mmse" is the best linear precoder, and "zf" is zero forcing.
    steps: the most steps of the gradient method. It ends earlier once as many steps again would
        gain less than 0.2 / `steps` of the objective.
    coefficients: patterns of shape (frames, elements). With them, only the precoders are designed.
    """
    check_type("draws", draws, Draws, "the result of ris.rates.draws")
    check_range("snr_db", snr_db, -300, 600)
    receivers, transmitters = draws.direct.shape[-2:]
    check_settings(objective, precoder, steps, receivers, transmitters)
    goal = _ris.rate_goal(draws.antennas, draws.weights, objective == "min", precoder == "zf")
    snr, band = 10 ** (snr_db / 10), draws.offsets_hz or [0]
    if coefficients is None:
        first = draws.cascade if draws.incident is None else draws.incident
        gains = draws.with_subcarriers(draws.direct), first, draws.reflected
        patterns, precoders = _ris.design_frames(
            *gains, draws.surfaces, band, goal, snr, int(steps)
        )
    else:
        patterns = np.asarray(coefficients, np.complex64)
        if not np.isfinite(patterns).all():
            raise ValueError("`coefficients` must be finite")
    if len(draws.antennas) == 1 and precoder != "zf":
        return Design(patterns, _water_filling(draws.response(patterns), snr))
    if coefficients is not None:
        gains = draws.with_subcarriers(draws.response(patterns)), np.empty(0, np.complex64), None
        _, precoders = _ris.design_frames(*gains, [], band, goal, snr, int(steps))
    return Design(patterns, precoders if draws.offsets_hz else precoders[:, 0])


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
    """Returns the precoder that reaches a lone user's capacity, with a stream per eigenmode."""
    heard, values, modes = np.linalg.svd(response, full_matrices=False)
    floors = 1 / np.maximum(snr * values**2, 1e-300)
    floors -= floors[..., :1]  # At a low SNR, the power would be lost in the floors' rounding.
    levels = (1 + floors.cumsum(-1)) / np.arange(1, floors.shape[-1] + 1)
    shares = np.maximum(levels.min(-1, keepdims=True) - floors, 0)
    # Each stream arrives at the first antenna with a phase of 0.
    amplitudes = np.sqrt(snr * shares)[..., None, :] * np.exp(-1j * np.angle(heard[..., :1, :]))
    return np.asarray(modes.conj().swapaxes(-1, -2) * amplitudes)
