"""The flags that describe a downlink, for `gr-ris rate` and `gr-ris draws`."""

import dataclasses
import functools
import warnings
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

from .. import _ris
from .._checks import checked_count, warn_of_idle
from .._parameter import SEED, Heading, Setting, setting, settings_of
from .._states import check_rows, squarest_rows
from ..scenes import Scene
from ..schemes import LinkSettings, is_scene_key
from ._downlink import SUBCARRIERS, Downlink
from ._kinds import KINDS, of_kind

_ELEMENTS, _ANTENNAS = 64, 4
# These flags describe the geometry of a single user. A downlink takes its geometry from a scene.
_LEFT_OUT = {"distance", "source_angle", "target_angle", "antenna_gain"}
_SURFACE_KEYS = ("elements", "rows", "phase_levels")  # With a scene, these change its surfaces.


@dataclass(frozen=True)
class _DownlinkSettings:
    antennas: int | None = setting(
        Heading.USERS, int, f"The station's transmit antennas.  [default: {_ANTENNAS}]"
    )
    users: int | None = setting(
        Heading.USERS, int, "The users, among whom the receive antennas are divided.  [default: 1]"
    )
    receivers: int | None = setting(
        Heading.USERS, int, "The receive antennas of all users.  [default: one for each user]"
    )
    weights: list[float] | None = setting(
        Heading.USERS, list[float], "Each user's weight, as in 2,1,1.  [default: the scene's, or 1]"
    )
    kind: str | None = setting(
        Heading.SURFACE, KINDS, "Make the scene's surfaces of this kind, at the same total power."
    )
    bandwidth: float | None = setting(
        Heading.USERS,
        float,
        "A band that one pattern serves, in hertz.  [default: the carrier alone]",
    )
    subcarriers: int | None = setting(
        Heading.USERS, int, f"The subcarriers in that band.  [default: {SUBCARRIERS}]"
    )


@dataclass(frozen=True)
class _Channel(LinkSettings):
    """`LinkSettings` in which `elements`, `rows`, `phase_levels` and `kind` can modify a scene."""

    kind: str | None = None

    @functools.cached_property
    def file_scene(self) -> Scene | None:
        scene = self._resized_scene()
        return of_kind(scene, self.kind) if scene and self.kind else scene

    def _resized_scene(self) -> Scene | None:
        others = {name: x for name, x in self.given().items() if name not in _SURFACE_KEYS}
        plain = LinkSettings(**others, changes=self.changes)
        if (scene := plain.file_scene) is None or not self.given().keys() & _SURFACE_KEYS:
            return scene
        changes = {} if self.phase_levels is None else {"surfaces.phase_levels": self.phase_levels}
        for k, placed in enumerate(scene.surfaces if self.elements or self.rows else ()):
            own = placed.surface
            elements = checked_count("elements", self.elements or own.elements, _ris.most_elements)
            rows = self.rows or (squarest_rows(elements) if own.rows > 1 else 1)
            check_rows(rows, elements)
            changes |= {f"surfaces[{k}].rows": rows, f"surfaces[{k}].columns": elements // rows}
        return dataclasses.replace(plain, changes={**changes, **self.changes}).file_scene


def downlink_settings() -> list[Setting]:
    shared = {each.name: each for each in settings_of(LinkSettings) if each.name not in _LEFT_OUT}
    helps = {
        "elements": f"The elements, of each surface in a scene.  [default: {_ELEMENTS}]",
        "rows": "The rows that the elements form.",
        "scene": "A TOML file that places the station, the surfaces and the users.",
        "rician_k": "The linear K-factor of each hop.  [default: 0]",
        "direct_gain": "Add a direct path of this mean gain in dB, over that via one element.",
    }
    shared |= {name: dataclasses.replace(shared[name], help=text) for name, text in helps.items()}
    names = dict.fromkeys(["elements", "rows", *shared])
    return [*settings_of(_DownlinkSettings), *(shared[name] for name in names), SEED]


def downlink_of(**settings: Any) -> Downlink:
    """Makes the downlink that these flags describe. With a `scene`, its keys may be given too."""
    known = {each.name: each for each in downlink_settings()}
    changes = {name: value for name, value in settings.items() if is_scene_key(name)}
    given = {name: known[name]._converted(x) for name, x in settings.items() if name not in changes}
    seed = given.pop("seed", SEED.default)
    own = _DownlinkSettings(**{name: given.pop(name, None) for name in vars(_DownlinkSettings())})
    if own.kind and given.get("scene") is None:
        raise ValueError("`kind` changes the surfaces of a `scene`, but there is none")
    shared = _Channel(**given, changes=changes, kind=own.kind)
    for name in ("elements", "rows"):
        if given.get(name) is not None:
            checked_count(name, given[name], _ris.most_elements)
    if own.users is not None:
        checked_count("users", own.users, _ris.most_antennas)
    channel, surface = _channel(shared, own, seed)
    band: Any = {"bandwidth": own.bandwidth, "subcarriers": own.subcarriers}
    downlink = Downlink(channel, users=own.users, weights=own.weights, surface=surface, **band)
    downlink.parameters = (
        downlink.parameters | shared.given() | changes | ({"kind": own.kind} if own.kind else {})
    )
    downlink.readings = shared.readings
    _warn_of_doubts(downlink, shared, own)
    return downlink


def _channel(
    shared: _Channel, own: _DownlinkSettings, seed: int
) -> tuple[_ris.channel_model, _ris.surface | None]:
    """Returns the channel, and its surface if it comes from a file."""
    if scene := shared.file_scene:
        sizes: Any = scene.channel()
        surface = None
    else:
        surface = shared.surface(_ELEMENTS, 1)
        antennas = _ANTENNAS if own.antennas is None else own.antennas
        receivers = (own.users or 1) if own.receivers is None else own.receivers
        checked_count("antennas", antennas, _ris.most_antennas)
        sizes = (
            shared._file.sizes
            if shared._file
            else _ris.fading_channel(surface, transmitters=antennas, receivers=receivers)
        )
    for flag, name in [("antennas", "transmitters"), ("receivers", "receivers")]:
        if getattr(own, flag) not in (None, held := getattr(sizes, name)):
            source = shared.scene or shared.channel_file
            raise ValueError(
                f"`{flag}` is {getattr(own, flag)}, but {source} has {held}: leave it out"
            )
    antennas_of = {"transmitters": sizes.transmitters, "receivers": sizes.receivers}
    elements = surface.elements if surface else sizes.elements
    file_surface = surface if shared._file else None
    ends: Any = SimpleNamespace(name="rate", surface=file_surface, elements=elements, **antennas_of)
    default = functools.partial(_ris.fading_channel, surface, **antennas_of)
    return shared.channel(ends, default, {"seed": seed}), file_surface


def _warn_of_doubts(downlink: Downlink, shared: _Channel, own: _DownlinkSettings) -> None:
    channel, file = downlink.channel, shared._file
    if file and own.users is None and not file.users and channel.receivers > 1:
        warnings.warn(
            f"the {channel.receivers} receive antennas of {shared.channel_file} are taken as one "
            "user's: give `users` to confirm that, or to divide them",
            stacklevel=1,
        )
    if not downlink.offsets_hz:
        reason = "without a `bandwidth`, only the carrier frequency is used"
        warn_of_idle(reason, delay_spread=shared.delay_spread, delay_profile=shared.delay_profile)
    if shared.scene:
        return
    if not (shared.spatial_correlation or shared.board):
        warn_of_idle("without a `scene`, the elements have no places", rows=shared.rows)
    if not (
        shared.vary_with_frequency
        or (shared.spatial_correlation and (shared.pitch or shared.board))
    ):
        warn_of_idle(
            "without a `scene`, the channel does not depend on it", frequency=shared.frequency
        )
    if not (shared.delay_spread or shared.vary_with_frequency):
        reason = "the channel is flat: give a `delay_spread`"
        warn_of_idle(reason, bandwidth=own.bandwidth, subcarriers=own.subcarriers)
