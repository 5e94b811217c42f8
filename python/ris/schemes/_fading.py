"""Applies the shared fading settings to the default channel of any scheme."""

import math
from collections.abc import Mapping
from typing import Any

from .. import _ris
from .._objects import keywords_of, remade

FADING = ("rician_k", "nakagami", "spatial_correlation", "direct_gain")


def with_fading(channel: _ris.channel_model, given: Mapping[str, Any]) -> _ris.channel_model:
    """Returns the channel, rebuilt with each setting in `given` whose name is in `FADING`.

    `rician_k` does not change a hop that is pure line of sight. The direct path that `direct_gain`
    adds has the K-factor `rician_k`. Without `rician_k` it is Rayleigh, even if the hops are
    Nakagami.
    """
    if not (names := [name for name in FADING if name in given]):
        return channel
    k = given.get("rician_k")
    changes = {"nakagami_m": given["nakagami"]} if "nakagami" in given else {}
    if type(channel) is _ris.mirror_channel:
        return remade(channel, **changes, **({} if k is None else {"rician_k": k}))
    if type(channel) is not _ris.fading_channel:
        advice = (
            "give `distance` too" if names[0] in ("rician_k", "direct_gain") else "leave it out"
        )
        raise ValueError(
            f"`{names[0]}` changes hops that fade, but this scheme's own channel is a "
            f"{type(channel).__name__}, which has none: {advice}"
        )
    if k is not None:
        hops = "incident_k", "reflected_k"
        changes |= {hop: k for hop in hops if keywords_of(channel).get(hop) != math.inf}
    if "spatial_correlation" in given:
        changes["spatial_correlation"] = True
    if "direct_gain" in given:
        changes |= {"direct_gain_db": given["direct_gain"], "direct_k": k or 0}
    return remade(channel, **changes)
