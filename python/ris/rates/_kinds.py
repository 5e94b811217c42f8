"""Converts a scene's surfaces to another kind, so that one sweep can compare the kinds."""

import math
from dataclasses import replace
from typing import Any

from .._text import without_flags
from ..files import with_physics
from ..scenes import Scene

KINDS = ("passive", "star", "active", "connected", "coupled")
# With active surfaces, the station gives half of its power to the amplifiers.
AMPLIFIERS_SHARE_DB = 10 * math.log10(2)


def of_kind(scene: Scene, kind: str) -> Scene:
    """Returns the scene with surfaces of the given `kind`, at the same total power.

    Active surfaces share half of the transmit power, and their amplifiers have the same noise power
    as the receivers. "connected" interconnects all elements of a surface as one block. "coupled"
    gives the elements the mutual coupling of dipoles.
    """
    station, physics = scene.transmitter, dict[str, Any]()
    if kind == "active":
        if station.power_dbm is None or scene.noise_dbm is None:
            raise ValueError(
                "the `kind` active needs a scene with a transmitter's power_dbm and a noise_dbm"
            )
        half = station.power_dbm - AMPLIFIERS_SHARE_DB
        station = replace(station, power_dbm=half)
        physics = {
            "power_dbm": half - 10 * math.log10(len(scene.surfaces)),
            "noise_dbm": scene.noise_dbm,
        }
    if kind == "coupled":
        physics["coupling"] = "dipoles"
    elif kind != "connected":
        physics["kind"] = kind
    surfaces = []
    for placed in scene.surfaces:
        block = placed.surface.elements if kind == "connected" else None
        surfaces.append(
            replace(placed, surface=with_physics(placed.surface, connected=block, **physics))
        )
    try:
        return replace(scene, transmitter=station, surfaces=surfaces)
    except ValueError as error:
        raise ValueError(f"with the `kind` {kind}, {without_flags(error)}") from None
