"""`gr-ris link`, `transmit`, `calibrate` and `desk`."""

import contextlib
import dataclasses
import functools
import signal
from collections.abc import Callable
from typing import Any

import click

from .. import _ris
from .._parameter import Heading
from ..schemes import Description, describe
from ..setups import Setup, warn_of_idle_settings
from ._help import Command, Flag, under
from ._options import COUNT, JSON, NUMBER, NumberPair, given
from ._output import print_fields
from ._receive_command import receive_command
from ._scheme_group import scheme_group
from ._setup_flags import (
    UNUSED_BY_CALIBRATE,
    UNUSED_BY_DESK,
    UNUSED_BY_LINK,
    UNUSED_BY_TRANSMIT,
    Unused,
    setup_flags,
)
from ._transfers import (
    INPUT,
    OUTPUT,
    PACKET_OPTIONS,
    QUEUE_TIME,
    RECORD,
    RETURN_LINK,
    TIMEOUT,
    TRANSFER,
    print_outcome,
    transfer_shown,
)

_SEND_OPTIONS = [
    INPUT,
    OUTPUT,
    TIMEOUT,
    QUEUE_TIME,
    *PACKET_OPTIONS,
    *under(
        Heading.IMPAIRMENTS,
        Flag("--clock-offset", type=NUMBER, default=0, help="The sample clock's error in ppm."),
        Flag("--delay", type=NUMBER, default=0, help="The propagation delay in samples."),
        Flag(
            "--echo",
            "echoes",
            type=NumberPair("DELAY:DB"),
            multiple=True,
            help="Add an echo, this many slots late. May be repeated.",
        ),
        Flag("--dc-offset", "dc_offset_db", type=NUMBER, help="Add DC, in dB against the signal."),
        Flag("--spur", type=NumberPair("CYCLES:DB"), help="Add a tone, in cycles per slot."),
        Flag("--settling", type=NUMBER, default=0, help="Slots that the surface takes to switch."),
    ),
    Flag(
        "--frame-length",
        type=COUNT,
        heading=Heading.CHANNEL,
        help="Symbols per channel draw.  [default: 2^24 slots]",
    ),
    Flag(
        "--calibrate",
        is_flag=True,
        heading=Heading.RADIO,
        help="Fail unless the test burst measures the timing offset.",
    ),
    RECORD,
]


def _link(setup: Setup, as_json: bool, **options: Any) -> None:
    with transfer_shown(options["output"]) as callbacks:
        result = setup.send(**options, **callbacks)
    print_outcome(result, options["output"], as_json)


def _transmit(setup: Setup, as_json: bool, **options: Any) -> None:
    commands: list[str] = []

    def on_format(packet_format: _ris.packet_format) -> None:
        commands.append(receive_command(setup, packet_format, options))

    @functools.cache
    def say_command() -> None:
        click.echo(f"At the receiver, fill in the capitals and run:\n{commands[0]}", err=as_json)

    def progress(share: float) -> None:
        # Print only once progress begins, when the hardware has accepted its settings.
        say_command()
        callbacks["progress"](share)

    with transfer_shown(options["data"]) as callbacks:
        result = setup.transmit(on_format=on_format, progress=progress, **options)
    print_outcome(result, options["data"], as_json, receive_command=commands[0])


def _calibrate(setup: Setup, as_json: bool) -> None:
    print_fields(dataclasses.asdict(setup.calibrate()), as_json)


def _desk(setup: Setup, as_json: bool) -> None:
    with setup.desk() as emulators, contextlib.suppress(KeyboardInterrupt):
        addresses = {"usrp": emulators.usrp, "controller": emulators.url, "radio": emulators.radio}
        print_fields(addresses, as_json)
        signal.pause()


def _example_for(description: Description, example: str) -> str:
    """Replaces {states} in the example with --phase-levels, unless the scheme uses RF mirrors.

    The flag is needed because a real controller can only switch between a few element states.
    """
    return example.format(states=" --phase-levels 4" if description.elements else "")


def _group(
    name: str, act: Callable[..., None], own: list[Flag], unused: Unused, help: str, example: str
) -> click.Group:
    """Makes the command `name`, with one subcommand per scheme.

    Each subcommand builds a `Setup` from its flags and calls `act(setup, as_json, **options)`,
    where `options` are the values that the user gave for the extra flags in `own`.
    """

    def call(description: Description, /, as_json: bool, **flags: Any) -> None:
        options = {str(flag.name): flags.pop(str(flag.name)) for flag in own}
        setup, options = Setup.of(description, given(flags)), given(options)
        warn_of_idle_settings(setup, name, options)
        act(setup, as_json, **options)

    def subcommand(description: Description) -> click.Command:
        job = [flag for flag in own if flag.heading == TRANSFER]
        others = [flag for flag in own if flag not in job]
        typed = _example_for(description, example)
        return Command(
            description.name,
            callback=functools.partial(call, description),
            params=[*job, *setup_flags(description, unused), *others, JSON],
            epilog=f"Example: gr-ris {name} {description.name} {typed}",
        )

    return scheme_group(name, subcommand, help, _example_for(describe("qrm"), example))


link = _group(
    "link",
    _link,
    _SEND_OPTIONS,
    UNUSED_BY_LINK,
    "Send a file or a stream in packets, in simulation or by radio.\n\n"
    "The receiver estimates its own CSI. Hardware needs --controller, --frequency, and either "
    "--usrp, which modulates its own carrier, or --radio, which receives a steady tone.",
    "--input photo.jpg --output copy.jpg --frequency-offset 0.01",
)
transmit = _group(
    "transmit",
    _transmit,
    [INPUT, RETURN_LINK, TIMEOUT, QUEUE_TIME, *PACKET_OPTIONS],
    UNUSED_BY_TRANSMIT,
    "Send a file or a stream to a receiver on another computer.\n\n"
    "It needs --controller, --frequency, and either --usrp or --carrier external. It prints the "
    "command for the receiver. Without --return-link, it designs its patterns from --distance or "
    "--channel-file, and repeats a file until Ctrl-C.",
    "--usrp type=b200 --controller sequencer:///dev/ttyUSB0 --frequency 3.5e9{states} "
    "--input udp://127.0.0.1:5000 --return-link tcp://192.168.1.20:5555",
)
calibrate = _group(
    "calibrate",
    _calibrate,
    [],
    UNUSED_BY_CALIBRATE,
    "Measure how late and how fast a surface switches.\n\n"
    "It needs --usrp, --controller and --frequency. The channel, the geometry and the impairments "
    "are those of the emulators, which --usrp type=virtual starts.",
    "--usrp type=b200 --controller sequencer:///dev/ttyUSB0 --frequency 3.5e9{states}",
)
desk = _group(
    "desk",
    _desk,
    [],
    UNUSED_BY_DESK,
    "Run an emulated controller and radio, and print their addresses.\n\n"
    "They run until Ctrl-C, and all processes that use them share one room. --controller is "
    "required, and a kind such as openris:// will do. With --carrier external, the desk supplies "
    "the tone.",
    "--controller gpio://{states}",
)
