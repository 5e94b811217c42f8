"""`gr-ris ber`."""

import dataclasses
import functools
from pathlib import Path
from typing import Any

import click

from .. import _ris
from ..study import BerPoint, measure_ber
from ..study._ber import MAX_BITS, MIN_ERRORS
from ..study._numerics import Theory
from ..study._plots import check_plot_path, draw_ber, new_figure, save
from ._options import (
    COUNT,
    JSON,
    NUMBER_LIST,
    OUTPUT_FILE,
    POWER_AND_NOISE,
    SEED,
    as_flags,
    choice,
    given_snrs,
    option,
)
from ._output import print_json, print_table, progress_bar
from ._schemes import SCHEMES, Link

_COUNTING_OPTIONS = [
    option("--frames", type=COUNT, help="Draw just so many channels for each SNR."),
    option("--min-errors", type=COUNT, default=MIN_ERRORS, help="Otherwise end at these errors,"),
    option("--max-bits", type=COUNT, default=MAX_BITS, help="or at these bits."),
    choice("--engine", "kernel flowgraph", "Run the kernels alone, or the GNU Radio blocks."),
    option("--jobs", type=COUNT, help="Threads.  [default: one a core]"),
]
_COLUMNS = {
    "snr_db": ("SNR (dB)", "g"),
    "ber": ("BER", ".3e"),
    "ber_low": ("95% low", ".3e"),
    "ber_high": ("95% high", ".3e"),
    "index_ber": ("index BER", ".3e"),
    "errors": ("errors", "d"),
    "bits": ("bits", "d"),
    "frames": ("frames", "d"),
    "theory": ("theory", ".3e"),
}


@dataclasses.dataclass
class _Result:
    name: str
    link: Link
    theory: Theory | None
    parameters: dict[str, Any]
    seed: int
    points: list[BerPoint] = dataclasses.field(default_factory=list)

    def save_plot(self, path: Path) -> None:
        figure, [axes] = new_figure(1, 1)
        draw_ber(axes, self.points, self._flags(), self.link.snr_definition, self.theory)
        save(figure, path)

    def print(self, as_json: bool) -> None:
        definition, theory = self.link.snr_definition, self.theory
        rows = [dataclasses.asdict(point) for point in self.points]
        if theory:
            rows = [row | {"theory": float(theory.ber(row["snr_db"]))} for row in rows]
        if as_json:
            run = {
                "format": 1,
                "scheme": self.name,
                "parameters": self.parameters,
                "seed": self.seed,
            }
            named = {"theory": theory.name} if theory else {}
            if (draws := self.link.channel.draws) is not None:
                run |= {
                    "channel_draws": draws,
                    "draws_reused": any(p.frames > draws for p in self.points),
                }
            print_json(run | {"snr_definition": definition} | named | {"points": rows})
            return
        click.echo(self._flags())
        click.echo(
            f"SNR is {definition}." + (f" Theory is the {theory.name}.\n" if theory else "\n")
        )
        print_table(
            [_COLUMNS[key][0] for key in rows[0]],
            ([format(value, _COLUMNS[key][1]) for key, value in row.items()] for row in rows),
        )

    def _flags(self) -> str:
        """What to give `gr-ris ber` to repeat the run."""
        return f"{self.name} {as_flags(self.parameters)} --seed {self.seed}"


def _ber(
    name: str,
    snr: list[float] | None,
    power_dbm: list[float] | None,
    noise_dbm: float | None,
    frame_length: int,
    seed: int,
    plot: Path | None,
    as_json: bool,
    **options: Any,
) -> None:
    counting = {str(flag.name): options.pop(str(flag.name)) for flag in _COUNTING_OPTIONS}
    link = SCHEMES[name].link(frame_length, seed, **options)
    if not (snr := given_snrs(snr, power_dbm, noise_dbm)):
        loss_db = SCHEMES[name].path_loss_db(link)
        snr = [
            usual + loss_db for usual in NUMBER_LIST.convert(SCHEMES[name].usual_snr, None, None)
        ]
    for snr_db in snr:
        _ris.noise_power_at(snr_db)
    if plot:
        check_plot_path(plot)

    result = _Result(
        name, link, link.theory, link.parameters | {"frame_length": frame_length}, seed
    )
    try:
        result.theory = sweep(link, snr, result.points, **counting)
        if plot:
            result.save_plot(plot)
    finally:
        # After Ctrl-C or a failed plot, the points that were finished are still worth having.
        if result.points:
            result.print(as_json)


def sweep(link: Link, snr: list[float], points: list[BerPoint], **counting: Any) -> Theory | None:
    """Appends each SNR's point to `points`, under a progress bar. Returns their theory."""
    with progress_bar() as bar:
        task = bar.add_task("", total=len(snr))

        def show(share: float) -> None:
            bar.update(task, completed=len(points) + share)

        for snr_db in snr:
            bar.update(task, description=f"{snr_db:g} dB")
            points.append(measure_ber(link.scheme, link.channel, snr_db, progress=show, **counting))
        if link.theory_beside is None:
            return link.theory
        bar.update(task, description="theory")
        return link.theory_beside(points)


def _command(name: str) -> click.Command:
    flags = SCHEMES[name]
    snr_help = f"In dB, {flags.snr_definition}: 3, or -20,-15, or start:step:end."
    snr_help += f"  [default: {flags.usual_snr}, plus any path loss]"
    return click.Command(
        name,
        callback=functools.partial(_ber, name),
        help=flags.summary,
        epilog=f"Example: gr-ris ber {name} {flags.example}",
        params=[
            option("--snr", type=NUMBER_LIST, help=snr_help),
            *POWER_AND_NOISE,
            *flags.options,
            option(
                "--frame-length",
                type=COUNT,
                default=flags.usual_frame_length,
                help="Symbols for each channel draw.",
            ),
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
