"""Space-time channel modulation."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _ris
from .._objects import keywords_of
from .._parameter import Idle, Parameter
from ..theory import EXACT_ML, Averaging, Theory, stcm_ber_bound
from ._description import DemoCase, Description, Link

_VARIANTS = "The mirror states in the two slots: (k, l) twice, (k, k) twice, or (k, l) then (l, k)."
_CONSTELLATIONS = ("qpsk", "bpsk", "8psk", "16psk", "16qam", "64qam")


class Stcm(Description):
    name = "stcm"
    summary = "Space-time channel modulation."
    example = "--variant 3 --mirrors 4 --receivers 4 --snr 0:2:12"
    parameters = (
        Parameter("variant", ("1", "2", "3"), "1", _VARIANTS, stored_default=1),
        Parameter("mirrors", int, 2, "RF mirrors at each antenna. 0 gives plain Alamouti coding."),
        Parameter("constellation", _CONSTELLATIONS, "qpsk", "The PSK or QAM constellation."),
        Parameter("receivers", int, 2, "The number of receive antennas."),
    )
    elements = None
    sweep_snrs_db = range(0, 29, 4)
    link_snr_db = 24
    _demo = DemoCase(
        "variant 2, 1 mirror, QPSK, 4 receivers",
        {"variant": 2, "mirrors": 1, "receivers": 4},
        snr_db=24,
        curve_snrs_db=range(-4, 11, 2),
    )

    def make_scheme(self, surface: None, **parameters: Any) -> _ris.stcm:
        return _ris.stcm(variant=int(parameters.pop("variant")), **parameters)

    def make_channel(self, scheme: _ris.stcm, **settings: Any) -> _ris.mirror_channel:
        mirrors = scheme.parameters["mirrors"]
        return _ris.mirror_channel(mirrors=mirrors, receivers=scheme.receivers, **settings)

    def theory(self, scheme: _ris.stcm, channel: _ris.channel_model) -> Theory | Averaging:
        """Returns the union bound in Rayleigh fading, and otherwise the exact ML error rate."""
        if not isinstance(channel, _ris.mirror_channel):
            return EXACT_ML
        if any(map(keywords_of(channel).get, ("rician_k", "nakagami_m"))):
            return EXACT_ML
        gain_db = channel.gain_db
        return Theory("union bound", lambda snr_db: stcm_ber_bound(scheme, np.add(snr_db, gain_db)))

    def _title(self, parameters: Mapping[str, Any]) -> str:
        return "STCM"

    def _idle(self, link: Link) -> Idle:
        if link.parameters["mirrors"] == 0:
            yield "there are no `mirrors`", "variant"
