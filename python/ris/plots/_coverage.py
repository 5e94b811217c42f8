"""A scene's floor plan, and maps of the received power over it."""

from pathlib import Path
from typing import Any

import numpy as np

from .._numerics import Floats
from ..beams import Coverage
from ..scenes import Scene, draw_parts
from . import _figures

_RANGE_DB = 50


def plot_coverage(
    path: Path,
    coverage: Coverage,
    power_dbm: float,
    scene: Scene,
    title: str,
) -> None:
    """Plots the received power without the surface and with it, and their difference."""
    dark, lit = coverage.without_surface_db + power_dbm, coverage.with_surface_db + power_dbm
    shape = np.ptp(coverage.y) / np.ptp(coverage.x)
    figure = _figures.blank_figure(13, 2.1 + 3.9 * float(np.clip(shape, 0.5, 2)))
    panels = figure.subplots(1, 3, sharex=True, sharey=True)

    def draw(axes: Any, name: str, values: Floats, **colours: Any) -> Any:
        mesh = axes.pcolormesh(
            coverage.x, coverage.y, values, shading="nearest", rasterized=True, **colours
        )
        draw_parts(scene, axes)
        limits = {"xlim": coverage.x[[0, -1]], "ylim": coverage.y[[0, -1]]}
        axes.set(
            title=name, xlabel="x (m)", aspect="equal" if 0.5 <= shape <= 2 else "auto", **limits
        )
        return mesh

    # End the colour scale at a percentile, so that the few strong points next to an antenna do not
    # dominate it.
    top = np.percentile(np.nan_to_num(lit, nan=-400), 99.5)
    scale = {"cmap": "viridis", "vmin": top - _RANGE_DB, "vmax": top}
    draw(panels[0], "Without the surface", dark, **scale)
    power = draw(panels[1], "With the surface", lit, **scale)
    change = draw(panels[2], "Difference", lit - dark, cmap="RdBu_r", vmin=-30, vmax=30)
    below = {"location": "bottom", "extend": "both"}
    figure.colorbar(
        power, ax=panels[:2], label="Received power (dBm)", shrink=0.8, aspect=40, **below
    )
    figure.colorbar(change, ax=panels[2], label="Gain from the surface (dB)", shrink=0.8, **below)
    panels[0].set_ylabel("y (m)")
    parts = panels[0].get_legend_handles_labels()
    figure.legend(*parts, loc="upper right", ncol=3, frameon=False, borderaxespad=0)
    figure.suptitle(title, x=0.01, ha="left", parse_math=False)
    _figures.save(figure, path)


def plot_floor_plan(path: Path, scene: Scene, title: str) -> None:
    figure = _figures.blank_figure(6.4, 5.2)
    _figures.set_title(scene.plot(figure.subplots()), title)
    _figures.save(figure, path)
