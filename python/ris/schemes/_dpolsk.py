"""Differential polarization shift keying."""

import functools
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np

from .. import _ris
from .._numerics import Samples
from .._parameter import Idle, Parameter
from ..theory import Theory, cpolsk_ber, dpolsk_ber, known_axis_ber
from ._description import AT_EACH_ANTENNA, DemoCase, Description, Link
from ._link_settings import LinkSettings

_THEORIES = {
    "tracked": ("limit with a known axis", known_axis_ber),
    "differential": ("integral for a steady rotation", dpolsk_ber),
    "coherent": ("closed form for a known rotation", cpolsk_ber),
}


def _stokes_plane(received: Samples) -> Samples:
    """Maps the V and H samples to the Stokes parameters S1 + j S2, for plotting."""
    v, h = received
    return np.asarray(abs(h) ** 2 - abs(v) ** 2 + 2j * (h * v.conj()).real)


class Dpolsk(Description):
    name = "dpolsk"
    summary = "Differential polarization shift keying."
    example = "--detector differential --rotation 30 --snr 0:2:12"
    parameters = (
        Parameter(
            "detector", tuple(_THEORIES), "tracked", "The detector. Only coherent needs CSI."
        ),
    )
    published = MappingProxyType({"detector": "differential"})
    channel_parameters = (
        Parameter("rotation", float, 0, "The receiver's polarization rotation, in degrees."),
        Parameter("rotation_rate", float, 0, "The drift of the rotation, in degrees per slot."),
        Parameter("rotation_error", float, 0, "The RMS error of the rotation CSI, in degrees."),
    )
    polarizations = 2
    frame_symbols = 4096
    sweep_snrs_db = range(11)
    link_snr_db = 14
    snr_definition = AT_EACH_ANTENNA
    _demo = DemoCase(
        "rotated by 30 degrees, tracked",
        {"rotation": 30},
        snr_db=16,
        curve_snrs_db=range(-1, 12, 2),
        to_plane=_stokes_plane,
        axis_labels=("Stokes S1 (carrier powers)", "Stokes S2 (carrier powers)"),
    )

    def make_scheme(self, surface: _ris.surface, **parameters: Any) -> _ris.dpolsk:
        return _ris.dpolsk(surface, **parameters)

    def make_channel(self, scheme: Any, **settings: Any) -> _ris.polarized_channel:
        if "doppler_per_frame" in settings:
            raise ValueError("`doppler` needs scattering: give `distance` and `rician_k`")
        return _ris.polarized_channel(
            scheme.surface,
            rotation_deg=settings.pop("rotation"),
            rotation_deg_per_slot=settings.pop("rotation_rate"),
            rotation_error_deg=settings.pop("rotation_error"),
            **settings,
        )

    def theory(self, scheme: Any, channel: _ris.channel_model) -> Theory | None:
        """Returns the detector's BER formula, or None if it does not apply.

        The formula assumes ideal elements, and a `polarized_channel` without fading.
        """
        ideal = scheme.surface.states is None and not channel.fades
        if not (ideal and isinstance(channel, _ris.polarized_channel)):
            return None
        name, ber = _THEORIES[scheme.parameters["detector"]]
        gain_db = channel.gain_db
        return Theory(name, lambda snr_db: ber(np.add(snr_db, gain_db)))

    def _title(self, parameters: Mapping[str, Any]) -> str:
        return "DPolSK"

    def _departures(self, parameters: Mapping[str, Any]) -> list[str]:
        return ["tracked detector"] * (parameters["detector"] == "tracked")

    def _idle(self, link: Link) -> Idle:
        if link.parameters["detector"] != "coherent":
            yield "only the coherent `detector` uses the rotation's CSI", "rotation_error"

    def _idle_in_sweep(self, link: Link, shared: LinkSettings) -> Idle:
        yield from super()._idle_in_sweep(link, shared)
        if shared.replaces_channel or shared.estimation_error is not None or shared.phase_noise:
            return
        in_phase = "this scheme's own channel has all elements in phase, and a fixed total gain"
        if link.parameters["elements"] != self.elements:
            yield in_phase, "elements"
        if shared.has_phases(2):
            yield in_phase, "phase_levels"
        if shared.board_file and shared.board_file.is_preset and not shared.vary_with_frequency:
            yield in_phase, "board"
        if link.channel.fades:
            yield "the patterns do not depend on the rotation", "feedback_delay"

    def _channel(
        self,
        shared: LinkSettings,
        scheme: _ris.scheme,
        frames: dict[str, int],
        settings: dict[str, Any],
    ) -> tuple[_ris.channel_model, dict[str, Any]]:
        """Makes the channel, and keeps the rotation settings when the default channel is replaced.

        `rotation_error` applies to any channel. `rotation` applies to one from a scene or from
        `distance`, but not to a channel file.
        """
        if shared.replaces_channel:
            applied = {"rotation_error": 0} | ({} if shared.channel_file else {"rotation": 0})
            self._refuse_changed(settings | applied)
        default = functools.partial(self.make_channel, scheme, **settings)
        channel = shared.channel(scheme, default, frames, roll_deg=settings["rotation"])
        if shared.replaces_channel and settings["rotation_error"]:
            channel = _ris.imperfect_csi(channel, rotation_error_deg=settings["rotation_error"])
        return channel, settings
