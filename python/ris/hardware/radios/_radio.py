"""A USRP and a surface's controller, as the medium of a packet link."""

import contextlib
import traceback
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from ... import _ris
from ..._checks import check_range
from .._models import SAMPLE_RATE
from ..sequencer import default_sounding_groups, is_sequencer
from ._open_radio import OpenRadio, OpenTransmitter
from ._sample_rate import MOST_SAMPLES_PER_SLOT
from ._usrp import adaptive_receiver, usrp_transmitter


@dataclass(frozen=True)
class Radio:
    """The hardware of a link, for `ris.link.send`, `transmit` and `calibrate`, which open it.

    usrp: the transmitter's UHD arguments, such as "type=b200".
    controller: the URL of the surface's controller, such as "openris://192.168.4.1".
    frequency: the carrier frequency in hertz.
    receiver_usrp: the receiver's UHD arguments, if that is another device.
    timing_offset: seconds that are added to the time of each switch, beyond the delay that the
        radio's filters are expected to have. `send` corrects it if its test burst finds a lag.
    calibrate: whether `send` corrects even the smallest lag, and fails if it cannot measure one.
    clock_source, time_source: where both radios take their 10 MHz and their PPS from, such as
        "external" or "gpsdo".
    tx_antenna, rx_antenna: the port, such as "RX2", or one for each channel with commas between.
    tx_subdev, rx_subdev: the front ends to use, such as "B:0" or "A:B A:A".

    A setting that is None keeps the radio's default.
    """

    usrp: str
    controller: str
    frequency: float
    _: KW_ONLY
    receiver_usrp: str | None = None
    tx_gain_db: float = 0
    rx_gain_db: float = 0
    timing_offset: float = 0
    calibrate: bool = False
    clock_source: str | None = None
    time_source: str | None = None
    tx_antenna: str | None = None
    rx_antenna: str | None = None
    tx_subdev: str | None = None
    rx_subdev: str | None = None

    def packet_format(self, scheme: _ris.scheme, **options: float) -> _ris.packet_format:
        """Makes a `ris.packet_format` from `options`, with defaults that suit the controller.

        The defaults are 1e5 slots per second and a guard of 0.25 for a sequencer, 500 and 0.1 for
        GPIO pins, and 50 and 0.5 for a board. If the radio lacks the format's sample rate, `send`
        and `calibrate` use one near it.
        """
        return format_for_controller(self.controller, scheme, options)

    @contextlib.contextmanager
    def _opened(self, format: _ris.packet_format) -> Iterator[OpenRadio]:
        """Opens the hardware for a transfer, and checks it with a test burst."""
        with self._unchecked(format) as opened:
            if self.calibrate:
                lag, _ = opened.measure_lag()
                opened.pacer.set_timing_offset(self.timing_offset - lag)
            else:
                opened.check_link()
            yield opened

    @contextlib.contextmanager
    def _unchecked(self, format: _ris.packet_format) -> Iterator[OpenRadio]:
        with contextlib.ExitStack() as stack, traceback_emptied():
            opened = stack.enter_context(contextlib.closing(self._open(format)))
            opened.check_ports()
            yield opened

    @contextlib.contextmanager
    def _transmitting(self, format: _ris.packet_format) -> Iterator[OpenTransmitter]:
        with contextlib.ExitStack() as stack, traceback_emptied():
            yield stack.enter_context(
                contextlib.closing(OpenTransmitter(self._transmitter(format)))
            )

    def _open(self, format: _ris.packet_format) -> OpenRadio:
        receiver = adaptive_receiver(
            format,
            self.receiver_usrp or self.usrp,
            self.frequency,
            gain_db=self.rx_gain_db,
            antenna=self.rx_antenna,
            subdev=self.rx_subdev,
            clock_source=self.clock_source,
            time_source=self.time_source,
        )
        return OpenRadio(self._transmitter(receiver._format), receiver)

    def _transmitter(self, format: _ris.packet_format) -> usrp_transmitter:
        return usrp_transmitter(
            format,
            self.usrp,
            self.controller,
            self.frequency,
            gain_db=self.tx_gain_db,
            timing_offset=self.timing_offset,
            antenna=self.tx_antenna,
            subdev=self.tx_subdev,
            clock_source=self.clock_source,
            time_source=self.time_source,
        )


@contextlib.contextmanager
def traceback_emptied() -> Iterator[None]:
    """Clears the local variables in an exception's traceback, which would keep the radio in use.

    An interactive session stores the last traceback, and could then not open the radio again.
    """
    try:
        yield
    except BaseException as error:
        cause: BaseException | None = error
        while cause:
            traceback.clear_frames(cause.__traceback__)
            cause = cause.__context__
        raise


class _Pace(NamedTuple):
    """The defaults that suit one way of switching a surface."""

    symbol_rate: float
    guard: float
    packet_size: int
    # `is_slow` means that two free-running oscillators drift apart in phase during one burst.
    is_slow: bool = True


_PACES = {"gpio": _Pace(500, 0.1, 1024), "sequencer": _Pace(1e5, 0.25, 1024, is_slow=False)}
_BOARD_PACE = _Pace(50, 0.5, 64)


def pace_of(controller: str) -> _Pace:
    return _PACES.get(urlsplit(controller).scheme, _BOARD_PACE)


def format_for_controller(url: str, scheme: _ris.scheme, options: Any) -> _ris.packet_format:
    pace, surface = pace_of(url), scheme.surface
    rate = options.get("symbol_rate", pace.symbol_rate)
    check_range("symbol_rate", rate, 1, 1e7)
    defaults = {
        "symbol_rate": rate,
        "samples_per_symbol": min(max(round(SAMPLE_RATE / rate), 4), MOST_SAMPLES_PER_SLOT),
        "guard": pace.guard,
    }
    # Limit the sounding groups, so that their patterns fit the GPIO pins or the sequencer's memory.
    is_sounded = not options.get("envelope")
    if surface and is_sounded and urlsplit(url).scheme == "gpio":
        defaults["sounding_groups"] = min(32 // surface.polarizations, surface.elements)
    elif surface and is_sounded and is_sequencer(url):
        defaults["sounding_groups"] = default_sounding_groups(surface)
    return _ris.packet_format(scheme, **defaults | options)
