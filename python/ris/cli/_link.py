"""`gr-ris link`, `calibrate` and `desk`."""

import contextlib
import dataclasses
import functools
import signal
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from ..hardware._idle import warn_of_idle_settings
from ..hardware._setup import Setup
from ..link import Replay, Transfer
from ..link._capture import recording_paths
from ..schemes import Description, describe
from ..schemes._parameter import Heading
from ._file_flags import Input, Output
from ._help import Command, Flag, under
from ._options import COUNT, JSON, NUMBER, OUTPUT_FILE, NumberPair, given
from ._output import print_fields, progress_shown
from ._scheme_group import scheme_group
from ._setup_flags import UNUSED_BY_CALIBRATE, UNUSED_BY_DESK, UNUSED_BY_LINK, Unused, setup_flags

_CODES = click.Choice(["convolutional", "none"])
_TRANSFER = "Transfer"
OUTPUT = Flag(
    "--output",
    type=OUTPUT_FILE,
    required=True,
    heading=_TRANSFER,
    help="Save the intact file here.",
)
_SEND_OPTIONS = [
    Flag(
        "--input",
        "data",
        type=Input(path_type=Path),
        required=True,
        heading=_TRANSFER,
        help="The file to send.",
    ),
    OUTPUT,
    Flag(
        "--timeout",
        type=NUMBER,
        heading=_TRANSFER,
        help="Give up if no packet is confirmed for this many seconds.",
    ),
    *under(
        Heading.PACKETS,
        Flag("--fec", type=_CODES, default="convolutional", help="The payload's channel code."),
        Flag("--packet-size", type=COUNT, help="In bytes.  [default: 1024, or 64 on a slow board]"),
    ),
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
    Flag(
        "--record",
        type=Output(recording_paths),
        heading=Heading.OUTPUT,
        help="Save the received samples as SigMF.",
    ),
]


def print_outcome(result: Transfer | Replay, output: Path, as_json: bool) -> None:
    fields = {"complete": result.complete} | dataclasses.asdict(result)
    del fields["data"]
    if fields.get("sample_rate") is None:  # Only a radio has one.
        fields.pop("sample_rate", None)
    radio_faults: Any = fields.pop("radio_faults", {})
    print_fields(
        fields | radio_faults | ({} if as_json else {"fault": None, "transfers": None}), as_json
    )
    if not result.complete:
        raise RuntimeError(f"{output} was not written: {result.fault}")


def _link(setup: Setup, as_json: bool, **options: Any) -> None:
    name = click.format_filename(options["output"].name)
    with progress_shown() as show:
        result = setup.send(**options, progress=lambda share: show(share, name))
    print_outcome(result, options["output"], as_json)


def _calibrate(setup: Setup, as_json: bool) -> None:
    print_fields(dataclasses.asdict(setup.calibrate()), as_json)


def _desk(setup: Setup, as_json: bool) -> None:
    with setup.desk() as emulators, contextlib.suppress(KeyboardInterrupt):
        addresses = {"usrp": emulators.usrp, "controller": emulators.url, "radio": emulators.radio}
        print_fields(addresses, as_json)
        signal.pause()


def _example_for(description: Description, example: str) -> str:
    """Fills in {states}. A real controller needs elements with a few states, but mirrors do not."""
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
        job = [flag for flag in own if flag.heading == _TRANSFER]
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
    "Send a file in packets, over a simulated channel or a radio.\n\n"
    "The receiver estimates its own CSI. Hardware needs --controller, --frequency, and either "
    "--usrp, which modulates its own carrier, or --radio, which receives a steady tone.",
    "--input photo.jpg --output copy.jpg --frequency-offset 0.01",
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
    "They run until Ctrl-C. --controller is required, and a kind such as openris:// will do.",
    "--controller gpio://{states}",
)
