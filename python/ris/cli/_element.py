"""`gr-ris element`."""

import math
from pathlib import Path

import click
import numpy as np

from ..files import read_element
from ..files._curve import in_hertz
from ..study import element_loss_db
from ..study._plots import check_plot_path
from ..study._surface_plots import plot_element
from ._options import INPUT_FILE, JSON, NUMBER, OUTPUT_FILE, option
from ._output import print_json, print_table


@click.command(
    params=[
        click.Argument(["files"], type=INPUT_FILE, nargs=-1, required=True),
        option("--frequency", type=NUMBER, help="In hertz.  [default: where the loss is least]"),
        option("--plot", type=OUTPUT_FILE, help="Save the states against frequency."),
        JSON,
    ],
    epilog="Example: gr-ris element off.s1p on.s1p --frequency 5.5e9 --plot element.png",
)
def element(
    files: tuple[str, ...], frequency: float | None, plot: Path | None, as_json: bool
) -> None:
    """Show an element's states, and what they cost against an ideal element.

    FILES are one table of all states, or one Touchstone file a state.
    """
    if plot:
        check_plot_path(plot)
    response = read_element(*files)
    if frequency is None:
        tried = response.frequencies[:: len(response.frequencies) // 2000 + 1]
        frequency = float(
            tried[np.argmin([element_loss_db(own) for own in response.states(tried)])]
        )
    states = response.states(frequency)
    loss_db = element_loss_db(states)
    if plot:
        plot_element(plot, response, frequency)

    # Rounded, so that one table in other units prints the same.
    values = np.round([20 * np.log10(abs(states)), np.angle(states, deg=True)], 9).tolist()
    rows = list(zip(response.names, *values, strict=True))
    if as_json:
        listed = [
            dict(zip(("name", "magnitude_db", "phase_deg"), row, strict=True)) for row in rows
        ]
        loss = round(loss_db, 9) if math.isfinite(loss_db) else None
        print_json({"frequency_hz": frequency, "states": listed, "loss_db": loss})
        return
    click.echo(f"At {in_hertz(frequency)}:\n")
    print_table(
        ["state", "magnitude (dB)", "phase (degrees)"],
        ([name, f"{db:.2f}", f"{deg:.1f}"] for name, db, deg in rows),
    )
    click.echo(
        f"\nA focused surface loses {loss_db:.2f} dB against lossless elements that take any phase."
        if math.isfinite(loss_db)
        else "\nOne state alone cannot focus: give a file for each."
    )
