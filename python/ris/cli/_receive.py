"""`gr-ris receive`."""

import itertools
from pathlib import Path
from typing import Any

import click

from .. import link
from ..link._capture import RAW_FORMATS
from ..schemes import describe
from ..schemes._parameter import Heading, Setting
from ._help import Command, Flag, under
from ._link import ANY_PATH, OUTPUT, print_outcome
from ._options import COUNT, JSON, NUMBER, flags_for, given
from ._output import progress_shown

_FORMAT_OPTIONS = [
    *under(
        "Capture",
        Flag("--format", "sample_format", help=f"A raw file's samples: {RAW_FORMATS}."),
        Flag("--sample-rate", type=NUMBER, help="Samples per second.  [default: SigMF's own]"),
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
        click.Argument(["recording"], type=ANY_PATH, nargs=-1, required=True),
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
    """Decode the file in a SigMF recording or in raw samples.

    RECORDING is one file, or one for each antenna. A recording of `gr-ris link` needs only
    --output. Any other capture needs --scheme and the rates. `--scheme NAME --help` lists that
    scheme's flags.
    """
    options = {str(flag.name): flags.pop(str(flag.name)) for flag in _FORMAT_OPTIONS}
    if scheme:
        options["scheme"] = describe(scheme).link(**given(flags)).scheme
    name = click.format_filename(output.name)
    with progress_shown() as show:
        result = link.receive(
            recording, output=output, progress=lambda share: show(share, name), **options
        )
    print_outcome(result, output, as_json)
