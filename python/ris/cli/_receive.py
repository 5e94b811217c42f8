"""`gr-ris receive`."""

import itertools
from pathlib import Path
from typing import Any

import click

from .. import link
from ..link._capture import RAW_FORMATS
from ..schemes import describe
from ._link import ANY_PATH, OUTPUT, print_outcome
from ._options import COUNT, JSON, NUMBER, given, option, options_for
from ._output import progress_shown

_FORMAT_OPTIONS = [
    option("--format", "sample_format", help=f"A raw file's samples: {RAW_FORMATS}."),
    option("--samples-per-symbol", type=NUMBER, help="Samples per slot. It need not be whole."),
    option("--sample-rate", type=NUMBER, help="Samples per second.  [default: SigMF's own]"),
    option("--symbol-rate", type=NUMBER, help="Slots per second."),
    option("--guard", type=NUMBER, help="The fraction of a slot to ignore.  [default: 0]"),
    option("--sounding-groups", type=COUNT, help="The number of groups that the sender sounded."),
]


class _WithSchemeFlags(click.Command):
    """A command that also takes the flags of the scheme that --scheme names."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        words = [part for word in args for part in word.split("=", 1)]
        names = [name for flag, name in itertools.pairwise(words) if flag == "--scheme"]
        ctx.meta[__name__] = options_for(describe(names[-1])._settings()) if names else []
        return super().parse_args(ctx, args)

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        return [*super().get_params(ctx), *ctx.meta.get(__name__, [])]


@click.command(
    cls=_WithSchemeFlags,
    params=[
        click.Argument(["recording"], type=ANY_PATH, nargs=-1, required=True),
        OUTPUT,
        option("--scheme", metavar="NAME", help="The scheme, whose flags may then follow."),
        *_FORMAT_OPTIONS,
        JSON,
    ],
    epilog="Example: gr-ris receive air.cu8 --scheme qrm --sample-rate 2.4e6 --symbol-rate 1e5 "
    "--output copy.jpg",
)
def receive(
    recording: tuple[Path, ...], output: Path, scheme: str | None, as_json: bool, **flags: Any
) -> None:
    """Decode the file in a SigMF recording or archive, or in raw samples.

    RECORDING is one file, or one for each antenna. A recording of `gr-ris link` needs no flags. Any
    other capture needs --scheme and the rates. `--scheme NAME --help` lists that scheme's flags.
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
