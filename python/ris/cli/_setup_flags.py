"""Selects the `Setup` settings that `link`, `transmit`, `calibrate` and `desk` offer as flags."""

from collections.abc import Collection
from dataclasses import dataclass

from ..schemes import MULTIPATH, Description
from ..setups import MOTION, SET_BY_DESKS_USER, Setup
from ._help import Flag
from ._options import flag_for


@dataclass(frozen=True)
class Unused:
    """The names of the settings that do nothing in a command.

    The `absent` settings get no flag. The `hidden` ones keep a flag, so that existing scripts still
    run, but --help omits it and using it gives a warning. The `hidden_with_mirrors` ones are hidden
    only for a scheme that uses RF mirrors.
    """

    absent: Collection[str]
    hidden: Collection[str]
    hidden_with_mirrors: Collection[str]


def setup_flags(description: Description, unused: Unused) -> list[Flag]:
    hidden = {*unused.hidden, *(unused.hidden_with_mirrors if description.elements is None else ())}
    settings = (each for each in Setup.parameters(description) if each.name not in unused.absent)
    return [flag_for(each, hidden=each.name in hidden) for each in settings]


_EXTERNAL = ("radio", "carrier", "envelope")
# `rotation_error` is unused because a packet link estimates its own CSI. A scheme with RF mirrors
# does no sounding, and cannot use an external carrier.
UNUSED_BY_LINK = Unused(
    absent=(), hidden=("rotation_error",), hidden_with_mirrors=("sounding_groups", *_EXTERNAL)
)
# A transmitter needs no settings of a receiver or a simulation. It designs its patterns for a
# line-of-sight channel, or for the first draw in a channel file.
UNUSED_BY_TRANSMIT = Unused(
    absent=(
        *("radio", "receiver_usrp", "rx_gain", "rx_antenna", "rx_subdev"),
        *("snr", "power_dbm", "noise_dbm", "frequency_offset", "lag"),
        *(*MULTIPATH, *MOTION, "rotation_error"),
    ),
    hidden=(),
    hidden_with_mirrors=UNUSED_BY_LINK.hidden_with_mirrors,
)
# Multipath and motion are unused because an emulated radio's channel is flat and static.
UNUSED_BY_CALIBRATE = Unused(
    absent=(*MULTIPATH, *_EXTERNAL),
    hidden=(*UNUSED_BY_LINK.hidden, *MOTION),
    hidden_with_mirrors=UNUSED_BY_LINK.hidden_with_mirrors,
)
# A desk only runs the emulators. Its client program chooses the radio and packet settings.
UNUSED_BY_DESK = Unused(
    absent=(
        *(*MULTIPATH, "radio"),
        *("clock_source", "time_source", "tx_antenna", "rx_antenna", "tx_subdev", "rx_subdev"),
    ),
    hidden=(*UNUSED_BY_CALIBRATE.hidden, *SET_BY_DESKS_USER),
    hidden_with_mirrors=("frequency", *_EXTERNAL),
)
