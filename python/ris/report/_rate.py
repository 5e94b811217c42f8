"""Checks the sum rates that Jiang, Cheng and Yu publish for exact CSI and for LMMSE estimates."""

from pathlib import Path
from typing import Any

from ..plots import draw_results
from ..sweep import RatePoint
from ._claims import Chapter, Claim, Section, Value
from ._measuring import Runner

_SCENE = Path(__file__).with_name("three-users.toml")
_FRAMES = 1000
_UNIT = "bit/s/Hz"
_PILOTS = [15, 30, 60, 120]
_PUBLISHED = "The published figures are the results that the authors keep with their code."


def chapter(runner: Runner) -> Chapter:
    source = (
        '"Learning to reflect and to beamform for intelligent reflecting surface with '
        'implicit channel estimation", by Jiang, Cheng and Yu (IEEE JSAC, 2021)'
    )
    pilots, waves = _with_pilots(runner)
    return Chapter("rate", "The sum rate of three users", source, [_exact(runner), pilots], [waves])


def _rate(point: RatePoint) -> Value:
    return Value(point.rate, (point.rate_high or point.rate) - point.rate)


def _exact(runner: Runner) -> Section:
    section = Section(
        "The sum rate with exact CSI",
        [
            _PUBLISHED,
            "The source's optimizer and ours are both local, and may end at different optima.",
        ],
    )
    results = runner.rates(section, "exact", _SCENE, ["joint", "random"], [0, 5, 10], {}, _FRAMES)
    joint, random = (curve.points for curve in results.curves)
    for point, published in zip(joint, [3.35, 5.45, 8.53], strict=True):
        text = f"Joint design at {point.power_dbm:g} dBm"
        section.claims.append(Claim(text, published, _rate(point), _UNIT))
    section.claims.append(Claim("Random phases at 5 dBm", 2.79, _rate(random[1]), _UNIT))
    with runner.figure(section, "rate-exact", "Eight antennas and 100 elements.") as [axes]:
        draw_results(axes, [results])
    return section


def _with_pilots(runner: Runner) -> tuple[Section, Section]:
    assumed = [
        "The users send their pilots at 15 dBm each, while the surface holds random patterns."
    ]
    section = Section("The sum rate with LMMSE estimates, at 5 dBm", [_PUBLISHED, *assumed])
    vary: dict[str, list[Any]] = {"estimator": ["lmmse", "waves"], "pilots": _PILOTS}
    results = runner.rates(section, "pilots", _SCENE, ["joint"], [5], vary, _FRAMES)
    rates = [_rate(curve.points[0]) for curve in results.curves]
    for pilots, published, rate in zip(_PILOTS, [3.36, 3.70, 4.18, 4.60], rates, strict=False):
        section.claims.append(Claim(f"LMMSE from {pilots} pilots", published, rate, _UNIT))
    waves = Section(
        "Rates: fitting a plane wave for each user",
        assumed,
        "It needs no training. The source's trained network reaches 4.86 bit/s/Hz with 15 pilots, "
        "and 5.24 with 30.",
        [Claim(f"Sum rate from {_PILOTS[k]} pilots", None, rates[4 + k], _UNIT) for k in (0, 1)],
        section.commands,
    )
    with runner.figure(waves, "rate-pilots", "Both estimators get the same pilots.") as [axes]:
        draw_results(axes, [results])
    return section, waves
