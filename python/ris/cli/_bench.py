"""`gr-ris bench`."""

import dataclasses

import click

from .. import _ris
from ._help import Command, Flag
from ._options import JSON, SEED
from ._output import print_json, print_table, progress_bar


@click.command(
    cls=Command,
    params=[
        Flag(
            "--target",
            heading="Benchmark",
            help="An instruction set, such as AVX2.  [default: the CPU's best]",
        ),
        SEED,
        JSON,
    ],
    epilog="Example: gr-ris bench --target AVX2",
)
def bench(target: str | None, seed: int, as_json: bool) -> None:
    """Benchmark gr-ris against stock blocks and NumPy, on one core."""
    from ..bench import run_cases  # The import is slow, so only this command does it.

    if target is not None:
        _ris.use_target(target)
    with progress_bar() as bar:
        cases = list(bar.track(run_cases(seed), description="timing"))
    if as_json:
        print_json({"target": _ris.current_target(), "cases": list(map(dataclasses.asdict, cases))})
        return
    click.echo(f"One core with {_ris.current_target()}. Rates are in millions a second.")
    click.echo("No block can be faster than the same flowgraph with a block that only copies.\n")
    rows = []
    for case in cases:
        rates = (case.rate, case.copy_rate, case.peer_rate)
        ours, copying, theirs = ("" if rate is None else f"{rate / 1e6:.3g}" for rate in rates)
        rows.append([case.name, case.unit, ours, copying, case.peer, theirs, f"{case.ratio:.1f}"])
    print_table(["case", "of", "rate", "copying", "peer", "peer's rate", "ratio"], rows)
