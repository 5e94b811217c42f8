"""Any software radio, as the receiving side of a packet link."""

import contextlib
import gc
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qs, unquote, urlsplit

from ... import _ris
from ...link import Port, Station
from ..emulators import needs_desk
from ..radios import format_for_controller, traceback_emptied
from ._radios import USUAL_RATE, Sdr, kind_of, open_sdr
from ._receiver import adaptive_sdr_receiver, clipping_in, no_tone_in
from ._tone import PATIENCE, no_samples_from

_WIDE_SLOT = 20  # With this many samples in a slot, the packet receiver searches a wide band.


@dataclass(frozen=True)
class Receiver:
    """The radio of `ris.link.listen`, which opens and closes it.

    radio: its URL, such as "soapy://driver=hackrf?gain=20", "usrp://type=b200?rx_gain=30" or a
        desk's `radio`. A USRP also sends an external carrier's tone if its URL has tone=1.
    frequency: the carrier frequency in hertz.
    """

    radio: str
    frequency: float

    def packet_format(self, scheme: _ris.scheme, **options: Any) -> _ris.packet_format:
        """Makes a `ris.packet_format` from `options`, with a sequencer's defaults.

        `carrier` defaults to "own". It defaults to "external" if `envelope` is set, or if the radio
        is "virtual", which receives only a tone.
        """
        if kind_of(self.radio) == "virtual" or options.get("envelope"):
            options.setdefault("carrier", "external")
        return format_for_receiver(self.radio, "sequencer://", scheme, options)

    @contextlib.contextmanager
    def _receiving(self, format: _ris.packet_format) -> Iterator["OpenReceiver"]:
        url, query = self.radio, urlsplit(self.radio).query
        if is_rehearsal(url):
            raise ValueError(
                "a virtual `radio` hears another process only on a desk: give it the URL that "
                "gr-ris desk prints"
            )
        if kind_of(url) == "usrp" and "tone" not in parse_qs(query):
            url = f"{url.partition('?')[0]}?tone=0&{query}"
        with contextlib.ExitStack() as stack, traceback_emptied():
            opened = OpenReceiver(open_sdr(url, self.frequency, format), format)
            yield stack.enter_context(contextlib.closing(opened))


def format_for_receiver(
    radio: str | None, controller: str, scheme: _ris.scheme, options: dict[str, Any]
) -> _ris.packet_format:
    """Makes the packet format, with more samples per slot for an external tone on a cheap SDR.

    The crystal of such a receiver may be far off, so the tone must be sought in a wider band.
    """
    format = format_for_controller(controller, scheme, options)
    wide = min(round(USUAL_RATE / format.parameters["symbol_rate"]), _WIDE_SLOT)
    is_cheap = radio is not None and kind_of(radio) != "usrp"
    if is_cheap and options.get("carrier") == "external" and wide > format.samples_per_symbol:
        return format_for_controller(controller, scheme, {"samples_per_symbol": wide} | options)
    return format


def is_rehearsal(radio: str) -> bool:
    """Returns whether the URL names a virtual radio that has no desk yet."""
    kind, parts = kind_of(radio), urlsplit(radio)
    if kind == "virtual":
        return "desk" not in parse_qs(parts.query)
    return kind == "usrp" and needs_desk(unquote(parts.netloc + parts.path))


class OpenReceiver:
    """An open radio, which implements `ReceivingSide`."""

    def __init__(self, sdr: Sdr, format: _ris.packet_format) -> None:
        self._sdr, self._block = sdr, adaptive_sdr_receiver(sdr, format)
        self.format = self._block.format
        self.station = Station(sdr.description, sdr.frequency, sdr.rate)
        self._finding: str | None = None  # The level check stores its warning here, if it has one.

    @property
    def tuning_hz(self) -> float:
        return self._block._monitor.error

    def antennas(self) -> list[Port]:
        return [(self._block, port) for port in range(self.format.scheme.receivers)]

    def check_alive(self) -> None:
        if time.monotonic() > self._block._monitor.heard_at + PATIENCE:
            raise ConnectionError(no_samples_from(self._sdr.name))

    def faults(self) -> dict[str, int]:
        return self._block.faults()

    def advice(self, packet_slots: int = 0) -> str | None:
        sdr, monitor = self._sdr, self._block._monitor
        if time.monotonic() > monitor.heard_at + PATIENCE / 2:
            return no_samples_from(sdr.name)
        if monitor.has_clipped:
            return clipping_in(sdr)
        if self._finding:
            return self._finding
        if monitor.overflows:
            return "the host lost samples: use a less busy host, or lower the URL's rate"
        if self.format.parameters["carrier"] == "external" and not monitor.has_heard_tone:
            return no_tone_in(sdr)
        return None

    def close(self) -> None:
        del self._block, self._sdr
        gc.collect()  # The radio is released only when its blocks have been garbage-collected.
