"""The figure of one or more sweeps: which quantities it shows, and how it is laid out."""

from __future__ import annotations

import contextlib
import dataclasses
import textwrap
import warnings
from collections.abc import Iterable, Mapping, Sequence
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._checks import check_choice
from .._text import listed, printable
from ..files import FilePath
from ..sweep import RATE, Curve, Results, labels_of
from . import _figures
from ._curves import (
    QUANTITIES,
    RATE_QUANTITIES,
    Quantity,
    draw_across,
    draw_curve,
    explanations,
    finish,
    limit_rates,
    styles,
)
from ._legends import axis_label, clear_legend_of_curves, curve_names, scheme_title

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_SERIES = 40
# Each figure size is (width, height) in inches. The widths are those of IEEE journals.
WIDTHS = {"one-column": (3.5, 2.8), "two-columns": (7.16, 3.8)}
_USUAL_SIZE = 5.2, 3.9
_JOURNAL_TEXT = {"font.size": 8, "font.family": "STIXGeneral", "mathtext.fontset": "stix"}
_LEVELS = {"snr": "snr_db", "snr_db": "snr_db", "ebn0": "ebn0_db", "ebn0_db": "ebn0_db"}
_LEVELS |= {"power": "power_dbm", "power_dbm": "power_dbm"}
_Curves = list[tuple[Results, Curve]]
_Limits = tuple[float, float] | None


def plot_results(
    results: Results | Sequence[Results],
    path: FilePath | None = None,
    *,
    labels: Sequence[str] | None = None,
    title: str = "",
    axes: Axes | None = None,
    x_axis: str | None = None,
    y_axis: str | None = None,
    x_limits: _Limits = None,
    y_limits: _Limits = None,
    width: str | None = None,
    math: bool = False,
    error_free: bool = True,
) -> Axes:
    """Overlays sweeps on Matplotlib's `axes`, or in a new figure, and returns the axes.

    path: a PNG, PDF or SVG file to which the figure is saved.
    labels: a name for each curve. By default, each is named by what distinguishes it.
    x_axis: "snr", "ebn0", "power" or the name of a varied parameter. If each curve has only one SNR
        or only a target BER, the default is a numeric parameter that was varied. Otherwise it is
        the SNR, Eb/N0 or power that was swept.
    y_axis: "ber", "ser", "bler", "index_ber" or "mutual_information", or the "snr" or "ebn0" at a
        target BER. The default is the BER, the SNR at a target BER, or a metric's mean. For a sweep
        of achievable rates, the choices are "rate", "outage" and "nmse_db".
    x_limits, y_limits: the two ends of each axis.
    width: "one-column" or "two-columns" gives a new figure the size and the font for a journal.
    math: whether text between $ signs, in `labels` and `title`, is set as mathematics.
    error_free: whether a point without errors is marked at the upper end of its interval.

    If the curves define the SNR differently, a note on the figure says so.
    """
    from matplotlib import rc_context

    if path is not None:
        _figures.check_plot_path(Path(path))
    if width is not None:
        check_choice("width", width, WIDTHS)
        if axes is not None:
            raise ValueError("`width` sizes a new figure, so it cannot go with `axes`")
    labels = [labels] if isinstance(labels, str) else labels
    for text in [*(labels or ()), title] if math else ():
        _check_mathematics(text)
    sweeps = list(results) if isinstance(results, Iterable) else [results]
    if not all(isinstance(each, Results) for each in sweeps):
        raise ValueError(
            f"`results` must come from a sweep or `read_results`, but is {results!r:.60}"
        )
    is_new = axes is None
    with rc_context(_JOURNAL_TEXT) if width else contextlib.nullcontext():
        if axes is None:
            inches, height = WIDTHS.get(width or "", _USUAL_SIZE)
            axes = _figures.blank_figure(inches, height + 0.3 * bool(title)).subplots()
        draw_results(axes, sweeps, labels, x_axis, y_axis, math, error_free, y_limits)
        _set_limits("x_limits", axes.set_xlim, axes.get_xscale(), x_limits)
        _set_limits("y_limits", axes.set_ylim, axes.get_yscale(), y_limits)
        if title:
            _figures.set_title(axes, title, math)
        if is_new:
            clear_legend_of_curves(axes, math)
        if path is not None:
            _figures.save(axes.figure, Path(path), dpi=300)
    return axes


def _check_mathematics(text: str) -> None:
    from matplotlib.mathtext import MathTextParser

    try:
        MathTextParser("path").parse(printable(text) or " ")
    except ValueError as error:
        cause = str(error).strip().splitlines()[-1].partition("  (at char")[0]
        raise ValueError(f"with `math`, {text!r:.60} cannot be set: {cause}") from None


def _set_limits(name: str, set_limits: Any, scale: str, limits: _Limits) -> None:
    if limits is None:
        return
    low, high = limits
    if not (0 if scale == "log" else -inf) < low < high < inf:
        kind = "positive numbers, on this logarithmic axis" if scale == "log" else "numbers"
        raise ValueError(f"`{name}` must be two rising {kind}, but are {low:g} and {high:g}")
    set_limits(low, high)


def check_series(results: Results, to_target: bool) -> None:
    """Raises a ValueError if a planned sweep would have too many curves to plot.

    `to_target` says whether the sweep searches for a target BER.
    """
    curves = results.curves
    across = _varied_number(curves) if len(_levels(results)) + to_target <= 1 else None
    _check_count(len(curves) // len({curve.varied.get(across or "") for curve in curves}))


def _check_count(series: int) -> None:
    if series > MOST_SERIES:
        raise ValueError(f"a plot may have {MOST_SERIES} curves, but this has {series}")


def _levels(results: Results) -> list[float]:
    return results.ebn0_list or results.snr_list


def draw_results(
    axes: Axes,
    sweeps: Sequence[Results],
    labels: Sequence[str] | None = None,
    x_axis: str | None = None,
    y_axis: str | None = None,
    math: bool = False,
    error_free: bool = True,
    y_limits: _Limits = None,
) -> None:
    curves = [(own, c) for own in sweeps for c in own.curves if c.points or c.crossing]
    if not any(curve.points for _, curve in curves):
        raise ValueError("there are no finished points to plot")
    lowest = y_limits[0] if y_limits else -inf
    target_level = _LEVELS.get(y_axis or "")
    y_axis = None if target_level else y_axis
    quantity = dataclasses.replace(
        _quantity(curves, y_axis), marks_error_free=error_free, lowest=lowest
    )
    level, across = _horizontal(curves, x_axis)
    to_target = bool(across and y_axis is None and _have_one_target(curves))
    if target_level and not to_target:
        raise ValueError("that `y_axis` needs sweeps to one `target_ber`, against a varied number")
    level = target_level or level
    if across and not to_target:
        curves = [(own, dataclasses.replace(c, points=[p])) for own, c in curves for p in c.points]
    elif not across:
        curves = [(own, curve) for own, curve in curves if curve.points]
    for place, own in enumerate(sweeps, 1):
        if not any(own is drawn for drawn, _ in curves):
            warnings.warn(f"sweep {place}, of {own.scheme}, has no points to plot", stacklevel=3)

    # With a parameter on the x axis, each plotted series joins the points that different curves
    # have at one SNR or power. That SNR or power therefore becomes part of the series' name.
    extras = [
        {level: getattr(curve.points[0], level)}
        if across and not to_target and _levels(own)
        else {}
        for own, curve in curves
    ]
    names, heading = curve_names(curves, extras, across)
    keys = [(id(each[0]) if across else k, names[k]) for k, each in enumerate(curves)]
    series: dict[tuple[int, str], list[Curve]] = {}
    for key, (_, curve) in zip(keys, curves, strict=True):
        series.setdefault(key, []).append(curve)
    _check_count(len(series))
    if labels is not None and len(labels) != len(series):
        raise ValueError(f"there are {len(series)} curves to plot, but {len(labels)} labels")
    name_of = dict(zip(series, labels or [name for _, name in series], strict=True))

    legend = []
    for (key, members), style in zip(series.items(), styles(), strict=False):
        if across:
            handle = draw_across(axes, members, across, style, level if to_target else quantity)
        else:
            first = members[0].points[0]
            shift_db = getattr(first, level) - first.snr_db
            handle = draw_curve(axes, members[0], style, shift_db, quantity)
        legend.append((handle, name_of[key]))
    drawn = [curve for _, curve in curves]
    legend = explanations(axes, legend, drawn, None if to_target else quantity, level)

    definitions = _snr_definitions(curves, [name_of[key] for key in keys], labels is not None)
    name = "SNR" if level == "snr_db" else "$E_b/N_0$" if math else "Eb/N0"
    defined = f", {min(definitions)}" if len(definitions) == 1 and level == "snr_db" else ""
    x = "Transmit power (dBm)" if level == "power_dbm" else f"{name}{defined} (dB)"
    x, y = axis_label(across) if across else x, quantity.label
    if to_target and (crossing := drawn[0].crossing):
        y = f"{name} for a BER of {crossing.ber:g} (dB)"
    elif quantity.is_rate:
        limit_rates(axes, drawn, quantity)
    finish(axes, x, y, legend, heading, math)
    if len(definitions) > 1:
        _note_definitions(axes, definitions)


def _quantity(curves: _Curves, y_axis: str | None) -> Quantity:
    metrics = {own.metric for own, _ in curves}
    if len(metrics) > 1 and None in metrics:
        raise ValueError("bit error rates and another metric cannot share a plot")
    if metrics == {RATE}:
        return _rate_quantity(curves, (y_axis or "rate").replace("-", "_"))
    if RATE in metrics:
        raise ValueError("achievable rates and a metric of your own cannot share a plot")
    if None not in metrics:
        if y_axis is not None:
            raise ValueError("`y_axis` is for bit errors: a metric's plot shows its mean")
        label = " or ".join(sorted(str(name).replace("_", " ") for name in metrics))
        return Quantity("mean", label, is_rate=False)
    check_choice("y_axis", name := (y_axis or "ber").replace("-", "_"), QUANTITIES)
    _check_measured(curves, name)
    return QUANTITIES[name]


def _rate_quantity(curves: _Curves, name: str) -> Quantity:
    check_choice("y_axis", name, RATE_QUANTITIES)
    _check_measured(curves, name)
    goals = {
        (c.parameters.get("objective"), len(p.user_rates) > 1) for _, c in curves for p in c.points
    }
    if name != "rate" or goals not in ({("sum", True)}, {("min", True)}):
        return RATE_QUANTITIES[name]
    words = "sum rate" if ("sum", True) in goals else "least rate"
    is_weighted = any(set(c.parameters.get("weights", [1])) != {1} for _, c in curves)
    label = ("weighted " * is_weighted + words).capitalize()
    return dataclasses.replace(RATE_QUANTITIES[name], label=f"{label} (bit/s/Hz)")


def _check_measured(curves: _Curves, name: str) -> None:
    advice = {"bler": "with a `fec`", "mutual_information": "with `mutual_information`"}
    advice |= {"outage": "with an `outage_rate`", "nmse_db": "with `pilots`"}
    advice |= {"power_dbm": "with `power_dbm`"}
    for own, curve in curves:
        if any(getattr(point, name, None) is None for point in curve.points):
            raise ValueError(
                f"a curve of {curve.scheme or own.scheme} has no {name}: measure it "
                f"{advice.get(name, 'again, as bit errors and into a new file')}"
            )


def _horizontal(curves: _Curves, x_axis: str | None) -> tuple[str, str | None]:
    """Chooses the horizontal axis, and returns (level, across).

    `level` is "snr_db", "ebn0_db" or "power_dbm". `across` is the varied parameter to put on the
    axis, or None if the axis shows `level`.
    """
    level = "ebn0_db" if all(own.ebn0_list for own, _ in curves) else "snr_db"
    if all(getattr(p, "power_dbm", None) is not None for _, curve in curves for p in curve.points):
        level = "power_dbm"
    if x_axis is None:
        targets = {curve.crossing and curve.crossing.ber for _, curve in curves}
        has_many = (_levels(own) if c.crossing else len(c.points) > 1 for own, c in curves)
        is_single = len(targets) == 1 and not any(has_many)
        return level, _varied_number([curve for _, curve in curves]) if is_single else None
    if x_axis in _LEVELS:
        _check_measured(curves, _LEVELS[x_axis])
        return _LEVELS[x_axis], None
    name = x_axis if x_axis in curves[0][1].varied else x_axis.replace("-", "_")
    if not all(type(curve.varied.get(name)) in (int, float) for _, curve in curves):
        raise ValueError(
            "`x_axis` must be snr, ebn0, power or a number that every sweep varies, but is "
            f"{x_axis!r:.40}"
        )
    return level, name


def _have_one_target(curves: _Curves) -> bool:
    targets = {curve.crossing and curve.crossing.ber for _, curve in curves}
    return len(targets) == 1 and None not in targets


def _varied_number(curves: Sequence[Curve]) -> str | None:
    for name in curves[0].varied:
        values = [curve.varied.get(name) for curve in curves]
        if all(type(value) in (int, float) for value in values) and len(set(values)) > 1:
            return name
    return None


def _snr_definitions(
    curves: _Curves, names: Sequence[str], are_users_own: bool
) -> dict[str, dict[str, None]]:
    """Maps each definition of the SNR to the names of the curves that use it.

    The curves are named by their schemes' titles, which are short. The legend's `names` are used
    instead if the user chose them, or if one scheme appears with two definitions.
    """
    pairs = [(scheme_title(*each), labels_of(*each)["snr_definition"]) for each in curves]
    by_scheme = not are_users_own and len(set(pairs)) == len(dict(pairs))
    users: dict[str, dict[str, None]] = {}
    for (title, definition), name in zip(pairs, names, strict=True):
        users.setdefault(definition, {})[title if by_scheme else f'"{name}"'] = None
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
        fontsize="x-small",
        parse_math=False,
    )
