"""`gr-ris ber`."""

import dataclasses
import functools
from pathlib import Path
from typing import Any

import click

from .. import _ris
from ..study import BerPoint, measure_ber
from ..study._ber import MAX_BITS, MIN_ERRORS
from ._options import COUNT, JSON, NUMBER_LIST, OUTPUT_FILE, SEED, choice, option
from ._output import print_json, print_table, progress_bar
from ._schemes import SCHEMES, Link

_COUNTING_OPTIONS = [
    option("--frames", type=COUNT, help="Draw just so many channels for each SNR."),
    option("--min-errors", type=COUNT, default=MIN_ERRORS, help="Otherwise end at these errors,"),
    option("--max-bits", type=COUNT, default=MAX_BITS, help="or at these bits."),
    choice("--engine", "kernel flowgraph", "Run the kernels alone, or the GNU Radio blocks."),
    option("--jobs", type=COUNT, help="Threads.  [default: one a core]"),
]


def _ber(
    name: str,
    snr: list[float],
    frame_length: int,
    seed: int,
    plot: Path | None,
    as_json: bool,
    **options: Any,
) -> None:
    counting = {str(flag.name): options.pop(str(flag.name)) for flag in _COUNTING_OPTIONS}
    link = SCHEMES[name].build(frame_length, seed, **options)
    for snr_db in snr:
        _ris.noise_power_at(snr_db)
    if plot:
        from ..study import _plots  # Matplotlib takes half a second to load.

        _plots.check_plot_path(plot)

    parameters = link.parameters | {"frame_length": frame_length}
    definition = SCHEMES[name].snr_definition
    title = " ".join([name, *_as_flags(parameters)])
    points: list[BerPoint] = []
    try:
        sweep(link, snr, points, **counting)
    finally:
        # After Ctrl-C, the points that were finished are still worth having.
        if points and as_json:
            print_json(
                {
                    "format": 1,
                    "scheme": name,
                    "parameters": parameters,
                    "seed": seed,
                    "snr_definition": definition,
                    "points": [dataclasses.asdict(point) for point in points],
                }
            )
        elif points:
            click.echo(f"{title} --seed {seed}\nSNR is {definition}.\n")
            _print_points(points)
    if plot:
        figure, [axes] = _plots.new_figure(1)
        _plots.draw_ber(axes, points, title, definition)
        _plots.save(figure, plot)


def sweep(link: Link, snr: list[float], points: list[BerPoint], **counting: Any) -> None:
    """Appends each SNR's point to `points`, under a progress bar."""
    with progress_bar() as bar:
        task = bar.add_task("", total=len(snr))

        def show(share: float) -> None:
            bar.update(task, completed=len(points) + share)

        for snr_db in snr:
            bar.update(task, description=f"{snr_db:g} dB")
            points.append(measure_ber(link.scheme, link.channel, snr_db, progress=show, **counting))


def _as_flags(parameters: dict[str, Any]) -> list[str]:
    return [
        f"--{name.replace('_', '-')} {value}"
        for name, value in parameters.items()
        if value is not None
    ]


def _print_points(points: list[BerPoint]) -> None:
    print_table(
        ["SNR (dB)", "BER", "95% low", "95% high", "index BER", "errors", "bits", "frames"],
        (
            [
                f"{point.snr_db:g}",
                *(f"{x:.3e}" for x in (point.ber, point.ber_low, point.ber_high, point.index_ber)),
                *map(str, (point.errors, point.bits, point.frames)),
            ]
            for point in points
        ),
    )


def _command(name: str) -> click.Command:
    flags = SCHEMES[name]
    snr_help = f"In dB, {flags.snr_definition}: 3, or -20,-15, or start:step:end."
    return click.Command(
        name,
        callback=functools.partial(_ber, name),
        help=flags.summary,
        epilog=f"Example: gr-ris ber {name} {flags.example}",
        params=[
            option("--snr", type=NUMBER_LIST, default=flags.usual_snr, help=snr_help),
            *flags.options,
            option("--frame-length", type=COUNT, default=64, help="Symbols for each channel draw."),
            *_COUNTING_OPTIONS,
            SEED,
            option("--plot", type=OUTPUT_FILE, help="Save the curve as PNG, PDF or SVG."),
            JSON,
        ],
    )


ber = click.Group(
    "ber",
    [_command(name) for name in SCHEMES],
    help="Measure a scheme's bit error rate against SNR.",
    subcommand_metavar="SCHEME [FLAGS]...",
    no_args_is_help=False,
    epilog="Example: gr-ris ber qrm --snr -20:2:-10 --plot qrm.png",
)
