"""Which of a `Setup`'s settings `link`, `transmit`, `calibrate` and `desk` each offer as flags."""

from collections.abc import Collection
from dataclasses import dataclass

from ..schemes import MULTIPATH, Description
from ..setups import MOTION, SET_BY_DESKS_USER, Setup
from ._help import Flag
from ._options import flag_for


@dataclass(frozen=True)
class Unused:
    """The names of the settings that do nothing in a command.

    Those that are `absent` have no flag. The others have been released, so scripts may still give
    them, and get a warning. --help leaves them out.
    """

    absent: Collection[str]
    hidden: Collection[str]
    hidden_with_mirrors: Collection[str]


def setup_flags(description: Description, unused: Unused) -> list[Flag]:
    hidden = {*unused.hidden, *(unused.hidden_with_mirrors if description.elements is None else ())}
    settings = (each for each in Setup.parameters(description) if each.name not in unused.absent)
    return [flag_for(each, hidden=each.name in hidden) for each in settings]


_EXTERNAL = ("radio", "carrier", "envelope")
# A packet link estimates its own CSI. RF mirrors are not sounded, and need a modulated carrier.
UNUSED_BY_LINK = Unused(
    absent=(), hidden=("rotation_error",), hidden_with_mirrors=("sounding_groups", *_EXTERNAL)
)
# A transmitter simulates nothing, and designs for the line of sight or for a file's first draw.
UNUSED_BY_TRANSMIT = Unused(
    absent=(
        *("radio", "receiver_usrp", "rx_gain", "rx_antenna", "rx_subdev"),
        *("snr", "power_dbm", "noise_dbm", "frequency_offset", "lag"),
        *(*MULTIPATH, *MOTION, "rotation_error"),
    ),
    hidden=(),
    hidden_with_mirrors=UNUSED_BY_LINK.hidden_with_mirrors,
)
# The channel of an emulated radio is flat, and does not change.
UNUSED_BY_CALIBRATE = Unused(
    absent=(*MULTIPATH, *_EXTERNAL),
    hidden=(*UNUSED_BY_LINK.hidden, *MOTION),
    hidden_with_mirrors=UNUSED_BY_LINK.hidden_with_mirrors,
)
# The program that uses a desk sets up the radio and the packets itself.
UNUSED_BY_DESK = Unused(
    absent=(
        *(*MULTIPATH, "radio"),
        *("clock_source", "time_source", "tx_antenna", "rx_antenna", "tx_subdev", "rx_subdev"),
    ),
    hidden=(*UNUSED_BY_CALIBRATE.hidden, *SET_BY_DESKS_USER),
    hidden_with_mirrors=("frequency", *_EXTERNAL),
)
