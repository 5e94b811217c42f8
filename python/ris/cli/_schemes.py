"""Each scheme's flags, and the link that they describe."""

import dataclasses
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import click

from .. import _ris
from .._qrm import qrm_channel
from ..study._link import GAMMA, UNIT_CARRIER, Link
from ._options import COUNT, NUMBER, choice, option, switch
from ._scene import DOPPLER, Scene, surface_options


@dataclass(frozen=True)
class SchemeFlags:
    summary: str
    example: str
    options: list[click.Option]
    build: Callable[..., Link]  # Takes the scene, and the values of the other options.
    usual_snr: str
    link_snr_db: float  # At which packets cross with ease.
    usual_frame_length: int = 64
    snr_definition: str = UNIT_CARRIER

    def link(self, symbols: int | None, seed: int, **given: Any) -> Link:
        """The link of these flags. Those that are left out have their defaults."""
        defaults = click.Command(None, params=[*self.options]).make_context(None, []).params
        shared = {field.name for field in dataclasses.fields(Scene)}
        scene = Scene(symbols=symbols, seed=seed, **{k: given[k] for k in given.keys() & shared})
        return self.build(scene, **{k: v for k, v in (defaults | given).items() if k not in shared})

    def path_loss_db(self, link: Link) -> int:
        """Of a file or a geometry, against the scheme's own channel. Usual SNRs move up by it."""
        if not link.parameters.keys() & {"distance", "channel_file"}:
            return 0
        usual, own = (
            max(abs(each.channel.state(k).cascade).sum(1).max() for k in range(8))
            for each in (self.link(1, 1), link)
        )
        return round(20 * math.log10(usual / max(own, 1e-20)))


def _refuse_on_other_channels(scene: Scene, **changed: object) -> None:
    for name, is_changed in changed.items():
        if is_changed and scene.replaces_channel:
            raise ValueError(
                f"`{name}` is for the scheme's own channel, not for `channel_file` or `distance`"
            )


def _qrm(scene: Scene, *, channel: str, direct_ratio: float, **options: Any) -> Link:
    _refuse_on_other_channels(scene, channel=channel != "ap", direct_ratio=direct_ratio)
    surface = scene.surface(128)
    scheme = _ris.qrm(surface, **options)
    usual = functools.partial(qrm_channel, surface, channel, direct_ratio=direct_ratio)
    own = {} if scene.replaces_channel else {"channel": channel, "direct_ratio": direct_ratio}
    return Link(
        scheme,
        scene.channel(scheme, surface, usual),
        scene.parameters(surface) | scheme.parameters | own,
    )


_QRM_OPTIONS = [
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
    scene: Scene, *, detector: str, rotation: float, rotation_rate: float, rotation_error: float
) -> Link:
    _refuse_on_other_channels(
        scene,
        rotation=rotation and scene.channel_file,
        rotation_rate=rotation_rate,
        rotation_error=rotation_error,
    )
    if scene.doppler is not None and not scene.replaces_channel:
        raise ValueError("`doppler` needs scattering: give `distance` and `rician_k`")
    surface = scene.surface(64, polarizations=2)
    scheme = _ris.dpolsk(surface, detector=detector)
    usual = functools.partial(
        _ris.polarized_channel,
        surface,
        rotation_deg=rotation,
        rotation_deg_per_slot=rotation_rate,
        rotation_error_deg=rotation_error,
    )
    turns = {"rotation": rotation, "rotation_rate": rotation_rate, "rotation_error": rotation_error}
    return Link(
        scheme,
        scene.channel(scheme, surface, usual, rotation),
        scene.parameters(surface) | scheme.parameters | turns,
        UNIT_CARRIER if scene.replaces_channel else GAMMA,
    )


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


def _stcm(scene: Scene, *, variant: str, mirrors: int, constellation: str, receivers: int) -> Link:
    scheme = _ris.stcm(
        variant=int(variant), mirrors=mirrors, constellation=constellation, receivers=receivers
    )
    usual = functools.partial(_ris.mirror_channel, mirrors=mirrors, receivers=receivers)
    return Link(scheme, scene.channel(scheme, None, usual), scheme.parameters | scene.parameters())


_STCM_OPTIONS = [
    choice("--variant", "1 2 3", "The states: (k, l) twice, (k, k) twice, or (k, l) then (l, k)."),
    option("--mirrors", type=COUNT, default=2, help="At each antenna. 0 is plain Alamouti."),
    choice("--constellation", "qpsk bpsk 8psk 16psk 16qam 64qam", "Of a codeword's two symbols."),
    option("--receivers", type=COUNT, default=2, help="Receive antennas."),
]


def _antenna_link(
    kind: type[_ris.kmeans | _ris.ssk],
    elements: int,
    scene: Scene,
    *,
    antennas: int | None,
    **options: Any,
) -> Link:
    """Several transmit antennas, and Rayleigh fading on both hops."""
    if antennas is None and scene.file_sizes:
        antennas = scene.file_sizes.transmitters
    if antennas is not None:
        options["antennas"] = antennas
    surface = scene.surface(elements)
    scheme = kind(surface, **options)
    usual = functools.partial(_ris.fading_channel, surface, transmitters=scheme.transmitters)
    channel = scene.channel(scheme, surface, usual)
    return Link(scheme, channel, scene.parameters(surface) | scheme.parameters)


_KMEANS_OPTIONS = [
    option("--patterns", type=COUNT, default=4, help="Points to choose, a power of two."),
    option("--antennas", type=COUNT, help="Transmit antennas.  [default: 3]"),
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
    option("--antennas", type=COUNT, help="Transmit antennas, a power of two.  [default: 4]"),
    choice("--constellation", "qpsk bpsk 8psk 16psk", "Of the two symbols that the surface makes."),
    choice("--feedback", "full 0 1 3", "Every element's channel, or so many bits an antenna."),
    switch("antenna-phase", "Turn the surface by another phase for each antenna."),
]

SCHEMES = {
    "qrm": SchemeFlags(
        "Quadrature reflection modulation.",
        "--ris-bits 3 --psk-bits 3 --snr -14:2:-4",
        [*_QRM_OPTIONS, *surface_options(128)],
        _qrm,
        usual_snr="-24:2:-10",
        link_snr_db=-5,
    ),
    "dpolsk": SchemeFlags(
        "Differential polarization shift keying.",
        "--detector differential --rotation 30 --snr 0:2:12",
        [*_DPOLSK_OPTIONS, *surface_options(64)],
        _dpolsk,
        usual_snr="0:1:10",
        link_snr_db=14,
        usual_frame_length=4096,
        snr_definition=GAMMA,
    ),
    "stcm": SchemeFlags(
        "Space-time channel modulation.",
        "--variant 3 --mirrors 4 --receivers 4 --snr 0:2:12",
        [*_STCM_OPTIONS, DOPPLER],
        _stcm,
        usual_snr="0:4:28",
        link_snr_db=24,
    ),
    "kmeans": SchemeFlags(
        "K-means reflection index modulation.",
        "--elements 256 --rows 16 --groups 8 --patterns 8 --snr -24:2:-10",
        [*_KMEANS_OPTIONS, *surface_options(4)],
        functools.partial(_antenna_link, _ris.kmeans, 4),
        usual_snr="-8:2:8",
        link_snr_db=20,
    ),
    "ssk": SchemeFlags(
        "Space shift keying with Alamouti sub-surfaces.",
        "--feedback 3 --snr -8:2:8",
        [*_SSK_OPTIONS, *surface_options(36)],
        functools.partial(_antenna_link, _ris.ssk, 36),
        usual_snr="-20:2:-8",
        link_snr_db=0,
    ),
}
