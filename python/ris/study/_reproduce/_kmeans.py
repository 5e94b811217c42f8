"""Figures 2 and 3 of the paper on K-means index modulation."""

import math
from typing import Any

import numpy as np

from ... import _ris
from .. import _plots
from .._curve_plots import draw_results
from .._results import Results
from ._claims import Chapter, Claim, Section, Value
from ._lab import Lab, snr_of

_BENCHMARKS = {"A": "sum-distance", "B": "single-element", "C": "random"}
_PLAIN = f"--no-symmetry --labels natural --vary selection={','.join(_BENCHMARKS.values())}"
_ASSUMED = (
    "The source names its benchmarks and does not define them. A starts at the strongest point and "
    "adds the one with the largest summed distance to those chosen. B reflects from one element, "
    "with a random phase, while the others absorb. C is random. None has the symmetry or Gray "
    "labels."
)
_FRAMES = 40_000


def chapter(lab: Lab) -> Chapter:
    source = (
        '"K-Means Based Constellation Optimization for Index Modulated Reconfigurable Intelligent '
        'Surfaces", by Liu, An, Xu, Jia, Gan and Yuen'
    )
    sections = [_bound(lab), _benchmarks(lab), _antennas(lab), _constellations(lab)]
    return Chapter("kmeans", "K-means index modulation", source, sections, [_strongest(lab)])


def _link(elements: int, patterns: int, symbols: int = 64) -> str:
    return f"kmeans --elements {elements} --patterns {patterns} --frame-length {symbols}"


def _bound(lab: Lab) -> Section:
    section = Section(
        "Figure 2a: the union bound, and Gray labels",
        [
            "3 antennas, as in figure 2b.",
            "A tight bound is read as one that needs no more SNR than the measurement at BER 1e-3.",
        ],
    )
    undefined = "this figure's number of antennas"
    with lab.figure(section, "kmeans-2a", "Lines are the source's bound (14).", 2) as panels:
        for axes, (elements, patterns) in zip(panels, [(5, 4), (7, 8)], strict=True):
            case, name = f"N = {elements}, L = {patterns}", f"2a-{elements}"
            frames = lab.scaled(_FRAMES // 2)
            flags = f"--target-ber 1e-3 --frames {frames} --theory-frames {frames}"
            near = lab.ber(section, f"{name}-bound", f"{_link(elements, patterns, 256)} {flags}")
            section.claims.append(
                Claim(f"Gap to the union bound, {case}", 0, _gap(near), undefined=undefined)
            )

            flags = f"{_link(elements, patterns, 256)} --vary labels=gray,natural"
            needs = lab.needed(section, f"{name}-labels", flags, 1e-5, _FRAMES)
            gain = snr_of(needs, labels="natural") - snr_of(needs, labels="gray")
            section.claims.append(
                Claim(f"Gray labels at BER 1e-5, {case}", 1, gain, undefined=undefined)
            )
            flags = f"{_link(elements, patterns)} --vary labels=gray,natural --snr -8:3:13"
            draw_results(
                axes,
                [lab.curves(section, name, flags, 4 * 10**6)],
                ["Gray labels", "natural labels"],
            )
            _plots.set_title(axes, case)
    return section


def _gap(results: Results) -> Value:
    """The SNR by which theory lies right of the one curve, at its target."""
    [curve] = results.curves
    if not curve.theory or not curve.crossing:
        return Value(math.nan)
    snrs, rates = np.transpose(sorted(curve.theory.items(), reverse=True))
    snr_db = np.interp(math.log(curve.crossing.ber), np.log(rates), snrs, math.nan, math.nan)
    return Value(float(snr_db)) - snr_of(results)


def _compared(lab: Lab, section: Section, name: str, link: str, ber: float) -> dict[str, Value]:
    """The SNR that K-means needs, with and without the symmetry, and that each benchmark does."""
    frames = _FRAMES if ber < 1e-3 else _FRAMES // 2
    ours = lab.needed(section, name, f"{link} --vary symmetry=yes,no", ber, frames)
    theirs = lab.needed(section, f"{name}-benchmarks", f"{link} {_PLAIN}", ber, frames)
    return {"K-means": snr_of(ours, symmetry=True), "plain": snr_of(ours, symmetry=False)} | {
        letter: snr_of(theirs, selection=selection) for letter, selection in _BENCHMARKS.items()
    }


def _draw_compared(lab: Lab, section: Section, name: str, link: str, axes: Any) -> None:
    flags = f"{link} --snr -10:4:30 --theory-frames 0"
    ours = lab.curves(section, f"{name}-curves", f"{flags} --vary symmetry=yes,no", 2 * 10**6)
    theirs = lab.curves(section, f"{name}-benchmark-curves", f"{flags} {_PLAIN}", 2 * 10**6)
    names = [f"{letter}: {selection}" for letter, selection in _BENCHMARKS.items()]
    draw_results(axes, [ours, theirs], ["K-means", "K-means, no symmetry", *names])


def _benchmarks(lab: Lab) -> Section:
    section = Section(
        "Figure 2b: against three benchmarks",
        [_ASSUMED, "The symmetry's gain is read at BER 1e-4."],
    )
    with lab.figure(section, "kmeans-2b", "With 3 antennas.", 2) as panels:
        for axes, (elements, patterns) in zip(panels, [(4, 4), (7, 8)], strict=True):
            case, name, link = (
                f"N = {elements}, L = {patterns}",
                f"2b-{elements}",
                _link(elements, patterns),
            )
            needs = _compared(lab, section, name, link, 1e-4)
            best = min((needs[letter] for letter in _BENCHMARKS), key=lambda snr: snr.value)
            section.claims += [
                Claim(
                    f"Gain on the best benchmark at BER 1e-4, {case}",
                    12,
                    best - needs["K-means"],
                    over=True,
                    undefined="its benchmarks",
                ),
                Claim(
                    f"Gain of B on C, {case}",
                    0,
                    needs["C"] - needs["B"],
                    over=True,
                    undefined="benchmarks B and C",
                ),
                Claim(f"Gain of the symmetry, {case}", 1, needs["plain"] - needs["K-means"]),
            ]
            _draw_compared(lab, section, name, link, axes)
            _plots.set_title(axes, case)
    return section


def _antennas(lab: Lab) -> Section:
    section = Section(
        "Figure 2c: one antenna and five", [_ASSUMED, "Every gain is read at BER 1e-2."]
    )
    needed = []
    with lab.figure(section, "kmeans-2c", "With N = 4 and L = 4.", 2) as panels:
        for axes, antennas in zip(panels, (1, 5), strict=True):
            case, link = f"M = {antennas}", f"{_link(4, 4)} --antennas {antennas}"
            needs = _compared(lab, section, f"2c-{antennas}", link, 1e-2)
            needed.append(ours := needs["K-means"])
            section.claims += [
                Claim(f"Gain on A, {case}", 5, needs["A"] - ours, undefined="benchmark A"),
                Claim(f"Gain on B, {case}", 13, needs["B"] - ours, undefined="benchmark B"),
                Claim(f"Gain of the symmetry, {case}", 1, needs["plain"] - ours),
            ]
            _draw_compared(lab, section, f"2c-{antennas}", link, axes)
            _plots.set_title(axes, case)
    section.claims.append(Claim("Gain from 1 antenna to 5", 7, needed[0] - needed[1]))
    return section


def _constellations(lab: Lab) -> Section:
    section = Section(
        "Figure 3: constellations",
        [_ASSUMED, "A better constellation is read as one whose least distance is larger."],
    )
    surface, least = _ris.surface(1, 7), {}
    channel = _ris.fading_channel(surface, transmitters=3, seed=lab.seed)
    cases = {
        "C: random": ("random", False),
        "A: sum-distance": ("sum-distance", False),
        "K-means, no symmetry": ("kmeans", False),
        "K-means": ("kmeans", True),
    }
    caption = "8 of 128 candidates, on one draw of the channel."
    with lab.figure(section, "kmeans-3", caption, panels=2, rows=2) as panels:
        for axes, (title, (selection, symmetry)) in zip(panels, cases.items(), strict=True):
            scheme = _ris.kmeans(surface, patterns=8, selection=selection, symmetry=symmetry)
            _plots.draw_clusters(axes, *scheme.candidates(channel.state()), title)
            section.commands.append(
                f"gr-ris clusters --elements 7 --patterns 8 --selection {selection} "
                f"--{'' if symmetry else 'no-'}symmetry --seed {lab.seed} --plot clusters.png"
            )
            chosen = np.array(
                [scheme.candidates(channel.state(k))[2] for k in range(lab.scaled(200))]
            )
            gaps = 20 * np.log10(np.sort(abs(chosen[:, None] - chosen[..., None]))[..., 1].min(1))
            least[title[0]] = Value(
                float(gaps.mean()), float(1.96 * gaps.std() / math.sqrt(len(gaps)))
            )
    for letter in "AC":
        text = f"Mean gain in least distance on {letter}"
        section.claims.append(
            Claim(text, 0, least["K"] - least[letter], over=True, undefined=f"benchmark {letter}")
        )
    return section


def _strongest(lab: Lab) -> Section:
    section = Section(
        "K-means: the strongest pattern with PSK",
        ["3 antennas, at a BER of 1e-4."],
        "The source's transmitter already sets a phase for each symbol. So it could hold the "
        "strongest pattern and send plain PSK, with no bits in the pattern at all.",
    )
    for elements, patterns in [(4, 4), (7, 8)]:
        flags = f"{_link(elements, patterns)} --vary selection=kmeans,strongest"
        needs = lab.needed(section, f"strongest-{elements}", flags, 1e-4, _FRAMES)
        gain = snr_of(needs, selection="kmeans") - snr_of(needs, selection="strongest")
        section.claims.append(
            Claim(f"strongest over kmeans, N = {elements}, L = {patterns}", None, gain)
        )
    return section
