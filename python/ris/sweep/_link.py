"""A sweep's link, with a recipe to rebuild it on a worker and a fingerprint to verify it."""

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
from ..schemes._description import AT_EACH_ANTENNA, UNIT_CARRIER, Link
from ..schemes._registry import description_of

_SAMPLED_FRAMES = (0, 1, 997)
_SUMS = 3 * len(_SAMPLED_FRAMES)


@dataclass(frozen=True)
class SweptLink(Link):
    recipe: "Callable[[], SweptLink] | None" = None  # A worker calls this to rebuild the link.
    # These name the parameters that the user left open, and that took their values from the channel
    # or from a saved sweep.
    left_open: Sequence[str] = field(default=(), kw_only=True)

    def trial(self) -> _ris.trial:
        return _ris.trial(self.scheme, self.channel)

    def noise_free(self, bits: NDArray[Any], frame: int) -> tuple[Samples, _ris.csi]:
        """Sends the bits in one frame without noise, and returns the samples and the CSI."""
        codebook = self.scheme._design(self.channel.feedback(frame))
        slots = self.scheme.modulate(codebook, bits)
        return self.channel.propagate(codebook, *slots, np.inf, frame)

    @functools.cached_property
    def pickled_recipe(self) -> bytes:
        import cloudpickle

        try:
            return bytes(cloudpickle.dumps(self.recipe))
        except TypeError as error:
            raise ValueError(
                f"for a cluster, `link` must make its surface, scheme and channel itself: {error}"
            ) from None

    @functools.cached_property
    def fingerprint(self) -> list[float]:
        """Checksums of the noise-free signal in a few frames, which identify this link.

        They reveal differences that the parameters do not show, such as an edited channel file. A
        CRC of the channel's first draws follows them, and then the number of those draws unless
        they are all. A file's draws are all covered. A function's may be many and slow to make, so
        they are left to `extended`.
        """
        symbols = min(16, self.trial().frame_symbols)
        bits = np.arange(symbols * self.scheme.bits_per_symbol) ** 2 % 11 % 2
        sums = []
        for frame in _SAMPLED_FRAMES:
            received, csi = self.noise_free(bits, frame)
            values = np.append(received, csi.probes).astype(complex)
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


LinkMaker = Callable[..., tuple[_ris.scheme, _ris.channel_model] | Link]
# For a parameter that is left to the channel, this maps its name and the value that the channel
# gives it to the value that a resumed sweep had instead.
Kept = Mapping[tuple[str, Any], Any]


def make_link(maker: LinkMaker, varied: dict[str, Any], kept: Kept | None = None) -> SweptLink:
    """Calls the user's `maker` with one curve's `varied` values, and wraps the link it returns."""
    match maker(**varied):
        case Link(scheme, channel, parameters, definition, readings=readings):
            pass
        case (_ris.scheme() as scheme, _ris.channel_model() as channel):
            parameters = getattr(scheme, "parameters", {}) | {
                "elements": scheme.surface.elements if scheme.surface else scheme.elements,
                "channel": type(channel).__name__,
            }
            polarized = isinstance(channel, _ris.polarized_channel)
            definition, readings = AT_EACH_ANTENNA if polarized else UNIT_CARRIER, ()
        case other:
            raise ValueError(f"`link` must return (scheme, channel), but returned {other!r}")
    parameters = parameters | {"frame_length": _ris.trial(scheme, channel).frame_symbols}
    description = description_of(scheme)
    usual = description._left_to_channel(scheme, channel) if description else {}
    values = {name: (kept or {}).get((name, value), value) for name, value in usual.items()}
    if description and values != usual:
        scheme = description._scheme(scheme.surface, cast(Any, scheme).parameters | values)
    recipe = functools.partial(make_link, maker, varied, kept)
    return SweptLink(
        scheme,
        channel,
        parameters | values,
        definition,
        recipe,
        readings=readings,
        left_open=[*usual],
    )
