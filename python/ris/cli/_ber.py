"""`gr-ris ber`."""

import contextlib
import functools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from ..study import plot_results
from ..study._ber import MAX_BITS, MIN_ERRORS, Counting
from ..study._cluster import Cluster, connected
from ..study._curve_plots import check_series
from ..study._plots import check_plot_path
from ..study._sweep import Sweep, grid_of
from ..study._workers import Threads, Workers
from ._options import (
    COUNT,
    JSON,
    NUMBER,
    NUMBER_LIST,
    OUTPUT_FILE,
    POWER_AND_NOISE,
    SEED,
    as_flags,
    choice,
    given_snrs,
    option,
)
from ._output import progress_shown
from ._results import print_results
from ._schemes import SCHEMES
from ._vary import as_list, as_vary_flags, parse_vary, varied_link

WORKER_OPTIONS = [
    option("--jobs", type=COUNT, help="Threads.  [default: one a core]"),
    option("--scheduler", metavar="ADDRESS", help="Or a Dask scheduler, such as tcp://HOST:8786."),
]
_SWEEP_OPTIONS = [
    option(
        "--vary",
        multiple=True,
        metavar="NAME=LIST",
        help="A curve for each value of a flag above, such as seed=1,2. Repeat it for a grid.",
    ),
    option("--target-ber", type=NUMBER, help="Find the SNR at which each curve has this rate."),
    option("--frames", type=COUNT, help="Draw just so many channels for each SNR."),
    option("--min-errors", type=COUNT, default=MIN_ERRORS, help="Otherwise end at these errors,"),
    option("--max-bits", type=COUNT, default=MAX_BITS, help="or at these bits."),
    option("--theory-frames", type=COUNT, help="Draws that theory averages. 0 leaves it out."),
    choice("--engine", "kernel flowgraph", "Run the kernels alone, or the GNU Radio blocks."),
]


@contextlib.contextmanager
def workers_of(jobs: int | None, scheduler: str | None) -> Iterator[Workers]:
    if scheduler is None:
        yield Threads(jobs)
    elif jobs is not None:
        raise ValueError("`jobs` and `scheduler` cannot be given together")
    else:
        with connected(scheduler) as client:
            yield Cluster(client)


def planned(context: click.Context) -> tuple[Sweep, str]:
    """The sweep that a command line describes, and the flags that repeat its links."""
    name, given = str(context.command.name), context.params
    flags = _link_options(name)
    vary = parse_vary(given["vary"], flags)
    for varied in vary:
        if context.get_parameter_source(varied) is not ParameterSource.DEFAULT:
            raise ValueError(f"give `{varied}` alone or in `vary`, not both")
    fixed = {str(flag.name): given[str(flag.name)] for flag in flags}
    maker = functools.partial(varied_link, name, fixed, Path.cwd())

    snr = given_snrs(given["snr"], given["power_dbm"], given["noise_dbm"]) or []
    if not snr and given["target_ber"] is None:
        losses = {SCHEMES[name].path_loss_db(maker(**varied)) for varied in grid_of(vary)}
        usual = NUMBER_LIST.convert(SCHEMES[name].usual_snr, None, None)
        snr = sorted({snr_db + loss_db for snr_db in usual for loss_db in losses})
    counting = Counting(given["frames"], given["min_errors"], given["max_bits"], given["engine"])
    sweep = Sweep(maker, vary, snr, given["target_ber"], counting, given["theory_frames"])

    shared = sweep.results.parameters | ({} if "seed" in vary else {"seed": given["seed"]})
    links = " ".join([name, as_flags(shared), *as_vary_flags(vary)])
    ends = ("min_errors", "max_bits") if given["frames"] is None else ("frames",)
    counts = {"snr": as_list(snr) or None} | {
        key: given[key] for key in ("target_ber", *ends, "theory_frames")
    }
    sweep.results.command = f"gr-ris ber {links} {as_flags(counts)}"
    return sweep, links


def _ber(
    jobs: int | None,
    scheduler: str | None,
    out: Path | None,
    plot: Path | None,
    as_json: bool,
    **_sweep_flags: Any,
) -> None:
    context = click.get_current_context()
    sweep, links = planned(context)
    if plot:
        check_plot_path(plot)
        check_series(sweep.results, to_target=context.params["target_ber"] is not None)
    if out:
        sweep.save_to(out)
    try:
        with workers_of(jobs, scheduler) as workers, progress_shown() as show:
            sweep.run(workers, show)
        if plot:
            plot_results(sweep.results, plot, title=links)
    finally:
        # After Ctrl-C or a failure, the points that were finished are still worth having.
        if any(curve.points or curve.crossing for curve in sweep.results.curves):
            print_results(sweep.results, links, as_json)


def _link_options(name: str) -> list[click.Option]:
    frame_length = option(
        "--frame-length",
        type=COUNT,
        default=SCHEMES[name].usual_frame_length,
        help="Symbols for each channel draw.",
    )
    return [*SCHEMES[name].options, frame_length, SEED]


def _command(name: str) -> click.Command:
    flags = SCHEMES[name]
    snr_help = f"In dB, {flags.snr_definition}: 3, or -20,-15, or start:step:end."
    snr_help += f"  [default: {flags.usual_snr}, plus any path loss]"
    return click.Command(
        name,
        callback=_ber,
        help=flags.summary,
        epilog=f"Example: gr-ris ber {name} {flags.example}",
        params=[
            option("--snr", type=NUMBER_LIST, help=snr_help),
            *POWER_AND_NOISE,
            *_link_options(name),
            *_SWEEP_OPTIONS,
            *WORKER_OPTIONS,
            option(
                "--out", type=OUTPUT_FILE, help="Save as JSON, CSV or MAT, and go on from there."
            ),
            option("--plot", type=OUTPUT_FILE, help="Save the curves as PNG, PDF or SVG."),
            JSON,
        ],
    )


ber = click.Group(
    "ber",
    [_command(name) for name in SCHEMES],
    help="Measure a scheme's bit error rate against SNR, or any other parameter.",
    subcommand_metavar="SCHEME [FLAGS]...",
    no_args_is_help=False,
    epilog="Example: gr-ris ber qrm --snr -20:2:-10 --plot qrm.png",
)
