"""The settings that all schemes share: the surface's size and elements, and the propagation."""

import functools
import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .. import _ris
from .._checks import warn_of_idle
from ..beams._placement import at_angle, check_angles, checked_distances
from ..files import ElementResponse, Reading, read_element
from ..files._boards import BOARDS, board
from ..files.channel._files import ChannelFile, channel_file
from ..files.channel._layout import Sizes
from ._parameter import Heading, setting

_SPEED_OF_LIGHT = 299_792_458
SOURCE_ANGLE, TARGET_ANGLE = 0.0, 30.0
MULTIPATH = ("delay_spread", "delay_profile")
MIRROR_SETTINGS = ("doppler", *MULTIPATH)  # Only these also apply to RF mirrors.
_NEED_DISTANCE = {"pitch", "source_angle", "target_angle", "antenna_gain", "rician_k"}


@dataclass(frozen=True)
class Elements:
    """What a surface's elements can reflect, and how far apart they are."""

    phase_levels: int | None = setting(
        Heading.SURFACE, int, "Phases that an element can take.  [default: any]"
    )
    element_response: tuple[str, ...] = setting(
        Heading.SURFACE,
        list[Path],
        "An element's measured states: a table, or a Touchstone file per state.",
        (),
    )
    parameter: str | None = setting(
        Heading.SURFACE,
        str,
        "What to take from an element's files, such as S21.  [default: the reflection]",
    )
    where: str | None = setting(
        Heading.SURFACE,
        str,
        "Hold variables of an element's files fixed, as in Theta=0 or Theta=0,w=3.",
    )
    board: str | None = setting(
        Heading.SURFACE, tuple(BOARDS), "Take the states and the pitch of a real board."
    )
    frequency: float | None = setting(Heading.SURFACE, float, "The carrier frequency in hertz.")
    pitch: list[float] | None = setting(
        Heading.SURFACE,
        list[float],
        "Element spacing in metres, or ACROSS,DOWN.  [default: half a wavelength]",
    )

    @functools.cached_property
    def response(self) -> ElementResponse | None:
        if not self.element_response:
            for name in self.given().keys() & {"parameter", "where"}:
                raise ValueError(f"`{name}` is for the files of `element_response`")
            return None
        return read_element(*self.element_response, parameter=self.parameter, where=self.where)

    def grid(self, rows: int, columns: int, polarizations: int = 1) -> _ris.surface:
        """Makes a surface of these elements, with the given size."""
        if self.board:
            self._refuse_with(
                "board", "element_response", "parameter", "where", "phase_levels", "pitch"
            )
            size = {"rows": rows, "columns": columns, "polarizations": polarizations}
            return board(self.board, frequency=self.frequency, **size)
        if self.response:
            self._refuse_with("element_response", "phase_levels")
            if self.frequency is None and len(self.response.frequencies):
                raise ValueError("`element_response` needs the `frequency`, in hertz")
            if len(self.response.states(self.frequency)) == 1:
                raise ValueError("`element_response` has only one state: repeat it, once for each")
        return _ris.surface(
            rows,
            columns,
            polarizations=polarizations,
            phase_levels=self.phase_levels,
            element_response=self.response,
            frequency=self.frequency,
            pitch=self.pitch,
        )

    @property
    def vary_with_frequency(self) -> bool:
        """Whether the elements' states depend on the frequency."""
        response = BOARDS[self.board].element().get("element_response") if self.board else None
        response = response or self.response
        return response is not None and len(response.frequencies) > 0

    def has_phases(self, count: int) -> bool:
        """Whether the elements are ideal, and can take `count` evenly spaced phases."""
        return not (self.board or self.element_response) and (self.phase_levels or 0) % count == 0

    def given(self) -> dict[str, Any]:
        return {k: v for k, v in asdict(self).items() if v is not None and v != ()}

    def _refuse_with(self, flag: str, *others: str) -> None:
        for other in self.given().keys() & others:
            raise ValueError(f"`{flag}` and `{other}` cannot be given together")


@dataclass(frozen=True)
class Scene(Elements):
    """A surface's size, and the channel file or the geometry that replaces a scheme's channel."""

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
    distance: list[float] | None = setting(
        Heading.GEOMETRY,
        list[float],
        "Both antennas' distance from the surface in metres, or SOURCE,RECEIVER. It replaces the "
        "scheme's own channel, and the other geometry flags and --pitch need it.",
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
        Heading.GEOMETRY, float, "Each hop's linear K-factor.  [default: no scattering]"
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
        Heading.CHANNEL, int, "The age in frames of the CSI from which the patterns are chosen."
    )
    estimation_error: float | None = setting(
        Heading.CHANNEL,
        float,
        "The normalised MSE of the CSI from which the patterns are chosen, in dB.",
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

    @property
    def file_sizes(self) -> Sizes | None:
        return self._file.sizes if self._file else None

    @property
    def readings(self) -> list[Reading]:
        """What was taken from each element file, and from the channel file."""
        elements = self.response.readings if self.response else []
        return [*elements, self._file.reading] if self._file else elements

    @property
    def replaces_channel(self) -> bool:
        """Whether a file or a geometry replaces the scheme's default channel."""
        return self.channel_file is not None or self.distance is not None

    def recorded(self, surface: _ris.surface | None) -> dict[str, Any]:
        """Returns the settings to store in results: the surface's size, and every given setting."""
        size = {"elements": surface.elements, "rows": surface.rows} if surface else {}
        return size | self.given()

    def surface(self, default_elements: int, polarizations: int) -> _ris.surface:
        if self.file_sizes:
            default_elements = self.file_sizes.elements // polarizations
        elif self.board:
            default_elements = 256
        elements = default_elements if self.elements is None else self.elements
        if not 1 <= elements <= _ris.most_elements:
            raise ValueError(
                f"`elements` must be from 1 to {_ris.most_elements}, but is {elements}"
            )
        rows = self.default_rows(elements, polarizations) if self.rows is None else self.rows
        if rows < 1 or elements % rows:
            raise ValueError(f"`rows` must divide the {elements} `elements`, but is {rows}")
        return self.grid(rows, elements // rows, polarizations)

    def default_rows(self, elements: int, polarizations: int) -> int:
        """Returns 1. For a board, a geometry or two polarizations, it is nearest to a square."""
        most = math.isqrt(elements) if self.board or self.distance or polarizations == 2 else 1
        return next(k for k in range(most, 0, -1) if elements % k == 0)

    def channel(
        self,
        scheme: _ris.scheme,
        default: Callable[..., _ris.channel_model],
        frames: dict[str, Any],
        roll_deg: float = 0,
    ) -> _ris.channel_model:
        """Makes the channel from `channel_file`, from the geometry, or else by calling `default`.

        `frames` holds `frame_length` in slots and `seed`. In a geometry, `roll_deg` rotates the
        polarization of the receive antenna.
        """
        if self.doppler is not None:
            frames = frames | {"doppler_per_frame": self.doppler}
        if self.delay_spread is not None:
            frames = frames | {k: v for k, v in self.given().items() if k in MULTIPATH}
        elif self.delay_profile is not None:
            raise ValueError("`delay_profile` needs a `delay_spread`, in seconds")
        if self.distance is None:
            for name in self.given().keys() & _NEED_DISTANCE:
                raise ValueError(f"`{name}` is for antennas that `distance` places")

        if self._file is not None:
            self._refuse_with("channel_file", "distance", "doppler", "delay_spread")
            self._check_file_fits(scheme)
            channel = self._file.channel(**frames)
        elif (surface := scheme.surface) and self.distance is not None:
            antennas = scheme.transmitters // surface.polarizations
            channel = self._geometric(surface, antennas, roll_deg, frames)
        else:
            channel = default(**frames)
        if not channel.fades:
            self._warn_of_steady_channel()
        if self.feedback_delay is None and self.estimation_error is None:
            return channel
        return _ris.imperfect_feedback(
            channel, delay_frames=self.feedback_delay or 0, error_db=self.estimation_error
        )

    def _warn_of_steady_channel(self) -> None:
        if self.distance is not None and self.rician_k is None:
            reason = "a line of sight is the same in every frame: `rician_k` adds scattering"
            doppler = self.doppler is not None
        else:  # A Doppler shift of 0 is one way to hold a channel steady.
            reason, doppler = "the channel is the same in every frame", bool(self.doppler)
        warn_of_idle(reason, doppler=doppler, feedback_delay=self.feedback_delay)

    def _check_file_fits(self, scheme: _ris.scheme) -> None:
        for name in ("elements", "transmitters", "receivers"):
            if (held := getattr(self.file_sizes, name)) != getattr(scheme, name):
                raise ValueError(
                    f"{self.channel_file}: it has {held} {name}, but this {scheme.name} link has "
                    f"{getattr(scheme, name)}. It was read as {self.file_sizes}: if that is wrong, "
                    "give the axes with `channel_arrays`"
                )

    def _geometric(
        self, surface: _ris.surface, antennas: int, roll_deg: float, frames: dict[str, Any]
    ) -> _ris.channel_model:
        if surface.frequency is None:
            raise ValueError("`distance` needs the `frequency`, in hertz")
        near, far = checked_distances(self.distance or [])
        source = SOURCE_ANGLE if self.source_angle is None else self.source_angle
        target = TARGET_ANGLE if self.target_angle is None else self.target_angle
        check_angles(source_angle=source, target_angle=target)
        # Several transmit antennas stand side by side, half a wavelength apart.
        spacing = _SPEED_OF_LIGHT / surface.frequency / 2
        offsets = (np.arange(antennas) - (antennas - 1) / 2) * spacing
        k, gain = math.inf if self.rician_k is None else self.rician_k, self.antenna_gain or 0
        return _ris.geometric_channel(
            surface,
            at_angle(near, source) + np.outer(offsets, at_angle(1, source + 90)),
            at_angle(far, target),
            source_gain_dbi=gain,
            receiver_gain_dbi=gain,
            receiver_roll_deg=roll_deg,
            incident_k=k,
            reflected_k=k,
            **frames,
        )
