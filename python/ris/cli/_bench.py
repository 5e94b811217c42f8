"""`gr-ris bench`."""

import dataclasses

import click

from .. import _ris
from ..study._bench import run_cases
from ._options import JSON, SEED, option
from ._output import print_json, print_table, progress_bar


@click.command(
    params=[
        option("--target", help="An instruction set, such as AVX2.  [default: the CPU's best]"),
        SEED,
        JSON,
    ],
    epilog="Example: gr-ris bench --target AVX2",
)
def bench(target: str | None, seed: int, as_json: bool) -> None:
    """Time gr-ris beside its peers, on one core."""
    if target is not None:
        _ris.use_target(target)
    with progress_bar() as bar:
        cases = list(bar.track(run_cases(seed), description="timing"))
    if as_json:
        print_json(
            {"target": _ris.current_target(), "cases": [dataclasses.asdict(c) for c in cases]}
        )
        return
    click.echo(f"One core with {_ris.current_target()}.")
    click.echo("Rates are in millions a second. A flowgraph that only copies limits a block's.\n")
    print_table(
        ["case", "of", "rate", "copying", "peer", "peer's rate", "ratio"],
        (
            [
                c.name,
                c.unit,
                _millions(c.rate),
                _millions(c.copy_rate),
                c.peer,
                _millions(c.peer_rate),
                f"{c.ratio:.1f}",
            ]
            for c in cases
        ),
    )


def _millions(rate: float | None) -> str:
    return "" if rate is None else f"{rate / 1e6:.3g}"
