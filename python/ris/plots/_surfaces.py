"""Pictures of elements and beams."""

from pathlib import Path

import numpy as np

from .. import _ris
from ..beams import Beam
from ..files import ElementResponse, in_hertz
from ..optimizer import element_loss_db
from . import _figures

_LINES = ["-", "--", "-.", ":"]
_MOST_PATTERNS = 4
_QUANTITIES = ["Magnitude (dB)", "Phase (degrees)"]


def plot_element(path: Path, response: ElementResponse, frequency: float | None) -> None:
    """Plots each state's magnitude and phase against frequency, and the element's loss."""
    measured = response.frequencies
    if frequency is None or len(measured) == 0:
        _plot_states(path, response)
        return
    evenly = np.linspace(measured[0], measured[-1], 100)
    fine = np.union1d(evenly, measured[:: len(measured) // 300 + 1])
    states = response.states(fine)
    marks = np.flatnonzero(np.isin(fine, measured)).tolist() if len(measured) < 60 else []
    figure, panels = _figures.new_figure(1, 3 if len(response.names) > 1 else 2)
    curves = [20 * np.log10(abs(states)), np.degrees(np.unwrap(np.angle(states), axis=0))]
    for axes, values in zip(panels, curves, strict=False):
        lines = [
            axes.plot(fine / 1e9, curve, _LINES[k % 4], marker="os^v"[k % 4], markevery=marks)[0]
            for k, curve in enumerate(values.T)
        ]
    if len(lines) <= 16:
        # Set the labels after making the legend, which would drop any that start with "_".
        texts = panels[0].legend(lines, ["state"] * len(lines)).get_texts()
        for text, name in zip(texts, response.names, strict=True):
            text.set(text=name[:40], parse_math=False)
    for axes in panels[2:]:
        axes.plot(fine / 1e9, [element_loss_db(own) for own in states], "k.-", markevery=marks)
    labels = [*_QUANTITIES, "Loss against an ideal element (dB)"]
    for axes, label in zip(panels, labels, strict=False):
        axes.axvline(frequency / 1e9, color="0.5", linewidth=1)
        axes.set(xlabel="Frequency (GHz)", ylabel=label)
        axes.grid(alpha=0.3)
    _figures.save(figure, path)


def _plot_states(path: Path, response: ElementResponse) -> None:
    """Plots the magnitude and the phase against the state, for a table without frequencies."""
    states, step = response.states(None), len(response.names) // 17 + 1
    figure, panels = _figures.new_figure(1, 2)
    curves = [np.round(20 * np.log10(abs(states)), 9), np.angle(states, deg=True)]
    for axes, values, label in zip(panels, curves, _QUANTITIES, strict=True):
        axes.plot(values, "o")
        names = [name[:20] for name in response.names[::step]]
        axes.set_xticks(range(0, len(states), step), names, parse_math=False, rotation=90)
        axes.set(xlabel="State", ylabel=label)
        axes.grid(alpha=0.3)
    _figures.save(figure, path)


def plot_beams(
    path: Path, surface: _ris.surface, beams: list[Beam], names: list[str], frequency: float
) -> None:
    """Plots the first few patterns, and every pattern's gain against angle at `frequency` hertz.

    `names` has a short text for each beam, such as "for 30°".
    """
    patterns = [beam.coefficients.reshape(surface.rows, surface.columns) for beam in beams]
    states, gains_db = surface.states, np.concatenate([beam.gain_db for beam in beams])
    figure = _figures.blank_figure(9, 8)
    shown = min(len(patterns), _MOST_PATTERNS)
    above, below = figure.subfigures(2, 1, height_ratios=[2, 3])
    panels = above.subplots(1, shown, squeeze=False)[0]
    binary = states is not None and len(states) == 2
    for axes, name, pattern in zip(panels, names, patterns, strict=False):
        if states is not None and binary:
            image = axes.imshow(pattern == states[1], cmap="gray_r", vmin=0, vmax=1)
        else:
            image = axes.imshow(np.angle(pattern, deg=True), cmap="twilight", vmin=-180, vmax=180)
        _figures.finish_pattern(axes, name.capitalize(), pattern.shape)
    panels[0].set_ylabel("Row")
    scale: dict[str, object] = {"label": "Phase (degrees)"}
    if binary:
        scale = {"label": "State", "ticks": [0, 1], "boundaries": [-0.5, 0.5, 1.5]}
    above.colorbar(image, ax=panels, shrink=0.8, **scale)

    axes = below.subplots()
    for k, (name, beam) in enumerate(zip(names, beams, strict=True)):
        order = np.argsort(beam.angles_deg)
        look = _LINES[k % 4] + ("." if len(order) < 30 else "")
        axes.plot(beam.angles_deg[order], beam.gain_db[order], look, label=name)
    axes.set_xlabel("Receiver's angle from the normal (degrees)")
    axes.set_ylabel(f"Received over transmitted power at {in_hertz(frequency)} (dB)")
    axes.set_ylim(max(gains_db.min() - 3, gains_db.max() - 45), gains_db.max() + 3)
    axes.grid(alpha=0.3)
    if len(names) <= 12:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    _figures.save(figure, path)
