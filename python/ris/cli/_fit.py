"""`gr-ris fit`, which fits a model of a board to measured powers."""

from pathlib import Path
from typing import Any

import click

from .. import _ris
from .._checks import warn_of_idle
from .._parameter import Heading
from ..beams import TOP_DB, TURNINGS, fit_level, fit_states
from ..files import Wiring, campaign_frequencies, surface_to_steer, written_files
from ..plots import plot_fit
from ..scenes import Scene
from ._file_flags import Output
from ._help import Command, Flag
from ._options import INPUT_FILE, JSON, NUMBER, given, output_flag
from ._output import print_fields, print_json
from ._surfaces import (
    ELEMENT_OPTIONS,
    PLACE_OPTIONS,
    SCENE,
    SIZE_OPTIONS,
    given_elements,
    given_scene,
    print_states,
    state_fields,
)

_FLAG_OF = {
    "source_deg": "source_angle",
    "target_deg": "target_angle",
    "source_elevation_deg": "source_elevation",
    "target_elevation_deg": "target_elevation",
    "antenna_gain_dbi": "antenna_gain",
    **{name: name for name in ("distance", "power_dbm", "out")},
}


@click.command(
    cls=Command,
    params=[
        click.Argument(["file"], type=INPUT_FILE, required=False),
        Flag(
            "--reading",
            type=NUMBER,
            heading="Measurement",
            help="In place of FILE, the dB read at the target of a steered beam.",
        ),
        Flag(
            "--power-dbm",
            type=NUMBER,
            heading=Heading.CHANNEL,
            help="The transmit power.  [default: the scene's, or 0]",
        ),
        Flag(
            "--turning",
            type=click.Choice(TURNINGS),
            default="receiver",
            heading="Measurement",
            help="What was turned by angle_deg.",
        ),
        *SIZE_OPTIONS,
        *ELEMENT_OPTIONS,
        *PLACE_OPTIONS,
        Flag(
            "--target-angle",
            type=NUMBER,
            default=30,
            heading=Heading.GEOMETRY,
            help="The receiver's angle in degrees, for --turning surface or --reading.",
        ),
        Flag(
            "--target-elevation",
            type=NUMBER,
            default=0,
            heading=Heading.GEOMETRY,
            help="The receiver's degrees above the horizontal plane.",
        ),
        SCENE,
        output_flag(
            "--out",
            type=Output(written_files, dir_okay=False),
            help="Save a board file as .toml, or the states as CSV.",
        ),
        output_flag("--plot", help="Save the measurement, and the model before and after."),
        JSON,
    ],
    epilog="Example: gr-ris fit powers.csv --board opensourceris --frequency 5.5e9 "
    "--turning surface --source-angle 34 --target-angle -34 --distance 1.8 --out board.toml",
)
def fit(file: str | None, plot: Path | None, as_json: bool, **flags: Any) -> None:
    """Fit a board's states and its loss to measured powers.

    FILE has the columns pattern_hex, angle_deg and power_db, as that of gr-ris measure does.
    Without a board or other states to start from, the element has two.
    """
    if (file is None) == (flags["reading"] is None):
        raise ValueError("give a FILE of readings or one `reading`, but not both")
    room = given_scene(flags) or _surface_to_fit(file, flags)
    places = {name: flags[flag] for name, flag in _FLAG_OF.items()}
    if file is None:
        warn_of_idle("there is only one `reading`", turning="turning" in given(flags), plot=plot)
        print_fields(_gain_fields(room, fit_level(flags["reading"], room, **places)), as_json)
        return
    result = fit_states(file, room, turning=flags["turning"], **places)
    if len(result.measured_db) == 1:
        warn_of_idle("there is only one reading", plot=plot)
        print_fields(_gain_fields(room, result.gain_db), as_json)
        return
    if plot:
        plot_fit(plot, result)

    states = state_fields(list(map(str, range(len(result.states)))), result.states)
    names = ("floor_db", "error_before_db", "error_after_db", "error_unseen_db")
    fields = _gain_fields(room, result.gain_db) | {name: getattr(result, name) for name in names}
    if as_json:
        print_json({"states": states} | fields)
        return
    print_states(states)
    click.echo(f"\nErrors are RMS values over the top {TOP_DB} dB of the measurement.\n")
    if result.floor_db < result.measured_db.min() - TOP_DB:
        fields["floor_db"] = "too low to measure"
    print_fields(fields, as_json)


def _gain_fields(room: Scene | _ris.surface, gain_db: float) -> dict[str, Any]:
    """Returns the fitted gain, and also the board's total gain if the board already has a gain.

    `gain_db` is relative to the predicted power, which includes the board's existing gain.
    """
    had_db = Wiring.of(room.surface if isinstance(room, Scene) else room).gain_db
    return {"gain_db": gain_db} | ({"board_gain_db": had_db + gain_db} if had_db else {})


def _surface_to_fit(file: str | None, flags: dict[str, Any]) -> _ris.surface:
    """Builds the surface from the flags.

    Without --frequency, it uses the frequency in `file` that is nearest to the board's own. If
    there is no board, it uses the file's middle frequency.
    """
    elements, size = given_elements(flags), (flags["rows"], flags["columns"])
    if not elements.keys() & {"board", "element_response"}:
        elements.setdefault("phase_levels", 2)
    if file and "frequency" not in elements and (measured := campaign_frequencies(file)):
        own = surface_to_steer(*size, None, **elements).frequency if flags["board"] else None
        elements["frequency"] = min(
            measured, key=lambda x: abs(x - (own or measured[len(measured) // 2]))
        )
    return surface_to_steer(*size, None, **elements)
