"""Each scheme's flags, and the link that they describe."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import click

from .. import _ris
from .._qrm import qrm_channel
from ._options import COUNT, NUMBER, choice, option


@dataclass(frozen=True)
class Link:
    scheme: _ris.scheme
    channel: _ris.channel_model
    parameters: dict[str, Any]  # The flags' values, with those that were left out filled in.


@dataclass(frozen=True)
class SchemeFlags:
    summary: str
    example: str
    options: list[click.Option]
    build: Callable[..., Link]  # Takes the frame's symbols, the seed and the options' values.
    usual_snr: str
    snr_definition: str = "1/N0 for a unit-energy carrier"


def _surface(elements: int, rows: int) -> _ris.surface:
    if not 1 <= elements <= _ris.most_elements:
        raise ValueError(f"`elements` must be from 1 to {_ris.most_elements}, but is {elements}")
    if rows < 1 or elements % rows:
        raise ValueError(f"`rows` must divide the {elements} `elements`, but is {rows}")
    return _ris.surface(rows, elements // rows)


def _qrm(
    symbols: int,
    seed: int,
    *,
    elements: int,
    rows: int,
    channel: str,
    direct_ratio: float,
    **options: Any,
) -> Link:
    surface = _surface(elements, rows)
    scheme = _ris.qrm(surface, **options)
    frame_length = scheme.frame_length(symbols)
    return Link(
        scheme,
        qrm_channel(
            surface, channel, direct_ratio=direct_ratio, frame_length=frame_length, seed=seed
        ),
        {"elements": elements, "rows": rows}
        | scheme.parameters
        | {"channel": channel, "direct_ratio": direct_ratio},
    )


_QRM_OPTIONS = [
    option("--elements", type=COUNT, default=128, help="Elements of the surface."),
    option("--rows", type=COUNT, default=1, help="Rows that they form. Groups are rectangles."),
    option("--ris-bits", type=COUNT, default=3, help="Bits a symbol in the pattern."),
    option("--psk-bits", type=COUNT, default=0, help="Bits a symbol in PSK."),
    choice("--psk-from", "carrier surface", "What turns the phase for PSK."),
    option("--groups", type=COUNT, help="Groups of elements. Left out, the indexing decides."),
    choice(
        "--indexing",
        "incremental decremental quantile proximity exhaustive max-min balanced",
        "How the patterns are chosen.",
    ),
    choice("--labels", "gray natural", "How the patterns are numbered."),
    choice("--csi", "element group", "Whose channel the surface knows."),
    choice("--channel", "ap iot", "Whether one hop fades (ap) or both (iot)."),
    option(
        "--direct-ratio",
        type=NUMBER,
        default=0,
        help="For iot: the direct path's power over the focused surface's.",
    ),
    choice("--detector", "ml two-stage", "Search all points, or first the magnitudes."),
    option("--candidates", type=COUNT, help="Patterns that two-stage keeps.  [default: 2]"),
]

SCHEMES = {
    "qrm": SchemeFlags(
        "Quadrature reflection modulation.",
        "--ris-bits 3 --psk-bits 3 --snr -14:2:-4",
        _QRM_OPTIONS,
        _qrm,
        usual_snr="-24:2:-10",
    ),
}
