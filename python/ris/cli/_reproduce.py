"""`gr-ris reproduce`."""

from pathlib import Path
from typing import Any

import click

from .._parameter import Heading
from ..schemes import PUBLISHED
from ..sweep import workers_of
from ._file_flags import Output
from ._help import Command, Flag
from ._options import JSON, SEED, WORKER_OPTIONS
from ._output import print_json, print_table, progress_shown


@click.command(
    cls=Command,
    params=[
        click.Argument(["schemes"], type=click.Choice([*PUBLISHED, "rate"]), nargs=-1),
        Flag(
            "--quick",
            is_flag=True,
            heading="Report",
            help="Run faster, with wider confidence intervals.",
        ),
        Flag(
            "--out",
            # No files are listed here, because `write_report` checks its own output files.
            type=Output(lambda folder: [], file_okay=False),
            required=True,
            heading=Heading.OUTPUT,
            help="The folder for index.html and its data. A second run resumes from that data.",
        ),
        *WORKER_OPTIONS,
        SEED,
        JSON,
    ],
    epilog="Example: gr-ris reproduce qrm ssk --quick --out report",
)
def reproduce(
    schemes: list[str], out: Path, quick: bool, seed: int, as_json: bool, **where: Any
) -> None:
    """Check the published claims, and write a report.

    It covers the five schemes and the design for rate, or only those that you name.
    """
    from ..report import write_report  # The import is slow, so only this command does it.

    with workers_of(**where) as workers, progress_shown() as show:
        chapters, result = write_report(schemes, out, quick, seed, workers, show)
    if as_json:
        print_json(result)
        return
    print_table(
        ["scheme", "claim", "published", "measured", "verdict"],
        (
            [chapter.scheme, claim.text, claim.shown_published, claim.shown_measured, claim.verdict]
            for chapter in chapters
            for section in chapter.sections
            for claim in section.claims
        ),
    )
    click.echo(f"\nThe report is {click.format_filename(out / 'index.html')}.")
