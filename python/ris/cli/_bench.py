"""`gr-ris bench`."""

import dataclasses

import click

from .. import _ris
from ..study._bench import run_cases
from ._options import JSON, SEED, option
from ._output import print_json, print_table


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
    cases = run_cases(seed)
    if as_json:
        print_json(
            {"target": _ris.current_target(), "cases": [dataclasses.asdict(c) for c in cases]}
        )
        return
    click.echo(f"One core with {_ris.current_target()}.")
    click.echo("Rates are millions of symbols, or codewords, a second.\n")
    print_table(
        ["case", "rate", "peer", "peer's rate", "ratio"],
        (
            [c.name, f"{c.rate / 1e6:.2f}", c.peer, f"{c.peer_rate / 1e6:.2f}", f"{c.ratio:.1f}"]
            for c in cases
        ),
    )
