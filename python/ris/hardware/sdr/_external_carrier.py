"""A steady tone, a surface and any receiver, as the medium of a packet link."""

import contextlib
import gc
import time
import warnings
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Any
from urllib.parse import parse_qs, unquote, urlsplit

from gnuradio import blocks, gr

from ... import _ris
from ..._checks import check_range, check_type, warn_of_idle
from ...beams._states import States
from ...link._csi import assumed_state
from ...link._medium import Port, Station, sample_rate_of
from .._controller import controller
from .._desk import Desk, emulated_url, needs_desk
from .._radio import format_for_controller, pace_of, traceback_emptied
from .._registry import is_sequencer, open_driver
from .._sample_rate import Stream
from ._level_check import LevelCheck
from ._radios import USUAL_RATE, Sdr, kind_of, open_sdr
from ._receiver import adaptive_sdr_receiver, clipping_in
from ._tone import PATIENCE, Tone, ToneReader, no_samples_from

_LATENCY = 0.5  # A receiver's samples reach the host within this many seconds.
_SETTLING = 0.01  # The level check waits this many seconds for the surface.
_WIDE_SLOT = 20  # With this many samples in a slot, the packet receiver searches a wide band.
_REHEARSAL_SNR_DB = 10
_BOARD_RATE = 40  # A board whose serial port refuses low latency holds 50 only on an idle host.


@dataclass(frozen=True)
class ExternalCarrier:
    """The hardware of a link whose carrier is a steady tone, for `ris.link.send`.

    radio: the receiver's URL, such as "soapy://driver=hackrf?gain=20". A USRP, as in
        "usrp://type=b200?tx_gain=50&rx_gain=30", also sends the tone, unless its URL has tone=0.
    controller: the URL of the surface's controller, such as "sequencer:///dev/ttyUSB1".
    frequency: the tone's frequency in hertz.

    The radio "virtual" or "usrp://type=virtual" rehearses with a controller whose host is
    `virtual`. These arguments then describe the room:

    channel: the channel model. The default has Rayleigh fading on both hops.
    snr_db: the SNR per slot, before the surface's gain. The default is 10.
    frequency_offset: the error of the tone's frequency, in hertz.
    """

    radio: str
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
        format = format_for_controller(self.controller, scheme, options)
        wide = min(round(USUAL_RATE / format.parameters["symbol_rate"]), _WIDE_SLOT)
        if kind_of(self.radio) != "usrp" and wide > format.samples_per_symbol:
            options.setdefault("samples_per_symbol", wide)
        return format_for_controller(self.controller, scheme, options)

    @contextlib.contextmanager
    def _opened(self, format: _ris.packet_format) -> Iterator["_OpenLink"]:
        """Opens the receiver for a transfer."""
        check_type("controller", self.controller, str, "text")
        check_range("frequency", self.frequency, 1, 1e13, "hertz")
        if format.parameters["carrier"] != "external":
            raise ValueError("`radio` cannot modulate a carrier, so `carrier` must be external")
        if urlsplit(self.controller).scheme == "gpio":
            raise ValueError(
                "the `controller` gpio:// needs a USRP that times its pins: give `usrp` instead of "
                "`radio`"
            )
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
            link = _OpenLink(open_sdr(radio, self.frequency, Stream.of(format)), url, format, room)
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
        )


def is_rehearsal(radio: str) -> bool:
    """Returns whether the URL names a virtual radio that has no desk yet."""
    kind, parts = kind_of(radio), urlsplit(radio)
    if kind == "virtual":
        return "desk" not in parse_qs(parts.query)
    return kind == "usrp" and needs_desk(unquote(parts.netloc + parts.path))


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


class _OpenLink:
    """The receiver and the controller while they are open, as a `Medium`."""

    real_time = True

    def __init__(
        self, sdr: Sdr, url: str, format: _ris.packet_format, room: _ris.channel_model | None
    ) -> None:
        """`room` is the channel of a rehearsal."""
        assert format.scheme.surface
        self._sdr, self._url, self._room, self._surface = sdr, url, room, format.scheme.surface
        self._receiver = adaptive_sdr_receiver(sdr, format)
        self.format = self._receiver.format
        self.delay = _LATENCY * sample_rate_of(self.format)
        self.station = Station(sdr.description, sdr.frequency, sdr.rate)
        self._finding: str | None = None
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
        self._receiver._monitor.centre_on(check.tone)
        if finding := check.finding:
            self._finding = finding
            warnings.warn(finding, stacklevel=1)
        return csi

    def connect(self, flowgraph: gr.top_block, transmitter: gr.block) -> list[Port]:
        scheme, options = self.format.scheme, self.format.parameters
        rate, guard = options["symbol_rate"], options["guard"]
        self._controller = controller(self._surface, self._url, rate, guard=guard)
        self._closing.callback(self._controller.close)
        for port in range(scheme.transmitters):
            flowgraph.connect((transmitter, port), blocks.null_sink(gr.sizeof_gr_complex))
        flowgraph.connect((transmitter, scheme.transmitters), self._controller)
        flowgraph.msg_connect(self._controller, "done", transmitter, "done")
        return [(self._receiver, port) for port in range(scheme.receivers)]

    def faults(self) -> dict[str, int]:
        return self._controller.faults() | self._receiver.faults()

    def advice(self, packet_slots: int) -> str | None:
        monitor, options = self._receiver._monitor, self.format.parameters
        if time.monotonic() > monitor.heard_at + PATIENCE / 2:
            return no_samples_from(self._sdr.name)
        if monitor.has_clipped:
            return clipping_in(self._sdr)
        if self._finding:
            return self._finding
        if monitor.overflows:
            return "the host lost samples: use a less busy host, or lower the URL's rate"
        if pace_of(self._url).is_slow and not options["envelope"]:
            return "two oscillators keep no common phase over such long slots: try `envelope`"
        return None

    def close(self) -> None:
        self._closing.close()
        del self._receiver, self._sdr
        gc.collect()  # A radio is free only once its blocks are gone.
