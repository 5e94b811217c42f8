"""`gr-ris receive`."""

import dataclasses
import itertools
from pathlib import Path
from typing import Any

import click

from .. import _ris, link
from .._checks import checked_count
from .._parameter import Heading
from ..hardware import Receiver
from ..link import RAW_FORMATS, capture_paths
from ..schemes import describe
from ..setups import Setup
from ._file_flags import Input
from ._help import Command, Flag, under
from ._options import COUNT, JSON, NUMBER, flags_for, given
from ._output import print_table
from ._receive_command import sender_settings
from ._transfers import OUTPUT, RECORD, RETURN_LINK, TIMEOUT, print_outcome, transfer_shown

_FORMAT_OPTIONS = [
    *under(
        "Capture",
        Flag("--format", "sample_format", help=f"A raw file's samples: {RAW_FORMATS}."),
        Flag("--sample-rate", type=NUMBER, help="Samples per second.  [default: the file's own]"),
        Flag("--transfer", type=COUNT, help="Which of several transfers to decode.  [default: 1]"),
    ),
    *under(
        Heading.PACKETS,
        Flag("--symbol-rate", type=NUMBER, help="Slots per second."),
        Flag(
            "--samples-per-symbol",
            type=NUMBER,
            help="Samples per slot, in place of both rates. It need not be whole.",
        ),
        Flag("--guard", type=NUMBER, help="The fraction of a slot to ignore.  [default: 0]"),
        Flag("--sounding-groups", type=COUNT, help="The number of groups that the sender sounded."),
        Flag(
            "--carrier",
            type=click.Choice(["own", "external"]),
            help="Whether the surface alone modulated an external tone.  [default: own]",
        ),
        Flag(
            "--envelope",
            is_flag=True,
            default=None,
            help="The surface sent its strongest and weakest pattern on an external tone.",
        ),
    ),
]


_RADIO_OPTIONS = [
    Flag(
        "--radio",
        metavar="URL",
        heading=Heading.RADIO,
        help="Receive with soapy://ARGS, usrp://ARGS or a desk's radio, in place of a RECORDING.",
    ),
    RETURN_LINK,
    TIMEOUT,
    RECORD,
]


class _WithSchemeFlags(Command):
    """A command that also takes the flags of the scheme that --scheme names."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        words = [part for word in args for part in word.split("=", 1)]
        names = [name for flag, name in itertools.pairwise(words) if flag == "--scheme"]
        ctx.meta[__name__] = flags_for(sender_settings(describe(names[-1]))) if names else []
        return super().parse_args(ctx, args)

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        return [*super().get_params(ctx), *ctx.meta.get(__name__, [])]


@click.command(
    cls=_WithSchemeFlags,
    params=[
        click.Argument(["recording"], type=Input(capture_paths, path_type=Path), nargs=-1),
        OUTPUT,
        *_RADIO_OPTIONS,
        Flag(
            "--scheme",
            metavar="NAME",
            heading=Heading.SCHEME,
            help="The scheme, whose flags may then follow.",
        ),
        *_FORMAT_OPTIONS,
        JSON,
    ],
    epilog="Example: gr-ris receive air.cu8 --scheme qrm --sample-rate 2.4e6 --symbol-rate 1e5 "
    "--output copy.jpg",
)
def receive(
    recording: tuple[Path, ...], output: Path | str, scheme: str | None, as_json: bool, **flags: Any
) -> None:
    """Receive from a radio, or decode a recording or a capture.

    RECORDING is SigMF, I/Q WAV, a File Meta Sink's file or raw samples. Give one file, or one for
    each antenna. A recording of `gr-ris link` needs only --output. Any other capture needs --scheme
    and the rates. `--scheme NAME --help` lists that scheme's flags.

    With --radio, it receives what `gr-ris transmit` sends, and needs --scheme and --frequency. The
    transmitter prints the whole command.
    """
    options, live = (
        {str(flag.name): value for flag in own if (value := flags.pop(str(flag.name))) is not None}
        for own in (_FORMAT_OPTIONS, _RADIO_OPTIONS)
    )
    if bool(recording) == ("radio" in live):
        raise ValueError("give either a RECORDING or `radio`")
    typed, made = given(flags), None
    if scheme:
        envelope = options.get("envelope", False)
        made = Setup.of(describe(scheme), typed | {"envelope": envelope})._link()[0].scheme
        options = {"carrier": "external"} | options if envelope else options
    if recording:
        for name in live:
            raise ValueError(f"`{name}` is for a `radio`, and not for a RECORDING")
        _decode(recording, output, made, options, as_json)
    else:
        _listen(output, made, typed.get("frequency"), options, live, as_json)


def _decode(
    recording: tuple[Path, ...],
    output: Path | str,
    scheme: _ris.scheme | None,
    options: dict[str, Any],
    as_json: bool,
) -> None:
    with transfer_shown(output) as callbacks:
        result = link.receive(
            recording, output=output, progress=callbacks["progress"], scheme=scheme, **options
        )
    if len(result.transfers) > 1 and not as_json:
        rows = [[str(count) for count in dataclasses.astuple(each)] for each in result.transfers]
        print_table(["transfer", "bytes", "packets", "missing"], rows)
        click.echo()
    print_outcome(result, output, as_json)


def _listen(
    output: Path | str,
    scheme: _ris.scheme | None,
    frequency: float | None,
    options: dict[str, Any],
    live: dict[str, Any],
    as_json: bool,
) -> None:
    if scheme is None or frequency is None:
        raise ValueError("`radio` needs the `scheme` and its `frequency`, as transmit prints them")
    for name in sorted(options.keys() & {"sample_format", "sample_rate", "transfer"}):
        raise ValueError(f"`{name}` is for a RECORDING, and not for a `radio`")
    if "samples_per_symbol" in options:
        count = checked_count("samples_per_symbol", options["samples_per_symbol"], 1 << 20)
        options["samples_per_symbol"] = count
    receiver = Receiver(live.pop("radio"), frequency)
    packet_format = receiver.packet_format(scheme, **options)
    with transfer_shown(output) as callbacks:
        result = link.listen(packet_format, receiver, output=output, **live, **callbacks)
    print_outcome(result, output, as_json)
