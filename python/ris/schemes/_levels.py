"""The settings that give a simulated link its SNR."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .._parameter import Heading, setting
from ..files import read_scene
from ..scenes import Scene


@dataclass(frozen=True, kw_only=True)
class Levels:
    """SNRs, or the transmit powers and the noise power from which they follow."""

    snr: list[float] | None = setting(
        Heading.CHANNEL, list[float], "The simulated SNR per slot in dB.  [default: high]"
    )
    power_dbm: list[float] | None = setting(
        Heading.CHANNEL,
        list[float],
        "The transmit power, in place of --snr.  [default: the scene's]",
    )
    noise_dbm: float | None = setting(
        Heading.CHANNEL, float, "The receiver's noise power.  [default: the scene's]"
    )

    def scene_changes(self, settings: Mapping[str, Any]) -> dict[str, float]:
        """Returns the override of `noise_dbm` for the scene in `settings`, if a surface is active.

        An active surface's output power and noise are given in dBm, so its channel needs the
        receivers' absolute noise power. In all other cases the result is empty.
        """
        if self.noise_dbm is None or "scene" not in settings:
            return {}
        # Any warnings will appear later, when the link reads the scene again.
        with warnings.catch_warnings(action="ignore"):
            surfaces = read_scene(
                settings["scene"], {k: x for k, x in settings.items() if k == "frequency"}
            ).surfaces
        return (
            {"noise_dbm": self.noise_dbm}
            if any(x.surface.kind == "active" for x in surfaces)
            else {}
        )

    def snrs_db(self, scene: Scene | None = None) -> list[float]:
        """Returns the SNRs in dB, which are either `snr` or `power_dbm` minus `noise_dbm`.

        If either of the two powers is not set, it is taken from the `scene`.
        """
        powers, noise = self.power_dbm, self.noise_dbm
        if scene and self.snr is None:
            own = scene.transmitter.power_dbm
            powers = [own] if powers is None and own is not None else powers
            noise = scene.noise_dbm if noise is None else noise
        if self.snr is not None or powers is None or noise is None:
            if self.power_dbm is None and self.noise_dbm is None:
                return self.snr or []
            raise ValueError("give either `snr_db`, or both `power_dbm` and `noise_dbm`")
        if max(abs(level) for level in [*powers, noise]) > 300:
            raise ValueError("`power_dbm` and `noise_dbm` must be from -300 to 300")
        return [float(round(power - noise, 9)) for power in powers]
