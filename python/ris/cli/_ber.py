"""`gr-ris ber` and `gr-ris plot`."""

import functools
from pathlib import Path
from typing import Any

import click

from .._commands import as_list
from ..plots._curves import check_series, plot_results
from ..plots._figures import check_plot_path
from ..schemes import Description
from ..schemes._description import given_snrs
from ..sweep._ber import MAX_BITS, MIN_ERRORS, Counting
from ..sweep._cluster import workers_of
from ..sweep._named_sweep import link_parameters, named_sweep
from ..sweep._results_file import read_results
from ._options import (
    COUNT,
    INPUT_FILE,
    JSON,
    NUMBER,
    NUMBER_LIST,
    OUTPUT_FILE,
    WORKER_OPTIONS,
    given,
    option,
    options_for,
    parse_vary,
)
from ._output import progress_shown
from ._results import print_results
from ._scheme_group import scheme_group

_ENGINES = click.Choice(["kernel", "flowgraph"])
_SWEEP_OPTIONS = [
    option("--power-dbm", type=NUMBER_LIST, help="The transmit powers, in place of --snr."),
    option("--noise-dbm", type=NUMBER, help="The receiver's noise power, for --power-dbm."),
    option(
        "--vary",
        multiple=True,
        metavar="NAME=LIST",
        help="Measure one curve per value of a flag above, as in seed=1,2. Repeat for a grid.",
    ),
    option("--target-ber", type=NUMBER, help="Find the SNR at which each curve reaches this BER."),
    option("--frames", type=COUNT, help="Simulate exactly this many frames per SNR."),
    option("--min-errors", type=COUNT, default=MIN_ERRORS, help="Bit errors that end a point."),
    option("--max-bits", type=COUNT, default=MAX_BITS, help="The most bits sent per point."),
    option("--theory-frames", type=COUNT, help="Channel draws for the theory curve. 0 omits it."),
    option("--engine", type=_ENGINES, default="kernel", help="Run the kernels or a flowgraph."),
    *WORKER_OPTIONS,
    option("--out", type=OUTPUT_FILE, help="Save as JSON, CSV or MAT, and resume from that file."),
    option("--plot", type=OUTPUT_FILE, help="Save the curves as PNG, PDF or SVG."),
    JSON,
]


def _ber(scheme: str, link_options: list[click.Option], /, **flags: Any) -> None:
    target_ber, picture = flags["target_ber"], flags["plot"]
    sweep, links = named_sweep(
        scheme,
        given({str(flag.name): flags[str(flag.name)] for flag in link_options}),
        parse_vary(flags["vary"], link_options),
        given_snrs(flags["snr"], flags["power_dbm"], flags["noise_dbm"]),
        target_ber,
        Counting(flags["frames"], flags["min_errors"], flags["max_bits"], flags["engine"]),
        flags["theory_frames"],
    )
    if picture:
        check_plot_path(picture)
        check_series(sweep.results, to_target=target_ber is not None)
    if flags["out"]:
        sweep.save_to(flags["out"])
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
    link_options = options_for(link_parameters(description))
    snr_help = (
        f"In dB, as {description.snr_definition}: 3, or -20,-15, or start:step:end.  "
        f"[default: {as_list(description.sweep_snrs_db)}, plus any path loss]"
    )
    return click.Command(
        description.name,
        callback=functools.partial(_ber, description.name, link_options),
        help=description.summary,
        epilog=f"Example: gr-ris ber {description.name} {description.example}",
        params=[*link_options, option("--snr", type=NUMBER_LIST, help=snr_help), *_SWEEP_OPTIONS],
    )


ber = scheme_group(
    "ber",
    _subcommand,
    "Measure a scheme's bit error rate against SNR, or any other parameter.",
    "--snr -20:2:-10 --plot qrm.png",
)


@click.command(
    params=[
        click.Argument(["files"], type=INPUT_FILE, nargs=-1, required=True),
        option("--out", "--plot", type=OUTPUT_FILE, required=True, help="Save as PNG, PDF or SVG."),
        option("--label", multiple=True, help="A curve's name.  [default: its distinct settings]"),
        option("--title", default="", show_default=False, help="The plot's title."),
    ],
    epilog="Example: gr-ris plot qrm.json ssk.json --out both.pdf",
)
def plot(files: tuple[str, ...], out: Path, label: tuple[str, ...], title: str) -> None:
    """Overlay results that `gr-ris ber` saved."""
    plot_results([read_results(file) for file in files], out, labels=label or None, title=title)
