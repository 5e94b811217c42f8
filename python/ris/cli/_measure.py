"""`gr-ris measure`, which measures the power of a board's patterns over frequency and position."""

from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, urlsplit

import click
import numpy as np

from .. import _ris
from .._checks import warn_of_idle
from .._parameter import Heading
from .._states import checked_states
from ..beams import check_beam_size, steered
from ..files import board, surface_to_steer
from ..plots import plot_campaign
from ..scenes import Scene, scene_at_angles
from ..search import board_of, campaign_files, is_virtual
from ..search import measure as measure_campaign
from ._file_flags import Output
from ._help import Command, Flag, under
from ._options import COUNT, INPUT_FILE, JSON, NUMBER_LIST, SEED, given, given_of, output_flag
from ._output import print_fields, progress_shown
from ._search import BOARD_OPTIONS, METER
from ._surfaces import (
    PLACE_OPTIONS,
    SCENE,
    given_scene,
)

_REHEARSED_USER_DEG = 30


@click.command(
    cls=Command,
    params=[
        *under(
            "Campaign",
            Flag("--patterns", type=INPUT_FILE, help="Read each pattern in this file."),
            Flag("--random", type=COUNT, help="Read this many random patterns."),
            Flag(
                "--positioner",
                help="A turntable or a slide: scpi://HOST:PORT?move=COMMAND, or virtual.",
            ),
            Flag("--positions", type=NUMBER_LIST, help="Its positions, in degrees or metres."),
        ),
        METER,
        Flag(
            "--frequency",
            "frequencies",
            type=NUMBER_LIST,
            heading=Heading.SURFACE,
            help="The frequencies in hertz, as in 5.4e9:5e7:5.6e9.  [default: the board's]",
        ),
        *under(
            Heading.GEOMETRY,
            Flag(
                "--target-angle",
                type=NUMBER_LIST,
                help="Read the beams that are steered to these angles.",
            ),
            Flag(
                "--target-elevation",
                type=NUMBER_LIST,
                help="Steer to each angle at each of these elevations.  [default: 0]",
            ),
        ),
        Flag("--controller", required=True, heading=Heading.SURFACE, help="The board's URL."),
        *BOARD_OPTIONS,
        *PLACE_OPTIONS,
        SCENE,
        SEED,
        output_flag(
            "--out",
            type=Output(campaign_files, dir_okay=False),
            required=True,
            help="Save each reading as CSV, and go on from that file. With .npz or .mat, save "
            "arrays too.",
        ),
        output_flag("--plot", help="Save the beams."),
        JSON,
    ],
    epilog="Example: gr-ris measure --controller virtual --board openris --meter virtual "
    "--frequency 3.5e9 "
    "--target-angle -30,10,45 --positioner virtual --positions -80:2:80 --out beams.csv --plot "
    "beams.png",
)
def measure(
    controller: str,
    meter: str,
    frequencies: list[float] | None,
    out: Path,
    plot: Path | None,
    as_json: bool,
    **flags: Any,
) -> None:
    """Read every pattern at every frequency and position.

    The patterns come from --patterns, --target-angle or --random. Beams are designed for the
    frequency that is nearest to the board's own, or else for the first.
    """
    if sum(flags[name] is not None for name in ("patterns", "random", "target_angle")) != 1:
        raise ValueError("give just one of `patterns`, `target_angle` and `random`")
    if flags["target_elevation"] and not flags["target_angle"]:
        raise ValueError("`target_elevation` needs a `target_angle`")
    room, targets = _campaign_room(controller, meter, frequencies, flags)
    frequencies = frequencies or [room.frequency]
    patterns = flags["random"] if flags["patterns"] is None else flags["patterns"]
    if targets:
        beams = _scene_of(room.surface if isinstance(room, Scene) else room, flags, targets)
        check_beam_size(beams, ())
        patterns = [each.states for each in steered(beams, shared=False, plane_wave=False)]
    if not is_virtual(meter):
        warn_of_idle(
            "no pattern is random", seed=flags["random"] is None and "seed" in given(flags)
        )
    options = {
        "positioner": flags["positioner"],
        "positions": flags["positions"] or (),
        "seed": flags["seed"],
    }
    try:
        with progress_shown() as show:
            campaign = measure_campaign(
                controller,
                meter,
                patterns,
                frequencies,
                surface=room,
                targets=targets,
                out=out,
                progress=show,
                **options,
            )
    except KeyboardInterrupt:
        raise RuntimeError(
            f"interrupted: the same command goes on from {campaign_files(out)[0]}"
        ) from None
    if plot:
        plot_campaign(plot, campaign)

    powers = campaign.power_db
    fields: dict[str, Any] = dict(
        zip(("patterns", "frequencies", "positions"), powers.shape, strict=True)
    )
    fields |= {"readings": powers.size, "resumed": campaign.resumed}
    fields |= {
        "weakest_db": round(float(powers.min()), 4),
        "strongest_db": round(float(powers.max()), 4),
    }
    print_fields(fields | ({"notices": campaign.notices} if as_json else {}), as_json)


def _campaign_room(
    controller: str, meter: str, frequencies: list[float] | None, flags: dict[str, Any]
) -> tuple[Any, dict[str, Any]]:
    """Returns the surface to measure, and the grid of target angles to steer to.

    A whole scene is returned in place of the surface if --scene is given, or if the virtual meter
    needs one to simulate.
    """
    if scene := given_scene(flags):
        return scene, {}
    elements = given_of(BOARD_OPTIONS, flags)
    size = elements.pop("rows", None), elements.pop("columns", None)
    name = board_of(controller)
    own = board(known).frequency if (known := elements.get("board") or name) else None
    if not (frequencies or own):
        raise ValueError("give the `frequency`, a `board` or a `scene`")
    frequency = min(frequencies, key=lambda x: abs(x - (own or x))) if frequencies else own
    surface = surface_to_steer(*size, name, frequency=frequency, **elements)
    checked_states(surface)
    targets = {}
    if flags["target_angle"]:
        angles, elevations = np.meshgrid(flags["target_angle"], flags["target_elevation"] or [0])
        targets = {"target_deg": angles.ravel()}
        targets |= {"target_elevation_deg": elevations.ravel()} if flags["target_elevation"] else {}
    if is_virtual(meter) and not parse_qs(urlsplit(meter).query).keys() & {"scene", "direct"}:
        return _scene_of(surface, flags, {"target_deg": [_REHEARSED_USER_DEG]}), targets
    idle = [
        "antenna_gain",
        *([] if targets else ["source_angle", "source_elevation", "distance", "pitch"]),
    ]
    warn_of_idle(
        "only steering and a rehearsal use the geometry",
        **{name: name in given(flags) for name in idle},
    )
    return surface, targets


def _scene_of(surface: _ris.surface, flags: dict[str, Any], targets: dict[str, Any]) -> Scene:
    return scene_at_angles(
        surface,
        flags["source_angle"],
        targets["target_deg"],
        flags["distance"],
        flags["antenna_gain"],
        source_elevation_deg=flags["source_elevation"],
        target_elevation_deg=targets.get("target_elevation_deg", 0),
    )
