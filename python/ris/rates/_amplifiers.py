"""The gain and the noise of active surfaces. Powers are in units of the receivers' noise."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._numerics import Complexes, Floats
from ._draws import Draws
from ._patterns import sections_of


def _amplifiers(draws: Draws, values: int) -> Iterator[tuple[slice, slice, float, float]]:
    """Yields each active surface's element slice, pattern slice, power budget and noise power.

    `values` is the length of a pattern.
    """
    parts = sections_of(draws.surfaces, values)
    for (elements, surface), (part, _) in zip(sections_of(draws.surfaces), parts, strict=True):
        if surface.kind == "active":
            levels = (
                surface._physics[name] - draws.noise_dbm for name in ("power_dbm", "noise_dbm")
            )
            budget, noise = (10 ** (level / 10) for level in levels)
            yield elements, part, budget, noise


def gains_for(draws: Draws, precoder: Complexes, values: int) -> Floats:
    """Returns the amplitude gains (frames, values) at which each surface uses its power budget.

    A passive element has a gain of 1.
    """
    gains = np.ones((len(draws), values))
    for elements, part, budget, noise in _amplifiers(draws, values):
        arriving = draws.with_subcarriers(np.asarray(draws.incident)[..., elements, :] @ precoder)
        inputs = (abs(arriving) ** 2).sum((2, 3)).mean(1) + noise * arriving.shape[2]
        gains[:, part] = np.sqrt(budget / inputs)[:, None]
    return gains


def without_gains(draws: Draws, patterns: NDArray[Any]) -> NDArray[Any]:
    """Removes the amplifiers' gain from the patterns.

    Each active surface's part is scaled so that its largest coefficient has the magnitude of the
    strongest state, or 1 with continuous phase.
    """
    passive = np.array(patterns)
    for part, surface in sections_of(draws.surfaces, passive.shape[1]):
        if surface.kind == "active":
            largest = abs(passive[:, part]).max(1, keepdims=True)
            most = 1 if surface.states is None else abs(surface.states).max()
            passive[:, part] *= most / np.where(largest > 0, largest, 1)
    return passive


def whitening(draws: Draws, coefficients: NDArray[Any]) -> Complexes:
    """Returns the matrices (..., receivers, receivers) that whiten each user's noise to power 1."""
    owners = np.repeat(range(len(draws.antennas)), draws.antennas)
    covariance: Any = 0
    for elements, part, _, noise in _amplifiers(draws, coefficients.shape[1]):
        gains = abs(coefficients[:, part].astype(complex)).reshape(
            len(draws), *[1] * (draws.direct.ndim - 2), -1
        )
        onward = np.asarray(draws.reflected)[..., elements] * gains
        covariance = covariance + noise * onward @ onward.conj().swapaxes(-1, -2)
    # Enlarge the diagonal slightly. Otherwise, if the covariance of the amplifiers' noise has a low
    # rank, rounding could make the matrix indefinite and the Cholesky factorization would fail.
    within_users = np.where(owners[:, None] == owners, covariance, 0) * (
        1 + 1e-13 * np.eye(len(owners))
    )
    return np.asarray(np.linalg.inv(np.linalg.cholesky(np.eye(len(owners)) + within_users)))
