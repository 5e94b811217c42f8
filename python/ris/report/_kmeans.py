"""Checks figures 2 and 3 of the paper on K-means index modulation."""

import math
from typing import Any

import numpy as np

from .. import _ris
from ..plots import draw_clusters, draw_results, set_title
from ..sweep import BitErrors, Results
from ._claims import Chapter, Claim, Section, Value
from ._measuring import Links, Runner, snr_of

_BENCHMARKS = {"A": "sum-distance", "B": "single-element", "C": "random"}
_PLAIN = {"symmetry": False, "labels": "natural", "selection": list(_BENCHMARKS.values())}
_ASSUMED = (
    "Section V of the source gives each benchmark one line. A maximizes the summed Euclidean "
    "distance, and cites An and others (2022). B switches on one element in each slot, with BPSK "
    "added for N = 7, and cites Basar (2020). C chooses at random. The rest is our reading. A "
    "starts at the strongest point and adds the one with the largest summed distance to those "
    "chosen. B's element has a random phase, while the others absorb. None has the symmetry or "
    "Gray labels."
)
_FRAMES = 40_000


def chapter(runner: Runner) -> Chapter:
    source = (
        '"K-Means Based Constellation Optimization for Index Modulated Reconfigurable Intelligent '
        'Surfaces", by Liu, An, Xu, Jia, Gan and Yuen'
    )
    sections = [_bound(runner), _benchmarks(runner), _antennas(runner), _constellations(runner)]
    return Chapter("kmeans", "K-means index modulation", source, sections, [_strongest(runner)])


def _link(elements: int, patterns: int, symbols: int = 64) -> Links:
    return Links("kmeans", elements=elements, patterns=patterns, frame_length=symbols)


def _bound(runner: Runner) -> Section:
    section = Section(
        "Figure 2a: the union bound, and Gray labels",
        [
            "3 antennas, as in figure 2b.",
            "A tight bound is read as one that needs no more SNR than the measurement at BER 1e-3.",
        ],
    )
    undefined = "this figure's number of antennas"
    with runner.figure(section, "kmeans-2a", "Lines are the source's bound (14).", 2) as panels:
        for axes, (elements, patterns) in zip(panels, [(5, 4), (7, 8)], strict=True):
            case, name = f"N = {elements}, L = {patterns}", f"2a-{elements}"
            link, frames = _link(elements, patterns, 256), runner.scaled(_FRAMES // 2)
            near = runner.sweep(section, f"{name}-bound", link, BitErrors(frames), (), 1e-3, frames)
            section.claims.append(
                Claim(f"Gap to the union bound, {case}", 0, _gap(near), undefined=undefined)
            )

            links = link.but(labels=["gray", "natural"])
            needs = runner.needed(section, f"{name}-labels", links, 1e-5, _FRAMES)
            gain = snr_of(needs, labels="natural") - snr_of(needs, labels="gray")
            section.claims.append(
                Claim(f"Gray labels at BER 1e-5, {case}", 1, gain, undefined=undefined)
            )
            curves = runner.curves(
                section, name, links.but(frame_length=64), range(-8, 14, 3), 4 * 10**6
            )
            draw_results(axes, [curves], ["Gray labels", "natural labels"])
            set_title(axes, case)
    return section


def _gap(results: Results) -> Value:
    """Returns the theory's SNR minus the measured SNR at the target BER, in dB."""
    [curve] = results.curves
    if not curve.theory or not curve.crossing:
        return Value(math.nan)
    snrs, rates = np.transpose(sorted(curve.theory.items(), reverse=True))
    snr_db = np.interp(math.log(curve.crossing.ber), np.log(rates), snrs, math.nan, math.nan)
    return Value(float(snr_db)) - snr_of(results)


def _compared(
    runner: Runner, section: Section, name: str, link: Links, ber: float
) -> dict[str, Value]:
    """Returns the SNR in dB at which each design reaches `ber`.

    The keys are "K-means", "plain" (K-means without the symmetry) and the benchmarks' letters.
    """
    frames = _FRAMES if ber < 1e-3 else _FRAMES // 2
    ours = runner.needed(section, name, link.but(symmetry=[True, False]), ber, frames)
    theirs = runner.needed(section, f"{name}-benchmarks", link.but(**_PLAIN), ber, frames)
    return {"K-means": snr_of(ours, symmetry=True), "plain": snr_of(ours, symmetry=False)} | {
        letter: snr_of(theirs, selection=selection) for letter, selection in _BENCHMARKS.items()
    }


def _draw_compared(runner: Runner, section: Section, name: str, link: Links, axes: Any) -> None:
    cases = {"curves": link.but(symmetry=[True, False]), "benchmark-curves": link.but(**_PLAIN)}
    ours, theirs = (
        runner.curves(section, f"{name}-{case}", links, range(-10, 31, 4), 2 * 10**6, theory=False)
        for case, links in cases.items()
    )
    names = [f"{letter}: {selection}" for letter, selection in _BENCHMARKS.items()]
    draw_results(axes, [ours, theirs], ["K-means", "K-means, no symmetry", *names])


def _benchmarks(runner: Runner) -> Section:
    section = Section(
        "Figure 2b: against three benchmarks",
        [_ASSUMED, "The symmetry's gain is read at BER 1e-4."],
        "The source has C as the worst benchmark. Our C beats our B, except at a high SNR with "
        "N = 4.",
    )
    with runner.figure(section, "kmeans-2b", "With 3 antennas.", 2) as panels:
        for axes, (elements, patterns) in zip(panels, [(4, 4), (7, 8)], strict=True):
            case, name = f"N = {elements}, L = {patterns}", f"2b-{elements}"
            link = _link(elements, patterns)
            needs = _compared(runner, section, name, link, 1e-4)
            ours = needs["K-means"]
            best = min((needs[letter] for letter in _BENCHMARKS), key=lambda snr: snr.value)
            gains = {
                "its benchmarks": ("on the best benchmark at BER 1e-4", 12, best - ours),
                "benchmarks B and C": ("of B on C", 0, needs["C"] - needs["B"]),
            }
            for undefined, (what, least, gain) in gains.items():
                text = f"Gain {what}, {case}"
                section.claims.append(Claim(text, least, gain, over=True, undefined=undefined))
            gain = needs["plain"] - ours
            section.claims.append(Claim(f"Gain of the symmetry, {case}", 1, gain))
            _draw_compared(runner, section, name, link, axes)
            set_title(axes, case)
    return section


def _antennas(runner: Runner) -> Section:
    section = Section(
        "Figure 2c: one antenna and five", [_ASSUMED, "Every gain is read at BER 1e-2."]
    )
    needed = []
    with runner.figure(section, "kmeans-2c", "With N = 4 and L = 4.", 2) as panels:
        for axes, antennas in zip(panels, (1, 5), strict=True):
            case, link = f"M = {antennas}", _link(4, 4).but(antennas=antennas)
            needs = _compared(runner, section, f"2c-{antennas}", link, 1e-2)
            needed.append(ours := needs["K-means"])
            section.claims += [
                Claim(f"Gain on A, {case}", 5, needs["A"] - ours, undefined="benchmark A"),
                Claim(f"Gain on B, {case}", 13, needs["B"] - ours, undefined="benchmark B"),
                Claim(f"Gain of the symmetry, {case}", 1, needs["plain"] - ours),
            ]
            _draw_compared(runner, section, f"2c-{antennas}", link, axes)
            set_title(axes, case)
    section.claims.append(Claim("Gain from 1 antenna to 5", 7, needed[0] - needed[1]))
    return section


def _constellations(runner: Runner) -> Section:
    section = Section(
        "Figure 3: constellations",
        [_ASSUMED, "A better constellation is read as one whose least distance is larger."],
    )
    surface, least = _ris.surface(1, 7), {}
    channel = _ris.fading_channel(surface, transmitters=3, seed=runner.seed)
    cases = {
        "C: random": ("random", False),
        "A: sum-distance": ("sum-distance", False),
        "K-means, no symmetry": ("kmeans", False),
        "K-means": ("kmeans", True),
    }
    caption = "8 of 128 candidates, on one draw of the channel."
    with runner.figure(section, "kmeans-3", caption, panels=2, rows=2) as panels:
        for axes, (title, (selection, symmetry)) in zip(panels, cases.items(), strict=True):
            scheme = _ris.kmeans(surface, patterns=8, selection=selection, symmetry=symmetry)
            draw_clusters(axes, scheme.candidates(channel.state()), title)
            section.commands.append(
                f"gr-ris clusters --elements 7 --patterns 8 --selection {selection} "
                f"--{'' if symmetry else 'no-'}symmetry --seed {runner.seed} --plot clusters.png"
            )
            states = map(channel.state, range(runner.scaled(200)))
            chosen = np.array([scheme.candidates(state)[2] for state in states])
            gaps = 20 * np.log10(np.sort(abs(chosen[:, None] - chosen[..., None]))[..., 1].min(1))
            margin = 1.96 * gaps.std() / math.sqrt(len(gaps))
            least[title[0]] = Value(float(gaps.mean()), float(margin))
    for letter in "AC":
        text = f"Mean gain in least distance on {letter}"
        section.claims.append(
            Claim(text, 0, least["K"] - least[letter], over=True, undefined=f"benchmark {letter}")
        )
    return section


def _strongest(runner: Runner) -> Section:
    section = Section(
        "K-means: the strongest pattern with PSK",
        ["3 antennas, at a BER of 1e-4."],
        "The source's transmitter already sets a phase for each symbol. So it could hold the "
        "strongest pattern and send plain PSK, with no bits in the pattern at all.",
    )
    for elements, patterns in [(4, 4), (7, 8)]:
        links = _link(elements, patterns).but(selection=["kmeans", "strongest"])
        needs = runner.needed(section, f"strongest-{elements}", links, 1e-4, _FRAMES)
        gain = snr_of(needs, selection="kmeans") - snr_of(needs, selection="strongest")
        section.claims.append(
            Claim(f"strongest over kmeans, N = {elements}, L = {patterns}", None, gain)
        )
    return section
