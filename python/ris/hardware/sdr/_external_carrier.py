"""A steady tone, a surface and any receiver, as the medium of a packet link."""

import contextlib
import time
import warnings
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Any
from urllib.parse import urlsplit

from gnuradio import blocks, gr

from ... import _ris
from ..._checks import check_range, check_type, warn_of_idle
from ..._states import States
from ...link import Port, assumed_state, sample_rate_of
from ..controllers import controller, open_driver
from ..emulators import Desk, emulated_url, warn_if_unheard
from ..radios import pace_of, traceback_emptied
from ..sequencer import is_sequencer
from ._level_check import LevelCheck
from ._listening import OpenReceiver, format_for_receiver, is_rehearsal
from ._radios import Sdr, open_sdr
from ._tone import Tone, ToneReader

_LATENCY = 0.5  # A receiver's samples reach the host within this many seconds.
_SETTLING = 0.01  # The level check waits this many seconds for the surface.
_REHEARSAL_SNR_DB = 10
# The default symbol rate for a board. If its serial port refuses low latency, a board sustains 50
# slots per second only on an idle host.
_BOARD_RATE = 40


@dataclass(frozen=True)
class ExternalCarrier:
    """The hardware of a link whose carrier is a steady tone, for `ris.link.send` and `transmit`.

    radio: the receiver's URL, such as "soapy://driver=hackrf?gain=20". A USRP, as in
        "usrp://type=b200?tx_gain=50&rx_gain=30", also sends the tone, unless its URL has tone=0.
        For `transmit` it may be None.
    controller: the URL of the surface's controller, such as "sequencer:///dev/ttyUSB1".
    frequency: the tone's frequency in hertz.

    To simulate the link, give the radio "virtual" or "usrp://type=virtual", and a controller whose
    host is `virtual`. These arguments then describe the simulated channel:

    channel: the channel model. The default has Rayleigh fading on both hops.
    snr_db: the SNR per slot, before the surface's gain. The default is 10.
    frequency_offset: the error of the tone's frequency, in hertz.
    """

    radio: str | None
    controller: str
    frequency: float
    _: KW_ONLY
    channel: _ris.channel_model | None = None
    snr_db: float | None = None
    frequency_offset: float = 0

    def packet_format(self, scheme: _ris.scheme, **options: Any) -> _ris.packet_format:
        """Makes a `ris.packet_format` from `options`, with defaults that suit the hardware.

        The carrier is external. A sequencer gets 1e5 slots per second and a guard of 0.25, and a
        board gets 40 and 0.5.
        """
        options = {"carrier": "external"} | options
        if not is_sequencer(self.controller):
            options.setdefault("symbol_rate", _BOARD_RATE)
        return format_for_receiver(self.radio, self.controller, scheme, options)

    def _check(self, format: _ris.packet_format) -> None:
        check_type("controller", self.controller, str, "text")
        check_range("frequency", self.frequency, 1, 1e13, "hertz")
        if format.parameters["carrier"] != "external":
            raise ValueError("only a `usrp` can modulate a carrier, so `carrier` must be external")
        if urlsplit(self.controller).scheme == "gpio":
            raise ValueError(
                "the `controller` gpio:// needs a USRP that times its pins: give `usrp` instead"
            )

    @contextlib.contextmanager
    def _transmitting(self, format: _ris.packet_format) -> Iterator["_Switching"]:
        self._check(format)
        warn_if_unheard(self.controller)
        with contextlib.closing(_Switching(self.controller, format)) as side:
            yield side

    @contextlib.contextmanager
    def _opened(self, format: _ris.packet_format) -> Iterator["_OpenLink"]:
        """Opens the receiver for a transfer."""
        self._check(format)
        if self.radio is None:
            raise ValueError("`radio` must name the receiver, unless you only transmit")
        with contextlib.ExitStack() as stack, traceback_emptied():
            radio, url, room = self.radio, self.controller, None
            if is_rehearsal(self.radio):
                room = self.channel or _rayleigh_channel(format.scheme)
                desk = stack.enter_context(self._desk(format, room))
                radio, url = _on_desk(radio, desk), emulated_url(url, desk.url)
            else:
                given = {name: getattr(self, name) is not None for name in ("channel", "snr_db")}
                reason = "this radio's channel is not simulated"
                warn_of_idle(reason, **given, frequency_offset=self.frequency_offset)
            link = _OpenLink(open_sdr(radio, self.frequency, format), url, format, room)
            yield stack.enter_context(contextlib.closing(link))

    def _desk(self, format: _ris.packet_format, channel: _ris.channel_model) -> Desk:
        scheme, parts = format.scheme, urlsplit(self.controller)
        if parts.netloc != "virtual":
            raise ValueError(
                "a virtual `radio` hears only a virtual `controller`, such as sequencer://virtual "
                "or opensourceris://virtual"
            )
        return Desk(
            scheme.surface,
            channel,
            parts.scheme,
            _REHEARSAL_SNR_DB if self.snr_db is None else self.snr_db,
            format.parameters["symbol_rate"],
            frequency_offset=self.frequency_offset,
            settings=parts.query,
            carrier="external",
        )


def _rayleigh_channel(scheme: _ris.scheme) -> _ris.channel_model:
    assert scheme.surface
    antennas: dict[str, Any] = {"transmitters": scheme.transmitters, "receivers": scheme.receivers}
    return _ris.fading_channel(scheme.surface, **antennas)


def _on_desk(radio: str, desk: Desk) -> str:
    """Adds the desk's address to a virtual radio's URL, whose own settings take precedence."""
    parts = urlsplit(radio)
    if parts.scheme == "usrp":
        return f"usrp://{desk.usrp},{parts.netloc}?{parts.query}"
    return f"{desk.radio}&{parts.query}"


class _Switching:
    """Implements `TransmittingSide` with a controller that plays the transmitter's patterns."""

    def __init__(self, url: str, format: _ris.packet_format) -> None:
        scheme, options = format.scheme, format.parameters
        assert scheme.surface
        self._carriers = scheme.transmitters
        self._block = controller(
            scheme.surface, url, options["symbol_rate"], guard=options["guard"]
        )

    def connect_transmitter(self, flowgraph: gr.top_block, transmitter: gr.block) -> None:
        for port in range(self._carriers):
            flowgraph.connect((transmitter, port), blocks.null_sink(gr.sizeof_gr_complex))
        flowgraph.connect((transmitter, self._carriers), self._block)
        flowgraph.msg_connect(self._block, "done", transmitter, "done")

    def faults(self) -> dict[str, int]:
        return self._block.faults()

    def close(self) -> None:
        self._block.close()


class _OpenLink(OpenReceiver):
    """An open receiver and the surface's controller, which together implement `Medium`."""

    real_time = True

    def __init__(
        self, sdr: Sdr, url: str, format: _ris.packet_format, room: _ris.channel_model | None
    ) -> None:
        """`room` is the simulated channel if the radio is virtual, and None otherwise."""
        super().__init__(sdr, format)
        assert format.scheme.surface
        self._url, self._room, self._surface = url, room, format.scheme.surface
        self.delay = _LATENCY * sample_rate_of(self.format)
        self._closing = contextlib.ExitStack()

    def check_level(self, csi: _ris.channel_state | None) -> _ris.channel_state | None:
        with open_driver(self._url, self._surface) as driver, ToneReader(self._sdr) as reader:

            def read(states: States) -> Tone:
                driver.set(states)
                time.sleep(_SETTLING)
                return reader.read()

            check = LevelCheck(read, self._sdr, self.format)
            if self.format.parameters["envelope"]:
                known = csi or (self._room.state() if self._room else assumed_state(self.format))
                csi = check.try_envelope(known)
            else:
                check.try_random_patterns()
        self._block._monitor.centre_on(check.tone)
        if finding := check.finding:
            self._finding = finding
            warnings.warn(finding, stacklevel=1)
        return csi

    def connect(self, flowgraph: gr.top_block, transmitter: gr.block) -> list[Port]:
        self._switching = _Switching(self._url, self.format)
        self._closing.callback(self._switching.close)
        self._switching.connect_transmitter(flowgraph, transmitter)
        return self.antennas()

    def faults(self) -> dict[str, int]:
        return self._switching.faults() | super().faults()

    def advice(self, packet_slots: int = 0) -> str | None:
        if advice := super().advice():
            return advice
        if pace_of(self._url).is_slow and not self.format.parameters["envelope"]:
            return "two oscillators keep no common phase over such long slots: try `envelope`"
        return None

    def close(self) -> None:
        self._closing.close()
        super().close()
