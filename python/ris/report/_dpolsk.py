"""Checks figures 4 and 5 of the paper on differential polarization shift keying."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._numerics import Floats
from ..plots import draw_points, draw_results, finish, styles
from ..sweep import Curve
from ..theory import cpolsk_ber, dpolsk_ber, dpolsk_snr_db
from ._claims import Chapter, Claim, Section
from ._measuring import Links, Runner, ber_db, ber_of, curve_of, snr_of

_AREAS = np.arange(1, 12) / 8  # Square metres.
_SQUARE_METRE = 7  # This is the index of 1 m² in _AREAS.
_SNRS = [round(snr_db, 3) for snr_db in dpolsk_snr_db(_AREAS).tolist()]
_BITS = 2 * 10**7
_BUDGET = (
    'The link budget is the source\'s (18) to (20) and its Table I, whose "333" we read as 3: '
    "3 dBi and 3 GHz. It gives each area's SNR."
)
_Series = tuple[str, Curve, Callable[[ArrayLike], Floats] | None]


def chapter(runner: Runner) -> Chapter:
    plain = Section(
        "Figure 4: error rate against the surface's area",
        [_BUDGET, "The published rates come from the source's formulas, not from its picture."],
    )
    links = Links("dpolsk", detector=["differential", "coherent"], rotation=30)
    areas = runner.curves(plain, "4", links, _SNRS, _BITS, theory=False)
    differential, coherent = areas.curves
    links = Links("dpolsk", detector=["differential", "coherent", "tracked"])
    needs = runner.needed(plain, "needs", links, 1e-4, 3000)
    series: list[_Series] = [("DPolSK", differential, dpolsk_ber), ("CPolSK", coherent, cpolsk_ber)]
    for (name, curve, formula), cited in zip(series, ("integral (15)", "closed form"), strict=True):
        for k in (3, _SQUARE_METRE):
            point = curve.points[k]
            published = float(formula(point.snr_db)) if formula else None
            text = f"{name} follows its {cited}, at {_AREAS[k]:g} m²"
            plain.claims.append(Claim(text, published, ber_of(point), "BER"))
    lead = snr_of(needs, detector="differential") - snr_of(needs, detector="coherent")
    plain.claims.append(Claim("CPolSK needs less SNR for BER 1e-4", 0, lead, over=True))
    with runner.figure(plain, "dpolsk-4", "Lines are the source's formulas.") as [axes]:
        _draw_areas(axes, series)

    gain = Section(
        "DPolSK: the tracked detector",
        ["Frames of 4096 bits, at a BER of 1e-4."],
        "It takes the same signal and is as blind, but learns the axis of the two states.",
        commands=plain.commands[1:],
    )
    better = snr_of(needs, detector="differential") - snr_of(needs, detector="tracked")
    gain.claims.append(Claim("tracked over differential", None, better))
    links = Links("dpolsk", detector=["differential", "tracked", "coherent"], rotation=30)
    curves = runner.curves(gain, "tracked", links, range(13), _BITS)
    with runner.figure(gain, "dpolsk-tracked", "Only coherent is told the rotation.") as [axes]:
        draw_results(axes, [curves], [curve.varied["detector"] for curve in curves.curves])

    source = (
        '"Differential Polarization Shift Keying Through Reconfigurable Intelligent Surfaces", by '
        "Ibrahim, Nilsson and van de Beek"
    )
    sections = [plain, _with_errors(runner, series[0])]
    return Chapter("dpolsk", "Differential polarization shift keying", source, sections, [gain])


def _with_errors(runner: Runner, differential: _Series) -> Section:
    section = Section(
        "Figure 5: with errors in the estimated rotation",
        [
            _BUDGET,
            "The text gives no size for the errors. We take 5°, 10° and 20°, drawn for each frame.",
        ],
    )
    links = Links("dpolsk", detector="coherent", rotation_error=[5, 10, 20], frame_length=64)
    erring = runner.curves(section, "5", links, _SNRS, _BITS, theory=False)
    links = Links("dpolsk", detector="differential", rotation=[0, 60])
    rotated = runner.needed(section, "rotated", links, 1e-4, 3000)
    worst, blind = (
        c.points[_SQUARE_METRE] for c in (curve_of(erring, rotation_error=20), differential[1])
    )
    cost = snr_of(rotated, rotation=60) - snr_of(rotated, rotation=0)
    section.claims.append(Claim("SNR that a rotation of 60° costs DPolSK", 0, cost))
    text = "CPolSK's BER over DPolSK's, with 20° of error at 1 m²"
    ratio = ber_db(worst) - ber_db(blind)
    section.claims.append(Claim(text, 0, ratio, over=True, undefined="the size of its errors"))
    series: list[_Series] = [
        (f"CPolSK, {curve.varied['rotation_error']:g}° of error", curve, None)
        for curve in erring.curves
    ]
    with runner.figure(section, "dpolsk-5", "DPolSK needs no estimate of the rotation.") as [axes]:
        _draw_areas(axes, [differential, *series])
    return section


def _draw_areas(axes: Any, series: list[_Series]) -> None:
    fine, legend = np.linspace(_AREAS[0], _AREAS[-1], 60), []
    for (name, curve, formula), style in zip(series, styles(), strict=False):
        snrs = [point.snr_db for point in curve.points]
        areas = np.interp(snrs, dpolsk_snr_db(_AREAS), _AREAS).tolist()
        if formula:
            axes.plot(fine, formula(dpolsk_snr_db(fine)), color=style["color"], linewidth=1)
        legend.append((draw_points(axes, areas, curve.points, style, not formula), name))
    axes.set_ylim(1e-8, 1)
    finish(axes, "Area of the surface (m²)", "Bit error rate", legend)
