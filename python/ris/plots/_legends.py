"""Builds the legend labels of a sweep's curves, and places the legend."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from .._text import printable
from ..schemes import BUILT_IN
from ..sweep import Curve, Results, stored_parameters

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Entry = tuple[Any, str]  # A legend entry is a Matplotlib handle and its label.

_MOST_INSIDE = 10  # A legend with more entries stands beside the axes.
# These tables give each parameter's label and unit. A parameter that is not listed is labelled with
# its name, with spaces for underscores.
_WORDS = {
    "ris_bits": "pattern bits",
    "psk_bits": "PSK bits",
    "psk_from": "PSK from the",
    "symbols_from": "symbols from the",
    "antennas": "transmit antennas",
    "receivers": "receive antennas",
    "sub_surfaces": "sub-surfaces",
    "phase_levels": "phases",
    "block_length": "bits per block",
    "frame_length": "symbols per frame",
    "csi": "CSI",
    "fec": "code",
    "rician_k": "Rician K",
    "nakagami": "Nakagami m",
    "doppler": "Doppler shift",
}
_UNITS = dict.fromkeys(["phase_noise", "rotation", "rotation_error"], "°")
_UNITS |= dict.fromkeys(["source_angle", "target_angle"], "°")
_UNITS |= {"direct_gain": " dB", "estimation_error": " dB", "antenna_gain": " dBi"}
_UNITS |= {"distance": " m", "pitch": " m", "frequency": " Hz", "feedback_delay": " frames"}
_UNITS |= {"bandwidth": " Hz", "outage_rate": " bit/s/Hz"}
_VALUES = {
    "gray": "Gray",
    "ml": "ML",
    "ldpc": "LDPC",
    "ap": "AP",
    "iot": "IoT",
    "kmeans": "K-means",
}
_VALUES |= {name: name.upper() for name in ("psk", "qam", "pam", "bpsk", "qpsk")}
_VALUES |= {f"{n}{kind}": f"{n}-{kind.upper()}" for n in (8, 16, 64) for kind in ("psk", "qam")}
_VALUES |= {
    "mmse": "MMSE",
    "zf": "zero-forcing",
    "ls": "LS",
    "lmmse": "LMMSE",
    "waves": "plane-wave",
}
_METHODS = {"joint": "joint design", "random": "random patterns", "none": "no surface"}
_FEEDBACK = {
    "0": "no feedback",
    "1": "1-bit feedback",
    "3": "3-bit feedback",
    "full": "full feedback",
}
# For these parameters, the label puts the value before the name, as in "natural labels".
_KINDS = {"labels", "detector", "indexing", "selection", "axis", "csi", "channel", "fec", "shape"}
_KINDS |= {"objective", "precoder", "estimator"}
# These parameters are compared between all curves, even those of different schemes. Each maps to
# the label of a curve that does not set it.
_OF_ANY_SCHEME = {"pilots": "exact CSI", "fec": "uncoded", "own_detector": ""}
# The legend's heading gives each of these parameters if it has the same value in all curves.
_IN_HEADING = ("pilots", "fec", "snr_db", "ebn0_db", "power_dbm")


def described(name: str, value: Any) -> str:
    """Returns the legend text for a parameter's value, such as "4 transmit antennas"."""
    words = _WORDS.get(name, name.replace("_", " "))
    if value is None or (name, value) == ("fec", "none"):
        return _OF_ANY_SCHEME.get(name, f"default {words}")
    if name in ("snr_db", "ebn0_db"):
        return f"{'Eb/N0 ' * (name == 'ebn0_db')}{value:g} dB"
    if name == "power_dbm":
        return f"{value:g} dBm"
    if name.rpartition(".")[2] == "kind":
        return f"{'STAR' if value == 'star' else value} surface"
    if name == "ignore_coupling":
        return "coupling ignored" if value else "coupling known"
    if name == "method":
        return _METHODS.get(value, str(value))
    if isinstance(value, bool):
        return words if value else f"no {words}" * (name != "as_published")
    if name == "feedback" and str(value) in _FEEDBACK:
        return _FEEDBACK[str(value)]
    if isinstance(value, str):
        text = _VALUES.get(value, value)
        return f"{text} {words}" if name in _KINDS else f"{words} {text}"
    first, per, rest = words.partition(" per ")
    if isinstance(value, int) and first.endswith("s"):
        return f"{value} {first[: -1 if value == 1 else None]}{per}{rest}"
    numbers = value if isinstance(value, list) else [value]
    text = " and ".join(f"{x:g}" if isinstance(x, float) else str(x) for x in numbers)
    return f"{words} {text}{_UNITS.get(name, '')}"


def axis_label(name: str) -> str:
    if name == "transmitter.power_dbm":
        return "Transmit power (dBm)"
    words = _WORDS.get(name, name.replace("_", " "))
    unit = _UNITS.get(name, "").strip().replace("°", "degrees")
    return words[:1].upper() + words[1:] + f" ({unit})" * bool(unit)


def scheme_title(results: Results, curve: Curve) -> str:
    name = curve.scheme or results.scheme
    if results.metric or name not in BUILT_IN:
        return name
    return BUILT_IN[name]._title(stored_parameters(curve, BUILT_IN[name]))


def curve_names(
    curves: Sequence[tuple[Results, Curve]], extras: Sequence[Mapping[str, Any]], across: str | None
) -> tuple[list[str], str]:
    """Names each curve by what distinguishes it, and returns a heading for what all have in common.

    `extras` holds additional parameter values for each curve. `across` names the parameter on the
    horizontal axis, which is left out of the names.
    """
    titles = [scheme_title(*each) for each in curves]
    values = [
        {**curve.parameters, "seed": curve.seed, **curve.varied, **extra}
        for (_, curve), extra in zip(curves, extras, strict=True)
    ]
    # Drop the parameters that differ within a sweep only as a result of the varied parameters.
    for (results, curve), own in zip(curves, values, strict=True):
        for name in curve.parameters.keys() - results.parameters.keys() - curve.varied.keys():
            if not (curve.scheme and name in _OF_ANY_SCHEME):
                del own[name]
    # Curves that differ only in `across` form one plotted series, and must get the same name. If
    # any of them is a variant of the published scheme, the whole series is labelled as one.
    series = [
        (title, str(own | {str(across): 0})) for title, own in zip(titles, values, strict=True)
    ]
    departures = {
        key: c.departures for key, (_, c) in zip(series, curves, strict=True) if c.departures
    }
    variants = [f"variant with {departures[key]}" if key in departures else "" for key in series]
    common = [each[0] if len(set(each)) == 1 else "" for each in (titles, variants)]
    shared = (name for name in _IN_HEADING if len({own.get(name) for own in values}) == 1)
    common[1:1] = [described(n, values[0][n]) for n in shared if values[0].get(n) is not None]
    names = []
    for title, variant, own in zip(titles, variants, values, strict=True):
        peers = [other for kind, other in zip(titles, values, strict=True) if kind == title]
        words = [title]
        for name in dict.fromkeys([*own, *_OF_ANY_SCHEME]):
            others = values if name in _OF_ANY_SCHEME else peers
            if name != across and any(other.get(name) != own.get(name) for other in others):
                words.append(described(name, own.get(name)))
        words = [each for each in words if each not in variant] + [variant]
        names.append(", ".join(each for each in words if each and each not in common))
    return names, ", ".join(filter(None, common[bool(curves[0][0].metric) :]))


def add_legend(
    axes: Axes, entries: Sequence[Entry], heading: str = "", math: bool = False, **place: Any
) -> None:
    """Adds a legend, which by default is inside the axes, or beside them if it is long."""
    if not heading and not any(text for _, text in entries):
        return
    many = len(entries) > _MOST_INSIDE
    place = place or ({"loc": "upper left", "bbox_to_anchor": (1, 1)} if many else {})
    size = "x-small" if many else "small"
    handles = [handle for handle, _ in entries]
    box = axes.legend(handles, [" "] * len(entries), fontsize=size, title_fontsize=size, **place)
    box.set_title(textwrap.fill(printable(heading), 44))
    box.get_title().set_parse_math(False)
    for label, (_, text) in zip(box.get_texts(), entries, strict=True):
        is_math = math and "$" in text  # A line must not break within mathematics.
        wrapped = textwrap.fill(printable(text), 999 if is_math else 44, max_lines=3)
        label.set(text=wrapped, parse_math=math)


def clear_legend_of_curves(axes: Axes, math: bool) -> None:
    """If the legend covers a curve, moves the legend below the axes and makes the figure taller."""
    from matplotlib.transforms import ScaledTranslation

    figure, legend = axes.figure, axes.get_legend()
    if legend is None or len(legend.get_texts()) > _MOST_INSIDE:
        return
    figure.draw_without_rendering()
    box = legend.get_window_extent()
    paths = (line.get_transform().transform_path(line.get_path()) for line in axes.lines)
    if not any(len(path) and path.intersects_bbox(box, filled=False) for path in paths):
        return
    texts = [
        text.get_text().replace("\n", " ") for text in [legend.get_title(), *legend.get_texts()]
    ]
    widest = max(text.get_window_extent().x1 for text in legend.get_texts())
    columns = axes.bbox.width // (widest - legend.get_lines()[0].get_window_extent().x0 + 12)
    drop = (axes.bbox.y0 - axes.get_tightbbox().y0) / figure.dpi
    below = axes.transAxes + ScaledTranslation(0, -drop, figure.dpi_scale_trans)
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
    entries = list(zip(legend.get_lines(), texts[1:], strict=True))
    add_legend(
        axes,
        entries,
        texts[0],
        math,
        ncol=max(int(columns), 1),
        frameon=False,
        columnspacing=1,
        **place,
    )
    height = axes.get_legend().get_window_extent().height / figure.dpi
    figure.set_figheight(figure.get_figheight() + height)
