"""The flags that put a scheme on a real surface and a real channel."""

import dataclasses
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import click
import numpy as np

from .. import _ris
from ..files import read_channel, read_element
from ..files._boards import BOARDS, board
from ..files._channels import Sizes, channel_sizes
from ..study._beam import at_angle
from ..study._numerics import Floats
from ._options import COUNT, INPUT_FILE, NUMBER, NUMBER_LIST, option

_SPEED_OF_LIGHT = 299_792_458
_LONGEST_FRAME = 1 << 24
SOURCE_ANGLE, TARGET_ANGLE = 0.0, 30.0

ELEMENT_OPTIONS = [
    option("--phase-levels", type=COUNT, help="Phases that an element takes.  [default: any]"),
    option(
        "--element-response",
        type=INPUT_FILE,
        multiple=True,
        help="Its measured states: a table, or a Touchstone file for each.",
    ),
    option("--board", type=click.Choice(list(BOARDS)), help="Or a real board's states and pitch."),
    option("--frequency", type=NUMBER, help="Of the carrier, in hertz."),
    option("--pitch", type=NUMBER_LIST, help="In metres, or ACROSS,DOWN.  [default: half a wave]"),
]
DOPPLER = option(
    "--doppler", type=NUMBER, help="In cycles a frame.  [default: frames are independent]"
)
_GEOMETRY_OPTIONS = [
    option(
        "--distance",
        type=NUMBER_LIST,
        help="Place the antennas, in metres from the surface, or SOURCE,RECEIVER.",
    ),
    option("--source-angle", type=NUMBER, help=f"In degrees.  [default: {SOURCE_ANGLE:g}]"),
    option("--target-angle", type=NUMBER, help=f"The receiver's.  [default: {TARGET_ANGLE:g}]"),
    option("--antenna-gain", type=NUMBER, help="At each end, in dBi.  [default: 0]"),
    option("--rician-k", type=NUMBER, help="Of each hop, linear.  [default: no scattering]"),
]


def surface_options(elements: int) -> list[click.Option]:
    return [
        option("--elements", type=COUNT, help=f"Of the surface.  [default: {elements}]"),
        option("--rows", type=COUNT, help="Rows that they form. Groups are rectangles."),
        *ELEMENT_OPTIONS,
        option("--channel-file", type=INPUT_FILE, help="Draws from SimRIS, or an .npz like them."),
        *_GEOMETRY_OPTIONS,
        DOPPLER,
        option("--feedback-delay", type=COUNT, help="Frames by which the design lags the channel."),
        option("--estimation-error", type=NUMBER, help="In what it is designed from, in dB."),
    ]


def checked_distances(distance: list[float]) -> tuple[float, float]:
    if len(distance) > 2 or not all(1e-3 <= metres <= 1e7 for metres in distance):
        raise ValueError("`distance` must be one or two numbers from 0.001 to 1e7 metres")
    return distance[0], distance[-1]


def check_angles(name: str, *angles: float) -> None:
    for angle in angles:
        if abs(angle) > 90:
            raise ValueError(f"`{name}` must be from -90 to 90 degrees, but is {angle:g}")


@dataclass(frozen=True)
class Elements:
    """The values of ELEMENT_OPTIONS."""

    phase_levels: int | None = None
    element_response: tuple[str, ...] = ()
    board: str | None = None
    frequency: float | None = None
    pitch: list[float] | None = None

    def grid(self, rows: int, columns: int, polarizations: int = 1) -> _ris.surface:
        if self.board:
            self._refuse_with("board", "phase_levels", "element_response", "pitch")
            return board(
                self.board,
                frequency=self.frequency,
                rows=rows,
                columns=columns,
                polarizations=polarizations,
            )
        states = None
        if self.element_response:
            self._refuse_with("element_response", "phase_levels")
            if self.frequency is None:
                raise ValueError("`element_response` needs the `frequency`, in hertz")
            states = read_element(*self.element_response).states(self.frequency)
            if len(states) == 1:
                raise ValueError("`element_response` has only one state: repeat it, once for each")
        return _ris.surface(
            rows,
            columns,
            polarizations=polarizations,
            phase_levels=self.phase_levels,
            states=states,
            frequency=self.frequency,
            pitch=self.pitch,
        )

    def given(self) -> dict[str, Any]:
        return {k: v for k, v in dataclasses.asdict(self).items() if v is not None and v != ()}

    def _refuse_with(self, flag: str, *others: str) -> None:
        for other in self.given().keys() & others:
            raise ValueError(f"`{flag}` and `{other}` cannot be given together")


@dataclass(frozen=True)
class Scene(Elements):
    """The values of `surface_options`, with the seed and a frame's symbols: None for the most."""

    symbols: int | None = 1
    seed: int = 1
    elements: int | None = None
    rows: int | None = None
    channel_file: str | None = None
    distance: list[float] | None = None
    source_angle: float | None = None
    target_angle: float | None = None
    antenna_gain: float | None = None
    rician_k: float | None = None
    doppler: float | None = None
    feedback_delay: int | None = None
    estimation_error: float | None = None

    @functools.cached_property
    def file_sizes(self) -> Sizes | None:
        return None if self.channel_file is None else channel_sizes(self.channel_file)

    @property
    def replaces_channel(self) -> bool:
        """Whether the scheme's own channel gives way to a file or a geometry."""
        return self.channel_file is not None or self.distance is not None

    def parameters(self, surface: _ris.surface | None = None) -> dict[str, Any]:
        size = {"elements": surface.elements, "rows": surface.rows} if surface else {}
        return size | {k: v for k, v in self.given().items() if k not in ("symbols", "seed")}

    def surface(self, usual: int, polarizations: int = 1) -> _ris.surface:
        """One row, or as square as can be where its shape matters."""
        if self.file_sizes:
            usual = self.file_sizes.elements // polarizations
        elif self.board:
            usual = 256
        elements = usual if self.elements is None else self.elements
        if not 1 <= elements <= _ris.most_elements:
            raise ValueError(
                f"`elements` must be from 1 to {_ris.most_elements}, but is {elements}"
            )
        rows = self.rows
        if rows is None:
            most = math.isqrt(elements) if self.board or self.distance or polarizations == 2 else 1
            rows = next(k for k in range(most, 0, -1) if elements % k == 0)
        if rows < 1 or elements % rows:
            raise ValueError(f"`rows` must divide the {elements} `elements`, but is {rows}")
        return self.grid(rows, elements // rows, polarizations)

    def channel(
        self,
        scheme: _ris.scheme,
        surface: _ris.surface | None,
        usual: Callable[..., _ris.channel_model],
        roll_deg: float = 0,
    ) -> _ris.channel_model:
        """`usual` makes the scheme's own, from the frame's length, the seed and perhaps Doppler."""
        slots = _LONGEST_FRAME if self.symbols is None else scheme.frame_length(self.symbols)
        frames: dict[str, Any] = {"frame_length": slots, "seed": self.seed}
        if self.doppler is not None:
            frames["doppler_per_frame"] = self.doppler
        if self.distance is None:
            for name in self.given().keys() & {"pitch", *(flag.name for flag in _GEOMETRY_OPTIONS)}:
                raise ValueError(f"`{name}` is for antennas that `distance` places")

        if self.channel_file is not None:
            self._refuse_with("channel_file", "distance", "doppler")
            self._check_file_fits(scheme)
            channel = read_channel(self.channel_file, **frames)
        elif surface and self.distance:
            channel = self._geometric(
                surface, scheme.transmitters // surface.polarizations, roll_deg, frames
            )
        else:
            channel = usual(**frames)
        if self.feedback_delay is None and self.estimation_error is None:
            return channel
        return _ris.imperfect_feedback(
            channel, delay_frames=self.feedback_delay or 0, error_db=self.estimation_error
        )

    def _check_file_fits(self, scheme: _ris.scheme) -> None:
        for name in ("elements", "transmitters", "receivers"):
            if (held := getattr(self.file_sizes, name)) != getattr(scheme, name):
                raise ValueError(
                    f"{self.channel_file}: it has {held} {name}, but this {scheme.name} link has "
                    f"{getattr(scheme, name)}"
                )

    def _geometric(
        self, surface: _ris.surface, antennas: int, roll_deg: float, frames: dict[str, Any]
    ) -> _ris.channel_model:
        if surface.frequency is None:
            raise ValueError("`distance` needs the `frequency`, in hertz")
        near, far = checked_distances(self.distance or [])
        source = SOURCE_ANGLE if self.source_angle is None else self.source_angle
        target = TARGET_ANGLE if self.target_angle is None else self.target_angle
        check_angles("source_angle", source)
        check_angles("target_angle", target)
        # Several transmit antennas stand side by side, half a wavelength apart.
        offsets: Floats = (
            (np.arange(antennas) - (antennas - 1) / 2) * _SPEED_OF_LIGHT / surface.frequency / 2
        )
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
