"""Benchmarks the sum-rate optimizer against the usual WMMSE method, written in batched NumPy."""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _ris
from ..rates import Design, Draws, design, draws, quality
from ..scenes import PathModel, Paths, PlacedSurface, Scene, Transmitter, User
from ._race import Case, check, race, repeated

_FRAMES = 256
_SNR_DB = 117.45
_PEER_STEPS = 50  # After this many steps, the NumPy design is within 0.2% of its final rate.
_Array = NDArray[Any]


def _four_users() -> Scene:
    """Returns the scene of Guo, Liang, Chen and Larsson (IEEE TWC, 2020), with random users."""
    surface = PlacedSurface(_ris.surface(1, 100, frequency=3.5e9), (200, 0, 0), (135, 0, 0))
    hop = PathModel(k=10, loss_db=35.6, exponent=2.2)
    paths = Paths(PathModel(k=0, loss_db=32.6, exponent=3.67), hop, hop)
    return Scene(
        Transmitter((0, 0, 0), 4), [surface], [User((200, 30, 0), count=4, radius=10)], paths
    )


def rate_design(seed: int) -> Case:
    name = "rate design, 100 elements, 4 antennas, 4 users"
    batch = draws(_four_users().channel(seed=seed), _FRAMES)
    ours = functools.partial(design, batch, _SNR_DB)
    theirs = functools.partial(wmmse_design, batch, _SNR_DB, _PEER_STEPS)
    our_rate, their_rate = (quality(batch, each()).rates.sum() for each in (ours, theirs))
    check(name, 0.999 < our_rate / their_rate < 1.01)
    return race(name, "frames", repeated(ours, _FRAMES), "NumPy", repeated(theirs, _FRAMES))


def wmmse_design(batch: Draws, snr_db: float, steps: int) -> Design:
    """Alternates a WMMSE step for the precoder with a gradient step for the phases.

    The step length is adapted separately for each draw. Users must have one antenna each, and the
    elements must take any phase.
    """
    amplitude, weights = 10 ** (snr_db / 20), np.array(batch.weights, np.float32)
    direct, incident = batch.direct * amplitude, np.asarray(batch.incident) * amplitude
    reflected: _Array = np.asarray(batch.reflected)

    def response_of(phases: _Array) -> tuple[_Array, _Array]:
        pattern = np.empty(phases.shape, np.complex64)
        pattern.real, pattern.imag = np.cos(phases), np.sin(phases)
        return pattern, direct + (reflected * pattern[:, None]) @ incident

    def hearing(response: _Array, precoder: _Array) -> tuple[_Array, _Array, _Array]:
        """Returns the gains, and each user's received power with and without its own stream."""
        gains = response @ precoder
        powers = gains.real**2 + gains.imag**2
        total = 1 + powers.sum(2)
        return gains, total, total - powers.diagonal(0, 1, 2)

    phases = (
        np.random.default_rng(0)
        .uniform(0, 2 * np.pi, (len(batch), batch.elements))
        .astype(np.float32)
    )
    pattern, response = response_of(phases)
    precoder, lengths = _unit(response.conj().swapaxes(1, 2)), np.ones(len(batch), np.float32)
    for _ in range(steps):
        precoder = _wmmse_step(response, *hearing(response, precoder), weights)
        gains, total, rest = hearing(response, precoder)
        others = 1 - np.eye(len(weights), dtype=np.float32)
        slopes = gains * (weights[:, None] * (1 / total[..., None] - others / rest[..., None]))
        backward = slopes.conj() @ (incident @ precoder).swapaxes(1, 2)
        gradient = -((backward * reflected).sum(1) * pattern).imag
        tried = phases + gradient * (lengths / (abs(gradient).max(1) + 1e-30))[:, None]
        new_pattern, new_response = response_of(tried)
        _, new_total, new_rest = hearing(new_response, precoder)
        gained = np.log(new_total / new_rest) @ weights > np.log(total / rest) @ weights
        phases[gained], pattern[gained] = tried[gained], new_pattern[gained]
        response[gained] = new_response[gained]
        lengths *= np.where(gained, 1.3, 0.5)
    return Design(pattern, np.asarray(precoder * amplitude, complex))


def _wmmse_step(
    response: _Array, gains: _Array, total: _Array, rest: _Array, weights: _Array
) -> _Array:
    """Updates the precoder by one WMMSE step.

    It uses the closed form of Christensen and others (IEEE TWC, 2008), which needs no search for
    the Lagrange multiplier.
    """
    receivers, emphases = gains.diagonal(0, 1, 2) / total, weights * total / rest
    loads, back = emphases * abs(receivers) ** 2, response.conj().swapaxes(1, 2)
    noise = loads.sum(1)[:, None, None] * np.eye(back.shape[1], dtype=np.float32)
    return _unit(
        np.linalg.solve(
            (back * loads[:, None]) @ response + noise, back * (emphases * receivers)[:, None]
        )
    )


def _unit(precoder: _Array) -> _Array:
    return np.asarray(precoder / np.linalg.norm(precoder, axis=(1, 2), keepdims=True))
