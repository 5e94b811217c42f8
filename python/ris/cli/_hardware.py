"""The flags that put a link on radios, and `gr-ris calibrate` and `gr-ris desk`."""

import contextlib
import dataclasses
import functools
import signal
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

import click

from .. import _ris
from ..hardware import Desk
from ..hardware._desk import CONTROLLERS
from ..hardware._driver import driver_class
from ..hardware._lab import Lab
from ..hardware._lab import calibrate as measure
from ..hardware._usrp import device_keys
from ..study._link import Link
from ._options import COUNT, JSON, NUMBER, NUMBER_LIST, POWER_AND_NOISE, SEED, given_snrs, option
from ._output import print_fields
from ._schemes import SCHEMES

_SAMPLE_RATE = 250e3  # Every USRP can run at it.

HARDWARE_OPTIONS = [
    option("--usrp", help="The radio's UHD arguments. type=virtual rehearses on emulators."),
    option("--controller", help="The surface's URL, such as gpio://FP0 or openris://HOST."),
    option("--receiver-usrp", help="[default: the same radio]"),
    option("--symbol-rate", type=NUMBER, help="In hertz.  [default: 500 with gpio, or else 50]"),
    option("--tx-gain", type=NUMBER, help="In dB.  [default: 0]"),
    option("--rx-gain", type=NUMBER, help="In dB.  [default: 0]"),
    option(
        "--timing-offset", type=NUMBER, help="Seconds added to each switch's time.  [default: 0]"
    ),
]
SLOT_OPTIONS = [
    option("--samples-per-symbol", type=COUNT, help="[default: 4, or on a radio 250,000 a second]"),
    option(
        "--guard",
        type=NUMBER,
        help="The share of a slot to ignore.  [default: what switching needs]",
    ),
    option(
        "--sounding-groups", type=COUNT, help="[default: one an element, up to 256; 32 with gpio]"
    ),
]
AIR_OPTIONS = [
    option("--snr", type=NUMBER_LIST, help="In dB a slot.  [default: ample, after any path loss]"),
    *POWER_AND_NOISE,
    option("--frequency-offset", type=NUMBER, default=0, help="In cycles a symbol."),
    option(
        "--lag",
        type=NUMBER,
        default=0,
        help="Slots by which the surface is later than the carrier.",
    ),
]


def link_options(name: str) -> list[click.Option]:
    """A scheme's flags for a link that learns the channel, and has a carrier frequency."""
    own = [
        flag
        for flag in SCHEMES[name].options
        if flag.name not in ("feedback_delay", "estimation_error")
    ]
    if not any(flag.name == "frequency" for flag in own):
        own.append(option("--frequency", type=NUMBER, help="Of a radio's carrier, in hertz."))
    return [*AIR_OPTIONS, *SLOT_OPTIONS, *HARDWARE_OPTIONS, *own, SEED, JSON]


@dataclass
class Setup:
    """The values of `link_options`. Those left in `options` are the scheme's and the scene's."""

    name: str
    options: dict[str, Any]
    seed: int
    snr: list[float] | None
    power_dbm: list[float] | None
    noise_dbm: float | None
    frequency_offset: float
    lag: float
    samples_per_symbol: int | None
    guard: float | None
    sounding_groups: int | None
    usrp: str | None
    controller: str | None
    receiver_usrp: str | None
    symbol_rate: float | None
    tx_gain: float | None
    rx_gain: float | None
    timing_offset: float | None

    @classmethod
    def of(cls, name: str, flags: dict[str, Any]) -> "Setup":
        own = {f.name: flags.pop(f.name) for f in dataclasses.fields(cls) if f.name in flags}
        return cls(name, flags, **own)

    @property
    def timed(self) -> bool:
        """Whether the surface switches on the radio's clock."""
        return urlsplit(self.controller or "").scheme == "gpio"

    def link(self, symbols: int | None = None) -> tuple[Link, float]:
        """And its simulated SNR. A board's driver supplies the surface, unless flags do."""
        board = driver_class(self.controller).board if self.controller else None
        if board and not any(
            self.options.get(k, True) for k in ("board", "phase_levels", "element_response")
        ):
            self.options["board"] = board
        flags = SCHEMES[self.name]
        link = flags.link(symbols, self.seed, **self.options)
        snrs = given_snrs(self.snr, self.power_dbm, self.noise_dbm) or [
            flags.link_snr_db + flags.path_loss_db(link) + 15 * bool(self.controller)
        ]
        if len(snrs) > 1:
            raise ValueError("a link takes one `snr_db`, or one `power_dbm`")
        return link, snrs[0]

    def simulated_format(self, scheme: _ris.scheme, settling: float) -> _ris.packet_format:
        for flag in HARDWARE_OPTIONS:
            if getattr(self, str(flag.name)) is not None:
                raise ValueError(f"`{flag.name}` is for a radio: give `usrp` too")
        return self._format(scheme, 4, min(max(settling + self.lag, 0), 0.75))

    def radio_format(self, scheme: _ris.scheme) -> _ris.packet_format:
        timed = self.timed
        rate = (500 if timed else 50) if self.symbol_rate is None else self.symbol_rate
        if not 1 <= rate <= 1e7:
            raise ValueError(f"`symbol_rate` must be from 1 to 1e7, but is {rate:g}")
        if timed and scheme.surface and self.sounding_groups is None:
            self.sounding_groups = min(32 // scheme.surface.polarizations, scheme.surface.elements)
        return self._format(
            scheme,
            min(max(round(_SAMPLE_RATE / rate), 4), 16384),
            0.1 if timed else 0.5,
            symbol_rate=rate,
        )

    def desk(self, link: Link, snr_db: float, rate: float) -> Desk:
        kind = urlsplit(self.controller or "").scheme
        return Desk(
            link.scheme.surface,
            link.channel,
            kind,
            snr_db,
            rate,
            frequency_offset=self.frequency_offset * rate,
            lag=self.lag / rate,
        )

    @contextlib.contextmanager
    def lab(self, link: Link, snr_db: float) -> Iterator[Lab]:
        """With type=virtual and no desk of the user's, it has its own for as long as it lasts."""
        if not (self.usrp and self.controller and (frequency := self.options["frequency"])):
            raise ValueError(
                "nothing transmits without an explicit `usrp`, `controller` and `frequency`"
            )
        packet_format, usrp, url = self.radio_format(link.scheme), self.usrp, self.controller
        with contextlib.ExitStack() as stack:
            if device_keys(usrp).get("type") == "virtual" and "desk" not in device_keys(usrp):
                desk = stack.enter_context(
                    self.desk(link, snr_db, packet_format.parameters["symbol_rate"])
                )
                usrp, url = f"{desk.usrp},{usrp}", _on_the_desk(url, desk.url)
            elif self.snr or self.power_dbm or self.frequency_offset or self.lag:
                raise ValueError(
                    "`snr_db`, `power_dbm`, `frequency_offset` and `lag` are simulated, and do "
                    "nothing on this radio"
                )
            yield Lab(
                packet_format,
                usrp,
                self.receiver_usrp or usrp,
                url,
                frequency,
                self.tx_gain or 0,
                self.rx_gain or 0,
                self.timing_offset or 0,
            )

    def _format(
        self, scheme: _ris.scheme, samples_per_symbol: int, guard: float, **more: float
    ) -> _ris.packet_format:
        return _ris.packet_format(
            scheme,
            samples_per_symbol=samples_per_symbol
            if self.samples_per_symbol is None
            else self.samples_per_symbol,
            guard=guard if self.guard is None else self.guard,
            sounding_groups=self.sounding_groups,
            **more,
        )


def _on_the_desk(url: str, emulated: str) -> str:
    """The emulator's address takes the place of the word virtual, or of a missing load path."""
    parts = urlsplit(url)
    if parts.scheme == "gpio":
        return url + ("&" if parts.query else "?") + urlsplit(emulated).query
    return f"{emulated}?{parts.query}" if parts.netloc == "virtual" else url


def scheme_group(
    command: str,
    callback: Callable[..., None],
    options: list[click.Option],
    help: str,
    example: str,
) -> click.Group:
    """A command with a subcommand a scheme, which takes `link_options` and these."""
    return click.Group(
        command,
        [
            click.Command(
                name,
                callback=functools.partial(callback, name),
                help=flags.summary,
                params=[*options, *link_options(name)],
                epilog=f"Example: gr-ris {command} {name} {example}",
            )
            for name, flags in SCHEMES.items()
        ],
        help=help,
        subcommand_metavar="SCHEME [FLAGS]...",
        no_args_is_help=False,
        epilog=f"Example: gr-ris {command} qrm {example}",
    )


def _calibrate(name: str, as_json: bool, **flags: Any) -> None:
    setup = Setup.of(name, flags)
    with setup.lab(*setup.link()) as lab:
        print_fields(dataclasses.asdict(measure(lab)), as_json)


def _desk(name: str, as_json: bool, **flags: Any) -> None:
    setup = Setup.of(name, flags)
    if urlsplit(setup.controller or "").scheme not in CONTROLLERS:
        raise ValueError(
            f"`controller` must be one of {', '.join(f'{kind}://' for kind in CONTROLLERS)}"
        )
    link, snr_db = setup.link()
    with setup.desk(
        link, snr_db, setup.radio_format(link.scheme).parameters["symbol_rate"]
    ) as emulators:
        print_fields({"usrp": emulators.usrp, "controller": emulators.url}, as_json)
        with contextlib.suppress(KeyboardInterrupt):
            signal.pause()


calibrate = scheme_group(
    "calibrate",
    _calibrate,
    [],
    "Measure the lag between pattern and carrier, and the controller's pace.",
    "--usrp type=b200 --controller openris://192.168.4.1 --frequency 3.5e9",
)
desk = scheme_group(
    "desk",
    _desk,
    [],
    "Run an emulated controller and radio until Ctrl-C, and print their addresses.",
    "--controller opensourceris://",
)
