"""The channels of quadrature reflection modulation."""

import math

from . import _ris


def qrm_channel(
    surface: _ris.surface,
    model: str = "ap",
    *,
    direct_ratio: float = 0,
    frame_length: int = 1024,
    seed: int = 1,
    doppler_per_frame: float | None = None,
) -> _ris.fading_channel:
    """One of the two channels on which QRM was published.

    In "ap" the surface is part of the access point, so only the reflected hop fades. In "iot" both
    hops are Rayleigh, and `direct_ratio` adds a direct path with the Rician factor 3.
    """
    if model not in ("ap", "iot"):
        raise ValueError(f"`model` must be one of ap, iot, but is {model!r}")
    if model == "ap" and direct_ratio != 0:
        raise ValueError(
            f"`direct_ratio` {direct_ratio:g} needs the iot channel: ap has no direct path"
        )
    return _ris.fading_channel(
        surface,
        frame_length=frame_length,
        seed=seed,
        incident_k=math.inf if model == "ap" else 0,
        direct_ratio=direct_ratio,
        direct_k=3,
        doppler_per_frame=doppler_per_frame,
    )
