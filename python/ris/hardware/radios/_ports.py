"""Naming an open USRP's ports, and checking that none of them both transmits and receives."""

from collections.abc import Sequence
from typing import Any

from .._models import model_of

_Port = tuple[str, str, str]  # This is the device, the front end, and the port's own name.


def ports_of(radio: Any, front_ends: Sequence[str]) -> set[_Port]:
    """Returns the ports of a gr-uhd block, whose channels use these `front_ends` in turn."""
    return {(_identity(radio), name, radio.get_antenna(k)) for k, name in enumerate(front_ends)}


def check_ports(transmitting: set[_Port], receiving: set[_Port], setting: str) -> None:
    """Refuses to receive on a port that also transmits, where UHD would silently use RX2.

    `setting` is the name under which the user chose the receive port.
    """
    for _, front_end, port in transmitting & receiving:
        if port.startswith("TX/RX"):
            raise ValueError(
                f"the port {port} of {front_end} cannot receive while it transmits: leave out "
                f"{setting}, and connect the antenna to the receive port"
            )


def description_of(radio: Any) -> str:
    """Names a receiving USRP with its port and gain, for a recording's metadata."""
    return f"USRP {_identity(radio)}, {radio.get_antenna(0)}, gain {radio.get_gain(0):g} dB"


def _identity(radio: Any) -> str:
    return f"{model_of(radio).name}, serial {radio.get_usrp_info(0)['mboard_serial']}"
