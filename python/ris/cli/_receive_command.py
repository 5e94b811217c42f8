"""Writing out the `gr-ris receive` command that matches a transmitter."""

import shlex
from collections.abc import Iterator, Mapping
from typing import Any

from .. import _ris
from .._files import is_stream
from .._parameter import Heading, Setting
from ..schemes import Description
from ..setups import Setup


def sender_settings(description: Description) -> list[Setting]:
    """Lists the sender's settings that a receiver must match: those of the scheme and surface."""
    needed = (Heading.SCHEME, Heading.SURFACE)
    settings = Setup.parameters(description)
    left_out = ("pitch", "controller")
    return [
        each
        for each in settings
        if (each.heading in needed and each.name not in left_out) or each.name == "scene"
    ]


def receive_command(setup: Setup, format: _ris.packet_format, options: Mapping[str, Any]) -> str:
    """Returns the `gr-ris receive` command line that decodes this transmitter's packets.

    `options` are the keywords of `Setup.transmit`. The radio and the output appear as placeholders
    in capitals, for the user to fill in.
    """
    scheme: Any = format.scheme
    known = {each.name: each for each in sender_settings(setup.description)}
    settings = {name: value for name, value in setup.link_settings().items() if name in known}
    settings["frequency"] = setup.frequency
    if "antennas" in known:
        # The number of antennas may have come from a channel file or a scene, so state it.
        settings["antennas"] = scheme.parameters["antennas"]
    if scheme.surface and "scene" not in settings:
        settings |= {"elements": scheme.surface.elements, "rows": scheme.surface.rows}

    packets = format.parameters
    if packets["carrier"] == "external":
        # With an external carrier, the receiver chooses its own sample rate.
        del packets["samples_per_symbol"]
    if "return_link" not in options:  # The channel is sounded only if there is a return link.
        del packets["sounding_groups"]
    packets["envelope"] = packets["envelope"] or None
    words = {
        "radio": "URL",
        "output": "udp://HOST:PORT" if is_stream(options["data"]) else "FILE",
        "scheme": scheme.name,
    }
    words |= settings | packets | {"return_link": options.get("return_link")}
    return shlex.join(["gr-ris", "receive", *_flags(words)])


def _flags(values: Mapping[str, Any]) -> Iterator[str]:
    for name, value in values.items():
        flag = name.replace("_", "-")
        if isinstance(value, bool):
            yield f"--{flag}" if value else f"--no-{flag}"
        elif value is not None:
            for each in value if isinstance(value, list | tuple) else [value]:
                yield from (f"--{flag}", f"{each:.12g}" if isinstance(each, float) else str(each))
