"""`gr-ris clusters`."""

from pathlib import Path
from typing import Any, cast

import click

from .. import _ris
from ..study import _plots
from ._options import COUNT, JSON, OUTPUT_FILE, SEED, as_flags, option
from ._output import print_json, print_table
from ._schemes import SCHEMES


@click.command(
    params=[
        *SCHEMES["kmeans"].options,
        option("--frame", type=COUNT, default=0, help="Which draw of the channel."),
        SEED,
        option("--plot", type=OUTPUT_FILE, help="Save the candidates, clusters and chosen points."),
        JSON,
    ],
    epilog="Example: gr-ris clusters --elements 7 --patterns 8 --plot clusters.png",
)
def clusters(frame: int, seed: int, plot: Path | None, as_json: bool, **options: Any) -> None:
    """Show what K-means index modulation chooses in one frame."""
    link = SCHEMES["kmeans"].link(1, seed, **options)
    state = link.channel.feedback(frame)
    if plot:
        _plots.check_plot_path(plot)
    candidates, members, chosen = cast(_ris.kmeans, link.scheme).candidates(state)
    if plot:
        figure, [axes] = _plots.new_figure(1, 1)
        title = as_flags(link.parameters | {"frame": frame, "seed": seed})
        _plots.draw_clusters(axes, candidates, members, chosen, title)
        _plots.save(figure, plot)

    width = link.scheme.bits_per_symbol
    points = [(f"{k:0{width}b}", point.real, point.imag) for k, point in enumerate(chosen.tolist())]
    if as_json:
        rows = [dict(zip(("bits", "real", "imag"), point, strict=True)) for point in points]
        print_json({"parameters": link.parameters, "seed": seed, "frame": frame, "chosen": rows})
    else:
        print_table(
            ["bits", "real", "imag"], ([bits, f"{re:.4g}", f"{im:.4g}"] for bits, re, im in points)
        )
