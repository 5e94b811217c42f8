"""PSK, QAM or PAM, in which either the surface or the transmitter modulates the carrier."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from .. import _ris
from .._parameter import Idle, Parameter
from ._description import DemoCase, Link
from ._qrm import OnQrmChannel


class Qam(OnQrmChannel):
    name = "qam"
    summary = "An ordinary PSK, QAM or PAM constellation."
    example = "--bits 4 --phase-levels 2 --snr -20:2:-10"
    parameters = (
        Parameter("bits", int, 2, "Bits in each symbol."),
        Parameter(
            "shape",
            ("best", "psk", "qam", "pam"),
            "best",
            "The constellation. The best keeps its points farthest apart.",
        ),
        Parameter("symbols_from", ("surface", "carrier"), "surface", "What makes the points."),
        Parameter("focus", bool, True, "Use CSI to focus the surface on the receiver."),
    )
    published = MappingProxyType({"shape": "psk"})
    elements = 128
    sweep_snrs_db = range(-40, -27, 2)
    link_snr_db = -5
    _demo = DemoCase(
        "128 one-bit elements, 16 points",
        {"bits": 4, "phase_levels": 2},
        snr_db=-6,
        curve_snrs_db=range(-26, -13, 2),
    )

    def make_scheme(self, surface: _ris.surface, **parameters: Any) -> _ris.qam:
        return _ris.qam(surface, **parameters)

    def _title(self, parameters: Mapping[str, Any]) -> str:
        shape, order = parameters["shape"], f"{2 ** parameters['bits']}"
        points = f"{order}-{shape.upper()}" if shape != "best" else f"{order} points"
        points = {"2-PSK": "BPSK", "4-PSK": "QPSK"}.get(points, points)
        return f"{'Focused' if parameters['focus'] else 'Blind'} {points}"

    def _departures(self, parameters: Mapping[str, Any]) -> list[str]:
        return ["best shape"] * (parameters["shape"] == "best")

    def _idle(self, link: Link) -> Idle:
        if not link.parameters["focus"]:
            yield "the patterns use no CSI without `focus`", "feedback_delay", "estimation_error"
            if link.parameters["symbols_from"] == "surface":
                yield "without `focus`, a direct path moves all points alike", "direct_gain"
