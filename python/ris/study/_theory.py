"""Which theory goes beside a measurement."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import _ris
from ._dpolsk_theory import cpolsk_ber, dpolsk_ber, known_axis_ber
from ._numerics import Floats
from ._spectra import BORDERS, PAIRS
from ._stcm_theory import stcm_ber_bound

_USUAL_STEPS = 1 << 26  # About a fifth of a second.
_FEWEST_FRAMES = 100


@dataclass(frozen=True)
class Theory:
    """A named curve of bit error rate against SNR in dB. It is NaN where it is not known."""

    name: str
    ber: Callable[[ArrayLike], Floats]


_POLARIZED = {
    "tracked": Theory("limit with a known axis", known_axis_ber),
    "differential": Theory("integral for a steady rotation", dpolsk_ber),
    "coherent": Theory("closed form for a known rotation", cpolsk_ber),
}


def theory_of(
    scheme: _ris.scheme, channel: _ris.channel_model, measured_frames: int, frames: int | None
) -> Theory | None:
    """Without a formula, it averages over `frames`, or over as many of the measured as is quick."""
    if frames == 0:
        return None
    if isinstance(scheme, _ris.stcm) and isinstance(channel, _ris.mirror_channel):
        bound = Theory("union bound", functools.partial(stcm_ber_bound, scheme))
        return _raised(bound, channel.gain_db)
    if isinstance(scheme, _ris.dpolsk) and isinstance(channel, _ris.polarized_channel):
        ideal = scheme.surface is not None and scheme.surface.states is None and not channel.fades
        return (
            _raised(_POLARIZED[scheme.parameters["detector"]], channel.gain_db) if ideal else None
        )
    if scheme.bits_per_symbol > _ris.most_spectrum_bits or (
        scheme.surface and scheme.surface.polarizations == 2
    ):
        return None

    if isinstance(scheme, _ris.qrm) and scheme.parameters["detector"] != "ml":
        return None
    method = PAIRS if isinstance(scheme, _ris.kmeans) else BORDERS
    if frames is None:
        frames = min(measured_frames, _USUAL_STEPS // method.frame_steps(scheme))
        if frames < _FEWEST_FRAMES:
            return None
    average = method.averaged(scheme, channel, frames)
    return Theory(f"{method.name} over channel draws", average.settled)


def _raised(theory: Theory, gain_db: float) -> Theory:
    return Theory(theory.name, lambda snr_db: theory.ber(np.add(snr_db, gain_db)))
