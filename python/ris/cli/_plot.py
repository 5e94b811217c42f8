"""`gr-ris plot`."""

from pathlib import Path
from typing import Any

import click

from ..plots import QUANTITIES, RATE_QUANTITIES, WIDTHS, plot_results
from ..sweep import read_results, state_path
from ._file_flags import Input, Text
from ._help import Command, Flag, under
from ._options import NumberPair, output_flag

_LIMITS = NumberPair("LOW:HIGH")


@click.command(
    cls=Command,
    params=[
        click.Argument(
            ["files"], type=Input(lambda path: [path, state_path(path)]), nargs=-1, required=True
        ),
        *under(
            "Plot",
            Flag(
                "--x-axis",
                type=Text(),
                metavar="NAME",
                help="snr, ebn0, power or a varied parameter.  [default: "
                "what the sweeps ran through]",
            ),
            Flag(
                "--y-axis",
                type=click.Choice(
                    [
                        name.replace("_", "-")
                        for name in [*QUANTITIES, "snr", "ebn0", *RATE_QUANTITIES]
                    ]
                ),
                help="The quantity.  [default: ber, the SNR at a target, the rate or the mean]",
            ),
            Flag("--x-limits", type=_LIMITS, help="The ends of the horizontal axis."),
            Flag("--y-limits", type=_LIMITS, help="The ends of the vertical axis."),
            Flag(
                "--width",
                type=click.Choice(list(WIDTHS)),
                help="Fit a journal's page, with text of 8 points.  [default: 5.2 inches]",
            ),
            Flag(
                "--label",
                type=Text(),
                multiple=True,
                help="A curve's name.  [default: its distinct settings]",
            ),
            Flag("--title", type=Text(), default="", show_default=False, help="The plot's title."),
            Flag("--math", is_flag=True, help="Set the text between $ signs as mathematics."),
            Flag(
                "--error-free/--no-error-free",
                default=True,
                help="Mark each point without errors at the upper end of its interval.",
            ),
        ),
        output_flag("--out", "--plot", required=True, help="Save as PNG, PDF or SVG."),
    ],
    epilog="Example: gr-ris plot qrm.json ssk.json --x-axis ebn0 --width one-column --out both.pdf",
)
def plot(files: tuple[str, ...], out: Path, label: tuple[str, ...], **options: Any) -> None:
    """Plot the results that a sweep saved."""
    plot_results([read_results(file) for file in files], out, labels=label or None, **options)
