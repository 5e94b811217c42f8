"""Sending data with reconfigurable intelligent surfaces, in GNU Radio and on NumPy arrays."""

from ._blocks import (
    dpolsk_detector,
    dpolsk_modulator,
    qrm_detector,
    qrm_modulator,
    stcm_decoder,
    stcm_encoder,
)
from ._flowgraph import run
from ._qrm import qrm_channel
from ._ris import (
    __version__,
    channel_emulator,
    channel_model,
    channel_state,
    codebook,
    csi,
    dpolsk,
    fading_channel,
    mirror_channel,
    polarized_channel,
    qrm,
    scheme,
    stcm,
    surface,
)
from ._stokes import stokes_parameters

__all__ = [
    "__version__",
    "channel_emulator",
    "channel_model",
    "channel_state",
    "codebook",
    "csi",
    "dpolsk",
    "dpolsk_detector",
    "dpolsk_modulator",
    "fading_channel",
    "mirror_channel",
    "polarized_channel",
    "qrm",
    "qrm_channel",
    "qrm_detector",
    "qrm_modulator",
    "run",
    "scheme",
    "stcm",
    "stcm_decoder",
    "stcm_encoder",
    "stokes_parameters",
    "surface",
]
