"""The path gain across a horizontal plane, with a surface and without it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import _ris
from .._checks import check_range, check_type
from .._numerics import Floats, amplitude_db

_MOST_POINTS = 1 << 22
_MOST_PATHS = 1 << 33


@dataclass(frozen=True)
class Coverage:
    """The ratio of received to transmitted power, in dB, on a grid of points at `height`.

    `with_surface_db` and `without_surface_db` are shaped (y, x). They are NaN within a tenth of a
    wavelength of the source or of an element, and -400 dB where nothing arrives.
    """

    x: Floats
    y: Floats
    height: float
    with_surface_db: Floats
    without_surface_db: Floats


def map_coverage(
    channel: _ris.geometric_channel,
    coefficients: ArrayLike,
    x: ArrayLike,
    y: ArrayLike,
    height: float = 0,
    *,
    offset_hz: float = 0,
) -> Coverage:
    """Computes the path gain of a line-of-sight `channel` with the receiver at each grid point.

    `x`, `y` and `height` are in metres. The surface holds the reflection `coefficients`, and the
    gains are those at `offset_hz` from its frequency. The channel must have one source antenna.
    """
    check_type("channel", channel, _ris.geometric_channel, "a ris.geometric_channel, or a scene's")
    check_range("height", height, -1e9, 1e9, "metres")
    if channel.transmitters != 1:
        raise ValueError(f"a map needs one source, but the channel has {channel.transmitters}")
    xs, ys = np.ravel(x).astype(float), np.ravel(y).astype(float)
    if (points := len(xs) * len(ys)) > min(_MOST_POINTS, _MOST_PATHS // channel.elements):
        raise ValueError(
            f"a map has at most {_MOST_POINTS} points, and points x elements may be at most "
            f"{_MOST_PATHS}, but this has {points} points and {channel.elements} elements"
        )
    grid = np.stack(np.broadcast_arrays(xs, ys[:, None], height), axis=-1)
    lit, dark = (
        amplitude_db(channel.gains_at(pattern, grid, offset_hz=offset_hz)[..., 0])
        for pattern in (coefficients, np.zeros(channel.elements))
    )
    return Coverage(xs, ys, height, lit, dark)


def floor_grid(
    corners: Sequence[ArrayLike], x: Sequence[float] | None, y: Sequence[float] | None, points: int
) -> tuple[Floats, Floats]:
    """Returns the x and y coordinates of a grid with `points` evenly spaced points per axis.

    `x` and `y` are (low, high) ranges in metres. They default to the rectangle given by `corners`,
    which holds the lowest and the highest (x, y).
    """
    check_range("points", points, 2, _MOST_POINTS**0.5)
    usual_x, usual_y = np.transpose(np.array(corners)).tolist()
    ends = {"x": x or usual_x, "y": y or usual_y}
    for name, metres in ends.items():
        if len(metres) != 2 or not -1e9 <= metres[0] < metres[1] <= 1e9:
            raise ValueError(f"`{name}` must be two numbers of metres, with the lower one first")
    along_x, along_y = (np.linspace(low, high, points) for low, high in ends.values())
    return along_x, along_y
