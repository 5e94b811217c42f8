"""A batch of channel draws, as arrays."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _ris
from .._numerics import Complexes, Floats, Samples


@dataclass(frozen=True, eq=False, repr=False)
class Draws:
    """The channel R = D + G diag(coefficients) H in several frames, which `draws` makes.

    direct: D, of shape (frames, receivers, transmitters).
    incident: H, of shape (frames, elements, transmitters), or None if only the `cascade` is known.
    reflected: G, of shape (frames, receivers, elements), or None likewise.
    positions: the users' places in metres, of shape (frames, users, 3), or None without a scene.
    frames: the frames' numbers.
    surfaces: the surfaces, whose `states` are what their elements can reflect.
    antennas, weights: each user's number of receive antennas, and its weight.
    offsets_hz: each subcarrier's offset from the carrier, or None. With subcarriers, all gains have
        a subcarrier axis after the frame axis.
    crosses: with a STAR surface, whether each surface lies between the station and a receive
        antenna, as (frames, receivers, surfaces).
    between: the gains from surface to surface, of shape (frames, elements, elements), or None.
    noise_dbm: with an active surface, the receivers' noise power.
    """

    direct: Samples
    incident: Samples | None
    reflected: Samples | None
    positions: Floats | None
    frames: range
    surfaces: Sequence[_ris.surface]
    antennas: Sequence[int]
    weights: Sequence[float]
    offsets_hz: Sequence[float] | None
    _cascade: Samples | None = None
    crosses: NDArray[np.bool_] | None = None
    between: Samples | None = None
    noise_dbm: float | None = None

    def __post_init__(self) -> None:
        band = () if self.offsets_hz is None else (len(self.offsets_hz),)
        first, receivers = (len(self), *band), sum(self.antennas)
        transmitters = np.shape(self.direct)[-1]
        shapes: dict[str, tuple[int, ...]] = {"direct": (receivers, transmitters)}
        if self._cascade is None:
            shapes["incident"] = self.elements, transmitters
            shapes["reflected"] = receivers, self.elements
        else:
            shapes["_cascade"] = receivers, self.elements, transmitters
        others = {"crosses": (receivers, len(self.surfaces)), "between": (self.elements,) * 2}
        has_star = any(each.kind == "star" for each in self.surfaces)
        for name, sizes in others.items():
            is_needed = has_star if name == "crosses" else self.between is not None
            if np.shape(getattr(self, name)) != (len(self), *sizes) * is_needed:
                raise ValueError(f"`{name}` must have the shape {(len(self), *sizes) * is_needed}")
        if self._cascade is not None and not self._is_plain:
            raise ValueError(
                "only passive, diagonal surfaces can be designed from cascades, without the two "
                "hops"
            )
        for name, shape in shapes.items():
            gains, called = getattr(self, name), name.strip("_")
            if np.shape(gains) != first + shape:
                raise ValueError(
                    f"the {called} gains must have the shape {first + shape}, but have "
                    f"{np.shape(gains)}"
                )
            with np.errstate(over="ignore"):
                own = np.ascontiguousarray(gains, np.complex64).view()
            if not np.isfinite(own.view(np.float32)).all():
                raise ValueError(f"the {called} gains hold NaN, or a value too large for float32")
            own.flags.writeable = False
            object.__setattr__(self, name, own)

    def __len__(self) -> int:
        return len(self.frames)

    def __repr__(self) -> str:
        band = "" if self.offsets_hz is None else f", {len(self.offsets_hz)} subcarriers"
        return (
            f"<ris.rates.Draws of {len(self)} frames: {self.direct.shape[-1]} Tx, "
            f"{len(self.antennas)} users, {self.elements} elements{band}>"
        )

    @property
    def elements(self) -> int:
        return sum(each.elements * each.polarizations for each in self.surfaces)

    @property
    def controls(self) -> int:
        """The number of coefficients in a pattern.

        It exceeds `elements` if a surface is STAR or has connected elements.
        """
        return sum(each.controls * each.polarizations for each in self.surfaces)

    @property
    def _is_plain(self) -> bool:
        return self.between is None and all(each._is_plain for each in self.surfaces)

    @property
    def _arrays(self) -> tuple[Any, ...]:
        """The gain arrays, as the tuple that the C++ optimizer takes."""
        first = self.cascade if self.incident is None else self.incident
        return self.with_subcarriers(self.direct), first, self.reflected, self.crosses, self.between

    @functools.cached_property
    def cascade(self) -> Samples:
        """The gain via each element, of shape (frames, receivers, elements, transmitters)."""
        if self.incident is None or self.reflected is None:
            return np.asarray(self._cascade)
        return np.asarray(self.reflected[..., None] * self.incident[..., None, :, :])

    def _checked_patterns(self, coefficients: ArrayLike) -> Complexes:
        """Returns the coefficients as an array, with one value per element or per control."""
        patterns = np.asarray(coefficients, complex)
        if patterns.shape not in [(len(self), self.elements), (len(self), self.controls)]:
            whole = f" or (frames, controls) = {len(self), self.controls}" * (
                self.controls > self.elements
            )
            raise ValueError(
                "`coefficients` must have the shape (frames, elements) = "
                f"{len(self), self.elements}{whole}, but have {patterns.shape}"
            )
        return patterns

    def response(self, coefficients: ArrayLike) -> Complexes:
        """Returns the end-to-end channel R, shaped like `direct`, given one pattern per frame."""
        patterns: NDArray[Any] = self._checked_patterns(coefficients)
        if not self._is_plain:
            in_band = _ris.patterns_in_band(self.surfaces, patterns, self.offsets_hz or [0])
            via = _ris.network_responses(self._arrays, self.surfaces, in_band)
            return np.asarray(self.direct + via.reshape(self.direct.shape))
        if self.offsets_hz is not None and any(each._measured_at for each in self.surfaces):
            patterns = _ris.patterns_in_band(self.surfaces, patterns, self.offsets_hz).astype(
                complex
            )
        elif self.offsets_hz is not None:
            patterns = patterns[:, None]
        if self.incident is None or self.reflected is None:
            return np.asarray(
                self.direct + (patterns[..., None, None, :] @ self.cascade)[..., 0, :]
            )
        return np.asarray(self.direct + (self.reflected * patterns[..., None, :]) @ self.incident)

    def with_subcarriers(self, values: NDArray[Any]) -> NDArray[Any]:
        """Inserts a subcarrier axis of length 1 after the frame axis, for narrowband draws."""
        return values[:, None] if self.offsets_hz is None else values
