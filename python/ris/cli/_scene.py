"""`gr-ris scene`."""

from pathlib import Path
from typing import Any

import click
import numpy as np

from .._commands import as_list
from .._states import kinds_in_words
from ..files import in_hertz, read_scene
from ..plots import plot_floor_plan
from ..scenes import bearing, centres_of
from ._help import Command
from ._options import JSON, output_flag
from ._output import print_json, print_table
from ._surfaces import SCENE

_COLUMNS = {
    "position_m": "position (m)",
    "angle_deg": "angle (degrees)",
    "distance_m": "distance (m)",
}


@click.command(
    cls=Command,
    params=[
        click.Argument(["file"], type=SCENE.type),
        output_flag("--plot", help="Save the floor plan."),
        JSON,
    ],
    epilog="Example: gr-ris scene room.toml --plot room.png",
)
def scene(file: str, plot: Path | None, as_json: bool) -> None:
    """Check a scene file, and list and draw its parts.

    Angles and distances are those from the first surface, in its horizontal plane.
    """
    room = read_scene(file)
    if plot:
        plot_floor_plan(plot, room, f"{Path(file).name}, at {in_hertz(room.frequency)}")
    parts: list[dict[str, Any]] = []
    for name, centre in centres_of(room).items():
        distance, angle, _ = bearing(room.surfaces[0], centre)
        parts.append(
            {
                "name": name,
                "position_m": centre.tolist(),
                "angle_deg": angle,
                "distance_m": distance,
            }
        )
    if as_json:
        print_json({"frequency_hz": room.frequency, "parts": parts})
        return
    rows = (
        [part["name"], *(as_list(np.ravel(part[key]).round(2).tolist()) for key in _COLUMNS)]
        for part in parts
    )
    print_table(["part", *_COLUMNS.values()], rows)
    for k, placed in enumerate(room.surfaces):
        if not placed.surface._is_plain:
            click.echo(f"surfaces[{k}] is {kinds_in_words([placed.surface])}.")
