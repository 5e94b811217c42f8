"""Checks the five tables of the QRM patent application, US 2025/0260444 A1."""

from typing import Any

import numpy as np

from ..plots import DARK, LIGHT, draw_results, finish
from ._claims import Chapter, Claim, Section
from ._measuring import Links, Runner, snr_of

_TARGET = 1e-4
_FRAMES = 60_000
_LINK = Links("qrm", frame_length=32)
_ASSUMED = [
    "For its benchmark, the source cites the QRM of Lin and others (2022), and gives neither the "
    "number of groups nor the patterns that it simulated. Ours is the balanced indexing: the "
    "fewest groups that give enough patterns with half of the groups in I mode, and the first of "
    "those patterns.",
    "Patterns have natural labels, PSK has Gray labels, and detection is maximum likelihood.",
]
# Each table has its fixed settings, the varied setting's name, and the published gains in dB.
_TABLES: dict[str, Any] = {
    "Paragraph 117: the surface sends alone": ({}, "ris_bits", {2: 82, 3: 81, 4: 80, 5: 81}),
    "Paragraph 118: 3 pattern bits, and PSK": (
        {"ris_bits": 3},
        "psk_bits",
        {2: 76, 3: 64, 4: 57, 5: 46, 6: 36, 7: 32},
    ),
    "Paragraph 119: 32-PSK, and pattern bits": (
        {"psk_bits": 5},
        "ris_bits",
        {2: 36, 3: 46, 4: 48, 5: 47},
    ),
    "Paragraph 120: 32 elements, with both hops fading and a direct path": (
        {"channel": "iot", "elements": 32, "ris_bits": 2, "psk_bits": 3},
        "direct_ratio",
        {0: 42, 0.05: 45, 0.16667: 50},
    ),
}
_WHY_SO_LARGE = (
    "The gains are huge because the benchmark's patterns nearly coincide, so its error rate falls "
    "only as the square root of the SNR. They say more about the benchmark than about QRM."
)


def chapter(runner: Runner) -> Chapter:
    tables = [_table(runner, title, *table) for title, table in _TABLES.items()]
    tables, alone = [*tables, _indexings(runner)], tables[0]
    alone.note = _WHY_SO_LARGE
    tables[3].assumptions.append("The direct path's power is counted against a focused surface's.")

    indexings = ["incremental", "exhaustive", "proximity", "quantile", "balanced"]
    links = Links("qrm", labels="natural", indexing=indexings, frame_length=16)
    curves = runner.curves(alone, "curves", links, range(-24, 79, 6), 10**6)
    caption = "Left: 3 pattern bits on 128 elements. Right: every figure of the five tables."
    with runner.figure(alone, "qrm", caption, panels=2) as (left, right):
        draw_results(left, [curves], [curve.varied["indexing"] for curve in curves.curves])
        _draw_claims(right, [claim for table in tables for claim in table.claims])
    source = "US 2025/0260444 A1, by Basar and Ahmad"
    return Chapter("qrm", "Quadrature reflection modulation", source, tables, [_gains(runner)])


def _table(
    runner: Runner, title: str, settings: dict[str, Any], name: str, published: dict[Any, int]
) -> Section:
    section = Section(title, list(_ASSUMED))
    varied = {name: list(published), "indexing": ["incremental", "balanced"]}
    links = _LINK.but(labels="natural", **settings, **varied)
    results = runner.needed(section, title.split()[1][:-1], links, _TARGET, _FRAMES)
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


def _indexings(runner: Runner) -> Section:
    published = {"incremental": 81, "quantile": 58, "proximity": 68, "exhaustive": 68}
    groups = "The source gives no number of groups for the three indexings that sort. We take 5."
    section = Section("Paragraph 121: the indexings, with 3 pattern bits", [*_ASSUMED, groups])
    links = _LINK.but(labels="natural", indexing=[*published, "balanced"])
    results = runner.needed(section, "121", links, _TARGET, _FRAMES)
    for kind, gain in published.items():
        measured = snr_of(results, indexing="balanced") - snr_of(results, indexing=kind)
        undefined = "its benchmark" + " or the number of groups" * (kind != "incremental")
        section.claims.append(
            Claim(f"Gain at BER 1e-4, {kind} indexing", gain, measured, undefined=undefined)
        )
    return section


def _gains(runner: Runner) -> Section:
    section = Section(
        "QRM: Gray labels and the max-min indexing",
        ["128 elements, 3 pattern bits and no PSK, at a BER of 1e-4."],
        "The source numbers patterns in order, and its exhaustive indexing rewards even gaps, "
        "however small. Gray labels cost a mistake between neighbours one bit, and max-min takes "
        "the largest least gap.",
    )
    links = _LINK.but(indexing=["incremental", "quantile"], labels=["natural", "gray"])
    labels = runner.needed(section, "labels", links, _TARGET, _FRAMES)
    for kind in ("incremental", "quantile"):
        natural, gray = (snr_of(labels, indexing=kind, labels=x) for x in ("natural", "gray"))
        section.claims.append(Claim(f"Gray labels, {kind} indexing", None, natural - gray))
    links = _LINK.but(groups=8, indexing=["incremental", "exhaustive", "max-min"])
    rules = runner.needed(section, "max-min", links, _TARGET, _FRAMES // 4)
    for kind in ("incremental", "exhaustive"):
        gain = snr_of(rules, indexing=kind) - snr_of(rules, indexing="max-min")
        section.claims.append(Claim(f"max-min over {kind}, with 8 groups", None, gain))
    return section


def _draw_claims(axes: Any, claims: list[Claim]) -> None:
    published, measured, margins = np.array(
        [(claim.published, claim.measured.value, claim.measured.margin) for claim in claims]
    ).T
    span = np.array([published.min() - 4, published.max() + 4])
    band = axes.fill_between(span, -1.5, 1.5, color=LIGHT, alpha=0.25, linewidth=0)
    style = {"fmt": "o", "color": DARK, "capsize": 2, "markersize": 4.5}
    marks = axes.errorbar(published, measured - published, margins, **style)
    axes.set_xlim(*span)
    legend = [(marks, "with 95% interval"), (band, "tolerance")]
    finish(axes, "Published gain (dB)", "Measured less published (dB)", legend)
