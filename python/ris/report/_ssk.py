"""Checks figure 2 of the paper on space shift keying with Alamouti sub-surfaces."""

import math

from .. import _ris
from ..plots import draw_curve, draw_results, finish, styles
from ._claims import Chapter, Claim, Section
from ._decoding import NoisyFrame
from ._measuring import Links, Runner, curve_of, snr_of

_ELEMENTS = (6, 12, 18, 36, 72, 144)
_BITS_A_SLOT = 3
_LINK = Links("ssk", frame_length=32)
_FRAMES = 60_000


def chapter(runner: Runner) -> Chapter:
    section = Section(
        "Figure 2: three bits of feedback against none",
        [
            "The source gives neither the constellation nor the error rate of its gains. We take "
            "QPSK and 1e-3.",
            "With 4 antennas a slot carries 3 bits, so Eb/N0 is the SNR less 4.77 dB.",
        ],
    )
    grid = _LINK.but(antenna_phase=False, elements=list(_ELEMENTS), feedback=["0", "3"])
    needs = runner.needed(section, "needs", grid, 1e-3, _FRAMES)
    for fed_back, blind, published, text in [
        (6, 6, 2, "Gain of 3 bits, 6 elements"),
        (144, 144, 3, "Gain of 3 bits, 144 elements"),
        (36, 72, 0, "Gain of 3 bits on 36 elements over none on 72"),
        (72, 144, 0, "Gain of 3 bits on 72 elements over none on 144"),
    ]:
        gain = snr_of(needs, elements=blind, feedback="0")
        gain -= snr_of(needs, elements=fed_back, feedback="3")
        undefined = "its constellation or the error rate of its gains"
        section.claims.append(Claim(text, published, gain, undefined=undefined))

    curves = runner.curves(section, "2", grid, range(-20, 25, 4), 4 * 10**6, theory=False)
    caption = "Filled marks have 3 bits of feedback, and hollow ones none."
    with runner.figure(section, "ssk-2", caption) as [axes]:
        legend, shift_db = [], -10 * math.log10(_BITS_A_SLOT)
        for elements, style in zip(_ELEMENTS, styles(), strict=False):
            for feedback, fill in [("0", "white"), ("3", style["color"])]:
                curve = curve_of(curves, elements=elements, feedback=feedback)
                mark = draw_curve(axes, curve, style | {"mfc": fill}, shift_db)
            legend.append((mark, f"{elements} elements"))
        axes.set_ylim(1e-5, 1)
        finish(axes, "Eb/N0 (dB)", "Bit error rate", legend)

    source = (
        '"Proposta de Esquema de Transmissão MIMO Assistido por RIS com IM e STBC Não Ortogonal", '
        "by Silva and Uchôa-Filho"
    )
    title = "Space shift keying with Alamouti sub-surfaces"
    return Chapter("ssk", title, source, [section], [_antenna_phase(runner), _decoder(runner)])


def _antenna_phase(runner: Runner) -> Section:
    section = Section(
        "SSK: a phase for each antenna",
        ["36 elements, 4 antennas and QPSK, at a BER of 1e-3."],
        "Full feedback as published is worse than none, since every antenna then arrives with "
        "almost the same real gains. Turning the whole surface for each antenna sets them apart "
        "again.",
    )
    grid = _LINK.but(feedback=["full", "0"], antenna_phase=[True, False])
    needs = runner.needed(section, "phase", grid, 1e-3, _FRAMES)
    ours, published = (snr_of(needs, feedback="full", antenna_phase=on) for on in (True, False))
    blind = snr_of(needs, feedback="0", antenna_phase=False)
    section.claims += [
        Claim("Full feedback as published, over none", None, blind - published),
        Claim("Full feedback with the antenna phase, over without", None, published - ours),
    ]
    curves = runner.curves(section, "phase-curves", grid, range(-24, 22, 3), 4 * 10**6)
    curves.curves.remove(curve_of(curves, feedback="0", antenna_phase=True))
    with runner.figure(section, "ssk-phase", "Lines are the exact rate over channel draws.") as [
        axes
    ]:
        draw_results(axes, [curves], ["full, antenna phase", "full, as published", "no feedback"])
    return section


def _decoder(runner: Runner) -> Section:
    surface = _ris.surface(1, 36)
    scheme = _ris.ssk(surface, constellation="16psk", feedback=3)
    channel = _ris.fading_channel(surface, transmitters=4, frame_length=1 << 14, seed=runner.seed)
    speed_up = NoisyFrame(scheme, channel, 0).speed_up()
    return Section(
        "SSK: a cheaper exact detector",
        ["4 antennas and 16-PSK. Both detectors run on vector kernels, on one core."],
        "The source searches every message. Given the antenna, the two symbols decouple. The "
        "figure stands only if the decisions are those of the full search.",
        [Claim("Speed over the full search", None, speed_up, "times")],
        [runner.command("ssk")],
    )
