"""`gr-ris ber` and `gr-ris plot`."""

import dataclasses
import functools
from pathlib import Path
from typing import Any

import click

from .._commands import as_list
from .._parameter import settings_of
from ..plots import check_series, plot_results
from ..schemes import Description, Levels
from ..sweep import (
    MAX_BITS,
    MIN_ERRORS,
    BitErrors,
    named_sweep,
    read_results,
    saved_paths,
    state_path,
    swept_settings,
    workers_of,
)
from ._file_flags import Input, Output, Text
from ._help import Command, Flag, under
from ._options import (
    COUNT,
    JSON,
    NUMBER,
    WORKER_OPTIONS,
    flags_for,
    given,
    output_flag,
    parse_vary,
    varied_files,
)
from ._output import progress_shown
from ._results import print_results
from ._scheme_group import scheme_group

_ENGINES = click.Choice(["kernel", "flowgraph"])
_SWEEP = "Sweep"
_SWEEP_OPTIONS = [
    *under(
        _SWEEP,
        Flag(
            "--target-ber", type=NUMBER, help="Find the SNR at which each curve reaches this BER."
        ),
        Flag("--frames", type=COUNT, help="Simulate exactly this many frames per SNR."),
        Flag("--min-errors", type=COUNT, default=MIN_ERRORS, help="Bit errors that end a point."),
        Flag("--max-bits", type=COUNT, default=MAX_BITS, help="The most bits sent per point."),
        Flag("--theory-frames", type=COUNT, help="Channel draws for the theory curve. 0 omits it."),
        Flag("--engine", type=_ENGINES, default="kernel", help="Run the kernels or a flowgraph."),
    ),
    *WORKER_OPTIONS,
    output_flag(
        "--out",
        type=Output(saved_paths, dir_okay=False),
        help="Save as JSON, CSV or MAT, and resume from that file.",
    ),
    output_flag("--plot", help="Save the curves as PNG, PDF or SVG."),
    JSON,
]


def _ber(scheme: str, link_options: list[Flag], /, **flags: Any) -> None:
    target_ber, picture = flags["target_ber"], flags["plot"]
    levels = Levels(snr=flags["snr"], power_dbm=flags["power_dbm"], noise_dbm=flags["noise_dbm"])
    sweep, links = named_sweep(
        scheme,
        given({str(flag.name): flags[str(flag.name)] for flag in link_options}),
        parse_vary(flags["vary"], link_options),
        levels,
        target_ber,
        BitErrors(flags["frames"], flags["min_errors"], flags["max_bits"], flags["engine"]),
        flags["theory_frames"],
        flags["out"],
    )
    if picture:
        check_series(sweep.results, to_target=target_ber is not None)
    try:
        with workers_of(flags["jobs"], flags["scheduler"]) as workers, progress_shown() as show:
            sweep.run(workers, show)
        if picture:
            plot_results(sweep.results, picture, title=links)
    finally:
        # After Ctrl-C or a failure, the points that were finished are still worth having.
        if any(curve.points or curve.crossing for curve in sweep.results.curves):
            print_results(sweep.results, links, sweep.readings, flags["as_json"])


def _subcommand(description: Description) -> click.Command:
    link_options = flags_for(swept_settings(description))
    snr, *powers = settings_of(Levels)
    snr_help = (
        f"The SNRs in dB, as {description.snr_definition}: 3, or -20,-15, or start:step:end.  "
        f"[default: {as_list(description.sweep_snrs_db)}, plus any path loss, or a scene's own]"
    )
    levels = flags_for([dataclasses.replace(snr, help=snr_help), *powers])
    vary = Flag(
        "--vary",
        type=Text(functools.partial(varied_files, link_options)),
        multiple=True,
        metavar="NAME=LIST",
        heading=_SWEEP,
        help="Measure one curve per value of a flag, as in seed=1,2. Repeat it for a grid. It "
        "takes --seed, the flags of the scheme, surface, channel and geometry except --snr and the "
        "powers, and any key of a --scene, as in users[0].position.y=0:1:4.",
    )
    return Command(
        description.name,
        callback=functools.partial(_ber, description.name, link_options),
        epilog=f"Example: gr-ris ber {description.name} {description.example}",
        params=[vary, *_SWEEP_OPTIONS, *levels, *link_options],
    )


ber = scheme_group(
    "ber",
    _subcommand,
    "Measure the bit error rate against SNR or any other parameter.",
    "--snr -20:2:-10 --plot qrm.png",
)


@click.command(
    cls=Command,
    params=[
        click.Argument(
            ["files"], type=Input(lambda path: [path, state_path(path)]), nargs=-1, required=True
        ),
        *under(
            "Plot",
            Flag(
                "--label",
                type=Text(),
                multiple=True,
                help="A curve's name.  [default: its distinct settings]",
            ),
            Flag("--title", type=Text(), default="", show_default=False, help="The plot's title."),
        ),
        output_flag("--out", "--plot", required=True, help="Save as PNG, PDF or SVG."),
    ],
    epilog="Example: gr-ris plot qrm.json ssk.json --out both.pdf",
)
def plot(files: tuple[str, ...], out: Path, label: tuple[str, ...], title: str) -> None:
    """Plot the results that a sweep saved."""
    plot_results([read_results(file) for file in files], out, labels=label or None, title=title)
