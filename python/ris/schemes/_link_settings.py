"""The settings that all schemes share, from which their surface and their channel are made."""

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from .. import _ris
from .._checks import check_frequency, warn_of_idle
from .._parameter import Heading, setting
from .._states import check_rows, squarest_rows
from ..files import ChannelFile, Elements, Reading, channel_file, read_scene
from ..scenes import PathModel, Paths, Scene, scene_at_angles
from ._fading import FADING, with_fading

SOURCE_ANGLE, TARGET_ANGLE = 0.0, 30.0
# Each of these settings replaces a scheme's default channel.
CHANNEL_SOURCES = {"channel_file", "scene", "distance"}
MULTIPATH = ("delay_spread", "delay_profile")
# A scheme with RF mirrors has only these shared settings.
MIRROR_SETTINGS = ("rician_k", "nakagami", "doppler", *MULTIPATH)
_CSI_ERRORS = ("feedback_delay", "estimation_error", "phase_noise")
# Only sweeps have these settings. A packet link does not offer them.
FOR_SWEEPS = (*_CSI_ERRORS, "nakagami", "spatial_correlation", "direct_gain")
_NEED_DISTANCE = {"source_angle", "target_angle", "antenna_gain"}
# Maps each setting that can override a scene file to the key that it overrides. Most other settings
# cannot be combined with a scene.
_SCENE_KEYS = {"frequency": "frequency", "doppler": "paths.doppler_per_frame"}
_SCENE_KEYS |= {name: f"paths.{name}" for name in MULTIPATH}
_BESIDE_SCENE = {*_SCENE_KEYS, "scene", *_CSI_ERRORS}


def is_scene_key(name: str) -> bool:
    """Whether a setting's name is a key of a scene file, such as users[0].radius."""
    return "." in name or name == "noise_dbm"


@dataclass(frozen=True)
class LinkSettings(Elements):
    """A surface's size, and the channel file or the scene that replaces a scheme's channel.

    `changes` maps keys of the `scene` file to the values that override them.
    """

    changes: Mapping[str, Any] = field(default_factory=dict)
    elements: int | None = setting(Heading.SURFACE, int, "The number of elements.")
    rows: int | None = setting(
        Heading.SURFACE, int, "The rows that the elements form. Groups are rectangles."
    )
    channel_file: str | None = setting(
        Heading.CHANNEL,
        Path,
        "Channel draws, as hops or as cascades, in a MATLAB, .npy, .npz or HDF5 file.",
    )
    channel_arrays: str | None = setting(
        Heading.CHANNEL,
        str,
        "The channel file's arrays and their axes, as in 'H=a(draws,elements) G=b D=none', or "
        "'C=array(draws,elements)' for cascades.",
    )
    scene: str | None = setting(
        Heading.GEOMETRY,
        Path,
        "A TOML file that places the transmitter, the surfaces and the users. It replaces the "
        "flags of the surface and the geometry.",
    )
    distance: list[float] | None = setting(
        Heading.GEOMETRY,
        list[float],
        "Both antennas' distance from the surface in metres, or SOURCE,RECEIVER. It replaces the "
        "scheme's own channel, and the other geometry flags need it.",
    )
    source_angle: float | None = setting(
        Heading.GEOMETRY,
        float,
        f"The source's angle from the normal, in degrees.  [default: {SOURCE_ANGLE:g}]",
    )
    target_angle: float | None = setting(
        Heading.GEOMETRY,
        float,
        f"The receiver's angle from the normal, in degrees.  [default: {TARGET_ANGLE:g}]",
    )
    antenna_gain: float | None = setting(
        Heading.GEOMETRY, float, "The gain at each end, in dBi.  [default: 0]"
    )
    rician_k: float | None = setting(
        Heading.CHANNEL,
        float,
        "The linear K-factor of each hop that fades, or of both hops with --distance.  [default: "
        "0, or no scattering with --distance]",
    )
    nakagami: float | None = setting(
        Heading.CHANNEL,
        float,
        "The m of Nakagami fading on each hop that fades.  [default: Rayleigh]",
    )
    spatial_correlation: bool = setting(
        Heading.CHANNEL, bool, "Correlate the elements' fading, according to their pitch.", False
    )
    direct_gain: float | None = setting(
        Heading.CHANNEL,
        float,
        "Add a direct path of this mean gain in dB, relative to the path via one element, or to "
        "free space with --distance.",
    )
    doppler: float | None = setting(
        Heading.CHANNEL,
        float,
        "The maximum Doppler shift in cycles per frame.  [default: frames are independent]",
    )
    delay_spread: float | None = setting(
        Heading.CHANNEL, float, "The RMS delay spread in seconds.  [default: a flat channel]"
    )
    delay_profile: str | None = setting(
        Heading.CHANNEL,
        str,
        "The power-delay profile: exponential, or TDL-A to TDL-E.  [default: exponential]",
    )
    feedback_delay: int | None = setting(
        Heading.IMPAIRMENTS, int, "The age in frames of the CSI from which the patterns are chosen."
    )
    estimation_error: float | None = setting(
        Heading.IMPAIRMENTS,
        float,
        "The error in each gain that the design knows, in dB against the cascades' mean power.",
    )
    phase_noise: float | None = setting(
        Heading.IMPAIRMENTS,
        float,
        "The RMS error of each element's phase, in degrees. It is drawn once a frame.",
    )

    @functools.cached_property
    def _file(self) -> ChannelFile | None:
        if self.channel_file is None and self.channel_arrays is not None:
            raise ValueError("`channel_arrays` is for a `channel_file`")
        return (
            None
            if self.channel_file is None
            else channel_file(self.channel_file, self.channel_arrays)
        )

    @functools.cached_property
    def file_scene(self) -> Scene | None:
        if self.scene is None:
            for key in self.changes:
                raise ValueError(f"{key} is a key of a `scene`, but there is none")
            return None
        given = self.given()
        self._refuse_with("scene", *given.keys() - _BESIDE_SCENE)
        if self.frequency is not None:
            check_frequency("frequency", self.frequency)
        own = {key: given[name] for name, key in _SCENE_KEYS.items() if name in given}
        return read_scene(self.scene, {**own, **self.changes})

    @property
    def file_transmitters(self) -> int | None:
        """The number of transmit antennas in the scene or in the channel file, if there is one."""
        if self.file_scene:
            return self.file_scene.transmitter._antenna_count
        return self._file.sizes.transmitters if self._file else None

    @property
    def file_receivers(self) -> int | None:
        return self._file.sizes.receivers if self._file else None

    @property
    def readings(self) -> list[Reading]:
        """A record of the data that was read from each element file and from the channel file."""
        elements = self.response.readings if self.response else []
        return [*elements, self._file.reading] if self._file else elements

    @property
    def replaces_channel(self) -> bool:
        """Whether a file or a scene replaces the scheme's default channel."""
        return bool(self.given().keys() & CHANNEL_SOURCES)

    def recorded(self, surface: _ris.surface | None) -> dict[str, Any]:
        """Returns the settings to store in results: the surface's size, and every given setting."""
        size = (
            {"elements": surface.elements, "rows": surface.rows}
            if surface and not self.scene
            else {}
        )
        return {**size, **self.given(), **self.changes}

    def surface(self, default_elements: int, polarizations: int) -> _ris.surface:
        if self.file_scene:
            return self.file_scene.surface
        if self._file:
            default_elements = self._file.sizes.elements // polarizations
        elif self.board_file:
            default_elements = self.board_file.own.elements
        elements = default_elements if self.elements is None else self.elements
        if not 1 <= elements <= _ris.most_elements:
            raise ValueError(
                f"`elements` must be from 1 to {_ris.most_elements}, but is {elements}"
            )
        rows = self.default_rows(elements, polarizations) if self.rows is None else self.rows
        check_rows(rows, elements)
        return self.grid(rows, elements // rows, polarizations)

    def default_rows(self, elements: int, polarizations: int) -> int:
        """Returns the default number of rows.

        A board of the same size keeps its own rows. If the elements' positions matter, the surface
        is made as square as possible. Otherwise it is a single row.
        """
        if self.board_file and elements == self.board_file.own.elements:
            return self.board_file.own.rows
        is_square = self.board or self.distance or self.spatial_correlation or polarizations == 2
        return squarest_rows(elements) if is_square else 1

    def channel(
        self,
        scheme: _ris.scheme,
        default: Callable[..., _ris.channel_model],
        frames: dict[str, Any],
        roll_deg: float = 0,
    ) -> _ris.channel_model:
        """Makes the channel from `channel_file`, from a scene, or else by calling `default`.

        `frames` holds `frame_length` in slots and `seed`. In a scene, `roll_deg` rotates the
        polarization of the receive antenna.
        """
        given = self.given()
        motion = {name: given[name] for name in MULTIPATH if name in given}
        motion |= {} if self.doppler is None else {"doppler_per_frame": self.doppler}
        if self.delay_spread is None and self.delay_profile is not None and not self.scene:
            raise ValueError("`delay_profile` needs a `delay_spread`, in seconds")
        if self.distance is None:
            for name in given.keys() & _NEED_DISTANCE:
                raise ValueError(f"`{name}` is for antennas that `distance` places")
            if self.pitch and not self.spatial_correlation:
                raise ValueError(
                    "`pitch` is for antennas that `distance` places, or for a sweep's "
                    "`spatial_correlation`"
                )
        elif self.spatial_correlation:
            raise ValueError(
                "with `distance`, the scattering of `rician_k` is always correlated: leave out "
                "`spatial_correlation`"
            )
        else:
            self._refuse_with("distance", "nakagami")

        if self._file is not None:
            self._refuse_with("channel_file", "distance", "doppler", "delay_spread", *FADING)
            advice = "if that is wrong, give the axes with `channel_arrays`"
            channel = self._file.channel(**frames)
            _check_fits(
                channel, scheme, self.channel_file, f". It was read as {self._file.sizes}: {advice}"
            )
            _check_stuck(scheme.surface, channel)
        elif scene := self.file_scene or self._scene_of_flags(scheme, motion):
            users = [replace(each, roll_deg=each.roll_deg + roll_deg) for each in scene.users]
            channel = replace(scene, users=users).channel(**frames)
            _check_fits(channel, scheme, self.scene, " (counting antennas, and V and H apart)")
        else:
            channel = with_fading(default(**frames | motion), given)
        if not channel.fades:
            self._warn_of_steady_channel()
        if not given.keys() & _CSI_ERRORS:
            return channel
        return _ris.imperfect_feedback(
            channel,
            delay_frames=self.feedback_delay or 0,
            error_db=self.estimation_error,
            phase_noise_deg=self.phase_noise or 0,
        )

    def _warn_of_steady_channel(self) -> None:
        if self.distance is not None and self.rician_k is None:
            reason = "a line of sight is the same in every frame: `rician_k` adds scattering"
            doppler = self.doppler is not None
        else:
            # Do not warn about a Doppler shift of 0, which the user may give to freeze the channel.
            reason, doppler = "the channel is the same in every frame", bool(self.doppler)
        warn_of_idle(reason, doppler=doppler, feedback_delay=self.feedback_delay)

    def _scene_of_flags(self, scheme: _ris.scheme, motion: dict[str, Any]) -> Scene | None:
        if self.distance is None or (surface := scheme.surface) is None:
            return None
        if surface.frequency is None:
            raise ValueError("`distance` needs the `frequency`, in hertz")
        hop = PathModel(k=math.inf if self.rician_k is None else self.rician_k)
        direct = None if self.direct_gain is None else replace(hop, gain_db=self.direct_gain)
        scene = scene_at_angles(
            surface,
            SOURCE_ANGLE if self.source_angle is None else self.source_angle,
            [TARGET_ANGLE if self.target_angle is None else self.target_angle],
            self.distance,
            self.antenna_gain or 0,
            antennas=scheme.transmitters // surface.polarizations,
            paths=Paths(direct, hop, hop, **motion),
        )
        antennas = scheme.receivers // surface.polarizations
        return replace(scene, users=[replace(user, antennas=antennas) for user in scene.users])


def _check_stuck(surface: _ris.surface | None, channel: _ris.channel_model) -> None:
    """Refuses a channel file in which the cascade of a stuck element is not 0.

    A search's fitted channel passes, since it counts stuck elements as part of the direct path.
    """
    if surface and surface.stuck and channel.state().cascade[:, list(surface.stuck)].any():
        raise ValueError(
            "a `channel_file` is taken as it is, so it cannot show the stuck elements of the "
            "`board`: give a copy of the board file without them"
        )


def _check_fits(
    channel: _ris.channel_model, scheme: _ris.scheme, file: str | None, note: str
) -> None:
    for name in ("elements", "transmitters", "receivers"):
        if (held := getattr(channel, name)) != getattr(scheme, name):
            if name == "receivers" and name in getattr(scheme, "parameters", ()):
                note += f". To use them all, give `receivers` {held}"
            raise ValueError(
                f"{file or 'the geometry'}: it has {held} {name}, but this {scheme.name} link has "
                f"{getattr(scheme, name)}{note}"
            )
