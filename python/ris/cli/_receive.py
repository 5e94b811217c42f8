"""`gr-ris receive`."""

import dataclasses
import itertools
from pathlib import Path
from typing import Any

import click

from .. import link
from ..link._capture import RAW_FORMATS
from ..link._capture_files import capture_paths
from ..schemes import describe
from ..schemes._parameter import Heading, Setting
from ._file_flags import Input
from ._help import Command, Flag, under
from ._link import OUTPUT, print_outcome
from ._options import COUNT, JSON, NUMBER, flags_for, given
from ._output import print_table, progress_shown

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


def _sender_settings(scheme: str) -> list[Setting]:
    """Lists the settings of a scheme and its surface, without those that only shape the channel."""
    needed = (Heading.SCHEME, Heading.SURFACE)
    settings = describe(scheme)._settings()
    return [each for each in settings if each.heading in needed and each.name != "pitch"]


class _WithSchemeFlags(Command):
    """A command that also takes the flags of the scheme that --scheme names."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        words = [part for word in args for part in word.split("=", 1)]
        names = [name for flag, name in itertools.pairwise(words) if flag == "--scheme"]
        ctx.meta[__name__] = flags_for(_sender_settings(names[-1])) if names else []
        return super().parse_args(ctx, args)

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        return [*super().get_params(ctx), *ctx.meta.get(__name__, [])]


@click.command(
    cls=_WithSchemeFlags,
    params=[
        click.Argument(
            ["recording"], type=Input(capture_paths, path_type=Path), nargs=-1, required=True
        ),
        OUTPUT,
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
    recording: tuple[Path, ...], output: Path, scheme: str | None, as_json: bool, **flags: Any
) -> None:
    """Decode the file in a recording or a capture.

    RECORDING is SigMF, I/Q WAV, a File Meta Sink's file or raw samples. Give one file, or one for
    each antenna. A recording of `gr-ris link` needs only --output. Any other capture needs --scheme
    and the rates. `--scheme NAME --help` lists that scheme's flags.
    """
    options = {str(flag.name): flags.pop(str(flag.name)) for flag in _FORMAT_OPTIONS}
    typed = given(flags)
    if options["envelope"] and scheme:  # It has only one carrier and one number of bits.
        options["carrier"] = options["carrier"] or "external"
        typed = {"bits": 1} | typed if scheme == "qam" else typed
    if scheme:
        options["scheme"] = describe(scheme)._link(None, 1, typed).scheme
    name = click.format_filename(output.name)
    with progress_shown() as show:
        result = link.receive(
            recording, output=output, progress=lambda share: show(share, name), **options
        )
    if len(result.transfers) > 1 and not as_json:
        rows = [[str(count) for count in dataclasses.astuple(each)] for each in result.transfers]
        print_table(["transfer", "bytes", "packets", "missing"], rows)
        click.echo()
    print_outcome(result, output, as_json)
