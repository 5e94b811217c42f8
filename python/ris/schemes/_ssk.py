"""Space shift keying with Alamouti sub-surfaces."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from .. import _ris
from .._parameter import Idle, Parameter
from ._description import DemoCase, Description, Link
from ._link_settings import LinkSettings

_CONSTELLATIONS = ("qpsk", "bpsk", "8psk", "16psk")


class Ssk(Description):
    name = "ssk"
    summary = "Space shift keying with Alamouti sub-surfaces."
    example = "--feedback 3 --snr -8:2:8"
    parameters = (
        Parameter("antennas", int, 4, "The number of transmit antennas, a power of two."),
        Parameter("constellation", _CONSTELLATIONS, "qpsk", "The surface's PSK constellation."),
        Parameter("feedback", ("full", "0", "1", "3"), "full", "Full CSI, or bits per antenna."),
        Parameter("antenna_phase", bool, True, "Give each antenna a phase rotation of its own."),
        Parameter("sub_surfaces", int, None, "Sub-surfaces.  [default: 3, or 2 without feedback]"),
    )
    published = MappingProxyType({"antenna_phase": False})
    elements = 36
    sweep_snrs_db = range(-20, -7, 2)
    link_snr_db = 0
    _demo = DemoCase(
        "36 elements, 4 antennas, QPSK, full feedback",
        {},
        snr_db=2,
        curve_snrs_db=range(-22, -9, 2),
    )

    def make_scheme(self, surface: _ris.surface, **parameters: Any) -> _ris.ssk:
        return _ris.ssk(surface, **parameters)

    def _title(self, parameters: Mapping[str, Any]) -> str:
        return "Alamouti SSK"

    def _departures(self, parameters: Mapping[str, Any]) -> list[str]:
        return ["antenna phase"] * (parameters["antenna_phase"] and parameters["antennas"] != 1)

    def _own_rules(self, parameters: Mapping[str, Any]) -> list[str]:
        published = 2 if str(parameters["feedback"]) == "0" else 3
        return ["our rule for sub-surfaces"] * (parameters["sub_surfaces"] not in (None, published))

    def _idle(self, link: Link) -> Idle:
        own, surface = link.parameters, link.scheme.surface
        if own["feedback"] == "0" and (own["sub_surfaces"] or 1) % 2 == 0:
            yield "`feedback` 0 joins them into two halves", "sub_surfaces"
        if own["feedback"] == "0":
            yield "`feedback` 0 uses no CSI", "feedback_delay", "estimation_error"
        if own["antennas"] == 1:
            yield "there is only one antenna", "antenna_phase"
            yield "with one antenna, a direct path moves all points alike", "direct_gain"
        elif own["feedback"] != "full" and surface and surface.states is not None:
            yield (
                "elements with a few states can apply it only with full `feedback`",
                "antenna_phase",
            )

    def _idle_in_sweep(self, link: Link, shared: LinkSettings) -> Idle:
        yield from super()._idle_in_sweep(link, shared)
        own, scheme = link.parameters, link.scheme
        is_plain = own["feedback"] != "full" and (own["antennas"] == 1 or not own["antenna_phase"])
        psk_bits = (scheme.bits_per_symbol - scheme.index_bits) // 2
        if is_plain and shared.has_phases(2**psk_bits):
            yield "limited `feedback` uses only the phases of the `constellation`", "phase_levels"
