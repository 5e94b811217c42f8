"""Sending data with reconfigurable intelligent surfaces, in GNU Radio and on NumPy arrays."""

from ._flowgraph import run
from ._qrm import qrm_channel, qrm_detector, qrm_modulator
from ._ris import (
    __version__,
    channel_emulator,
    channel_model,
    channel_state,
    codebook,
    csi,
    fading_channel,
    qrm,
    scheme,
    surface,
)

__all__ = [
    "__version__",
    "channel_emulator",
    "channel_model",
    "channel_state",
    "codebook",
    "csi",
    "fading_channel",
    "qrm",
    "qrm_channel",
    "qrm_detector",
    "qrm_modulator",
    "run",
    "scheme",
    "surface",
]
