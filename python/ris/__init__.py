"""Sending data with reconfigurable intelligent surfaces, in GNU Radio and on NumPy arrays."""

import importlib
from typing import TYPE_CHECKING, Any

from . import _asserts as _asserts  # The block definitions in grc/ call these checks.
from ._named_blocks import (
    custom_detector,
    custom_modulator,
    dpolsk_detector,
    dpolsk_modulator,
    kmeans_detector,
    kmeans_modulator,
    qam_detector,
    qam_modulator,
    qrm_detector,
    qrm_modulator,
    sm_detector,
    sm_modulator,
    ssk_detector,
    ssk_modulator,
    stcm_decoder,
    stcm_encoder,
)
from ._objects import remember_arguments as _remember_arguments
from ._ris import (
    __version__,
    channel_emulator,
    channel_model,
    channel_state,
    codebook,
    csi,
    custom_channel,
    custom_scheme,
    detector,
    dpolsk,
    fading_channel,
    geometric_channel,
    imperfect_csi,
    imperfect_feedback,
    kmeans,
    mirror_channel,
    modulator,
    packet_format,
    packet_receiver,
    packet_transmitter,
    polarized_channel,
    qam,
    qrm,
    reflector,
    scheme,
    sm,
    ssk,
    stcm,
    surface,
    with_detector,
)
from .blocks import ber_sink, guard_setters, link_monitor, pattern_sink, run, stokes_parameters

if TYPE_CHECKING:
    from . import beams, files, hardware, link, optimizer, rates, scenes, schemes, search, study
    from .beams import beam_steering
    from .files import board
    from .rates import precoder
    from .schemes import qrm_channel
    from .search import beam_search

_remember_arguments()

# These names and the subpackages are imported at their first use, so that a program starts quickly.
_MODULE_OF = {
    "board": ".files",
    "precoder": ".rates",
    "qrm_channel": ".schemes",
    "beam_search": ".search",
    "beam_steering": ".beams",
}

__all__ = [
    "__version__",
    "beam_search",
    "beam_steering",
    "beams",
    "ber_sink",
    "board",
    "channel_emulator",
    "channel_model",
    "channel_state",
    "codebook",
    "csi",
    "custom_channel",
    "custom_detector",
    "custom_modulator",
    "custom_scheme",
    "detector",
    "dpolsk",
    "dpolsk_detector",
    "dpolsk_modulator",
    "fading_channel",
    "files",
    "geometric_channel",
    "guard_setters",
    "hardware",
    "imperfect_csi",
    "imperfect_feedback",
    "kmeans",
    "kmeans_detector",
    "kmeans_modulator",
    "link",
    "link_monitor",
    "mirror_channel",
    "modulator",
    "optimizer",
    "packet_format",
    "packet_receiver",
    "packet_transmitter",
    "pattern_sink",
    "polarized_channel",
    "precoder",
    "qam",
    "qam_detector",
    "qam_modulator",
    "qrm",
    "qrm_channel",
    "qrm_detector",
    "qrm_modulator",
    "rates",
    "reflector",
    "run",
    "scenes",
    "scheme",
    "schemes",
    "search",
    "sm",
    "sm_detector",
    "sm_modulator",
    "ssk",
    "ssk_detector",
    "ssk_modulator",
    "stcm",
    "stcm_decoder",
    "stcm_encoder",
    "stokes_parameters",
    "study",
    "surface",
    "with_detector",
]


def __getattr__(name: str) -> Any:
    if name in _MODULE_OF:
        return getattr(importlib.import_module(_MODULE_OF[name], __name__), name)
    if name in __all__:
        return importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
