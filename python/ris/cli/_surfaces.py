"""`gr-ris element` and `clusters`, and the flags that describe and place a surface."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np

from .._checks import check_frequency
from .._commands import as_flags
from .._numerics import Complexes
from .._parameter import Heading, settings_of
from ..files import Elements, in_hertz, least_loss_frequency, read_element, read_scene
from ..optimizer import element_loss_db
from ..plots import plot_clusters, plot_element
from ..scenes import Scene
from ..schemes import LinkSettings, describe
from ..sweep import flat_settings
from ._help import Command, Flag, under
from ._options import (
    COUNT,
    INPUT_FILE,
    JSON,
    NUMBER,
    NUMBER_LIST,
    SEED,
    flags_for,
    given,
    given_of,
    output_flag,
)
from ._output import print_json, print_readings, print_table, readings_json

ELEMENT_OPTIONS = flags_for(settings_of(Elements))
SIZE_OPTIONS = under(
    Heading.SURFACE,
    Flag("--rows", type=COUNT, help="The surface's rows.  [default: the board's, or 16]"),
    Flag("--columns", type=COUNT, help="The surface's columns.  [default: the board's, or 16]"),
)
PLACE_OPTIONS = under(
    Heading.GEOMETRY,
    Flag(
        "--source-angle",
        type=NUMBER,
        default=0,
        help="The source's angle from the normal, in degrees.",
    ),
    Flag(
        "--source-elevation",
        type=NUMBER,
        default=0,
        help="The source's degrees above the horizontal plane.",
    ),
    Flag(
        "--distance",
        type=NUMBER_LIST,
        default="10",
        help="Both antennas' distance from the surface in metres, or SOURCE,RECEIVER.",
    ),
    Flag("--antenna-gain", type=NUMBER, default=0, help="The gain at each end, in dBi."),
)
[SCENE] = flags_for(each for each in settings_of(LinkSettings) if each.name == "scene")
_REPLACED_BY_SCENE = {
    *(str(flag.name) for flag in [*ELEMENT_OPTIONS, *SIZE_OPTIONS, *PLACE_OPTIONS]),
    *("target_angle", "target_elevation", "receiver_gain", "direct_gain"),
} - {"frequency"}


def given_scene(flags: dict[str, Any]) -> Scene | None:
    """Reads the --scene file, or returns None if there is none.

    --frequency overrides the scene's frequency. Any other flag that the scene replaces is an error.
    """
    if flags["scene"] is None:
        return None
    for name in sorted(given(flags).keys() & _REPLACED_BY_SCENE):
        raise ValueError(f"`scene` and `{name}` cannot be given together")
    if (frequency := flags.get("frequency")) is not None:
        check_frequency("frequency", frequency)
    scene = read_scene(flags["scene"], {"frequency": frequency} if frequency else None)
    if (command := click.get_current_context().command.name) != "coverage":
        scene._check_plain(f"gr-ris {command}")
    return scene


def given_elements(flags: dict[str, Any]) -> dict[str, Any]:
    return given_of(ELEMENT_OPTIONS, flags)


def state_fields(names: Sequence[str], states: Complexes) -> list[dict[str, Any]]:
    # Round, so that the printed values do not depend on the units that the element file used.
    values = (np.round([20 * np.log10(abs(states)), np.angle(states, deg=True)], 9) + 0).tolist()
    rows = zip(names, *values, strict=True)
    return [{"name": name, "magnitude_db": db, "phase_deg": deg} for name, db, deg in rows]


def print_states(states: list[dict[str, Any]]) -> None:
    cells = ([s["name"], f"{s['magnitude_db']:.2f}", f"{s['phase_deg']:.1f}"] for s in states)
    print_table(["state", "magnitude (dB)", "phase (degrees)"], cells)


@click.command(
    cls=Command,
    params=[
        click.Argument(["files"], type=INPUT_FILE, nargs=-1, required=True),
        Flag(
            "--frequency",
            type=NUMBER,
            heading=Heading.SURFACE,
            help="The carrier frequency in hertz.  [default: where the loss is least]",
        ),
        *(flag for flag in ELEMENT_OPTIONS if flag.name in ("parameter", "where")),
        output_flag("--plot", help="Save the states against frequency."),
        JSON,
    ],
    epilog="Example: gr-ris element off.s1p on.s1p --frequency 5.5e9 --plot element.png",
)
def element(
    files: list[str], frequency: float | None, plot: Path | None, as_json: bool, **choices: Any
) -> None:
    """Show an element's states, and its loss against an ideal one.

    FILES are tables or Touchstone files: one for all states, or one for each state. Magnitudes and
    phases may be in separate files.
    """
    response = read_element(*files, **choices)
    frequency = least_loss_frequency(response) if frequency is None else frequency
    states = response.states(frequency)
    loss_db = element_loss_db(states)
    if plot:
        plot_element(plot, response, frequency)

    listed = state_fields(response.names, states)
    if as_json:
        loss = round(loss_db, 9) if math.isfinite(loss_db) else None
        result = {"frequency_hz": frequency, "states": listed, "loss_db": loss}
        print_json(result | readings_json(response.readings))
        return
    print_readings(response.readings)
    where = "any frequency" if frequency is None else in_hertz(frequency)
    if frequency is not None and len(response.frequencies) == 0:
        where += ", as at any other --frequency, since the files give no frequencies"
    click.echo(f"\nAt {where}:\n")
    print_states(listed)
    click.echo(
        f"\nA focused surface loses {loss_db:.2f} dB against lossless elements that take any phase."
        if math.isfinite(loss_db)
        else "\nOne state alone cannot focus: give a file for each."
    )


@click.command(
    cls=Command,
    params=[
        Flag(
            "--frame",
            type=COUNT,
            default=0,
            heading="Constellation",
            help="Which draw of the channel to show.",
        ),
        *flags_for(
            each for each in flat_settings(describe("kmeans")) if each.name != "phase_noise"
        ),
        SEED,
        output_flag("--plot", help="Save the candidates, clusters and chosen points."),
        JSON,
    ],
    epilog="Example: gr-ris clusters --elements 7 --patterns 8 --plot clusters.png",
)
def clusters(frame: int, seed: int, plot: Path | None, as_json: bool, **settings: Any) -> None:
    """Show the constellation that K-means chooses for one frame."""
    link: Any = describe("kmeans").link(frame_length=1, seed=seed, **given(settings))
    *_, chosen = picture = link.scheme.candidates(link.channel.feedback(frame))
    if plot:
        plot_clusters(plot, picture, as_flags(link.parameters | {"frame": frame, "seed": seed}))

    width = link.scheme.bits_per_symbol
    points = [(f"{k:0{width}b}", point.real, point.imag) for k, point in enumerate(chosen.tolist())]
    if as_json:
        rows = [{"bits": bits, "real": re, "imag": im} for bits, re, im in points]
        print_json({"parameters": link.parameters, "seed": seed, "frame": frame, "chosen": rows})
    else:
        print_table(
            ["bits", "real", "imag"], ([x, f"{re:.4g}", f"{im:.4g}"] for x, re, im in points)
        )
