"""`gr-ris beam`."""

import contextlib
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import click
import numpy as np

from ..hardware._driver import driver_class, nearest_states
from ..study._beam import beams
from ..study._plots import check_plot_path
from ..study._surface_plots import plot_beams
from ._options import COUNT, JSON, NUMBER, NUMBER_LIST, OUTPUT_FILE, option
from ._output import print_json, print_table
from ._scene import (
    ELEMENT_OPTIONS,
    SOURCE_ANGLE,
    TARGET_ANGLE,
    Elements,
    check_angles,
    checked_distances,
)

_USUAL_FREQUENCY = 3.5e9


@click.command(
    params=[
        option("--rows", type=COUNT, default=16, help="Of the surface."),
        option("--columns", type=COUNT, default=16, help="Of the surface."),
        *ELEMENT_OPTIONS,
        option(
            "--source-angle", type=NUMBER, default=SOURCE_ANGLE, help="From the normal, in degrees."
        ),
        option(
            "--target-angle",
            type=NUMBER_LIST,
            default=f"{TARGET_ANGLE:g}",
            help="Where to steer. The source's sign means its side.",
        ),
        option(
            "--distance",
            type=NUMBER_LIST,
            default="10",
            help="Of both hops in metres, or SOURCE,RECEIVER.",
        ),
        option("--antenna-gain", type=NUMBER, default=0, help="At each end, in dBi."),
        option("--angles", type=NUMBER_LIST, default="-90:0.5:90", help="Where to give the gain."),
        option(
            "--plane-wave", is_flag=True, help="Steer as if both ends were far, and do not focus."
        ),
        option("--controller", help="The URL of a board to set, which supplies its geometry."),
        option("--plot", type=OUTPUT_FILE, help="Save the patterns and the beams."),
        JSON,
    ],
    epilog="Example: gr-ris beam --board opensourceris --source-angle 30 --target-angle -45,0 "
    "--plot beam.png",
)
def beam(
    rows: int,
    columns: int,
    source_angle: float,
    target_angle: list[float],
    distance: list[float],
    antenna_gain: float,
    angles: list[float],
    plane_wave: bool,
    controller: str | None,
    plot: Path | None,
    as_json: bool,
    **elements: Any,
) -> None:
    """Steer a surface, and give the received over the transmitted power around it.

    The frequency is the board's or 3.5 GHz, unless you give it.
    """
    check_angles("source_angle", source_angle)
    check_angles("target_angle", *target_angle)
    check_angles("angles", *angles)
    if plot:
        check_plot_path(plot)
    driver = driver_class(controller) if controller else None
    if driver and len(target_angle) > 1:
        raise ValueError("a `controller` can be set to only one `target_angle`")
    if driver and driver.board:
        elements["board"] = elements["board"] or driver.board
        if elements["phase_levels"] == 2:
            elements["phase_levels"] = None  # It only says what the board is.
    if elements["frequency"] is None and not (elements["board"] or elements["element_response"]):
        elements["frequency"] = _USUAL_FREQUENCY
    surface = Elements(**elements).grid(rows, columns)
    coefficients, gains = beams(
        surface,
        source_angle,
        target_angle,
        angles + target_angle,
        checked_distances(distance),
        antenna_gain,
        plane_wave,
    )
    if driver and controller:
        states = nearest_states(coefficients[0], surface)
        with contextlib.closing(driver(urlsplit(controller), surface)) as board:
            board.set(states)
    patterns = coefficients.reshape(-1, rows, columns)
    around, on_target = gains[:, : len(angles)], gains[:, len(angles) :].diagonal()
    if plot:
        plot_beams(plot, target_angle, patterns, surface.states, angles, around)

    if not as_json:
        print_table(
            ["target (degrees)", "gain there (dB)", "strongest at", "its gain (dB)"],
            (
                [f"{target:g}", f"{gain:.2f}", f"{angles[own.argmax()]:g}", f"{own.max():.2f}"]
                for target, gain, own in zip(target_angle, on_target, around, strict=True)
            ),
        )
        return
    key, settings = "phases_deg", np.angle(patterns, deg=True).round(3).tolist()
    if surface.states is not None:
        key, settings = "states", nearest_states(patterns, surface).tolist()
    listed = [
        {
            "target_deg": target,
            "target_gain_db": on_target[k],
            "angles_deg": angles,
            "gain_db": around[k].tolist(),
            key: settings[k],
        }
        for k, target in enumerate(target_angle)
    ]
    print_json({"frequency_hz": surface.frequency, "beams": listed})
