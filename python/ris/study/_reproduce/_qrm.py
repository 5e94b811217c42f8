"""The five tables of US 2025/0260444 A1."""

from typing import Any

import numpy as np

from .. import _plots
from .._curve_plots import draw_results, finish
from ._claims import Chapter, Claim, Section
from ._lab import Lab, snr_of

_TARGET = 1e-4
_FRAMES = 60_000
_LINK = "qrm --frame-length 32"
_ASSUMED = [
    "The source names its benchmark and does not define it. Ours is the balanced indexing: the "
    "fewest groups that give enough patterns with half of the groups in I mode, and the first of "
    "those patterns.",
    "Patterns have natural labels, PSK has Gray labels, and detection is maximum likelihood.",
]
_WHY_SO_LARGE = (
    "The gains are huge because the benchmark's patterns nearly coincide, so its error rate falls "
    "only as the square root of the SNR. They say more about the benchmark than about QRM."
)


def chapter(lab: Lab) -> Chapter:
    alone = _table(
        lab, "Paragraph 117: the surface sends alone", "", "ris_bits", {2: 82, 3: 81, 4: 80, 5: 81}
    )
    alone.note = _WHY_SO_LARGE
    tables = [
        alone,
        _table(
            lab,
            "Paragraph 118: 3 pattern bits, and PSK",
            "--ris-bits 3",
            "psk_bits",
            {2: 76, 3: 64, 4: 57, 5: 46, 6: 36, 7: 32},
        ),
        _table(
            lab,
            "Paragraph 119: 32-PSK, and pattern bits",
            "--psk-bits 5",
            "ris_bits",
            {2: 36, 3: 46, 4: 48, 5: 47},
        ),
        _table(
            lab,
            "Paragraph 120: 32 elements, with both hops fading and a direct path",
            "--channel iot --elements 32 --ris-bits 2 --psk-bits 3",
            "direct_ratio",
            {0: 42, 0.05: 45, 0.16667: 50},
        ),
        _indexings(lab),
    ]
    tables[3].assumptions.append("The direct path's power is counted against a focused surface's.")

    flags = "--labels natural --vary indexing=incremental,exhaustive,proximity,quantile,balanced"
    curves = lab.curves(alone, "curves", f"qrm {flags} --snr -24:6:78 --frame-length 16", 10**6)
    caption = "Left: 3 pattern bits on 128 elements. Right: every figure of the five tables."
    with lab.figure(alone, "qrm", caption, panels=2) as (left, right):
        draw_results(left, [curves], [curve.varied["indexing"] for curve in curves.curves])
        _draw_claims(right, [claim for table in tables for claim in table.claims])
    source = "US 2025/0260444 A1, by Basar and Ahmad"
    return Chapter("qrm", "Quadrature reflection modulation", source, tables, [_gains(lab)])


def _table(lab: Lab, title: str, flags: str, name: str, published: dict[Any, int]) -> Section:
    section = Section(title, list(_ASSUMED))
    values = f"{name.replace('_', '-')}={','.join(map(str, published))}"
    flags = f"{_LINK} --labels natural {flags} --vary {values} --vary indexing=incremental,balanced"
    results = lab.needed(section, title.split()[1][:-1], " ".join(flags.split()), _TARGET, _FRAMES)
    for value, gain in published.items():
        ours, theirs = (
            snr_of(results, **{name: value}, indexing=kind) for kind in ("incremental", "balanced")
        )
        link = results.parameters | {name: value}
        text = f"q = {link['ris_bits']}, m = {link['psk_bits']}"
        if link["channel"] == "iot":
            text = "iot, " + (f"direct ratio 1/{round(1 / value)}" if value else "no direct path")
        section.claims.append(
            Claim(f"Gain at BER 1e-4, {text}", gain, theirs - ours, undefined="its benchmark")
        )
    return section


def _indexings(lab: Lab) -> Section:
    published = {"incremental": 81, "quantile": 58, "proximity": 68, "exhaustive": 68}
    groups = "The source gives no number of groups for the three indexings that sort. We take 5."
    section = Section("Paragraph 121: the indexings, with 3 pattern bits", [*_ASSUMED, groups])
    flags = f"{_LINK} --labels natural --vary indexing={','.join(published)},balanced"
    results = lab.needed(section, "121", flags, _TARGET, _FRAMES)
    for kind, gain in published.items():
        measured = snr_of(results, indexing="balanced") - snr_of(results, indexing=kind)
        undefined = "its benchmark" + " or the number of groups" * (kind != "incremental")
        section.claims.append(
            Claim(f"Gain at BER 1e-4, {kind} indexing", gain, measured, undefined=undefined)
        )
    return section


def _gains(lab: Lab) -> Section:
    section = Section(
        "QRM: Gray labels and the max-min indexing",
        ["128 elements, 3 pattern bits and no PSK, at a BER of 1e-4."],
        "The source numbers patterns in order, and its exhaustive indexing rewards even gaps, "
        "however small. Gray labels cost a mistake between neighbours one bit, and max-min takes "
        "the largest least gap.",
    )
    flags = f"{_LINK} --vary indexing=incremental,quantile --vary labels=natural,gray"
    labels = lab.needed(section, "labels", flags, _TARGET, _FRAMES)
    for kind in ("incremental", "quantile"):
        natural, gray = (snr_of(labels, indexing=kind, labels=x) for x in ("natural", "gray"))
        section.claims.append(Claim(f"Gray labels, {kind} indexing", None, natural - gray))
    flags = f"{_LINK} --groups 8 --vary indexing=incremental,exhaustive,max-min"
    rules = lab.needed(section, "max-min", flags, _TARGET, _FRAMES // 4)
    for kind in ("incremental", "exhaustive"):
        gain = snr_of(rules, indexing=kind) - snr_of(rules, indexing="max-min")
        section.claims.append(Claim(f"max-min over {kind}, with 8 groups", None, gain))
    return section


def _draw_claims(axes: Any, claims: list[Claim]) -> None:
    published, measured, margins = np.array(
        [(claim.published, claim.measured.value, claim.measured.margin) for claim in claims]
    ).T
    span = np.array([published.min() - 4, published.max() + 4])
    band = axes.fill_between(span, -1.5, 1.5, color=_plots.LIGHT, alpha=0.25, linewidth=0)
    marks = axes.errorbar(
        published,
        measured - published,
        margins,
        fmt="o",
        color=_plots.DARK,
        capsize=2,
        markersize=4.5,
    )
    axes.set_xlim(*span)
    legend = [(marks, "with 95% interval"), (band, "tolerance")]
    finish(axes, "Published gain (dB)", "Measured less published (dB)", legend)
