"""The curves of sweeps: theory as lines, and measurements as markers with their intervals."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._numerics import Floats
from .._text import printable
from ..sweep import Curve
from . import _figures
from ._legends import Entry, add_legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = (_figures.DARK, _figures.LIGHT, "#009e73", "#d55e00", "#56b4e9", "#cc79a7", "#000000")
_MARKERS = "os^DPX<>"
_GREY = "0.4"

Style = dict[str, Any]


@dataclass(frozen=True)
class Quantity:
    """A quantity for the vertical axis, which is read from the attribute `field` of each point.

    `is_rate` marks a probability, such as an error rate, which gets a logarithmic axis.
    """

    field: str
    label: str
    is_rate: bool = True
    marks_error_free: bool = True
    # The lower limit of the axis. A point below it gets no error bar, since its marker is hidden.
    lowest: float = -math.inf

    def rows(self, points: Sequence[Any]) -> Floats:
        """Returns the points' values and the two ends of their intervals, which may be NaN."""
        names = [self.field, f"{self.field}_low", f"{self.field}_high"]
        return np.array([[getattr(each, name, None) for each in points] for name in names], float)

    def theory(self, curve: Curve) -> dict[float, float]:
        return curve.theory if self.field == "ber" else {}


BER = Quantity("ber", "Bit error rate")
QUANTITIES = {
    each.field: each
    for each in (
        BER,
        Quantity("ser", "Symbol error rate"),
        Quantity("bler", "Block error rate"),
        Quantity("index_ber", "Error rate of the index bits"),
        Quantity("mutual_information", "Mutual information (bits per slot)", is_rate=False),
    )
}
RATE_QUANTITIES = {
    each.field: each
    for each in (
        Quantity("rate", "Rate (bit/s/Hz)", is_rate=False),
        Quantity("outage", "Outage probability"),
        Quantity("nmse_db", "NMSE (dB)", is_rate=False),
    )
}


def styles() -> Iterator[Style]:
    """Yields a marker and a colour for each curve, so that curves also differ in grey print."""
    for colour, marker in zip(itertools.cycle(_COLOURS), itertools.cycle(_MARKERS)):
        yield {"color": colour, "marker": marker}


def draw_curve(
    axes: Axes, curve: Curve, style: Style, shift_db: float = 0, quantity: Quantity = BER
) -> Any:
    """Draws one curve with its theory, and returns its handle for a legend."""
    if theory := sorted(quantity.theory(curve).items()):
        snrs, rates = np.transpose(theory)
        axes.plot(snrs + shift_db, rates, **_theory_line(curve.theory_name, style["color"]))
    places = [point.snr_db + shift_db for point in curve.points]
    return draw_points(axes, places, curve.points, style, not theory, quantity)


def _theory_line(name: str | None, colour: str) -> Style:
    """Returns the line style of a theory curve: dashed for a bound or a limit, solid if exact."""
    is_bound = any(word in str(name).lower() for word in ("bound", "limit"))
    return {"color": colour, "linewidth": 1, "linestyle": "--" if is_bound else "-"}


def draw_points(
    axes: Axes,
    places: Sequence[float],
    points: Sequence[Any],
    style: Style,
    joined: bool,
    quantity: Quantity = BER,
) -> Any:
    """Draws points with error bars at the x positions `places`, and returns a legend handle.

    A point with no errors is drawn as a triangle at the upper end of its confidence interval. With
    `joined`, a dotted line connects the points.
    """
    rows = np.vstack([places, quantity.rows(points)])[:, np.argsort(places)]
    if quantity.is_rate:
        axes.set_yscale("log")
        x, _, _, high = rows[:, rows[1] == 0]
        if quantity.marks_error_free:
            axes.plot(x, high, "v", color=style["color"], mfc="none", markersize=_marker_size())
        rows = rows[:, rows[1] > 0]
    rows[2:, rows[1] < quantity.lowest] = np.nan
    return _draw_bars(axes, rows, style, joined)


def _marker_size() -> float:
    from matplotlib import rcParams

    return 0.45 * float(rcParams["font.size"])


def _draw_bars(axes: Axes, rows: Floats, style: Style, joined: bool) -> Any:
    x, y, low, high = rows
    line = {"linestyle": ":" if joined else "", "linewidth": 1}
    bars = {"fmt": "none", "ecolor": style["color"], "elinewidth": 0.8, "capsize": 2}
    if not np.isnan(high).all():
        axes.errorbar(x, y, abs(np.array([y - low, high - y])), **bars)
    return axes.plot(x, y, markersize=_marker_size(), **line, **style)[0]


def draw_across(
    axes: Axes, curves: list[Curve], name: str, style: Style, shown: Quantity | str
) -> Any:
    """Draws one value of each curve against the parameter `name`.

    If `shown` is a `Quantity`, the value comes from each curve's single point. Otherwise `shown` is
    "snr_db" or "ebn0_db", and the value is the level at which the curve reaches its target BER.
    """
    curves = sorted(curves, key=lambda curve: float(curve.varied[name]))
    places = [curve.varied[name] for curve in curves]
    if places[0] > 0 and places[-1] / places[0] >= 16 and len(set(np.diff(places).round(9))) > 1:
        axes.set_xscale("log")
        axes.set_xticks(places[:: math.ceil(len(places) / 10)], minor=False)
        axes.xaxis.set(major_formatter="{x:g}", minor_formatter="")
    elif all(isinstance(place, int) for place in places):
        axes.locator_params("x", integer=True)
    if isinstance(shown, str):
        crossings = filter(None, (curve.crossing for curve in curves))
        fields = [(getattr(c, shown), c.snr_db, c.snr_low_db, c.snr_high_db) for c in crossings]
        level, *snrs = np.array(fields, float).T
        never = np.compress(np.isnan(level), places)
        top = {"transform": axes.get_xaxis_transform(), "color": style["color"], "mfc": "none"}
        axes.plot(never, [0.97] * len(never), "^", **top)
        axes.update_datalim([(place, 0) for place in places], updatey=False)
        return _draw_bars(axes, np.vstack([places, snrs + level - snrs[0]]), style, joined=True)
    points = [curve.points[0] for curve in curves]
    theory = [shown.theory(curve).get(curve.points[0].snr_db, math.nan) for curve in curves]
    axes.plot(places, theory, **_theory_line(curves[0].theory_name, style["color"]))
    return draw_points(axes, places, points, style, bool(np.isnan(theory).all()), shown)


def explanations(
    axes: Axes, legend: list[Entry], curves: Sequence[Curve], quantity: Quantity | None, level: str
) -> list[Entry]:
    """Returns `legend` with entries added for the theory lines and the special markers.

    `quantity` is None if the plot shows the SNR at a target BER. If there is only one BER curve,
    the BER of its index bits is drawn too, against each point's attribute `level`.
    """

    def mark(*marker: str, **style: Any) -> Any:
        return axes.plot([], [], *marker, **{"color": _GREY, "mfc": "none"} | style)[0]

    if quantity is None:
        never = any(curve.crossing and curve.crossing.snr_db is None for curve in curves)
        return [entry for entry in legend if entry[1]] + [(mark("^"), "never reached")] * never
    points = [point for curve in curves for point in curve.points]
    if len(curves) == 1 and quantity.field == "ber":
        legend = [(legend[0][0], legend[0][1] or "all bits, with 95% interval")]
        if any(point.index_ber not in (0, point.ber) for point in points):
            index = [(getattr(each, level), each.index_ber) for each in points if each.index_ber]
            look = {"color": _figures.LIGHT, "mfc": "none", "markersize": _marker_size()}
            text = "index bits" + ", before decoding" * (points[0].bler is not None)
            legend.append((axes.plot(*np.transpose(index), "s", **look)[0], text))
    legend = [entry for entry in legend if entry[1] or len(legend) > 1]
    values, _, highs = quantity.rows(points)
    if quantity.is_rate and quantity.marks_error_free and (values == 0).any():
        is_marked = not np.isnan(highs).all()
        events = "outages" if quantity.field == "outage" else "errors"
        text = f"no {events}: at most" if is_marked else f"points without {events} are left out"
        legend.append((mark("v" if is_marked else " ", markersize=_marker_size()), text))
    for name in dict.fromkeys(curve.theory_name for curve in curves if quantity.theory(curve)):
        colour = _figures.DARK if len(curves) == 1 else _GREY
        legend.append((mark(**_theory_line(name, colour)), str(name)))
    return legend


def limit_rates(axes: Axes, curves: Sequence[Curve], quantity: Quantity) -> None:
    """Sets the limits of the axis of an error rate.

    If some point has no errors, the axis follows the theory down, to at most six decades below the
    lowest measurement.
    """
    values, _, highs = quantity.rows([point for curve in curves for point in curve.points])
    shown = np.where(values > 0, values, highs if quantity.marks_error_free else np.nan)
    measured = np.nanmin([*shown, 1])
    computed = min(
        (rate for curve in curves for rate in quantity.theory(curve).values()), default=1
    )
    beyond = (values == 0).any()
    axes.set_ylim(min(measured / 5, max(computed, measured / 1e6) if beyond else 1), 1)


def finish(
    axes: Axes, x: str, y: str, legend: Sequence[Entry], heading: str = "", math: bool = False
) -> None:
    """Adds the axis labels `x` and `y`, a grid, and the `legend` under its `heading`."""
    axes.set_xlabel(printable(x)[:80], parse_math=math)
    axes.set_ylabel(printable(y)[:80], parse_math=math)
    if axes.get_xscale() == "linear":
        axes.locator_params("x", nbins=7)
    axes.grid(alpha=0.3)
    add_legend(axes, legend, heading, math)
