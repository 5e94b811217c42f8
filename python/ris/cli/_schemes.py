"""Each scheme's flags, and the link that they describe."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import click

from .. import _ris
from .._qrm import qrm_channel
from ..study import BerPoint, cpolsk_ber, dpolsk_ber, stcm_ber_bound
from ..study._dpolsk_theory import known_axis_ber
from ..study._kmeans_theory import bound_beside
from ..study._numerics import Theory
from ._options import COUNT, NUMBER, choice, option, switch


@dataclass(frozen=True)
class Link:
    scheme: _ris.scheme
    channel: _ris.channel_model
    parameters: dict[str, Any]  # The flags' values, with those that were left out filled in.
    theory: Theory | None = None
    theory_beside: Callable[[list[BerPoint]], Theory] | None = None  # If it needs their frames.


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


def _surface(elements: int, rows: int, phase_levels: int | None = None) -> _ris.surface:
    if not 1 <= elements <= _ris.most_elements:
        raise ValueError(f"`elements` must be from 1 to {_ris.most_elements}, but is {elements}")
    if rows < 1 or elements % rows:
        raise ValueError(f"`rows` must divide the {elements} `elements`, but is {rows}")
    return _ris.surface(rows, elements // rows, phase_levels=phase_levels)


def _surface_options(elements: int) -> list[click.Option]:
    return [
        option("--elements", type=COUNT, default=elements, help="Elements of the surface."),
        option("--rows", type=COUNT, default=1, help="Rows that they form. Groups are rectangles."),
    ]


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
    *_surface_options(128),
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


def _antenna_link(
    kind: type[_ris.kmeans | _ris.ssk],
    symbols: int,
    seed: int,
    *,
    elements: int,
    rows: int,
    phase_levels: int | None,
    **options: Any,
) -> Link:
    """Several transmit antennas, and Rayleigh fading on both hops."""
    surface = _surface(elements, rows, phase_levels)
    scheme = kind(surface, **options)
    channel = _ris.fading_channel(
        surface,
        transmitters=scheme.transmitters,
        frame_length=scheme.frame_length(symbols),
        seed=seed,
    )
    bound = functools.partial(bound_beside, scheme, channel) if kind is _ris.kmeans else None
    return Link(
        scheme,
        channel,
        {"elements": elements, "rows": rows, "phase_levels": phase_levels} | scheme.parameters,
        theory_beside=bound,
    )


_PHASE_LEVELS = option("--phase-levels", type=COUNT, help="Phases that an element takes.")
_KMEANS_OPTIONS = [
    *_surface_options(4),
    _PHASE_LEVELS,
    option("--patterns", type=COUNT, default=4, help="Points to choose, a power of two."),
    option("--antennas", type=COUNT, default=3, help="Transmit antennas."),
    option("--groups", type=COUNT, help="Tie the elements into so many, to shorten the list."),
    choice(
        "--selection",
        "kmeans strongest sum-distance single-element random",
        "How the patterns are chosen.",
    ),
    switch("symmetry", "Give candidates of like gain opposite symbols."),
    choice("--labels", "gray natural", "Along a chain of nearest neighbours, or as chosen."),
]

_SSK_OPTIONS = [
    *_surface_options(36),
    _PHASE_LEVELS,
    option("--antennas", type=COUNT, default=4, help="Transmit antennas, a power of two."),
    choice("--constellation", "qpsk bpsk 8psk 16psk", "Of the two symbols that the surface makes."),
    choice("--feedback", "full 0 1 3", "Every element's channel, or so many bits an antenna."),
    switch("antenna-phase", "Turn the surface by another phase for each antenna."),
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
    "kmeans": SchemeFlags(
        "K-means reflection index modulation.",
        "--elements 256 --rows 16 --groups 8 --patterns 8 --snr -24:2:-10",
        _KMEANS_OPTIONS,
        functools.partial(_antenna_link, _ris.kmeans),
        usual_snr="-8:2:8",
    ),
    "ssk": SchemeFlags(
        "Space shift keying with Alamouti sub-surfaces.",
        "--feedback 3 --snr -8:2:8",
        _SSK_OPTIONS,
        functools.partial(_antenna_link, _ris.ssk),
        usual_snr="-20:2:-8",
    ),
}
