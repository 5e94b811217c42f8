"""A packet link and its settings, for `gr-ris link`, `transmit`, `calibrate` and `desk`."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from .. import _ris
from .._parameter import SEED, Heading, Setting, setting, settings_of
from ..files import Elements, read_scene
from ..hardware import (
    CONTROLLERS,
    Calibration,
    Desk,
    ExternalCarrier,
    Radio,
    calibrate,
    device_keys,
    driver_class,
    emulated_url,
    format_for_controller,
    is_rehearsal,
    needs_desk,
    pace_of,
    warn_if_unheard,
)
from ..link import Transfer, guard_for, send, transmit
from ..schemes import CHANNEL_SOURCES, FOR_SWEEPS, Description, Levels, Link

_ELEMENT_SETTINGS = {"board", "phase_levels", "element_response", "scene"}
_PASSED_TO_RADIO = (
    "receiver_usrp",
    "timing_offset",
    "clock_source",
    "time_source",
    "tx_antenna",
    "rx_antenna",
    "tx_subdev",
    "rx_subdev",
)
# By default, an emulated radio has this much more SNR than a link without a radio.
_RADIO_MARGIN_DB = 15


@dataclass(frozen=True, kw_only=True)
class _RadioSettings:
    usrp: str | None = setting(
        Heading.RADIO, str, "The radio's UHD arguments. type=virtual,model=x310 uses emulators."
    )
    radio: str | None = setting(
        Heading.RADIO,
        str,
        "The receiver of an external carrier: soapy://ARGS, usrp://ARGS or virtual.",
    )
    controller: str | None = setting(
        Heading.SURFACE,
        str,
        "The controller's URL, such as sequencer:///dev/ttyUSB0, gpio://FP0 or openris://HOST.",
    )
    receiver_usrp: str | None = setting(
        Heading.RADIO, str, "The receiver's UHD arguments.  [default: --usrp]"
    )
    tx_gain: float | None = setting(Heading.RADIO, float, "The transmit gain in dB.  [default: 0]")
    rx_gain: float | None = setting(Heading.RADIO, float, "The receive gain in dB.  [default: 0]")
    timing_offset: float | None = setting(
        Heading.RADIO, float, "Seconds to delay each switch.  [default: 0]"
    )
    clock_source: str | None = setting(
        Heading.RADIO, str, "The 10 MHz reference: internal, external or gpsdo."
    )
    time_source: str | None = setting(
        Heading.RADIO, str, "The source of the PPS: internal, external or gpsdo."
    )
    tx_antenna: str | None = setting(Heading.RADIO, str, "The transmit port.  [default: TX/RX]")
    rx_antenna: str | None = setting(
        Heading.RADIO, str, "The receive port.  [default: RX2, or an X410's RX1]"
    )
    tx_subdev: str | None = setting(
        Heading.RADIO, str, "The front ends that transmit, such as B:0 or 'A:B A:A'."
    )
    rx_subdev: str | None = setting(Heading.RADIO, str, "The front ends that receive.")


@dataclass(frozen=True, kw_only=True)
class Setup(Levels, _RadioSettings):
    """A packet link's scheme and settings. It is simulated, unless `usrp` or `radio` is given."""

    description: Description
    settings: dict[str, Any]  # These are the settings of the scheme, its surface and its channel.
    carrier: str | None = setting(
        Heading.PACKETS,
        ("own", "external"),
        "With external, the carrier is a steady tone, and the surface alone makes the bursts.  "
        "[default: own, or external with --radio or --envelope]",
    )
    envelope: bool = setting(
        Heading.PACKETS,
        bool,
        "Send one bit a slot in the tone's magnitude, so that its phase does not matter.",
        False,
    )
    symbol_rate: float | None = setting(
        Heading.PACKETS,
        float,
        "Slots per second.  [default: 1e5, or 500 with gpio, or 50 with a board, or 40 with a "
        "board and --radio]",
    )
    samples_per_symbol: int | None = setting(
        Heading.PACKETS,
        int,
        "Samples per slot.  [default: 4, or on a radio enough for 250 kS/s or more]",
    )
    guard: float | None = setting(
        Heading.PACKETS,
        float,
        "The fraction of a slot that the receiver ignores.  [default: the switching time]",
    )
    sounding_groups: int | None = setting(
        Heading.PACKETS,
        int,
        "The number of groups to sound.  [default: one per element, up to 256; 32 with gpio]",
    )
    frequency_offset: float = setting(
        Heading.IMPAIRMENTS, float, "The carrier frequency offset, in cycles per slot.", 0
    )
    lag: float = setting(Heading.IMPAIRMENTS, float, "Slots by which the surface switches late.", 0)
    seed: int = SEED.default

    @staticmethod
    def parameters(description: Description) -> list[Setting]:
        """Lists the settings of a packet link with this scheme.

        The settings that only sweeps use are left out. These include the CSI errors, because a
        packet link estimates its own CSI.
        """
        own = {each.name: each for each in description._settings()}
        [frequency] = (each for each in settings_of(Elements) if each.name == "frequency")
        # A radio needs a frequency, even if the scheme uses RF mirrors and so has no surface.
        own.setdefault("frequency", frequency)
        ideal = set(FOR_SWEEPS) - description._own_names()
        return [*settings_of(Setup), *(own[name] for name in own if name not in ideal), SEED]

    @classmethod
    def of(cls, description: Description, settings: dict[str, Any]) -> "Setup":
        """Makes a `Setup` from flags, and puts any flag that is not a field into `settings`."""
        own = {each.name for each in [*settings_of(cls), SEED]} & settings.keys()
        others = {name: value for name, value in settings.items() if name not in own}
        return cls(description=description, settings=others, **{k: settings[k] for k in own})

    @property
    def knows_channel(self) -> bool:
        """Whether the link uses `envelope`, and can design its patterns for a known channel."""
        return self.envelope and (self.is_simulated or self.describes_channel)

    @property
    def describes_channel(self) -> bool:
        """Whether the settings give a geometry, a scene or a channel file."""
        return bool(self.settings.keys() & CHANNEL_SOURCES)

    @property
    def is_simulated(self) -> bool:
        """Whether the link simulates its channel, with or without an emulated radio."""
        if self.radio:
            return is_rehearsal(self.radio)
        return not self.usrp or needs_desk(self.usrp)

    @property
    def frequency(self) -> float | None:
        """The radio's frequency. Only an emulated radio may take it from a scene."""
        if "frequency" in self.settings or not ("scene" in self.settings and self.is_simulated):
            return self.settings.get("frequency")
        return read_scene(self.settings["scene"]).frequency

    def send(self, data: Path | str, frame_length: int | None = None, **options: Any) -> Transfer:
        """Sends the file or the stream `data` over this link. `frame_length` counts symbols.

        `options` are passed to `link.send`, except that `calibrate=True` measures the radio's
        timing offset first.
        """
        calibrate_first = options.pop("calibrate", False)
        link, snr_db = self._link(frame_length)
        if self.knows_channel:
            options["csi"] = link.channel.state()
        radio_only = [*self._radio_settings(), *["calibrate"] * calibrate_first]
        if self.usrp is None and self.radio is None:
            for name in radio_only:
                others = " or `radio`" * (name == "controller")
                raise ValueError(f"`{name}` is for a radio: give `usrp`{others} too")
            defaults: dict[str, Any] = {"guard": guard_for(self.lag, options.get("settling", 0))}
            packet_format = _ris.packet_format(link.scheme, **defaults | self._slots())
            options |= self._given("frequency_offset", "lag")
            return send(data, packet_format, link.channel, snr_db, **options)

        simulated = ("clock_offset", "delay", "settling", "echoes", "spur")
        if frame_length or any(map(options.get, simulated)) or "dc_offset_db" in options:
            raise ValueError(
                "`clock_offset`, `delay`, `settling`, `echoes`, `dc_offset_db`, `spur` and "
                "`frame_length` do nothing on a radio"
            )
        options.setdefault("packet_size", pace_of(self.controller or "").packet_size)
        if self.radio is not None:
            for name in (name for name in radio_only if name not in ("radio", "controller")):
                raise ValueError(
                    f"`{name}` cannot be given with `radio`, whose settings go into its URL, as in "
                    "soapy://driver=hackrf?gain=20"
                )
            hardware = self._external_carrier(link, snr_db)
            packet_format = hardware.packet_format(link.scheme, **self._slots())
            return send(data, packet_format, hardware, **options)
        with self._radio(link, snr_db) as (packet_format, radio):
            return send(data, packet_format, replace(radio, calibrate=calibrate_first), **options)

    def transmit(
        self, data: Path | str, on_format: Callable[[_ris.packet_format], object], **options: Any
    ) -> Transfer:
        """Runs only the transmitter. `options` are passed to `link.transmit`.

        `on_format` is called with the packet format before sending. The receiver must use the same
        format.
        """
        link, snr_db = self._link()
        if self.describes_channel:
            options["csi"] = link.channel.state()
        options.setdefault("packet_size", pace_of(self.controller or "").packet_size)
        with contextlib.ExitStack() as stack:
            hardware: Radio | ExternalCarrier
            if self.usrp:
                warn_if_unheard(self.controller or "", self.usrp)
                packet_format, hardware = stack.enter_context(self._radio(link, snr_db))
            elif self._slots().get("carrier") != "external":
                raise ValueError("give a `usrp` to make the carrier, or an external `carrier`")
            else:
                for name in self._radio_settings().keys() - {"controller"}:
                    raise ValueError(f"`{name}` is for a radio: give `usrp` too")
                hardware = ExternalCarrier(None, *self._addresses("controller")[1:])
                packet_format = hardware.packet_format(link.scheme, **self._slots())
            on_format(packet_format)
            result = transmit(data, packet_format, hardware, **options)
        return result  # noqa: RET504 (inside an ExitStack, mypy reports a missing return)

    def calibrate(self) -> Calibration:
        with self._radio(*self._link()) as (packet_format, radio):
            return calibrate(packet_format, radio)

    def desk(self) -> Desk:
        if urlsplit(self.controller or "").scheme not in CONTROLLERS:
            kinds = ", ".join(f"{kind}://" for kind in CONTROLLERS)
            raise ValueError(f"`controller` must be one of {kinds}")
        desk = self._desk(*self._link(), self._slots().get("carrier", "own"))
        if needs_desk(self.usrp or ""):
            # Append the user's UHD arguments, such as the model, to the emulated USRP's address.
            keys = device_keys(f"{desk.usrp},{self.usrp}")
            desk.usrp = ",".join(map("=".join, keys.items()))
        return desk

    def _given(self, *names: str) -> dict[str, Any]:
        return {name: value for name in names if (value := getattr(self, name)) is not None}

    def _radio_settings(self) -> dict[str, Any]:
        return self._given(*(each.name for each in settings_of(_RadioSettings)))

    def _slots(self) -> dict[str, Any]:
        implied: dict[str, Any] = {"envelope": True} if self.envelope else {}
        if self.envelope or self.radio:
            implied["carrier"] = "external"
        sizes = self._given("symbol_rate", "samples_per_symbol", "guard", "sounding_groups")
        return implied | sizes | self._given("carrier")

    def link_settings(self) -> dict[str, Any]:
        """Returns `settings`, completed with the values that the controller and `envelope` imply.

        The surface is that of the controller's board, unless a setting describes the elements.
        """
        description, settings = self.description, dict(self.settings)
        if description.elements is None:
            settings.pop("frequency", None)  # With mirrors, only the radio needs the frequency.
        elif self.controller and not settings.keys() & _ELEMENT_SETTINGS:
            settings["board"] = driver_class(self.controller).board
        if self.envelope and description.name == "qam":
            settings.setdefault("bits", 1)
        return settings

    def _link(self, symbols: int | None = None) -> tuple[Link, float]:
        """Builds the link and returns it with its simulated SNR in dB."""
        description = self.description
        link = description._link(symbols, self.seed, self.link_settings())
        if link.scene:
            link.scene._check_plain("a packet link")
        snrs = self.snrs_db(link.scene)
        if len(snrs) > 1:
            raise ValueError("a link takes one `snr_db`, or one `power_dbm`")
        ample = description.link_snr_db + _RADIO_MARGIN_DB * bool(self.controller)
        return link, snrs[0] if snrs else ample + description._path_loss_db(link)

    def _desk(self, link: Link, snr_db: float, carrier: str = "own") -> Desk:
        url = self.controller or ""
        rate = format_for_controller(url, link.scheme, self._slots()).parameters["symbol_rate"]
        offsets = {"frequency_offset": self.frequency_offset * rate, "lag": self.lag / rate}
        parts = urlsplit(url)
        room = link.scheme.surface, link.channel, parts.scheme, snr_db, rate
        return Desk(*room, **offsets, settings=parts.query, carrier=carrier)

    @contextlib.contextmanager
    def _radio(self, link: Link, snr_db: float) -> Iterator[tuple[_ris.packet_format, Radio]]:
        """Yields the packet format and the `Radio`.

        For a USRP of type=virtual, an emulated `Desk` runs during the `with` block, unless the
        USRP's arguments already name a desk.
        """
        usrp, url, frequency = self._addresses("usrp")
        packet_format = format_for_controller(url, link.scheme, self._slots())
        others = self._given(*_PASSED_TO_RADIO)
        others |= {"tx_gain_db": self.tx_gain or 0, "rx_gain_db": self.rx_gain or 0}
        with contextlib.ExitStack() as stack:
            if needs_desk(usrp):
                desk = stack.enter_context(self._desk(link, snr_db))
                usrp, url = f"{desk.usrp},{usrp}", emulated_url(url, desk.url)
                if needs_desk(self.receiver_usrp or ""):
                    others["receiver_usrp"] = f"{desk.usrp},{self.receiver_usrp}"
            else:
                self._refuse_simulated()
            yield packet_format, Radio(usrp, url, frequency, **others)

    def _external_carrier(self, link: Link, snr_db: float) -> ExternalCarrier:
        hardware = ExternalCarrier(*self._addresses("radio"))
        if not self.is_simulated:
            self._refuse_simulated()
            return hardware
        if self.lag:
            raise ValueError(
                "`lag` does nothing with `radio`, which takes its timing from the burst"
            )
        rate = hardware.packet_format(link.scheme, **self._slots()).parameters["symbol_rate"]
        offset = self.frequency_offset * rate
        return replace(hardware, channel=link.channel, snr_db=snr_db, frequency_offset=offset)

    def _addresses(self, radio: str) -> tuple[str, str, float]:
        """Returns the radio's address, the controller's URL and the frequency, which must be set.

        `radio` is the name of the field that holds the address, such as "usrp".
        """
        needed = {radio: getattr(self, radio), "controller": self.controller}
        needed["frequency"] = self.frequency
        if missing := " and ".join(f"`{name}`" for name, value in needed.items() if not value):
            raise ValueError(f"nothing transmits without an explicit {missing}")
        return needed[radio], needed["controller"], needed["frequency"]

    def _refuse_simulated(self) -> None:
        if self.snr or self.power_dbm or self.frequency_offset or self.lag:
            raise ValueError(
                "`snr_db`, `power_dbm`, `frequency_offset` and `lag` are simulated, and do "
                "nothing on this radio"
            )
