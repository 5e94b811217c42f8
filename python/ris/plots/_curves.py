"""The curves of sweeps: theory as lines, and measurements as markers with their intervals."""

from __future__ import annotations

import itertools
import math
import textwrap
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._numerics import Floats
from .._text import listed, printable
from ..files import FilePath
from ..sweep import Curve, MeanPoint, Results, labels_of
from . import _figures

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_SERIES = 40
_COLOURS = (_figures.DARK, _figures.LIGHT, "#009e73", "#d55e00", "#56b4e9", "#cc79a7", "#000000")
_MARKERS = "os^DPX<>"

Style = dict[str, Any]


def plot_results(
    results: Results | Sequence[Results],
    path: FilePath,
    *,
    labels: Sequence[str] | None = None,
    title: str = "",
) -> None:
    """Overlays sweeps in one PNG, PDF or SVG, sized for a column of a paper.

    Each curve is labelled with the parameters that distinguish it, unless `labels` gives the names.
    The x axis is normally the SNR. If a numeric parameter was varied, and each curve has only one
    SNR or only a target BER, the x axis is that parameter instead. If the curves define the SNR
    differently, a note on the figure says so.
    """
    sweeps = [results] if isinstance(results, Results) else list(results)
    _figures.check_plot_path(Path(path))
    figure = _figures.blank_figure(5.2, 3.9 + 0.3 * bool(title))
    axes = figure.subplots()
    draw_results(axes, sweeps, labels)
    _figures.set_title(axes, title)
    _figures.save(figure, Path(path), dpi=300)


def check_series(results: Results, to_target: bool) -> None:
    """Raises a ValueError if a planned sweep would have too many curves to plot.

    `to_target` says whether the sweep searches for a target BER.
    """
    curves = results.curves
    across = _varied_number(curves) if len(results.snr_list) + to_target <= 1 else None
    _check_count(len(curves) // len({curve.varied.get(across or "") for curve in curves}))


def _check_count(series: int) -> None:
    if series > MOST_SERIES:
        raise ValueError(f"a plot may have {MOST_SERIES} curves, but this has {series}")


def styles() -> Iterator[Style]:
    """Yields a marker and a colour for each curve, so that curves also differ in grey print."""
    for colour, marker in zip(itertools.cycle(_COLOURS), itertools.cycle(_MARKERS)):
        yield {"color": colour, "marker": marker}


def draw_results(
    axes: Axes, sweeps: Sequence[Results], labels: Sequence[str] | None = None
) -> None:
    curves = [(own, c) for own in sweeps for c in own.curves if c.points or c.crossing]
    if not any(curve.points for _, curve in curves):
        raise ValueError("there are no finished points to plot")
    if len(metrics := {own.metric for own, _ in curves}) > 1 and None in metrics:
        raise ValueError("bit error rates and another metric cannot share a plot")
    across = _number_across(curves)
    if across is None:
        curves = [(own, curve) for own, curve in curves if curve.points]
    names = _names(curves, across)
    keys = [
        (id(own) if across else k, name)
        for k, ((own, _), name) in enumerate(zip(curves, names, strict=True))
    ]
    series: dict[tuple[int, str], list[Curve]] = {}
    for key, (_, curve) in zip(keys, curves, strict=True):
        series.setdefault(key, []).append(curve)
    _check_count(len(series))
    if labels is not None and len(labels) != len(series):
        raise ValueError(f"there are {len(series)} curves to plot, but {len(labels)} labels")
    names = list(labels or [name for _, name in series])
    for place, own in enumerate(sweeps, 1):
        if not any(own is drawn for drawn, _ in curves):
            warnings.warn(f"sweep {place}, of {own.scheme}, has no points to plot", stacklevel=3)

    name_of = dict(zip(series, names, strict=True))
    definitions = _snr_definitions(curves, [name_of[key] for key in keys], labels is not None)
    snr = f"SNR, {min(definitions)} (dB)" if len(definitions) == 1 else "SNR (dB)"
    legend = []
    for members, name, style in zip(series.values(), names, styles(), strict=False):
        if across is None:
            legend.append((draw_curve(axes, members[0], style), name))
        else:
            legend.append((_draw_across(axes, members, across, style), name))
    if len(curves) == 1 and None in metrics:
        legend = _explain(axes, curves[0][1], legend[0][0], names[0])
    elif any(curve.theory and not (across and curve.crossing) for _, curve in curves):
        legend.append((axes.plot([], [], color="0.4", linewidth=1)[0], "theory"))

    if across and (crossing := curves[0][1].crossing):
        if any(curve.crossing and curve.crossing.snr_db is None for _, curve in curves):
            legend = [entry for entry in legend if entry[1]]
            legend.append((axes.plot([], [], "^", color="0.4", mfc="none")[0], "never reached"))
        finish(axes, across.replace("_", " "), f"SNR for a BER of {crossing.ber:g} (dB)", legend)
    else:
        quantity = " or ".join(sorted(str(name).replace("_", " ") for name in metrics))
        if None in metrics:
            limit_rates(axes, [curve for _, curve in curves])
            quantity = "Bit error rate"
        finish(axes, across.replace("_", " ") if across else snr, quantity, legend)
    if len(definitions) > 1:
        _note_definitions(axes, definitions)


def _snr_definitions(
    curves: Sequence[tuple[Results, Curve]], names: Sequence[str], are_users_own: bool
) -> dict[str, dict[str, None]]:
    """Lists the curves under each definition of the SNR, by their `names` in the legend.

    The schemes' names are shorter, so they serve if the legend has them and they are enough.
    """
    labels = [labels_of(own, curve) for own, curve in curves]
    pairs = {(each["scheme"], each["snr_definition"]) for each in labels}
    by_scheme = not are_users_own and len(pairs) == len(dict(pairs))
    users: dict[str, dict[str, None]] = {}
    for each, name in zip(labels, names, strict=True):
        user = each["scheme"] if by_scheme else f'"{name}"'
        users.setdefault(each["snr_definition"], {})[user] = None
    return users


def _note_definitions(axes: Axes, definitions: Mapping[str, Iterable[str]]) -> None:
    count = "two" if len(definitions) == 2 else len(definitions)
    lines = [f"The SNR has {count} definitions here, so these curves are not directly comparable."]
    lines += [f"For {listed(users)}: {definition}." for definition, users in definitions.items()]
    axes.annotate(
        "\n".join(textwrap.fill(printable(line), 84, max_lines=2) for line in lines[:5]),
        (0, 0),
        xycoords=(axes.transAxes, axes.xaxis.label),
        xytext=(0, -5),
        textcoords="offset points",
        va="top",
        fontsize=7,
        parse_math=False,
    )


def draw_curve(axes: Axes, curve: Curve, style: Style, shift_db: float = 0) -> Any:
    """Draws one curve with its theory, and returns its handle for a legend."""
    if theory := sorted(curve.theory.items()):
        snrs, rates = np.transpose(theory)
        axes.plot(snrs + shift_db, rates, color=style["color"], linewidth=1)
    places = [point.snr_db + shift_db for point in curve.points]
    return draw_points(axes, places, curve.points, style, joined=not theory)


def draw_points(
    axes: Axes, places: Sequence[float], points: Sequence[Any], style: Style, joined: bool
) -> Any:
    """Draws points with error bars at the x positions `places`, and returns a legend handle.

    A point with no bit errors is drawn as a triangle at its upper bound. With `joined`, a dotted
    line connects the points.
    """
    if isinstance(points[0], MeanPoint):
        means = [(x, p.mean, p.mean_low, p.mean_high) for x, p in zip(places, points, strict=True)]
        return _draw_bars(axes, np.array(means, float)[np.argsort(places)].T, style, joined)
    axes.set_yscale("log")
    rows = [(x, p.ber, p.ber_low, p.ber_high) for x, p in zip(places, points, strict=True)]
    x, ber, low, high = np.transpose(sorted(rows))
    axes.plot(x[ber == 0], high[ber == 0], "v", color=style["color"], mfc="none", markersize=5)
    return _draw_bars(axes, np.array([x, ber, low, high])[:, ber > 0], style, joined)


def limit_rates(axes: Axes, curves: Sequence[Curve]) -> None:
    """Sets the limits of the BER axis.

    If some point has no errors, the axis follows the theory down, to at most six decades below the
    lowest measurement.
    """
    measured = min(point.ber or point.ber_high for curve in curves for point in curve.points)
    computed = min((rate for curve in curves for rate in curve.theory.values()), default=1)
    beyond = any(not point.errors for curve in curves for point in curve.points)
    axes.set_ylim(min(measured / 5, max(computed, measured / 1e6) if beyond else 1), 1)


def finish(axes: Axes, x: str, y: str, legend: Sequence[tuple[Any, str]]) -> None:
    """Adds the axis labels `x` and `y`, a grid, and a legend of (handle, name) pairs."""
    axes.set_xlabel(printable(x)[:80], parse_math=False)
    axes.set_ylabel(printable(y)[:80], parse_math=False)
    axes.grid(alpha=0.3)
    if not any(name for _, name in legend):
        return
    many = len(legend) > 8
    place = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if many else {}
    handles = [handle for handle, _ in legend]
    box = axes.legend(handles, [" "] * len(legend), fontsize=6 if many else 8, **place)
    for text, (_, name) in zip(box.get_texts(), legend, strict=True):
        text.set(text=textwrap.fill(printable(name), 44, max_lines=3), parse_math=False)


def _draw_bars(axes: Axes, rows: Floats, style: Style, joined: bool) -> Any:
    x, y, low, high = rows
    line = {"linestyle": ":" if joined else "", "linewidth": 1}
    bars = {"fmt": "none", "ecolor": style["color"], "elinewidth": 0.8, "capsize": 2}
    axes.errorbar(x, y, abs(np.array([y - low, high - y])), **bars)
    return axes.plot(x, y, markersize=4.5, **line, **style)[0]


def _draw_across(axes: Axes, curves: list[Curve], name: str, style: Style) -> Any:
    """Draws each curve's single point, or its SNR at the target BER, against parameter `name`."""
    curves = sorted(curves, key=lambda curve: float(curve.varied[name]))
    places = [curve.varied[name] for curve in curves]
    if places[0] > 0 and places[-1] / places[0] >= 16 and len(set(np.diff(places).round(9))) > 1:
        axes.set_xscale("log")
        axes.set_xticks(places[:: math.ceil(len(places) / 10)], minor=False)
        axes.xaxis.set(major_formatter="{x:g}", minor_formatter="")
    elif all(isinstance(place, int) for place in places):
        axes.locator_params("x", integer=True)
    if curves[0].crossing:
        crossings = filter(None, (curve.crossing for curve in curves))
        rows = [(c.snr_db, c.snr_low_db, c.snr_high_db) for c in crossings]
        never = [place for place, row in zip(places, rows, strict=True) if row[0] is None]
        top = {"transform": axes.get_xaxis_transform(), "color": style["color"], "mfc": "none"}
        axes.plot(never, [0.97] * len(never), "^", **top)
        axes.update_datalim([(place, 0) for place in places], updatey=False)
        return _draw_bars(axes, np.vstack([places, np.array(rows, float).T]), style, joined=True)
    points = [curve.points[0] for curve in curves]
    theory = [curve.theory.get(curve.points[0].snr_db, math.nan) for curve in curves]
    axes.plot(places, theory, color=style["color"], linewidth=1)
    return draw_points(axes, places, points, style, joined=bool(np.isnan(theory).all()))


def _explain(axes: Axes, curve: Curve, handle: Any, name: str) -> list[tuple[Any, str]]:
    """Adds the index bits' BER to a plot of one curve, and returns a legend for every marker."""
    legend = [(handle, name or "all bits, with 95% interval")]
    if any(point.index_ber not in (0, point.ber) for point in curve.points):
        index = [(point.snr_db, point.index_ber) for point in curve.points if point.index_ber]
        [mark] = axes.plot(
            *np.transpose(index), "s", color=_figures.LIGHT, mfc="none", markersize=5
        )
        legend.append((mark, "index bits"))
    if not all(point.errors for point in curve.points):
        [mark] = axes.plot([], [], "v", color=_figures.DARK, mfc="none")
        legend.append((mark, "no errors: at most"))
    if curve.theory:
        [line] = axes.plot([], [], color=_figures.DARK, linewidth=1)
        legend.append((line, str(curve.theory_name)))
    return legend


def _number_across(curves: Sequence[tuple[Results, Curve]]) -> str | None:
    """Returns the name of the varied parameter for the x axis, or None to plot against SNR.

    A parameter is used only if each curve consists of one point or one target crossing.
    """
    targets = {curve.crossing and curve.crossing.ber for _, curve in curves}
    if len(targets) > 1 or any(
        own.snr_list if curve.crossing else len(curve.points) > 1 for own, curve in curves
    ):
        return None
    return _varied_number([curve for _, curve in curves])


def _varied_number(curves: Sequence[Curve]) -> str | None:
    for name in curves[0].varied:
        values = [curve.varied.get(name) for curve in curves]
        if all(type(value) in (int, float) for value in values) and len(set(values)) > 1:
            return name
    return None


def _names(curves: Sequence[tuple[Results, Curve]], across: str | None) -> list[str]:
    """Labels each curve with the parameters that distinguish it, and its scheme if those differ."""

    def given(own: Results, curve: Curve) -> dict[str, Any]:
        single = (
            {"snr_db": curve.points[0].snr_db}
            if across and own.snr_list and not curve.crossing
            else {}
        )
        return own.parameters | {"seed": curve.seed} | curve.varied | single

    values = [(curve.scheme or own.scheme, given(own, curve)) for own, curve in curves]
    names = []
    for scheme, own in values:
        peers = [other for kind, other in values if kind == scheme]
        words = [scheme] if len(peers) < len(values) else []
        for name, value in own.items():
            if name != across and any(other.get(name) != value for other in peers):
                words.append(described(name, value))
        names.append(", ".join(words))
    return names


def described(name: str, value: Any) -> str:
    if name == "snr_db":
        return f"{value:g} dB"
    name = name.replace("_", " ")
    if isinstance(value, bool):
        return name if value else f"no {name}"
    return f"{name} {value:g}" if isinstance(value, float) else f"{name} {value}"
