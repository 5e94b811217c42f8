"""The rates that a design reaches on a channel."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._numerics import Complexes, Floats
from ._amplifiers import whitening
from ._design import Design
from ._draws import Draws


class Quality(NamedTuple):
    """Each user's rate in bit/s/Hz and its linear SINR, both of shape (frames, users).

    On a wideband channel, both are averaged over the subcarriers. A user with several antennas
    decodes its streams jointly, and its SINR is the sum of the streams' SINRs.
    """

    rates: Floats
    sinrs: Floats


def quality(draws: Draws, design: Design) -> Quality:
    """Returns each user's rate and SINR under a design. Other users' streams count as noise."""
    coefficients, precoder = design
    check_precoder_shape(draws, np.shape(precoder))
    heard = draws.response(coefficients) @ precoder
    if draws.noise_dbm is not None:
        heard = whitening(draws, np.asarray(coefficients)) @ heard
    sinrs = _stream_sinrs(draws.with_subcarriers(heard), draws.antennas)
    return Quality(np.log1p(sinrs).sum(-1).mean(1) / np.log(2), sinrs.sum(-1).mean(1))


def check_precoder_shape(draws: Draws, shape: tuple[int, ...]) -> None:
    *first, receivers, transmitters = draws.direct.shape
    streams = max((*shape[-1:], 1)) if len(draws.antennas) == 1 else receivers
    if shape != (needed := (*first, transmitters, streams)):
        axes = "subcarriers, " * bool(draws.offsets_hz)
        raise ValueError(
            f"a precoder must have the shape (frames, {axes}transmitters, streams) = {needed}, but "
            f"has {shape}"
        )


def _stream_sinrs(heard: Complexes, antennas: Sequence[int]) -> Floats:
    """Takes the gains (..., receivers, streams), and returns the SINRs (..., users, eigenmodes)."""
    if len(antennas) == 1:
        return np.asarray(np.linalg.svd(heard, compute_uv=False)[..., None, :] ** 2)
    if max(antennas) == 1:
        powers = heard.real**2 + heard.imag**2
        interference = np.where(np.eye(len(antennas), dtype=bool), 0, powers).sum(-1)
        return np.asarray(powers.diagonal(0, -2, -1) / (1 + interference))[..., None]
    sinrs = np.zeros((*heard.shape[:-2], len(antennas), max(antennas)))
    owners = np.repeat(range(len(antennas)), antennas)
    for user, count in enumerate(antennas):
        rows = heard[..., owners == user, :]
        axes, interference, _ = np.linalg.svd(rows * (owners != user), full_matrices=False)
        own = axes.conj().swapaxes(-1, -2) @ rows[..., owners == user]
        whitened = own / np.hypot(1, interference)[..., None]
        sinrs[..., user, :count] = np.linalg.svd(whitened, compute_uv=False) ** 2
    return sinrs
