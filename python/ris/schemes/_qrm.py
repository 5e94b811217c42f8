"""Quadrature reflection modulation, and the two channels on which it was published."""

import math
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _ris
from .._checks import check_choice
from .._parameter import Idle, Parameter
from ..theory import EXACT_ML, Averaging
from ._description import DemoCase, Description, Link
from ._link_settings import LinkSettings

_INDEXINGS = "incremental decremental quantile proximity exhaustive max-min balanced"
_AXIS = (
    "Keep the I axis at the direct path's phase, or turn it and regroup the elements to keep the "
    "points apart.  [default: best for packets and with --distance, otherwise fixed]"
)
# With one element per group, `csi` has no effect. This is true only for `axis` "fixed", because
# "best" may regroup the elements.
_SINGLE_ELEMENTS = "each group is one element", "csi"


class OnQrmChannel(Description):
    """The base of the schemes that run on QRM's two channels, "ap" and "iot"."""

    channel_parameters = (
        Parameter("channel", ("ap", "iot"), "ap", "Whether one hop fades (ap) or both do (iot)."),
        Parameter("direct_ratio", float, 0, "For iot: the direct-to-focused power ratio."),
    )

    def make_channel(self, scheme: Any, **settings: Any) -> _ris.fading_channel:
        model = settings.pop("channel")
        return qrm_channel(scheme.surface, model, receivers=scheme.receivers, **settings)

    def theory(self, scheme: Any, channel: _ris.channel_model) -> Averaging | None:
        return EXACT_ML if scheme.parameters.get("detector", "ml") == "ml" else None


class Qrm(OnQrmChannel):
    name = "qrm"
    summary = "Quadrature reflection modulation."
    example = "--ris-bits 3 --psk-bits 3 --snr -14:2:-4"
    parameters = (
        Parameter("ris_bits", int, 3, "Bits of each symbol that choose the pattern."),
        Parameter("psk_bits", int, 0, "Bits of each symbol that are sent as PSK."),
        Parameter("psk_from", ("carrier", "surface"), "carrier", "What applies the PSK phase."),
        Parameter("groups", int, None, "Groups of elements.  [default: what the indexing needs]"),
        Parameter("indexing", tuple(_INDEXINGS.split()), "incremental", "The pattern design rule."),
        Parameter("labels", ("gray", "natural"), "gray", "How bits are mapped to the patterns."),
        Parameter("csi", ("element", "group"), "element", "Use CSI per element or per group."),
        Parameter("detector", ("ml", "two-stage"), "ml", "Search all points, or a shortlist."),
        Parameter("candidates", int, None, "Patterns that two-stage shortlists.  [default: 2]"),
        Parameter("axis", ("fixed", "best"), None, _AXIS, stored_default="fixed"),
        Parameter("receivers", int, 1, "The number of receive antennas."),
    )
    published = MappingProxyType({"labels": "natural", "axis": "fixed"})
    _added_later = ("receivers",)
    elements = 128
    sweep_snrs_db = range(-24, -9, 2)
    link_snr_db = -5
    _demo = DemoCase(
        "128 elements, 2 pattern bits, QPSK",
        {"rows": 8, "ris_bits": 2, "psk_bits": 2},
        snr_db=-6,
        curve_snrs_db=range(-28, -15, 2),
    )

    def make_scheme(self, surface: _ris.surface, **parameters: Any) -> _ris.qrm:
        return _ris.qrm(surface, **parameters)

    def _title(self, parameters: Mapping[str, Any]) -> str:
        return "QRM"

    def _departures(self, parameters: Mapping[str, Any]) -> list[str]:
        ours = {
            "Gray labels": parameters["labels"] == "gray" and parameters["ris_bits"] != 1,
            "best axis": parameters["axis"] == "best",
            "max-min indexing": parameters["indexing"] == "max-min",
        }
        return [name for name, is_used in ours.items() if is_used]

    def _own_rules(self, parameters: Mapping[str, Any]) -> list[str]:
        return ["our design for several receivers"] * (parameters["receivers"] > 1)

    def _left_to_channel(self, scheme: Any, channel: _ris.channel_model) -> dict[str, Any]:
        if scheme.parameters["axis"]:
            return {}
        return {"axis": "best" if channel.state()._physical else "fixed"}

    def _idle(self, link: Link) -> Idle:
        own, patterns = link.parameters, 2 ** link.parameters["ris_bits"]
        if own["psk_bits"] == 0:
            yield "`psk_bits` is 0", "psk_from"
        if own["ris_bits"] == 1:
            yield "two patterns have the same labels either way", "labels"
        if own["groups"] == link.scheme.elements and own["axis"] == "fixed":
            yield _SINGLE_ELEMENTS
        if own["candidates"] == patterns:
            yield "the shortlist of `candidates` holds every pattern", "detector"
        is_stepped = own["indexing"] in ("incremental", "decremental") and own["csi"] == "element"
        if is_stepped and own["groups"] > patterns:
            options = self._parameters_of(link) | {"groups": None}
            fewest = self._scheme(link.scheme.surface, options)
            if np.array_equal(_steps(link.scheme), _steps(fewest)):
                yield f"{own['indexing']} indexing joins them into {patterns} equal steps", "groups"

    def _idle_in_sweep(self, link: Link, shared: LinkSettings) -> Idle:
        yield from super()._idle_in_sweep(link, shared)
        own = link.parameters
        is_fixed = self._left_to_channel(link.scheme, link.channel).get("axis") == "fixed"
        if own["groups"] == link.scheme.elements and is_fixed:
            yield _SINGLE_ELEMENTS
        has_psk = own["psk_from"] == "surface" and own["psk_bits"] > 0
        is_exact = has_psk and shared.has_phases(2 ** own["psk_bits"])
        if is_exact and not link.channel.state().direct.any():
            yield "these elements send the same signal, and there is no direct path", "psk_from"


def _steps(scheme: _ris.scheme) -> NDArray[Any]:
    """Returns for each element the number of patterns in which it reflects in quadrature."""
    codebook = scheme._design(_ris.channel_state(np.ones((scheme.receivers, scheme.elements, 1))))
    return np.asarray((codebook.settings % 2).sum(0)[codebook.element_groups])


def qrm_channel(
    surface: _ris.surface,
    model: str = "ap",
    *,
    direct_ratio: float = 0,
    frame_length: int = 1024,
    seed: int = 1,
    doppler_per_frame: float | None = None,
    delay_spread: float = 0,
    delay_profile: str = "exponential",
    **fading: Any,
) -> _ris.fading_channel:
    """Makes one of the two channels on which QRM was published.

    In the `model` "ap", the surface is part of the access point, so only the reflected hop fades.
    In "iot" both hops are Rayleigh, and `direct_ratio` adds a direct path with a Rician K-factor of
    3. `direct_ratio` is the direct path's power divided by the power received via the focused
    surface. `frame_length` counts slots, and `doppler_per_frame` is the maximum Doppler shift in
    cycles per frame. `delay_spread`, `delay_profile` and any further keywords, such as `receivers`
    or `nakagami_m`, are those of `ris.fading_channel`.
    """
    check_choice("model", model, ("ap", "iot"))
    if model == "ap" and direct_ratio != 0:
        raise ValueError(
            f"`direct_ratio` {direct_ratio:g} needs the iot channel: ap has no direct path"
        )
    usual: dict[str, Any] = {"incident_k": math.inf if model == "ap" else 0, "direct_k": 3}
    return _ris.fading_channel(
        surface,
        frame_length=frame_length,
        seed=seed,
        direct_ratio=direct_ratio,
        doppler_per_frame=doppler_per_frame,
        delay_spread=delay_spread,
        delay_profile=delay_profile,
        **usual | fading,
    )
