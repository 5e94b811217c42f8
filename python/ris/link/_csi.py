"""Channel state information that is given to a packet transmitter, in place of a sounding."""

import warnings
from typing import Any

import numpy as np
import pmt

from .. import _ris
from .._checks import check_type


def checked_state(csi: Any, packet_format: _ris.packet_format) -> _ris.channel_state:
    """Returns a channel state, or frame 0 of a model, if it suits the format's scheme."""
    check_type("csi", csi, (_ris.channel_state, _ris.channel_model), "a channel state or model")
    state: _ris.channel_state = csi.state() if isinstance(csi, _ris.channel_model) else csi
    if (scheme := packet_format.scheme).surface is None:
        raise ValueError(f"`csi` is for a surface, but {scheme.name} uses RF mirrors")
    if state.cascade.shape != _shape(scheme):
        raise ValueError(
            f"`csi` must have cascades shaped {_shape(scheme)}, for the scheme's receivers, "
            f"elements and transmitters, but has {state.cascade.shape}"
        )
    if not _ris.sender(packet_format).learn(as_message(state)):
        raise ValueError("`csi` must have cascades that are finite, and not all 0")
    return state


def as_message(state: _ris.channel_state) -> Any:
    """Returns the message for the transmitter's `csi` port."""
    cascade = state.cascade.transpose(0, 2, 1).ravel()
    return pmt.to_pmt({"cascade": cascade, "direct": state.direct.ravel()})


def assumed_state(packet_format: _ris.packet_format) -> _ris.channel_state:
    """Warns that an envelope link was given no channel, and returns one with all cascades 1."""
    warn_of_unknown_channel("`envelope` cannot sound the channel")
    return _ris.channel_state(np.ones(_shape(packet_format.scheme)))


def warn_of_unknown_channel(reason: str) -> None:
    warnings.warn(
        f"{reason}, so it takes the surface for a mirror between the antennas: give it a search's "
        "fitted channel or the geometry",
        stacklevel=1,
    )


def _shape(scheme: _ris.scheme) -> tuple[int, int, int]:
    return scheme.receivers, scheme.elements, scheme.transmitters
