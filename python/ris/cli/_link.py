"""`gr-ris link`, `calibrate` and `desk`."""

import contextlib
import dataclasses
import functools
import signal
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from ..hardware._setup import Setup
from ..link import Replay, Transfer
from ..schemes import Description
from ._options import COUNT, JSON, NUMBER, OUTPUT_FILE, NumberPair, given, option, options_for
from ._output import print_fields, progress_shown
from ._scheme_group import scheme_group

ANY_PATH = click.Path(readable=False, path_type=Path)
_CODES = click.Choice(["convolutional", "none"])
OUTPUT = option("--output", type=OUTPUT_FILE, required=True, help="Save the intact file here.")
_SEND_OPTIONS = [
    option("--input", "data", type=ANY_PATH, required=True, help="The file to send."),
    OUTPUT,
    option("--fec", type=_CODES, default="convolutional", help="The payload's channel code."),
    option("--packet-size", type=COUNT, help="In bytes.  [default: 1024, or 64 on a slow board]"),
    option(
        "--timeout", type=NUMBER, help="Give up if no packet is confirmed for this many seconds."
    ),
    option("--record", type=ANY_PATH, help="Save the received samples as SigMF."),
    option("--calibrate", is_flag=True, help="On a radio, first measure the timing offset."),
    option("--frame-length", type=COUNT, help="Symbols per channel draw.  [default: 2^24 slots]"),
    option("--clock-offset", type=NUMBER, default=0, help="The sample clock's error in ppm."),
    option("--delay", type=NUMBER, default=0, help="The propagation delay in samples."),
    option("--settling", type=NUMBER, default=0, help="Slots that the surface takes to switch."),
    option(
        "--echo",
        "echoes",
        type=NumberPair("DELAY:DB"),
        multiple=True,
        help="Add an echo, this many slots late. May be repeated.",
    ),
    option("--dc-offset", "dc_offset_db", type=NUMBER, help="Add DC, in dB against the signal."),
    option("--spur", type=NumberPair("CYCLES:DB"), help="Add a tone, in cycles per slot."),
]


def print_outcome(result: Transfer | Replay, output: Path, as_json: bool) -> None:
    fields = {"complete": result.complete} | dataclasses.asdict(result)
    del fields["data"]
    if fields.get("sample_rate") is None:  # Only a radio has one.
        fields.pop("sample_rate", None)
    radio_faults: Any = fields.pop("radio_faults", {})
    print_fields(fields | radio_faults | ({} if as_json else {"fault": None}), as_json)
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
        print_fields({"usrp": emulators.usrp, "controller": emulators.url}, as_json)
        signal.pause()


def _group(
    name: str, act: Callable[..., None], own: list[click.Option], help: str, example: str
) -> click.Group:
    """Makes the command `name`, with one subcommand per scheme.

    Each subcommand builds a `Setup` from its flags and calls `act(setup, as_json, **options)`,
    where `options` are the values that the user gave for the extra flags in `own`.
    """

    def call(description: Description, /, as_json: bool, **flags: Any) -> None:
        options = {str(flag.name): flags.pop(str(flag.name)) for flag in own}
        act(Setup.of(description, given(flags)), as_json, **given(options))

    def subcommand(description: Description) -> click.Command:
        return click.Command(
            description.name,
            callback=functools.partial(call, description),
            help=description.summary,
            params=[*own, *options_for(Setup.parameters(description)), JSON],
            epilog=f"Example: gr-ris {name} {description.name} {example}",
        )

    return scheme_group(name, subcommand, help, example)


link = _group(
    "link",
    _link,
    _SEND_OPTIONS,
    "Send a file in packets, to a receiver that estimates its own CSI.",
    "--input photo.jpg --output copy.jpg --frequency-offset 0.01",
)
calibrate = _group(
    "calibrate",
    _calibrate,
    [],
    "Measure the lag between pattern and carrier, and the controller's switching rate.",
    "--usrp type=b200 --controller openris://192.168.4.1 --frequency 3.5e9",
)
desk = _group(
    "desk",
    _desk,
    [],
    "Run an emulated controller and radio until Ctrl-C, and print their addresses.",
    "--controller opensourceris://",
)
