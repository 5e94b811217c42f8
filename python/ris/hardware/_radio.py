"""A USRP and a surface's controller, as the medium of a packet link."""

import contextlib
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Any
from urllib.parse import urlsplit

from gnuradio import gr

from .. import _ris
from .._checks import check_range
from ..link._medium import Port
from ._usrp import usrp_receiver, usrp_transmitter

_SAMPLE_RATE = 250e3  # Every USRP can run at this rate.


@dataclass(frozen=True)
class Radio:
    """The hardware of a link, for `ris.link.send` and `calibrate`, which open and close it.

    usrp: the transmitter's UHD arguments, such as "type=b200".
    controller: the URL of the surface's controller, such as "openris://192.168.4.1".
    frequency: the carrier frequency in hertz.
    receiver_usrp: the receiver's UHD arguments, if that is another device.
    timing_offset: seconds that are added to the time of each switch. `calibrate` measures it.
    """

    usrp: str
    controller: str
    frequency: float
    _: KW_ONLY
    receiver_usrp: str | None = None
    tx_gain_db: float = 0
    rx_gain_db: float = 0
    timing_offset: float = 0

    def packet_format(self, scheme: _ris.scheme, **options: float) -> _ris.packet_format:
        """Makes a `ris.packet_format` from `options`, with defaults that suit the controller.

        The defaults are 500 slots per second and a guard of 0.1 for GPIO pins, and 50 slots per
        second and a guard of 0.5 for a board.
        """
        return format_for_controller(self.controller, scheme, options)

    @contextlib.contextmanager
    def _opened(self, format: _ris.packet_format) -> Iterator["OpenRadio"]:
        rx_usrp = self.receiver_usrp or self.usrp
        receiver = usrp_receiver(format, rx_usrp, self.frequency, gain_db=self.rx_gain_db)
        tx = {"gain_db": self.tx_gain_db, "timing_offset": self.timing_offset}
        transmitter = usrp_transmitter(format, self.usrp, self.controller, self.frequency, **tx)
        with contextlib.closing(transmitter):
            yield OpenRadio(format.scheme, transmitter, receiver)


@dataclass
class OpenRadio:
    """The two USRP blocks of a `Radio`, as a `Medium`."""

    scheme: _ris.scheme
    transmitter: usrp_transmitter
    receiver: usrp_receiver
    delay = 0
    real_time = True

    def connect(self, flowgraph: gr.top_block, transmitter: gr.block) -> list[Port]:
        for port in range(self.scheme.transmitters + 1):
            flowgraph.connect((transmitter, port), (self.transmitter, port))
        flowgraph.msg_connect(self.transmitter, "done", transmitter, "done")
        return [(self.receiver, port) for port in range(self.scheme.receivers)]

    def faults(self) -> dict[str, int]:
        return self.transmitter.faults() | self.receiver.faults()


def is_gpio(controller: str) -> bool:
    """Says whether the surface switches on the radio's own clock."""
    return urlsplit(controller).scheme == "gpio"


def format_for_controller(url: str, scheme: _ris.scheme, options: Any) -> _ris.packet_format:
    gpio, surface = is_gpio(url), scheme.surface
    rate = options.get("symbol_rate", 500 if gpio else 50)
    check_range("symbol_rate", rate, 1, 1e7)
    defaults = {
        "symbol_rate": rate,
        "samples_per_symbol": min(max(round(_SAMPLE_RATE / rate), 4), 16384),
        "guard": 0.1 if gpio else 0.5,
    }
    if gpio and surface:  # More groups would need more sounding patterns than the pins can select.
        defaults["sounding_groups"] = min(32 // surface.polarizations, surface.elements)
    return _ris.packet_format(scheme, **defaults | options)
