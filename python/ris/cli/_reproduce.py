"""`gr-ris reproduce`."""

from pathlib import Path
from typing import Any

import click

from ..schemes._registry import BUILT_IN
from ..sweep._cluster import workers_of
from ._options import JSON, SEED, WORKER_OPTIONS, option
from ._output import print_json, print_table, progress_shown


@click.command(
    params=[
        click.Argument(["schemes"], type=click.Choice(list(BUILT_IN)), nargs=-1),
        option(
            "--out",
            type=click.Path(file_okay=False, path_type=Path),
            required=True,
            help="The folder for index.html and its data. A second run resumes from that data.",
        ),
        option("--quick", is_flag=True, help="Run faster, with wider confidence intervals."),
        *WORKER_OPTIONS,
        SEED,
        JSON,
    ],
    epilog="Example: gr-ris reproduce qrm ssk --quick --out report",
)
def reproduce(
    schemes: list[str], out: Path, quick: bool, seed: int, as_json: bool, **where: Any
) -> None:
    """Check the published claims about SCHEMES (default: all five), and write a report."""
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
