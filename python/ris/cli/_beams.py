"""`gr-ris beam` and `coverage`, which show where a surface sends its power."""

from pathlib import Path
from typing import Any

import click
import numpy as np

from .._checks import check_range, warn_of_idle
from .._numerics import Complexes, Floats
from ..beams import Beam, map_coverage, read_patterns
from ..beams._coverage import floor_around
from ..beams._hex import COLUMN, as_hex
from ..beams._placement import Placement, gain_db
from ..beams._states import nearest_states
from ..beams._steering import beams_of, check_size
from ..files.element._curve import in_hertz
from ..hardware import open_driver
from ..hardware._registry import driver_class
from ..hardware._setup import surface_to_steer
from ..plots._coverage import plot_coverage
from ..plots._surfaces import plot_beams
from ..schemes._parameter import Heading
from ._help import Command, Flag, under
from ._options import COUNT, INPUT_FILE, JSON, NUMBER, NUMBER_LIST, given, output_flag
from ._output import print_json, print_table
from ._surfaces import ELEMENT_OPTIONS, PLACE_OPTIONS, SIZE_OPTIONS, given_elements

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
    *PLACE_OPTIONS,
]


def _placement(flags: dict[str, Any], board: str | None = None, **others: Any) -> Placement:
    surface = surface_to_steer(flags["rows"], flags["columns"], board, **given_elements(flags))
    check_size(surface, flags["target_angle"], flags.get("angles", ()))
    where = (flags[name] for name in ("source_angle", "distance", "antenna_gain"))
    return Placement(surface, *where, **others)


def _patterns(placement: Placement, flags: dict[str, Any], shared: bool) -> Complexes:
    index = flags["pattern_index"]
    if flags["pattern"] is None:
        warn_of_idle("there is no `pattern`", pattern_index=index is not None)
        return placement.patterns(
            flags["target_angle"], shared=shared, plane_wave=flags["plane_wave"]
        )
    for name in given(flags).keys() & {"plane_wave", "one_pattern"}:
        raise ValueError(f"`{name}` is for steering, which `pattern` replaces")
    patterns = read_patterns(flags["pattern"], placement.surface)
    if index is None:
        return patterns
    check_range("pattern_index", index, 0, len(patterns) - 1)
    return patterns[index : index + 1]


def _check_one(patterns: Complexes, holder: str) -> None:
    if len(patterns) > 1:
        raise ValueError(
            f"`pattern` has {len(patterns)} patterns, but {holder} takes one: choose it with "
            f"`pattern_index` 0 to {len(patterns) - 1}"
        )


def _frequency_fields(placement: Placement, evaluate_at: float | None) -> dict[str, Any]:
    design = placement.surface.frequency
    return {"frequency_hz": design, "evaluated_at_hz": evaluate_at or design}


def _pattern_fields(placement: Placement, coefficients: Complexes) -> dict[str, Any]:
    surface = placement.surface
    if surface.states is None:
        phases = np.angle(coefficients, deg=True).round(3)
        return {"phases_deg": phases.reshape(surface.rows, -1).tolist()}
    states = nearest_states(coefficients, surface)
    text = as_hex(states, len(surface.states))
    return {"states": states.reshape(surface.rows, -1).tolist(), COLUMN: text}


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

    The beam points at --target-angle. The gain is the ratio of received to transmitted power.
    Source and target angles of the same sign lie on the same side of the normal. The frequency
    defaults to the board's, or to 3.5 GHz.
    """
    targets = flags["target_angle"]
    if controller and len(targets) > 1 and not flags["one_pattern"] and flags["pattern"] is None:
        raise ValueError(
            "a `controller` can be set to only one `target_angle`, or to `one_pattern`"
        )
    placement = _placement(flags, driver_class(controller).board if controller else None)
    surface, patterns = placement.surface, _patterns(placement, flags, flags["one_pattern"])
    if flags["pattern"] is None and len(targets) == 1:
        warn_of_idle("there is only one `target_angle`", one_pattern=flags["one_pattern"])
    if controller:
        _check_one(patterns, "a `controller`")
    beams = beams_of(placement, patterns, targets, flags["angles"], flags["evaluate_at"])
    frequencies = _frequency_fields(placement, flags["evaluate_at"])
    if controller:
        with open_driver(controller, surface) as board:
            board.set(nearest_states(patterns[0], surface))
    if plot:
        names = _pattern_names(flags, len(patterns))
        plot_beams(plot, surface, beams[: len(names)], names, frequencies["evaluated_at_hz"])
    if as_json:
        listed = [_beam_fields(b) | _pattern_fields(placement, b.coefficients) for b in beams]
        print_json(frequencies | {"beams": listed})
    else:
        header = ["target (degrees)", "predicted gain (dB)", "strongest at", "its gain (dB)"]
        rows = list(map(_beam_row, beams))
        if flags["pattern"] is not None and len(patterns) > 1:
            header, rows = ["pattern", *header], [[str(k), *row] for k, row in enumerate(rows)]
        print_table(header, rows)
        if controller:
            click.echo("The board now holds this pattern.")


def _pattern_names(flags: dict[str, Any], count: int) -> list[str]:
    angles = [f"{target:g}°" for target in flags["target_angle"]]
    if flags["pattern"] is not None:
        return [f"pattern {k}" for k in range(count)] if count > 1 else ["the given pattern"]
    if flags["one_pattern"]:
        return [f"for {', '.join(angles)}" if len(angles) < 6 else f"for {len(angles)} targets"]
    return [f"for {angle}" for angle in angles]


def _beam_fields(beam: Beam) -> dict[str, Any]:
    return {
        "target_deg": beam.target_deg,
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
                "--x", type=NUMBER_LIST, metavar="FROM,TO", help="Metres in front of the surface."
            ),
            Flag("--y", type=NUMBER_LIST, metavar="FROM,TO", help="Metres along the surface."),
            Flag("--height", type=NUMBER, default=0, help="Metres above the surface's centre."),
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
            Flag("--power-dbm", type=NUMBER, default=0, help="The transmit power."),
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
def coverage(plot: Path | None, as_json: bool, power_dbm: float, **flags: Any) -> None:
    """Map the power over a floor, with the surface and without it.

    The surface stands at the origin and faces along x. One pattern serves all targets. By default,
    the map reaches half as far again as the antennas, and the direct path is weak, as if
    through a wall.
    """
    check_range("power_dbm", power_dbm, -300, 300)
    gains = {"receiver_gain_dbi": flags["receiver_gain"], "direct_gain_db": flags["direct_gain"]}
    placement, angles = _placement(flags, **gains), flags["target_angle"]
    x, y = floor_around(placement, flags["x"], flags["y"], flags["points"])
    if not plot and not as_json:
        typed = {name: name in given(flags) for name in ("x", "y", "height", "points")}
        warn_of_idle("only `plot` and `json` show the map", **typed)
    placement.check_clearance(angles)
    _check_one(patterns := _patterns(placement, flags, shared=True), "a map")
    [pattern], targets = patterns, placement.receivers(angles)
    channel, offset_hz = placement.channel(angles[:1]), placement.offset_to(flags["evaluate_at"])
    floor = map_coverage(channel, pattern, x, y, flags["height"], offset_hz=offset_hz)
    at_targets = [
        gain_db(channel.gains_at(held, targets, offset_hz=offset_hz)[:, 0]) + power_dbm
        for held in (0 * pattern, pattern)
    ]
    frequencies = _frequency_fields(placement, flags["evaluate_at"])
    if plot:
        title = (
            f"{placement.surface} elements at {in_hertz(frequencies['evaluated_at_hz'])}, "
            f"{power_dbm:g} dBm sent, direct path {flags['direct_gain']:g} dB from free space"
        )
        plot_coverage(plot, floor, power_dbm, placement, targets, title)
    if not as_json:
        header = ["target (degrees)", "without the surface (dBm)", "with it (dBm)"]
        rows = zip(angles, *at_targets, strict=True)
        print_table(header, ([f"{a:g}", f"{dark:.2f}", f"{lit:.2f}"] for a, dark, lit in rows))
        return
    listed = [
        {"target_deg": angle, "position_m": place} | _power_fields(dark, lit)
        for angle, place, dark, lit in zip(angles, targets.tolist(), *at_targets, strict=True)
    ]
    places = {"source_m": placement.source.tolist(), "targets": listed, "height_m": floor.height}
    grid = {"x_m": x.tolist(), "y_m": y.tolist()}
    grid |= _power_fields(floor.without_surface_db + power_dbm, floor.with_surface_db + power_dbm)
    print_json(frequencies | places | grid | _pattern_fields(placement, pattern))


def _power_fields(dark: Floats, lit: Floats) -> dict[str, Any]:
    """Rounds the powers to 0.001 dB. JSON has no NaN, so it becomes null."""
    powers = {"without_surface_dbm": dark, "with_surface_dbm": lit}
    return {key: np.where(np.isnan(x), None, x.round(3)).tolist() for key, x in powers.items()}  # type: ignore[call-overload]
