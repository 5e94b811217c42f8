"""K-means reflection index modulation."""

from collections.abc import Mapping
from typing import Any

from .. import _ris
from .._parameter import Idle, Parameter
from ..theory import UNION_BOUND, Averaging
from ._description import DemoCase, Description, Link
from ._link_settings import LinkSettings

_SELECTIONS = ("kmeans", "strongest", "sum-distance", "single-element", "random")


class Kmeans(Description):
    name = "kmeans"
    summary = "K-means reflection index modulation."
    example = "--elements 256 --rows 16 --groups 8 --patterns 8 --snr -24:2:-10"
    parameters = (
        Parameter("patterns", int, 4, "The number of patterns to choose, a power of two."),
        Parameter("antennas", int, 3, "The number of transmit antennas."),
        Parameter("groups", int, None, "Switch this many groups instead of single elements."),
        Parameter("selection", _SELECTIONS, "kmeans", "How the patterns are chosen."),
        Parameter("symmetry", bool, True, "Give opposite symbols to candidates of similar gain."),
        Parameter("labels", ("gray", "natural"), "gray", "How bits are mapped to the patterns."),
    )
    elements = 4
    sweep_snrs_db = range(-8, 9, 2)
    link_snr_db = 20
    _demo = DemoCase(
        "7 elements, 8 patterns, 3 antennas",
        {"elements": 7, "patterns": 8},
        snr_db=26,
        curve_snrs_db=range(-8, 7, 2),
    )

    def make_scheme(self, surface: _ris.surface, **parameters: Any) -> _ris.kmeans:
        return _ris.kmeans(surface, **parameters)

    def theory(self, scheme: _ris.kmeans, channel: _ris.channel_model) -> Averaging:
        return UNION_BOUND

    def _title(self, parameters: Mapping[str, Any]) -> str:
        return "K-means"

    def _departures(self, parameters: Mapping[str, Any]) -> list[str]:
        return ["strongest selection"] * (parameters["selection"] == "strongest")

    def _idle(self, link: Link) -> Idle:
        own = link.parameters
        if own["selection"] in ("strongest", "single-element"):
            yield f"the {own['selection']} `selection` pairs no candidates", "symmetry"
        if own["selection"] == "strongest" and own["patterns"] == 2:
            yield "two PSK points have the same labels either way", "labels"

    def _idle_in_sweep(self, link: Link, shared: LinkSettings) -> Idle:
        yield from super()._idle_in_sweep(link, shared)
        own = link.parameters
        has_spares = own["patterns"] <= self.elements < link.scheme.elements == own["groups"]
        if own["selection"] == "single-element" and has_spares and not shared.replaces_channel:
            yield "the single-element `selection` uses one element for each pattern", "elements"
