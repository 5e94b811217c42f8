"""Each scheme's flags, and the link that they describe."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import click

from .. import _ris
from .._qrm import qrm_channel
from ..study import cpolsk_ber, dpolsk_ber, stcm_ber_bound
from ..study._dpolsk_theory import known_axis_ber
from ..study._numerics import Theory
from ._options import COUNT, NUMBER, choice, option


@dataclass(frozen=True)
class Link:
    scheme: _ris.scheme
    channel: _ris.channel_model
    parameters: dict[str, Any]  # The flags' values, with those that were left out filled in.
    theory: Theory | None = None


@dataclass(frozen=True)
class SchemeFlags:
    summary: str
    example: str
    options: list[click.Option]
    build: Callable[..., Link]  # Takes the frame's symbols, the seed and the options' values.
    usual_snr: str
    usual_frame_length: int = 64
    snr_definition: str = "1/N0 for a unit-energy carrier"

    def link(self, symbols: int, seed: int, **changes: Any) -> Link:
        """The link of the default flags, with some changed."""
        return self.build(
            symbols, seed, **{str(flag.name): flag.default for flag in self.options} | changes
        )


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


def _dpolsk(
    symbols: int,
    seed: int,
    *,
    detector: str,
    rotation: float,
    rotation_rate: float,
    rotation_error: float,
) -> Link:
    surface = _ris.surface(8, 8, polarizations=2)  # The SNR includes its gain, so any size will do.
    scheme = _ris.dpolsk(surface, detector=detector)
    channel = _ris.polarized_channel(
        surface,
        frame_length=scheme.frame_length(symbols),
        seed=seed,
        rotation_deg=rotation,
        rotation_deg_per_slot=rotation_rate,
        rotation_error_deg=rotation_error,
    )
    theory = {
        "tracked": Theory("limit with a known axis", known_axis_ber),
        "differential": Theory("integral for a steady rotation", dpolsk_ber),
        "coherent": Theory("closed form for a known rotation", cpolsk_ber),
    }
    turns = {"rotation": rotation, "rotation_rate": rotation_rate, "rotation_error": rotation_error}
    return Link(scheme, channel, scheme.parameters | turns, theory[detector])


_DPOLSK_OPTIONS = [
    choice("--detector", "tracked differential coherent", "The first two are blind."),
    option("--rotation", type=NUMBER, default=0, help="Of the receiver, in degrees."),
    option("--rotation-rate", type=NUMBER, default=0, help="Its turning, in degrees a slot."),
    option(
        "--rotation-error",
        type=NUMBER,
        default=0,
        help="The standard deviation of what coherent is told, in degrees.",
    ),
]


def _stcm(
    symbols: int, seed: int, *, variant: str, mirrors: int, constellation: str, receivers: int
) -> Link:
    scheme = _ris.stcm(
        variant=int(variant), mirrors=mirrors, constellation=constellation, receivers=receivers
    )
    channel = _ris.mirror_channel(
        mirrors=mirrors, receivers=receivers, frame_length=scheme.frame_length(symbols), seed=seed
    )
    bound = Theory("union bound", functools.partial(stcm_ber_bound, scheme))
    return Link(scheme, channel, scheme.parameters, bound)


_STCM_OPTIONS = [
    choice("--variant", "1 2 3", "The states: (k, l) twice, (k, k) twice, or (k, l) then (l, k)."),
    option("--mirrors", type=COUNT, default=2, help="At each antenna. 0 is plain Alamouti."),
    choice("--constellation", "qpsk bpsk 8psk 16psk 16qam 64qam", "Of a codeword's two symbols."),
    option("--receivers", type=COUNT, default=2, help="Receive antennas."),
]

SCHEMES = {
    "qrm": SchemeFlags(
        "Quadrature reflection modulation.",
        "--ris-bits 3 --psk-bits 3 --snr -14:2:-4",
        _QRM_OPTIONS,
        _qrm,
        usual_snr="-24:2:-10",
    ),
    "dpolsk": SchemeFlags(
        "Differential polarization shift keying.",
        "--detector differential --rotation 30 --snr 0:2:12",
        _DPOLSK_OPTIONS,
        _dpolsk,
        usual_snr="0:1:10",
        usual_frame_length=4096,
        snr_definition="signal over noise at each antenna",
    ),
    "stcm": SchemeFlags(
        "Space-time channel modulation.",
        "--variant 3 --mirrors 4 --receivers 4 --snr 0:2:12",
        _STCM_OPTIONS,
        _stcm,
        usual_snr="0:4:28",
    ),
}
