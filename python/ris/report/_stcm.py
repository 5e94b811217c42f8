"""Checks the rates, diversity and decoding cost that the STCM patent EP 3 424 167 B1 claims."""

from .. import _ris
from ..plots import draw_results
from ..sweep import BitErrors
from ._claims import Chapter, Claim, Section, Value
from ._decoding import NoisyFrame
from ._measuring import Links, Runner, snr_of

_VARIANTS = Links("stcm", variant=["1", "2", "3"])


def chapter(runner: Runner) -> Chapter:
    gain = Section(
        "STCM: cheaper exact decoders",
        ["2 mirrors, 16-QAM and 2 receivers. Both decoders run on vector kernels, on one core."],
        "Ours slices a symbol where the source searches it. In variant 3 it tries each first "
        "symbol and slices the second, where the source tries every pair. Each figure stands only "
        "if the decisions are those of the full search.",
        commands=[runner.command("stcm")],
    )
    for variant in (1, 3):
        speed_up = _frame(runner, variant, "16qam").speed_up()
        text = f"Speed over the full search, variant {variant}"
        gain.claims.append(Claim(text, None, speed_up, "times"))
    sections = [_rates(runner), _diversity(runner), _costs(runner)]
    return Chapter("stcm", "Space-time channel modulation", "EP 3 424 167 B1", sections, [gain])


def _rates(runner: Runner) -> Section:
    mirrors, symbol_bits, codewords = 4, 2, 100
    section = Section(
        "Paragraphs 17 to 19: rates",
        ["4 mirrors and QPSK. The rate is the bits that were sent, over their slots."],
        "Paragraph 19 gives variant 1 the rate of variant 2, which is a slip: paragraph 17 is "
        "right.",
    )
    links = _VARIANTS.but(mirrors=mirrors, frame_length=codewords)
    curves = runner.sweep(section, "rates", links, BitErrors(frames=1), snr_db=[60]).curves
    for text, variant, published in [
        ("Rate of variant 1, by paragraph 17", 1, mirrors + symbol_bits),
        ("Rate of variant 1, by paragraph 19", 1, mirrors / 2 + symbol_bits),
        ("Rate of variant 2", 2, mirrors / 2 + symbol_bits),
        ("Rate of variant 3", 3, mirrors + symbol_bits),
    ]:
        [point] = curves[variant - 1].points
        rate = Value((point.bits - point.errors) / (2 * codewords))
        section.claims.append(Claim(text, published, rate, "bits a slot"))
    return section


def _diversity(runner: Runner) -> Section:
    section = Section(
        "Paragraph 12: transmit diversity",
        [
            "The source speaks of transmit diversity and gives no order. The published column has "
            "the least rank of the differences between its codewords.",
            "The order is 10 dB over the SNR that takes the BER from 1e-4 to 1e-5, with 1 mirror, "
            "QPSK and 1 receiver.",
        ],
        "Variant 1 has no transmit diversity: a mistake in one antenna's state rests on the "
        "difference of two paths, which fades as one.",
    )
    link = _VARIANTS.but(mirrors=1, receivers=1, frame_length=8)
    high, low = (
        runner.needed(section, f"{ber:g}", link, ber, round(20 / ber)) for ber in (1e-4, 1e-5)
    )
    for variant, order in {"1": 1, "2": 2, "3": 2}.items():
        decade = snr_of(low, variant=variant) - snr_of(high, variant=variant)
        measured = Value(10 / decade.value, 10 * decade.margin / decade.value**2)
        text = f"Transmit diversity of variant {variant}"
        section.claims.append(Claim(text, order, measured, "order", undefined="a diversity order"))
    results = runner.curves(section, "diversity", link, range(4, 37, 4), 2 * 10**7)
    with runner.figure(section, "stcm", "Lines are union bounds.") as [axes]:
        draw_results(axes, [results])
    return section


def _costs(runner: Runner) -> Section:
    states, order = 4, 8
    section = Section(
        "Paragraph 24: metrics a codeword",
        [
            "2 mirrors, 8-PSK and 2 receivers. We run the source's conditional detector on noisy "
            "codewords and count its metrics. Where it decides otherwise than the full search, the "
            "count is that of the full search."
        ],
        commands=[runner.command("stcm")],
    )
    published = {1: states**2 * 2 * order, 2: states * 2 * order, 3: states**2 * order**2}
    for variant, count in published.items():
        measured = _frame(runner, variant, "8psk").metrics(order)
        text = f"Decoding cost of variant {variant}"
        section.claims.append(Claim(text, count, measured, "metrics"))
    return section


def _frame(runner: Runner, variant: int, constellation: str) -> NoisyFrame:
    scheme = _ris.stcm(variant=variant, mirrors=2, constellation=constellation, receivers=2)
    channel = _ris.mirror_channel(mirrors=2, receivers=2, frame_length=1 << 14, seed=runner.seed)
    return NoisyFrame(scheme, channel, snr_db=10)
