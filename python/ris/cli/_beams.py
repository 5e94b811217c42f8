"""`gr-ris beam` and `coverage`, which show where a surface sends its power."""

from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import click
import numpy as np

from .._checks import check_range, warn_of_idle
from .._numerics import Floats
from .._parameter import Heading
from .._states import States, checked_states, grids_of
from .._text import listed
from ..beams import (
    Beam,
    beams_of,
    check_beam_size,
    floor_grid,
    gains_db_at,
    given_patterns,
    map_coverage,
    offset_to,
    steered,
    target_angles,
)
from ..files import COLUMN, as_hex, in_hertz, surface_to_steer
from ..hardware import driver_class, open_driver
from ..optimizer import Configuration
from ..plots import plot_beams, plot_coverage
from ..rates import covering_pattern
from ..scenes import PathModel, Paths, Scene, floor_of, in_line_of_sight, scene_at_angles
from ._help import Command, Flag, under
from ._options import COUNT, INPUT_FILE, JSON, NUMBER, NUMBER_LIST, given, output_flag
from ._output import print_json, print_table
from ._surfaces import (
    ELEMENT_OPTIONS,
    PLACE_OPTIONS,
    SCENE,
    SIZE_OPTIONS,
    given_elements,
    given_scene,
)

_STEERING = "Steering"
_SHARED_OPTIONS = [
    *under(
        _STEERING,
        Flag("--plane-wave", is_flag=True, help="Steer for the far field, and do not focus."),
        Flag(
            "--pattern",
            type=INPUT_FILE,
            metavar="HEX|FILE",
            help="Hold this pattern, or each in this file, and do not steer.",
        ),
        Flag(
            "--pattern-index",
            type=COUNT,
            help="Take only this one of the file's patterns, counting from 0.",
        ),
        Flag(
            "--evaluate-at", type=NUMBER, metavar="HZ", help="Give the gains at another frequency."
        ),
    ),
    *SIZE_OPTIONS,
    *ELEMENT_OPTIONS,
    Flag(
        "--target-angle",
        type=NUMBER_LIST,
        default="30",
        heading=Heading.GEOMETRY,
        help="The angles to steer to, in degrees from the normal.",
    ),
    Flag(
        "--target-elevation",
        type=NUMBER_LIST,
        default="0",
        heading=Heading.GEOMETRY,
        help="Degrees above the horizontal plane, for all targets or for each.",
    ),
    *PLACE_OPTIONS,
    SCENE,
]


def _scene(flags: dict[str, Any], board: str | None = None, **others: Any) -> Scene:
    if not (scene := given_scene(flags)):
        surface = surface_to_steer(flags["rows"], flags["columns"], board, **given_elements(flags))
        places = (
            flags[name] for name in ("source_angle", "target_angle", "distance", "antenna_gain")
        )
        others |= {
            f"{end}_elevation_deg": flags[f"{end}_elevation"] for end in ("source", "target")
        }
        scene = scene_at_angles(surface, *places, **others)
    check_beam_size(scene, flags.get("angles", ()))
    return in_line_of_sight(scene)


def _patterns(scene: Scene, flags: dict[str, Any], shared: bool) -> list[Configuration]:
    index = flags["pattern_index"]
    if flags["pattern"] is None:
        warn_of_idle("there is no `pattern`", pattern_index=index is not None)
        return steered(scene, shared=shared, plane_wave=flags["plane_wave"])
    for name in given(flags).keys() & {"plane_wave", "one_pattern"}:
        raise ValueError(f"`{name}` is for steering, which `pattern` replaces")
    patterns = given_patterns(flags["pattern"], scene)
    if index is None:
        return patterns
    check_range("pattern_index", index, 0, len(patterns) - 1)
    return patterns[index : index + 1]


def _check_one(patterns: list[Configuration], holder: str) -> None:
    if len(patterns) > 1:
        raise ValueError(
            f"`pattern` has {len(patterns)} patterns, but {holder} takes one: choose it with "
            f"`pattern_index` 0 to {len(patterns) - 1}"
        )


def _frequency_fields(scene: Scene, evaluate_at: float | None) -> dict[str, Any]:
    return {"frequency_hz": scene.frequency, "evaluated_at_hz": evaluate_at or scene.frequency}


def _pattern_fields(scene: Scene, pattern: Configuration | Beam) -> dict[str, Any]:
    surfaces = [each.surface for each in scene.surfaces]
    is_free = pattern.states is None
    tables = grids_of(
        np.angle(pattern.coefficients, deg=True).round(3) if is_free else pattern.states, surfaces
    )
    fields: dict[str, Any] = {
        "phases_deg" if is_free else "states": tables if len(tables) > 1 else tables[0]
    }
    if pattern.states is not None:
        fields[COLUMN] = as_hex(pattern.states, max(len(checked_states(each)) for each in surfaces))
    return fields


@click.command(
    cls=Command,
    params=[
        *_SHARED_OPTIONS,
        *under(
            _STEERING,
            Flag("--one-pattern", is_flag=True, help="Form one pattern that serves all targets."),
            Flag(
                "--angles",
                type=NUMBER_LIST,
                default="-90:0.5:90",
                help="The receiver's angles at which to give the gain.",
            ),
        ),
        Flag(
            "--controller",
            heading=Heading.SURFACE,
            help="The URL of a board to configure. Its geometry is used.",
        ),
        output_flag("--plot", help="Save the patterns and the beams."),
        JSON,
    ],
    epilog="Example: gr-ris beam --board opensourceris --source-angle 30 --target-angle -45,0 "
    "--plot beam.png",
)
def beam(controller: str | None, plot: Path | None, as_json: bool, **flags: Any) -> None:
    """Steer a surface, and report the path gain against angle.

    The beam points at --target-angle, or at each user of a --scene. The gain is the ratio of
    received to transmitted power. Source and target angles of the same sign lie on the same side of
    the normal. The frequency defaults to the board's, or to 3.5 GHz.
    """
    scene = _scene(flags, driver_class(controller).board if controller else None)
    targets = target_angles(scene)
    if controller and len(targets) > 1 and not flags["one_pattern"] and flags["pattern"] is None:
        raise ValueError(
            "a `controller` can be set to only one `target_angle`, or to `one_pattern`"
        )
    patterns = _patterns(scene, flags, flags["one_pattern"])
    if flags["pattern"] is None and len(targets) == 1:
        warn_of_idle("there is only one `target_angle`", one_pattern=flags["one_pattern"])
    if controller:
        _check_one(patterns, "a `controller`")
    beams = beams_of(scene, patterns, flags["angles"], flags["evaluate_at"])
    frequencies = _frequency_fields(scene, flags["evaluate_at"])
    if controller:
        checked_states(scene.surface)
        with open_driver(controller, scene.surface) as board:
            board.set(cast(States, patterns[0].states))
    if plot:
        names = _pattern_names(flags, beams, len(patterns))
        plot_beams(plot, scene.surface, beams[: len(names)], names, frequencies["evaluated_at_hz"])
    if as_json:
        print_json(
            frequencies | {"beams": [_beam_fields(b) | _pattern_fields(scene, b) for b in beams]}
        )
    else:
        header = ["target (degrees)", "predicted gain (dB)", "strongest at", "its gain (dB)"]
        rows = list(map(_beam_row, beams))
        if any(each.target_elevation_deg for each in beams):
            header.insert(1, "elevation (degrees)")
            for row, each in zip(rows, beams, strict=True):
                row.insert(1, f"{each.target_elevation_deg:.4g}")
        if flags["pattern"] is not None and len(patterns) > 1:
            header, rows = ["pattern", *header], [[str(k), *row] for k, row in enumerate(rows)]
        print_table(header, rows)
        if controller:
            click.echo("The board now holds this pattern.")


def _pattern_names(flags: dict[str, Any], beams: list[Beam], count: int) -> list[str]:
    angles = [
        f"{each.target_deg:.4g}°"
        + f", {each.target_elevation_deg:.3g}° up" * bool(each.target_elevation_deg)
        for each in beams
    ]
    if flags["pattern"] is not None:
        return [f"pattern {k}" for k in range(count)] if count > 1 else ["the given pattern"]
    if flags["one_pattern"]:
        return [f"for {', '.join(angles)}" if len(angles) < 6 else f"for {len(angles)} targets"]
    return [f"for {angle}" for angle in angles]


def _beam_fields(beam: Beam) -> dict[str, Any]:
    return {
        "target_deg": beam.target_deg,
        "target_elevation_deg": beam.target_elevation_deg,
        "target_gain_db": beam.target_gain_db,
        "angles_deg": beam.angles_deg.tolist(),
        "gain_db": beam.gain_db.tolist(),
    }


def _beam_row(beam: Beam) -> list[str]:
    peak = beam.gain_db.argmax()
    at_target = [f"{beam.target_deg:g}", f"{beam.target_gain_db:.2f}"]
    return [*at_target, f"{beam.angles_deg[peak]:g}", f"{beam.gain_db[peak]:.2f}"]


@click.command(
    cls=Command,
    params=[
        *under(
            "Map",
            Flag(
                "--x",
                type=NUMBER_LIST,
                metavar="FROM,TO",
                help="The floor's extent along x, in metres.",
            ),
            Flag("--y", type=NUMBER_LIST, metavar="FROM,TO", help="The same along y."),
            Flag("--height", type=NUMBER, help="The floor's z.  [default: the first user's]"),
            Flag("--points", type=COUNT, default=200, help="The points along each axis."),
        ),
        *_SHARED_OPTIONS,
        Flag(
            "--receiver-gain",
            type=NUMBER,
            heading=Heading.GEOMETRY,
            help="The receiver's own antenna gain, in dBi.  [default: --antenna-gain]",
        ),
        *under(
            Heading.CHANNEL,
            Flag(
                "--power-dbm", type=NUMBER, help="The transmit power.  [default: the scene's, or 0]"
            ),
            Flag(
                "--direct-gain",
                type=NUMBER,
                default=-30,
                help="The direct path's gain in dB, relative to free space.",
            ),
        ),
        output_flag("--plot", help="Save the maps."),
        JSON,
    ],
    epilog="Example: gr-ris coverage --rows 32 --columns 32 --source-angle -30 "
    "--target-angle 10,50 --plot coverage.png",
)
def coverage(plot: Path | None, as_json: bool, power_dbm: float | None, **flags: Any) -> None:
    """Map the power over a floor, with the surface and without it.

    One pattern serves all targets. Without a --scene, the surface stands at the origin and faces
    along x, the map reaches half as far again as the antennas, and the direct path is weak, as if
    through a wall.
    """
    paths = Paths(PathModel(gain_db=flags["direct_gain"]))
    scene = _scene(flags, paths=paths, user_gain_dbi=flags["receiver_gain"])
    power_dbm = scene.transmitter.power_dbm or 0 if power_dbm is None else power_dbm
    check_range("power_dbm", power_dbm, -300, 300)
    reach = 1.5 * max(flags["distance"])
    usual: Any = [(-reach / 15, -reach * 2 / 3), (reach, reach * 2 / 3)]
    x, y = floor_grid(
        floor_of(scene) if flags["scene"] else usual, flags["x"], flags["y"], flags["points"]
    )
    if not plot and not as_json:
        typed = {name: name in given(flags) for name in ("x", "y", "height", "points")}
        warn_of_idle("only `plot` and `json` show the map", **typed)
    for name in given(flags).keys() & {"pattern", "pattern_index", "plane_wave"}:
        scene._check_plain(f"`{name}`")
    is_plain = scene._is_plain
    patterns = (
        _patterns(scene, flags, shared=True) if is_plain else [covering_pattern(scene, power_dbm)]
    )
    _check_one(patterns, "a map")
    pattern, offset_hz = patterns[0].coefficients, offset_to(scene, flags["evaluate_at"])
    angles, targets = target_angles(scene), [user.position for user in scene.users]
    height = targets[0][2] if flags["height"] is None else flags["height"]
    channel = replace(scene, users=scene.users[:1]).channel()
    floor = map_coverage(channel, pattern, x, y, height, offset_hz=offset_hz)
    gains = [
        gains_db_at(scene, u, [u.position], [0 * pattern, pattern], offset_hz) for u in scene.users
    ]
    at_targets = np.concatenate(gains).T + power_dbm
    frequencies = _frequency_fields(scene, flags["evaluate_at"])
    if plot:
        sizes = listed(str(each.surface) for each in scene.surfaces)
        direct = f", direct path {flags['direct_gain']:g} dB from free space" * (not flags["scene"])
        title = f"{sizes} elements at {in_hertz(frequencies['evaluated_at_hz'])}"
        plot_coverage(plot, floor, power_dbm, scene, f"{title}, {power_dbm:g} dBm sent{direct}")
    if not as_json:
        header = ["target (degrees)", "without the surface (dBm)", "with it (dBm)"]
        cells = np.where(at_targets < power_dbm - 399, "none", np.char.mod("%.2f", at_targets))
        print_table(header, zip((f"{a:g}" for a in angles), *cells.tolist(), strict=True))
        return
    powers = [
        {"target_deg": angle, "position_m": place} | _power_fields(dark, lit)
        for angle, place, dark, lit in zip(angles, targets, *at_targets, strict=True)
    ]
    places = {"source_m": scene.transmitter.position, "targets": powers, "height_m": floor.height}
    grid = {"x_m": x.tolist(), "y_m": y.tolist()}
    grid |= _power_fields(floor.without_surface_db + power_dbm, floor.with_surface_db + power_dbm)
    whole = {
        "magnitudes": abs(pattern).tolist(),
        "phases_deg": np.angle(pattern, deg=True).tolist(),
    }
    print_json(
        frequencies | places | grid | (_pattern_fields(scene, patterns[0]) if is_plain else whole)
    )


def _power_fields(dark: Floats, lit: Floats) -> dict[str, Any]:
    """Returns the JSON fields of both powers, rounded to 0.001 dB and with null in place of NaN."""
    powers = {"without_surface_dbm": dark, "with_surface_dbm": lit}
    return {key: np.where(np.isnan(x), None, x.round(3)).tolist() for key, x in powers.items()}  # type: ignore[call-overload]
