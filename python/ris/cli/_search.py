"""`gr-ris search` and `fit`, which work from measured powers."""

from pathlib import Path
from typing import Any

import click

from .._checks import warn_of_idle
from .._parameter import Heading
from .._states import checked_states, grids_of
from ..beams import TOP_DB, TURNINGS, fit_states
from ..files import as_hex, surface_to_steer
from ..plots import plot_fit, plot_search
from ..search import GOALS, METHODS, board_of, find_pattern, is_virtual
from ._help import Command, Flag, under
from ._options import COUNT, INPUT_FILE, JSON, NUMBER, SEED, output_flag
from ._output import print_fields, print_json, progress_shown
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

_PASSED_ON = ("goal", "readings", "method", "seed", "log", "out")


@click.command(
    cls=Command,
    params=[
        *under(
            "Search",
            Flag(
                "--meter",
                required=True,
                help="The power meter: scpi://HOST:PORT, usrp://ARGS, soapy://ARGS or virtual.",
            ),
            Flag(
                "--goal", type=click.Choice(GOALS), default="max", help="Raise or null the power."
            ),
            Flag(
                "--readings",
                type=COUNT,
                help="The most readings to take.  [default: 2 per element]",
            ),
            Flag(
                "--method", type=click.Choice(list(METHODS)), default="fit", help="How to search."
            ),
        ),
        *under(
            Heading.SURFACE,
            Flag(
                "--controller", multiple=True, required=True, help="A board's URL. May be repeated."
            ),
            Flag(
                "--frequency",
                type=NUMBER,
                help="The carrier frequency in hertz.  [required without --scene]",
            ),
        ),
        *SIZE_OPTIONS,
        *(flag for flag in ELEMENT_OPTIONS if flag.name != "frequency"),
        SCENE,
        SEED,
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
    if scene := given_scene(flags):
        frequency, surfaces = scene.frequency, [each.surface for each in scene.surfaces]
    elif (frequency := flags["frequency"]) is None:
        raise ValueError("give the `frequency`, or a `scene`")
    else:
        size, elements = (flags["rows"], flags["columns"]), given_elements(flags)
        surfaces = [surface_to_steer(*size, board_of(url), **elements) for url in controller]
    if flags["pitch"] and not is_virtual(meter):  # A rehearsal builds its room from the pitch.
        is_used = (flags["method"] == "fit" or flags["out"]) and len(set(flags["pitch"])) > 1
        reason = "only the fit `method` and `out` use it, and only its ratio of ACROSS to DOWN"
        warn_of_idle(reason, pitch=not is_used)
    options = {name: flags[name] for name in _PASSED_ON}
    try:
        with progress_shown() as show:
            result = find_pattern(
                controller, meter, frequency, surface=scene or surfaces, progress=show, **options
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
    print_fields(fields, as_json)


@click.command(
    cls=Command,
    params=[
        click.Argument(["file"], type=INPUT_FILE),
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
            help="The receiver's angle in degrees, for --turning surface.",
        ),
        SCENE,
        output_flag("--out", help="Save the states as CSV, for --element-response."),
        output_flag("--plot", help="Save the measurement, and the model before and after."),
        JSON,
    ],
    epilog="Example: gr-ris fit powers.csv --board opensourceris --frequency 5.5e9 "
    "--turning surface --source-angle 34 --target-angle -34 --distance 1.8 --out element.csv",
)
def fit(file: str, out: Path | None, plot: Path | None, as_json: bool, **flags: Any) -> None:
    """Fit a board's states to measured powers.

    FILE has the columns pattern_hex, angle_deg and power_db. Without a board or other states to
    start from, the element has two.
    """
    elements = given_elements(flags)
    if not elements.keys() & {"board", "element_response"}:
        elements.setdefault("phase_levels", 2)
    result = fit_states(
        file,
        given_scene(flags) or surface_to_steer(flags["rows"], flags["columns"], None, **elements),
        turning=flags["turning"],
        source_deg=flags["source_angle"],
        target_deg=flags["target_angle"],
        distance=flags["distance"],
        antenna_gain_dbi=flags["antenna_gain"],
        out=out,
    )
    if plot:
        plot_fit(plot, result)

    states = state_fields(list(map(str, range(len(result.states)))), result.states)
    names = ("gain_db", "floor_db", "error_before_db", "error_after_db", "error_unseen_db")
    fields = {name: getattr(result, name) for name in names}
    if as_json:
        print_json({"states": states} | fields)
        return
    print_states(states)
    click.echo(f"\nErrors are RMS values over the top {TOP_DB} dB of the measurement.\n")
    if result.floor_db < result.measured_db.min() - TOP_DB:
        fields["floor_db"] = "too low to measure"
    print_fields(fields, as_json)
