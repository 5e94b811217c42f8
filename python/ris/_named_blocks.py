"""Per-scheme aliases of the modulator and the detector, which GNU Radio Companion uses."""

from typing import TypeVar

from . import _ris

_Block = TypeVar("_Block", _ris.modulator, _ris.detector)


def _named(name: str, block: type[_Block]) -> type[_Block]:
    """Makes a subclass that differs from `block` in its name alone."""
    return type(name, (block,), {"__doc__": block.__doc__, "__module__": "gnuradio.ris"})


qrm_modulator = _named("qrm_modulator", _ris.modulator)
qrm_detector = _named("qrm_detector", _ris.detector)
dpolsk_modulator = _named("dpolsk_modulator", _ris.modulator)
dpolsk_detector = _named("dpolsk_detector", _ris.detector)
stcm_encoder = _named("stcm_encoder", _ris.modulator)
stcm_decoder = _named("stcm_decoder", _ris.detector)
kmeans_modulator = _named("kmeans_modulator", _ris.modulator)
kmeans_detector = _named("kmeans_detector", _ris.detector)
ssk_modulator = _named("ssk_modulator", _ris.modulator)
ssk_detector = _named("ssk_detector", _ris.detector)
qam_modulator = _named("qam_modulator", _ris.modulator)
qam_detector = _named("qam_detector", _ris.detector)
sm_modulator = _named("sm_modulator", _ris.modulator)
sm_detector = _named("sm_detector", _ris.detector)
custom_modulator = _named("custom_modulator", _ris.modulator)
custom_detector = _named("custom_detector", _ris.detector)
