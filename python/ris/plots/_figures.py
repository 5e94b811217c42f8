"""Making and saving figures, and drawing constellations."""

from __future__ import annotations

import io
import re
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._files import check_writable, write_whole
from .._numerics import Samples
from .._text import printable
from ..schemes import IQ_LABELS

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_Labels = tuple[str, str]
_FORMATS = (".png", ".pdf", ".svg")
DARK, LIGHT = "#0b3c7a", "#e69f00"  # These two colours also differ in grey print.


def check_plot_path(path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise ValueError(f"cannot plot to {path}: the name must end in {', '.join(_FORMATS)}")
    check_writable(path)


def blank_figure(width: float, height: float) -> Figure:
    """Makes a figure whose size is given in inches."""
    from matplotlib.figure import Figure  # This import takes half a second, so it is deferred.

    return Figure(figsize=(width, height), layout="constrained")


def new_figure(rows: int, columns: int) -> tuple[Figure, list[Axes]]:
    """Returns a figure and its panels, row by row."""
    figure = blank_figure(2.4 + 3.6 * columns, 2 + 3 * rows)
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def save(figure: Figure, path: Path, dpi: int = 120) -> None:
    from matplotlib import rc_context

    # Render into memory, because Matplotlib's PDF writer would hide the error of a full disk.
    content = io.BytesIO()
    # Embed TrueType fonts in a PDF, because publishers refuse the default Type 3 fonts.
    with rc_context({"pdf.fonttype": 42}):
        figure.savefig(content, format=path.suffix[1:].lower(), dpi=dpi)
    write_whole(path, content.getvalue())


def draw_plane(axes: Axes, samples: Samples, points: Samples, title: str, labels: _Labels) -> None:
    axes.plot(samples.real, samples.imag, ".", color=LIGHT, markersize=3, label="received")
    axes.plot(points.real, points.imag, "+", color=DARK, label="without noise")
    _finish_plane(axes, title, labels)


def plot_clusters(path: Path, picture: tuple[Samples, Any, Samples], title: str) -> None:
    """Plots the result of `ris.kmeans.candidates`, and saves it to `path`."""
    figure, [axes] = new_figure(1, 1)
    draw_clusters(axes, picture, title)
    save(figure, path)


def draw_clusters(axes: Axes, picture: tuple[Samples, Any, Samples], title: str) -> None:
    """Draws the result of `ris.kmeans.candidates`, with a colour and a marker for each cluster."""
    candidates, clusters, chosen = picture
    many = len(candidates) > 2000
    look = {"linestyle": "", "markersize": 1.5 if many else 5, "rasterized": many}
    if len(clusters):
        members = np.split(candidates[np.argsort(clusters)], np.cumsum(np.bincount(clusters))[:-1])
        for k, points in enumerate(members):
            label = None if k else "candidates, by cluster"
            marker = "os^vDP<>X"[k % 9]
            axes.plot(points.real, points.imag, marker, color=f"C{k % 10}", label=label, **look)
    elif len(candidates):
        axes.plot(candidates.real, candidates.imag, "o", color=LIGHT, label="candidates", **look)
    axes.plot(chosen.real, chosen.imag, "ko", markersize=11, mfc="none", label="chosen")
    for k in range(len(chosen) if len(chosen) <= 64 else 0):
        point, bits = chosen[k], format(k, f"0{len(chosen).bit_length() - 1}b")
        # Put each label on the outer side of its point, where the cloud of candidates leaves room.
        beyond = 17 * np.exp(1j * np.angle(point - chosen.mean()))
        axes.annotate(
            bits,
            (point.real, point.imag),
            xytext=(beyond.real * (0.6 + 0.2 * len(bits)), beyond.imag),
            textcoords="offset points",
            ha="center",
            va="center",
        )
    lowest = chosen[chosen.imag.argmin()] - 0.1j * abs(chosen - chosen.mean()).max()
    axes.update_datalim([(lowest.real, lowest.imag)])  # Room for the lowest label.
    _finish_plane(axes, title, IQ_LABELS)


def _finish_plane(axes: Axes, title: str, labels: _Labels) -> None:
    axes.set(xlabel=labels[0], ylabel=labels[1])
    box = axes.dataLim
    axes.update_datalim([(box.x0, box.y1 + 0.15 * max(box.size))])  # Room for the legend.
    axes.margins(0.1)
    axes.set_aspect("equal", adjustable="datalim")
    axes.legend(loc="upper center", ncol=2)
    set_title(axes, title)


def finish_pattern(axes: Axes, title: str, shape: tuple[int, ...]) -> None:
    """Labels the image of a pattern, and stretches it if the surface is long and thin."""
    aspect = "auto" if min(shape) * 4 < max(shape) else "equal"
    axes.set(title=title, xlabel="Column, seen from the front", aspect=aspect)
    axes.locator_params(integer=True, min_n_ticks=1)


def set_title(axes: Axes, title: str, math: bool = False) -> None:
    """Sets the title. A long one is wrapped, but not inside a formula or before a flag's value."""
    from matplotlib import rcParams

    size = 0.9 * rcParams["font.size"]
    letters = 999 if math else min(72, round(125 * axes.figure.get_figwidth() / size))
    joined = re.sub(r"(--\S+) (?!--)", "\\1\0", printable(title))
    wrapped = textwrap.fill(joined, letters, break_on_hyphens=False, max_lines=5)
    axes.set_title(wrapped.replace("\0", " "), fontsize=size, parse_math=math)
