"""Plots of a pattern search, and of a model that was fitted to measured beams."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from .. import _ris
from .._states import checked_states
from ..beams import StateFit
from . import _figures

# At run time, this import would load all hardware drivers into every command that plots.
if TYPE_CHECKING:
    from ..search import SearchResult
from ._figures import DARK, LIGHT

_MOST_BOARDS, _MOST_PANELS = 4, 16


def plot_search(
    path: Path, result: "SearchResult", surfaces: Sequence[_ris.surface], goal: str
) -> None:
    """Plots the power against the readings, and the best pattern of each board."""
    figure = _figures.blank_figure(9, 7.5)
    above, below = figure.subfigures(2, 1, height_ratios=[3, 2])
    axes, purposes = above.subplots(), np.array(result.purposes)
    numbers, powers = np.arange(1, result.readings + 1), result.powers_db
    tried = np.isin(purposes, ["second", "search"])
    sign = 1 if goal == "max" else -1
    best = sign * np.maximum.accumulate(sign * powers[tried])
    axes.plot(numbers[tried], powers[tried], ".", color=LIGHT, label="readings")
    axes.step(numbers[tried], best, where="post", color=DARK, label="best so far")
    for purpose, marker in [("reference", "x"), ("before", "v"), ("after", "^")]:
        own = purposes == purpose
        axes.plot(numbers[own], powers[own], marker, color="k", mfc="none", label=purpose)
    axes.set(xlabel="Reading", ylabel="Power (dB)")
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))

    patterns = np.split(result.states, np.cumsum([surface.elements for surface in surfaces]))
    panels = below.subplots(1, min(len(surfaces), _MOST_BOARDS), squeeze=False)[0]
    levels = len(checked_states(surfaces[0]))
    for k, (axes, surface) in enumerate(zip(panels, surfaces, strict=False)):
        pattern = patterns[k].reshape(surface.rows, -1)
        image = axes.imshow(pattern, cmap="gray_r", vmin=0, vmax=levels - 1)
        title = f"Board {k + 1}" if len(surfaces) > 1 else "The best pattern"
        _figures.finish_pattern(axes, title, pattern.shape)
    panels[0].set_ylabel("Row")
    ticks = range(0, levels, math.ceil(levels / 8))
    below.colorbar(
        image,
        cax=panels[-1].inset_axes((1.05, 0, 0.05, 1)),
        label="State",
        ticks=ticks,
        boundaries=np.arange(levels + 1) - 0.5,
    )
    _figures.save(figure, path)


def plot_fit(path: Path, fit: StateFit) -> None:
    """Plots the first patterns' measured powers, with the model before and after the fit."""
    count = min(fit.patterns.max() + 1, _MOST_PANELS)
    columns = math.ceil(math.sqrt(count))
    rows = math.ceil(count / columns)
    figure = _figures.blank_figure(3 + 2.6 * columns, 2 + 2 * rows)
    panels = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    for k, axes in enumerate(panels[:count]):
        own = np.flatnonzero(fit.patterns == k)
        own = own[np.argsort(fit.angles_deg[own])]
        angles = fit.angles_deg[own]
        axes.plot(angles, fit.measured_db[own], ".", color="k", markersize=3, label="measured")
        axes.plot(
            angles,
            fit.before_db[own],
            "--",
            color=LIGHT,
            label=f"before: {fit.error_before_db:.1f} dB RMS",
        )
        axes.plot(
            angles, fit.after_db[own], color=DARK, label=f"after: {fit.error_after_db:.1f} dB RMS"
        )
        axes.set_title(f"Pattern {k}", fontsize=9)
        axes.grid(alpha=0.3)
    for axes in panels[count:]:
        axes.remove()
    panels[0].legend(loc="lower center", fontsize=7)
    figure.supxlabel("Angle (degrees)")
    figure.supylabel("Power (dB)")
    _figures.save(figure, path)
