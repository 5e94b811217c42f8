"""Opening a software radio by its URL: a USRP, a SoapySDR receiver or the virtual receiver."""

import math
from typing import Any
from urllib.parse import SplitResult, unquote, urlsplit

from gnuradio import analog, gr

from ... import _ris
from ..._checks import check_range, check_type
from .._models import AMPLITUDE, device_keys
from .._urls import checking_settings, settings
from ..emulators import VIRTUAL_SETTINGS, VirtualReceiver
from ..radios import FrontEnd, Stream, check_ports, description_of, ports_of

USUAL_RATE = 2e6  # An RTL-SDR and a HackRF both support this sample rate.
# Offset tuning needs at least this many samples per slot. With fewer, the signal's main lobe would
# not fit between DC and the band's edge.
_SAMPLES_BESIDE_DC = 8


class Sdr:
    """A software radio that is tuned for a carrier at `frequency`, and streams at `rate`.

    The block `source` has one output per receive antenna of the `stream`. In its samples, the
    carrier is expected at `offset` hertz, and `has_dc` says whether there is a DC spike. A power
    reading discards `buffer` samples, and then measures for `seconds`. `argument` is the name of
    the user's argument that held the URL, for error messages.
    """

    source: Any
    rate: float
    offset = 0.0
    has_dc = False

    def __init__(self, url: SplitResult, frequency: float, stream: Stream, argument: str) -> None:
        self.frequency, self.channels = frequency, stream.receivers
        self.name = unquote(url.netloc + url.path)

    @property
    def description(self) -> str:
        """A description of the receiver and its settings, for a recording's metadata."""
        raise NotImplementedError

    def connect_tone(self, flowgraph: gr.top_block) -> None:
        """Adds the blocks that send the tone, if this radio supplies it."""

    def how_to_lower_level(self) -> str:
        for name, gain, lowest, _ in self._gains():
            if gain > lowest:
                return f"lower the URL's {name}, which is {gain:g} dB"
        return "lower the tone's power, or add an attenuator"

    def how_to_raise_level(self) -> str:
        raisable = [
            f"the URL's {name} ({gain:g} of {highest:g} dB) or "
            for name, gain, _, highest in self._gains()
            if gain < highest
        ]
        return f"raise {''.join(raisable)}the tone's power"

    def _gains(self) -> list[tuple[str, float, float, float]]:
        """Lists each gain's name in the URL, with its present, lowest and highest value in dB."""
        raise NotImplementedError

    def _settings(self, url: SplitResult, **defaults: Any) -> dict[str, Any]:
        chosen = settings(url, **defaults, seconds=0.01)
        self.seconds, self.buffer = chosen["seconds"], chosen["buffer"]
        with checking_settings():
            check_range("seconds", self.seconds, 1e-4, 2)
            check_range("buffer", self.buffer, 0, 1 << 26, "samples")
        return chosen


class UsrpSdr(Sdr):
    """The radio usrp://ARGS. It also sends the tone, unless the URL has tone=0."""

    def __init__(self, url: SplitResult, frequency: float, stream: Stream, argument: str) -> None:
        super().__init__(url, frequency, stream, argument)
        ports = {f"{side}_{name}": "" for side in ("tx", "rx") for name in ("antenna", "subdev")}
        numbers = {"tx_gain": 0.0, "rx_gain": 0.0, "tone": 1, "buffer": 8192}
        chosen = self._settings(url, clock_source="", **ports, **numbers)
        self._tones = stream.transmitters if chosen["tone"] else 0
        stream = stream._replace(transmitters=self._tones, in_bursts=False)

        def opened(side: str) -> tuple[Any, list[str]]:
            own = (chosen[f"{side}_{name}"] for name in ("gain", "antenna", "subdev"))
            gain, antenna, subdev = own
            reference = chosen["clock_source"] or None
            front_end = FrontEnd(
                side.upper(), self.name, frequency, gain, antenna, subdev, reference, None
            )
            return front_end.open(stream)

        try:
            self._sink, transmitting = opened("tx") if self._tones else (None, [])
            self.source, receiving = opened("rx")
        except ValueError as error:
            message = str(error).replace("`usrp`", f"`{argument}`")
            # Here clock_source is a setting of the URL, so remove the backticks that mark a flag.
            raise ValueError(message.replace("`clock_source`", "clock_source")) from None
        used = ports_of(self.source, receiving[: self.channels])
        check_ports(ports_of(self._sink, transmitting), used, "the URL's rx_antenna")
        self.rate = self.source.get_samp_rate()

    @property
    def description(self) -> str:
        return description_of(self.source)

    def connect_tone(self, flowgraph: gr.top_block) -> None:
        for port in range(self._tones):
            tone = analog.sig_source_c(1, analog.GR_CONST_WAVE, 0, AMPLITUDE)
            flowgraph.connect(tone, (self._sink, port))

    def _gains(self) -> list[tuple[str, float, float, float]]:
        return [
            (name, radio.get_gain(0), (gains := radio.get_gain_range(0)).start(), gains.stop())
            for name, radio in [("rx_gain", self.source), ("tx_gain", self._sink)]
            if radio
        ]


class SoapySdr(Sdr):
    """The receiver soapy://ARGS, such as soapy://driver=rtlsdr?gain=20."""

    has_dc = True

    def __init__(self, url: SplitResult, frequency: float, stream: Stream, argument: str) -> None:
        super().__init__(url, frequency, stream, argument)
        chosen = self._open(url, argument)
        try:
            rate = self._suitable_rate(stream) if math.isnan(chosen["rate"]) else chosen["rate"]
            for channel in range(self.channels):
                self._tune(channel, rate, stream.symbol_rate)
                self._set_input(channel, chosen["antenna"], chosen["gain"])
        except (RuntimeError, ValueError) as error:
            raise ValueError(f"the receiver {self.name} refuses its settings: {error}") from None

    @property
    def description(self) -> str:
        return f"{self.name}, gain {self.source.get_gain(0):g} dB"

    def _open(self, url: SplitResult, argument: str) -> dict[str, Any]:
        """Makes the `source`, and returns the URL's settings."""
        # The default covers two driver buffers of an RTL-SDR or a HackRF, plus GNU Radio's buffer.
        buffer = 2 * 131_072 + 8192
        chosen = self._settings(url, antenna="", gain=math.nan, rate=math.nan, buffer=buffer)
        # Without a driver's name, SoapySDR would search for devices with every driver.
        if not device_keys(self.name).get("driver"):
            raise ValueError(f"`{argument}` must name the driver, as in soapy://driver=rtlsdr")
        try:
            from gnuradio import soapy
        except ImportError:
            raise RuntimeError("soapy:// needs gr-soapy, which this GNU Radio lacks") from None
        try:
            self.source = soapy.source(self.name, "fc32", self.channels, "", "", [""], [""])
        except (RuntimeError, ValueError) as error:
            raise ConnectionError(f"cannot open the receiver {self.name}: {error}") from None
        return chosen

    def _suitable_rate(self, stream: Stream) -> float:
        """Prefers a multiple of the stream's sample rate that is close to the usual rate."""
        ranges = [(r.minimum(), r.maximum()) for r in self.source.get_sample_rate_range(0)]
        wanted = stream.symbol_rate * stream.samples_per_slot
        usual = max(round(USUAL_RATE / wanted), 1)
        for multiple in sorted(range(max(usual - 8, 1), usual + 9), key=lambda k: abs(k - usual)):
            if any(low <= multiple * wanted <= high for low, high in ranges):
                return multiple * wanted
        nearest: list[float] = [min(max(usual * wanted, low), high) for low, high in ranges]
        return min(nearest, key=lambda rate: abs(rate - usual * wanted), default=wanted)

    def _tune(self, channel: int, rate: float, symbol_rate: float) -> None:
        """Sets the rate, and tunes below the carrier to avoid the DC spike if the rate allows."""
        self.source.set_sample_rate(channel, rate)
        self.rate = self.source.get_sample_rate(channel)
        has_room = self.rate >= _SAMPLES_BESIDE_DC * symbol_rate
        self.source.set_frequency(channel, tuning := self.frequency - has_room * self.rate / 4)
        if abs((nearest := self.source.get_frequency(channel)) - tuning) > self.rate / 25:
            raise ValueError(f"it cannot tune to the `frequency`: its nearest is {nearest:g}")
        self.offset = self.frequency - nearest if has_room else 0.0

    def _set_input(self, channel: int, antenna: str, gain: float) -> None:
        if antenna:
            self.source.set_antenna(channel, antenna)
        if self.source.has_gain_mode(channel):
            # An AGC would hide the differences in level between patterns.
            self.source.set_gain_mode(channel, False)
        [(_, _, lowest, highest)] = self._gains()
        gain = (lowest + highest) / 2 if math.isnan(gain) else gain
        if not lowest <= gain <= highest:  # gr-soapy would only log a gain that is out of range.
            raise ValueError(
                f"its gain goes from {lowest:g} to {highest:g} dB, but not to {gain:g}"
            )
        self.source.set_gain(channel, gain)

    def _gains(self) -> list[tuple[str, float, float, float]]:
        gains = self.source.get_gain_range(0)
        return [("gain", self.source.get_gain(0), gains.minimum(), gains.maximum())]


class VirtualSdr(SoapySdr):
    """The receiver virtual?SETTINGS, which hears a generator through the surface of a desk."""

    def _open(self, url: SplitResult, argument: str) -> dict[str, Any]:
        numbers = {"gain": math.nan, "rate": math.nan, "buffer": 8192}
        chosen = self._settings(url._replace(scheme="virtual"), **numbers, **VIRTUAL_SETTINGS)
        if not chosen["desk"]:
            raise ValueError(
                f"the virtual receiver needs a desk here: give `{argument}` the radio's URL that "
                "gr-ris desk prints"
            )
        self.name, self.source = "virtual", VirtualReceiver(self.channels, self.frequency, chosen)
        return chosen | {"antenna": ""}


_KINDS = {"usrp": UsrpSdr, "soapy": SoapySdr, "virtual": VirtualSdr}


def kind_of(url: str) -> str:
    """Returns the kind of radio that `url` names: "usrp", "soapy" or "virtual"."""
    check_type("radio", url, str, "text")
    parts = urlsplit(url)
    if (kind := parts.scheme or parts.path) not in _KINDS:
        raise ValueError(f"`radio` must be soapy://ARGS, usrp://ARGS or virtual, but is {url!r}")
    return kind


def open_sdr(url: str, frequency: float, format: _ris.packet_format) -> Sdr:
    kind, stream = _KINDS[kind_of(url)], Stream.of(format)
    check_range("frequency", frequency, 1, 1e13, "hertz")
    if format.parameters["carrier"] == "own":
        if kind is VirtualSdr:
            raise ValueError("the virtual `radio` hears only a tone, so `carrier` must be external")
        stream = stream._replace(transmitters=0)  # The radio must add no tone.
    return kind(urlsplit(url), frequency, stream, "radio")
