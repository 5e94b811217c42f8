"""Plots of the beams that `gr-ris measure` records, and of the user that `gr-ris track` follows."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..files import in_hertz
from . import _figures
from ._figures import DARK, LIGHT

# At run time, this import would load all hardware drivers into every command that plots.
if TYPE_CHECKING:
    from ..search import Campaign, TrackResult

_MOST_LINES, _MOST_PANELS = 8, 6
_POSITION_LABELS = {"deg": "Angle (degrees)", "m": "Position (m)"}


def plot_campaign(path: Path, campaign: "Campaign") -> None:
    """Plots each pattern's power against the position, or else against the frequency."""
    powers, hertz = campaign.power_db, campaign.frequencies_hz
    if len(campaign.positions) > 1:
        shown = np.unique(np.linspace(0, len(hertz) - 1, _MOST_PANELS).round().astype(int))
        tables = {in_hertz(hertz[k]): powers[:, k] for k in shown}
        x, label = campaign.positions, _POSITION_LABELS[campaign.unit]
    elif len(hertz) > 1:
        tables, x, label = {"": powers[:, :, 0]}, hertz / 1e9, "Frequency (GHz)"
    else:
        tables, x, label = (
            {in_hertz(hertz[0]): powers[:, 0].T},
            np.arange(len(powers), dtype=float),
            "Pattern",
        )
    columns = min(len(tables), 3)
    rows = math.ceil(len(tables) / columns)
    figure = _figures.blank_figure(4 + 3.4 * columns, 1.5 + 3 * rows)
    panels = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    order, image = np.argsort(x), None
    for axes, (title, table) in zip(panels, tables.items(), strict=False):
        axes.set_title(title)
        if len(table) > _MOST_LINES:
            limits: Any = {"vmin": max(powers.min(), powers.max() - 40), "vmax": powers.max()}
            image = axes.pcolormesh(
                x[order],
                np.arange(len(table)),
                table[:, order],
                shading="nearest",
                rasterized=True,
                **limits,
            )
            continue
        for k, row in enumerate(table):
            look = "." if label == "Pattern" else ("-", "--", "-.", ":")[k % 4]
            axes.plot(x[order], row[order], look, label=_name(campaign, k))
        axes.grid(alpha=0.3)
    for axes in panels[len(tables) :]:
        axes.set_visible(False)
    if image:
        figure.colorbar(image, ax=list(panels), label="Power (dB)")
    elif label != "Pattern":
        panels[columns - 1].legend(loc="upper left", bbox_to_anchor=(1, 1))
    figure.supxlabel(label)
    figure.supylabel("Pattern" if image else "Power (dB)")
    _figures.save(figure, path)


def _name(campaign: "Campaign", pattern: int) -> str:
    angles = ", ".join(f"{values[pattern]:g}°" for values in campaign._labels.values())
    return f"for {angles}" if angles else f"pattern {pattern}"


def plot_track(path: Path, result: "TrackResult") -> None:
    """Plots each power reading in order. A second panel shows the user's direction, if known."""
    figure = _figures.blank_figure(9, 7 if result.path else 4)
    above, *below = figure.subplots(1 + bool(result.path), 1, sharex=True, squeeze=False).ravel()
    numbers = np.arange(result.readings - len(result.powers_db), result.readings) + 1
    for purpose, label, color in [("search", "looking", LIGHT), ("follow", "following", DARK)]:
        own = np.array(result.purposes) == purpose
        above.plot(numbers[own], result.powers_db[own], ".", color=color, markersize=4, label=label)
    above.set_ylabel("Power (dB)")
    for axes in below:
        for name, marker, color in [("angle", ".", DARK), ("elevation", "x", LIGHT)]:
            points = [
                (k, getattr(each, f"{name}_deg"))
                for k, places in result.path.items()
                for each in places
            ]
            axes.plot(*np.array(points, float).T, marker, color=color, markersize=4, label=name)
        axes.set_ylabel("The user's direction, each answer (degrees)")
    for axes in [above, *below]:
        axes.grid(alpha=0.3)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    [above, *below][-1].set_xlabel("Reading")
    _figures.save(figure, path)
