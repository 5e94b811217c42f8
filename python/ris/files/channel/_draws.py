"""Reading the files of `gr-ris draws`, which have a fixed layout and list users and subcarriers."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ... import _ris
from ..._numerics import Floats, Samples
from .._array_files import Stored
from ._picks import AXES, Pick

MARK = "ris_draws_format"
DRAWS_FORMAT = {MARK: 1}
OWN_NAMES = {MARK, "antennas", "weights", "offsets_hz", "positions"}
# Each subcarrier becomes one ray (delay tap), and a channel has at most this many rays.
_MOST_SUBCARRIERS = 256
_AXES = {name: axes[:-1] for name, axes in AXES.items()}  # These leave out the axis of the draws.


def _numbers(name: str, arrays: Mapping[str, Stored]) -> Floats:
    array = arrays[name]
    if not array.numeric or array.is_complex or not 0 < array.size <= 1 << 16:
        raise ValueError(f"{name} must be a list of real numbers")
    if not np.isfinite(values := np.ravel(array.read()).astype(float)).all():
        raise ValueError(f"{name} must hold finite numbers")
    return values


def own_layout(
    arrays: Mapping[str, Stored],
) -> tuple[dict[str, Pick], dict[str, Stored], Floats | None]:
    """Returns the `Pick` and the array for each of H, G, C and D present, and the offsets in Hz.

    The offsets are those of the subcarriers, or None if the file has none. In the returned arrays,
    the frame and subcarrier axes are merged, so each subcarrier of each frame counts as one draw.
    """
    if (version := _numbers(MARK, arrays)[0]) != DRAWS_FORMAT[MARK]:
        raise ValueError(f"it has format {version:g}, and this gr-ris reads {DRAWS_FORMAT[MARK]}")
    offsets = _numbers("offsets_hz", arrays) if "offsets_hz" in arrays else None
    if offsets is not None:
        steps = np.diff(offsets)
        if len(offsets) > _MOST_SUBCARRIERS or not np.all(
            (steps > 0) & (abs(steps - steps[:1]) < 1e-4 * steps)
        ):
            raise ValueError(
                f"offsets_hz must rise in equal steps, and have at most {_MOST_SUBCARRIERS}"
            )
    picks, gains = {}, {}
    for role in "CD" if "C" in arrays else "HGD":
        if role not in arrays or not arrays[role].numeric:
            raise ValueError(f"it has {MARK}, but no array {role} of numbers")
        stored, lead = arrays[role], 1 if offsets is None else 2
        axes = lead + len(_AXES[role])
        # MATLAB drops trailing axes of length 1, so restore them.
        shape = (*stored.shape, *[1] * (axes - len(stored.shape)))
        if len(shape) != axes or (offsets is not None and shape[1] != len(offsets)):
            band = "" if offsets is None else f"{len(offsets)} subcarriers, "
            raise ValueError(
                f"{role} has the shape {stored.shape}, but needs (frames, "
                f"{band}{', '.join(_AXES[role])})"
            )
        picks[role] = Pick(role, ("draws", *_AXES[role]))
        merged = int(np.prod(shape[:lead])), *shape[lead:]
        gains[role] = Stored(stored.kind, merged, stored.is_complex, stored.read)
    return picks, gains, offsets


def own_users(arrays: Mapping[str, Stored], receivers: int) -> list[tuple[int, float]] | None:
    """Returns each user's number of antennas and its weight, if the file has them."""
    if "antennas" not in arrays:
        return None
    antennas = _numbers("antennas", arrays)
    weights = _numbers("weights", arrays) if "weights" in arrays else np.ones(len(antennas))
    if antennas.sum() != receivers or np.any((antennas < 1) | (antennas % 1 != 0)):
        raise ValueError(f"antennas must divide the {receivers} receive antennas among the users")
    if len(weights) != len(antennas) or weights.min() < 0:
        raise ValueError(
            f"weights must have a number of 0 or more for each of {len(antennas)} users"
        )
    return list(zip(antennas.astype(int).tolist(), weights.tolist(), strict=True))


@dataclass(frozen=True, eq=False)
class BandRays:
    """Converts the gains on N equally spaced subcarriers to N rays (taps), by an inverse DFT.

    The rays reproduce the saved gains exactly on those subcarriers. `gains` holds H, G and D with
    the axis order of `_ris.recorded_channel`. Each subcarrier of each frame counts as one draw.
    """

    gains: tuple[Samples, Samples, Samples]
    offsets_hz: Floats

    def channel(self, frame_length: int, seed: int) -> _ris.channel_model:
        draws, _, elements = self.gains[0].shape
        return _ris.custom_channel(
            _ris.surface(1, elements),
            self,
            frame_length=frame_length,
            seed=seed,
            draws=draws // len(self.offsets_hz),
            delays=self._delays.tolist(),
        )

    @property
    def _delays(self) -> Floats:
        count = len(self.offsets_hz)
        return np.arange(count) * (count - 1) / count / (np.ptp(self.offsets_hz) or 1)

    def __call__(self, seed: int, frame: int, ray: int) -> _ris.channel_state:
        cascades, directs = _rays_of(self, frame)
        return _ris.channel_state(cascades[ray], directs[ray])


# The result is cached, because the channel requests a frame's rays one at a time.
@functools.lru_cache(maxsize=2)
def _rays_of(band: BandRays, frame: int) -> tuple[Samples, Samples]:
    count = len(band.offsets_hz)
    h, g, d = (each[frame * count : (frame + 1) * count] for each in band.gains)
    inverse = np.exp(2j * np.pi * np.outer(band._delays, band.offsets_hz)) / count
    cascades = g[..., None] * h.swapaxes(1, 2)[:, None]
    return np.tensordot(inverse, cascades, 1), np.tensordot(inverse, d, 1)
