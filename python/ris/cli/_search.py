"""`gr-ris search` and `track`, which point a board from measured powers."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import click
import numpy as np

from .._checks import warn_of_idle
from .._parameter import Heading
from .._states import checked_states, grids_of
from ..files import as_hex, surface_to_steer
from ..plots import plot_search, plot_track
from ..search import GOALS, METHODS, Location, board_of, find_pattern, is_virtual
from ..search import track as track_user
from ._help import Command, Flag, under
from ._options import COUNT, JSON, NUMBER, SEED, given, output_flag
from ._output import print_fields, progress_shown
from ._surfaces import ELEMENT_OPTIONS, SCENE, SIZE_OPTIONS, given_elements, given_scene

_PASSED_ON = ("goal", "readings", "method", "seed", "log", "out")
_REHEARSED_READINGS = 1000


METER = Flag(
    "--meter",
    required=True,
    heading="Meter",
    help="The power meter: scpi://HOST:PORT, usrp://ARGS, soapy://ARGS or virtual.",
)
BOARD_OPTIONS = [*SIZE_OPTIONS, *(flag for flag in ELEMENT_OPTIONS if flag.name != "frequency")]
_ROOM_OPTIONS = [
    Flag(
        "--frequency",
        type=NUMBER,
        heading=Heading.SURFACE,
        help="The carrier frequency in hertz.  [required without --scene or --board]",
    ),
    *BOARD_OPTIONS,
    *under(
        Heading.GEOMETRY,
        Flag(
            "--source-angle",
            type=NUMBER,
            help="The source's degrees from the normal. With it, the user is located.",
        ),
        Flag(
            "--source-elevation",
            type=NUMBER,
            help="The source's degrees above the horizontal plane.  [default: 0]",
        ),
        Flag(
            "--distance",
            type=NUMBER,
            help="The source's distance in metres. The user's distance needs it.",
        ),
    ),
    SCENE,
    SEED,
]


def _room(controllers: tuple[str, ...], flags: dict[str, Any]) -> tuple[Any, list[Any], Any]:
    """Returns a tuple of the room, the list of surfaces, and the frequency in hertz.

    The room is the scene if --scene is given. Otherwise it is the same list of surfaces.
    """
    if scene := given_scene(flags):
        return scene, [each.surface for each in scene.surfaces], scene.frequency
    if flags["frequency"] is None and flags["board"] is None:
        raise ValueError("give the `frequency`, or a `scene`")
    size, elements = (flags["rows"], flags["columns"]), given_elements(flags)
    surfaces = [surface_to_steer(*size, board_of(url), **elements) for url in controllers]
    return surfaces, surfaces, flags["frequency"] or surfaces[0].frequency


def _source(flags: dict[str, Any]) -> Location | None:
    if flags["source_angle"] is not None:
        return Location(flags["source_angle"], flags["source_elevation"] or 0, flags["distance"])
    for name in sorted(given(flags).keys() & {"source_elevation", "distance"}):
        raise ValueError(f"`{name}` needs the `source_angle`")
    return None


def _location_fields(places: list[Location] | None, as_json: bool) -> dict[str, Any]:
    if as_json:
        return {"locations": None if places is None else list(map(asdict, places))}
    if not places:
        return {} if places is None else {"user": "not located: the readings show no line of sight"}
    fields = {"user" if k == 0 else f"or_({k + 1})": str(place) for k, place in enumerate(places)}
    if len(places) > 1:
        fields["note"] = (
            f"the readings fit these {len(places)} places alike. One bit leaves a beam's mirror "
            "image, and a pitch over half a wavelength leaves grating lobes"
        )
    return fields


@click.command(
    cls=Command,
    params=[
        *under(
            "Search",
            Flag(
                "--goal", type=click.Choice(GOALS), default="max", help="Raise or null the power."
            ),
            Flag(
                "--method", type=click.Choice(list(METHODS)), default="fit", help="How to search."
            ),
        ),
        METER,
        Flag(
            "--readings",
            type=COUNT,
            heading="Meter",
            help="The most readings to take.  [default: 2 per element]",
        ),
        Flag(
            "--controller",
            multiple=True,
            required=True,
            heading=Heading.SURFACE,
            help="A board's URL. May be repeated.",
        ),
        *_ROOM_OPTIONS,
        output_flag("--log", help="Save each reading as CSV, and go on from that file."),
        output_flag("--out", help="Save the fitted channel as .npz or .mat."),
        output_flag("--plot", help="Save the power against the readings, and the pattern."),
        JSON,
    ],
    epilog="Example: gr-ris search --controller opensourceris://virtual --meter virtual "
    "--frequency 5.5e9 --readings 64",
)
def search(
    controller: tuple[str, ...], meter: str, plot: Path | None, as_json: bool, **flags: Any
) -> None:
    """Find a board's best pattern from power readings alone.

    The pattern with the most or the least received power stays on the board. A virtual board and
    --meter virtual rehearse the search, in a random room or in a --scene.
    """
    room, surfaces, frequency = _room(controller, flags)
    source = _source(flags)
    # The pitch always matters to a virtual meter's simulated room, and to locating the user.
    if flags["pitch"] and not (is_virtual(meter) or source):
        is_used = (flags["method"] == "fit" or flags["out"]) and len(set(flags["pitch"])) > 1
        reason = "only the fit `method` and `out` use it, and only its ratio of ACROSS to DOWN"
        warn_of_idle(reason, pitch=not is_used)
    options = {name: flags[name] for name in _PASSED_ON}
    try:
        with progress_shown() as show:
            result = find_pattern(
                controller, meter, frequency, surface=room, source=source, progress=show, **options
            )
    except KeyboardInterrupt:
        if not flags["log"]:
            raise
        raise RuntimeError(f"interrupted: the same command goes on from {flags['log']}") from None
    if plot:
        plot_search(plot, result, surfaces, flags["goal"])

    names = ("readings", "before_db", "after_db", "gain_db", "loss_db", "direct_db")
    fields = {name: getattr(result, name) for name in names}
    fields["pattern_hex"] = as_hex(result.states, len(checked_states(surfaces[0])))
    if as_json:
        fields = {name: flags[name] for name in ("goal", "method")} | fields
        fields |= {"states": grids_of(result.states, surfaces), "notices": result.notices}
    print_fields(fields | _location_fields(result.locations, as_json), as_json)


@click.command(
    cls=Command,
    params=[
        METER,
        Flag(
            "--readings",
            type=COUNT,
            heading="Meter",
            help=f"End after so many.  [default: at Ctrl-C, or {_REHEARSED_READINGS} with the "
            f"virtual meter]",
        ),
        Flag("--controller", required=True, heading=Heading.SURFACE, help="The board's URL."),
        *_ROOM_OPTIONS,
        output_flag("--plot", help="Save the power and the user's direction against the readings."),
        JSON,
    ],
    epilog="Example: gr-ris track --controller virtual --board openris --meter 'virtual?walk=0.1' "
    "--frequency 3.5e9 --source-angle 30 --distance 3",
)
def track(controller: str, meter: str, plot: Path | None, as_json: bool, **flags: Any) -> None:
    """Find a user from power readings, and keep the beam there.

    It needs a line of sight, and finds the user again after a blockage. With --meter
    'virtual?walk=0.1', a simulated user walks 0.1 degrees in each reading.
    """
    room, surfaces, frequency = _room((controller,), flags)
    readings = flags["readings"]
    options = {"source": _source(flags), "seed": flags["seed"]}
    options["readings"] = (
        _REHEARSED_READINGS if readings is None and is_virtual(meter) else readings
    )
    with progress_shown() as show:
        result = track_user(controller, meter, frequency, surface=room, progress=show, **options)
    if plot:
        plot_track(plot, result)

    followed = result.powers_db[
        np.isin(result.purposes, ["follow"]) & np.isfinite(result.powers_db)
    ]
    fields: dict[str, Any] = {
        "readings": result.readings,
        "found_after": result.found_at[0] if result.found_at else None,
        "times_lost": len(result.found_at) - result.is_following,
        "is_following": result.is_following,
        "mean_db": float(followed.mean()) if len(followed) else None,
        "loss_db": result.loss_db,
        "pattern_hex": as_hex(result.states, len(checked_states(surfaces[0]))),
    }
    if as_json:
        fields |= {"states": grids_of(result.states, surfaces), "notices": result.notices}
        fields["powers_db"] = [None if np.isnan(x) else x for x in result.powers_db.tolist()]
        fields["path"] = [
            {"reading": k} | _location_fields(x, True) for k, x in result.path.items()
        ]
    fields |= _location_fields(result.locations, as_json)
    if result.path and not (result.is_following or as_json):
        latest = max(result.path)
        places = " or at ".join(map(str, result.path[latest]))
        fields["user"] = f"lost, and last seen in reading {latest} at {places}"
    print_fields(fields, as_json)
    if not result.found_at:
        raise RuntimeError(f"no user was found in {result.readings} `readings`")
