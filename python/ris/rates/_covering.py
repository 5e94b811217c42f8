"""Designs a single pattern that serves all users of a scene, for any kind of surface."""

from dataclasses import replace

import numpy as np

from ..optimizer import Configuration
from ..scenes import Scene
from ._amplifiers import gains_for
from ._design import design
from ._downlink import Downlink, draws


def covering_pattern(scene: Scene, power_dbm: float) -> Configuration:
    """Returns the pattern that maximises the harmonic mean of the users' received powers.

    The transmitter has one antenna. The pattern is found as the max-min rate design at a very low
    SNR, where interference between the users is negligible. The gain of an active surface is set
    for the transmit power `power_dbm`.
    """
    batch = draws(Downlink(scene, weights=[1] * len(scene.users)))
    amplitude = np.full((1, 1), 10 ** ((power_dbm - (batch.noise_dbm or 0)) / 20), complex)
    reflected = np.asarray(batch.reflected) * gains_for(batch, amplitude, batch.elements)
    passive = replace(batch, reflected=reflected, noise_dbm=None)
    patterns = design(passive, -300, objective="min", steps=1000).coefficients
    return Configuration((patterns * gains_for(batch, amplitude, batch.controls))[0], None)
