"""`gr-ris reproduce`."""

import json
from pathlib import Path

import click

from .._files import write_whole
from ..study import Results
from ..study._reproduce import SOURCES, Lab, report
from ._ber import WORKER_OPTIONS, ber, planned, workers_of
from ._options import JSON, SEED, option
from ._output import print_json, print_table, progress_shown


@click.command(
    params=[
        click.Argument(["schemes"], type=click.Choice(list(SOURCES)), nargs=-1),
        option(
            "--out",
            type=click.Path(file_okay=False, path_type=Path),
            required=True,
            help="The folder for index.html and its data. A second run goes on from that.",
        ),
        option("--quick", is_flag=True, help="Draw fewer channels, for wider intervals."),
        *WORKER_OPTIONS,
        SEED,
        JSON,
    ],
    epilog="Example: gr-ris reproduce qrm ssk --quick --out report",
)
def reproduce(
    schemes: tuple[str, ...],
    out: Path,
    quick: bool,
    jobs: int | None,
    scheduler: str | None,
    seed: int,
    as_json: bool,
) -> None:
    """Measure what the sources of the SCHEMES claim, or of all five, and write a report."""
    chosen = [name for name in SOURCES if name in schemes or not schemes]
    if seed < 0:
        raise ValueError(f"`seed` must be 0 or more, but is {seed}")
    with workers_of(jobs, scheduler) as workers, progress_shown() as show:

        def measure(flags: list[str], path: Path) -> Results:
            scheme, *rest = flags
            sweep, _ = planned(ber.commands[scheme].make_context(scheme, rest))
            sweep.save_to(path)
            sweep.run(workers, lambda share, text: show(share, f"{path.stem}: {text}"))
            return sweep.results

        lab = Lab(measure, out, quick, seed)
        chapters = [SOURCES[name](lab) for name in chosen]
    page, result = report(chapters, lab)
    write_whole(out / "claims.json", (json.dumps(result, indent=1) + "\n").encode())
    write_whole(out / "index.html", page.encode())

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
