"""What one curve of a sweep is measured on, and the fingerprint that identifies it."""

import functools
import math
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from .. import _ris
from .._numerics import Samples
from ..files import Reading
from ..schemes import AT_EACH_ANTENNA, UNIT_CARRIER, Link, description_of

_SAMPLED_FRAMES = (0, 1, 997)
_SUMS = 3 * len(_SAMPLED_FRAMES)

LinkMaker = Callable[..., tuple[_ris.scheme, _ris.channel_model] | Link | _ris.channel_model]
# For a parameter that is left to the channel, this maps its name and the value that the channel
# gives it to the value that a resumed sweep had instead.
Kept = Mapping[tuple[str, Any], Any]


@dataclass(frozen=True, eq=False)
class SweptChannel:
    """A channel with its settings. `name` is that of the scheme or the metric that it is for."""

    name: str
    channel: _ris.channel_model
    parameters: dict[str, Any] = field(default_factory=dict)
    snr_definition: str = UNIT_CARRIER
    readings: Sequence[Reading] = ()
    # These name the parameters that the user left open, and that took their values from the channel
    # or from a saved sweep.
    left_open: Sequence[str] = ()

    def _samples(self, frame: int) -> Samples:
        state = self.channel.state(frame)
        return np.append(state.cascade, state.direct)

    @functools.cached_property
    def fingerprint(self) -> list[float]:
        """Checksums of a few frames, which identify this link.

        They reveal differences that the parameters do not show, such as an edited channel file. A
        CRC of the channel's first draws follows them, and then the number of those draws unless
        they are all. A file's draws are all covered. A function's may be many and slow to make, so
        they are left to `extended`.
        """
        sums = []
        for frame in _SAMPLED_FRAMES:
            values = self._samples(frame).astype(complex)
            mixed = values @ np.exp(1j * np.arange(len(values)) ** 2)
            sums += [np.linalg.norm(values), mixed.real, mixed.imag]
        is_file = isinstance(self.channel, _ris.recorded_channel) or (
            "channel_file" in self.parameters
        )
        return self.extended([*sums, 0, 0], math.inf if is_file else 0)

    def extended(self, fingerprint: Sequence[float], frames: float) -> list[float]:
        """Extends this link's `fingerprint` over the draws that the first `frames` frames use."""
        draws = self.channel.draws or 0
        checksum, covered, *_ = map(int, [*fingerprint[_SUMS:], draws])
        while covered < min(frames, draws):
            state, covered = self.channel.state(covered), covered + 1
            checksum = zlib.crc32(state.cascade.tobytes() + state.direct.tobytes(), checksum)
        ending = [checksum, covered] if covered < draws else [checksum]
        return [float(value) for value in [*fingerprint[:_SUMS], *ending]]

    def matches(self, fingerprint: Sequence[float]) -> bool:
        """Compares fingerprints, and allows for the rounding of another CPU."""
        sums, ending = self.fingerprint[:_SUMS], list(fingerprint[_SUMS:])
        tolerance = 1e-5 * np.abs(sums).max()
        if not ending or not np.allclose(sums, fingerprint[:_SUMS], rtol=0, atol=tolerance):
            return False
        start, covered = ([*sums, 0, 0], ending[1]) if ending[1:] else (self.fingerprint, math.inf)
        return self.extended(start, covered)[_SUMS:] == ending


@dataclass(frozen=True, eq=False)
class SweptLink(SweptChannel):
    """A channel with the scheme that sends across it."""

    scheme: _ris.scheme = field(kw_only=True)

    def trial(self) -> _ris.trial:
        return _ris.trial(self.scheme, self.channel)

    def noise_free(self, bits: NDArray[Any], frame: int) -> tuple[Samples, _ris.csi]:
        """Sends the bits in one frame without noise, and returns the samples and the CSI."""
        codebook = self.scheme._design(self.channel.feedback(frame))
        slots = self.scheme.modulate(codebook, bits)
        return self.channel.propagate(codebook, *slots, np.inf, frame)

    def _samples(self, frame: int) -> Samples:
        symbols = min(16, self.trial().frame_symbols)
        bits = np.arange(symbols * self.scheme.bits_per_symbol) ** 2 % 11 % 2
        received, csi = self.noise_free(bits, frame)
        return np.append(received, csi.probes)


def usual_labels(channel: _ris.channel_model, elements: int) -> tuple[dict[str, Any], str]:
    """Returns the parameters and the SNR's definition for a channel that comes without them."""
    definition = AT_EACH_ANTENNA if isinstance(channel, _ris.polarized_channel) else UNIT_CARRIER
    return {"elements": elements, "channel": type(channel).__name__}, definition


def swept_link(made: object, kept: Kept) -> SweptLink:
    """Wraps the scheme and the channel that a user's `link` function has `made`."""
    match made:
        case Link(scheme, channel, parameters, definition, readings=readings):
            pass
        case (_ris.scheme() as scheme, _ris.channel_model() as channel):
            own, definition = usual_labels(channel, (scheme.surface or scheme).elements)
            parameters, readings = getattr(scheme, "parameters", {}) | own, ()
        case _:
            raise ValueError(f"`link` must return (scheme, channel), but returned {made!r}")
    parameters = parameters | {"frame_length": _ris.trial(scheme, channel).frame_symbols}
    description = description_of(scheme)
    usual = description._left_to_channel(scheme, channel) if description else {}
    values = {name: kept.get((name, value), value) for name, value in usual.items()}
    if description and values != usual:
        scheme = description._scheme(scheme.surface, cast(Any, scheme).parameters | values)
    labels = parameters | values, definition, readings, [*usual]
    return SweptLink(scheme.name, channel, *labels, scheme=scheme)
