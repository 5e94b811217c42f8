"""Receive spatial modulation (RIS-SM). With an unmodulated carrier, it becomes RIS-SSK."""

from collections.abc import Mapping
from typing import Any

from .. import _ris
from .._parameter import Idle, Parameter
from ._description import DemoCase, Link
from ._qrm import OnQrmChannel


class Sm(OnQrmChannel):
    name = "sm"
    summary = "Spatial modulation, by focusing on one of several receive antennas."
    example = "--receivers 4 --bits 2 --detector greedy --snr -28:2:-20"
    parameters = (
        Parameter("receivers", int, 4, "The number of receive antennas, a power of two."),
        Parameter("bits", int, 2, "Bits of each symbol that the carrier brings. 0 gives RIS-SSK."),
        Parameter("shape", ("qam", "psk"), "qam", "The carrier's constellation."),
        Parameter(
            "detector", ("ml", "greedy"), "ml", "Search all points, or take the strongest antenna."
        ),
    )
    sweep_snrs_db = range(-32, -21, 2)
    link_snr_db = -5
    _demo = DemoCase(
        "64 elements, 4 receivers, QPSK", {}, snr_db=-4, curve_snrs_db=range(-34, -21, 2)
    )

    def make_scheme(self, surface: _ris.surface, **parameters: Any) -> _ris.sm:
        return _ris.sm(surface, **parameters)

    def _title(self, parameters: Mapping[str, Any]) -> str:
        return "RIS-SSK" if parameters["bits"] == 0 else "RIS-SM"

    def _idle(self, link: Link) -> Idle:
        if link.parameters["bits"] <= 1:
            yield "PSK and QAM differ only with more `bits`", "shape"
