"""A scheme on a channel, and how to tell whether two are the same."""

import functools
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import _ris

UNIT_CARRIER = "1/N0 for a unit-energy carrier"
GAMMA = "signal over noise at each antenna"


@dataclass(frozen=True)
class Link:
    scheme: _ris.scheme
    channel: _ris.channel_model
    parameters: dict[str, Any] = field(default_factory=dict)
    snr_definition: str = UNIT_CARRIER
    recipe: "Callable[[], Link] | None" = None  # Makes it again, in another process.

    def trial(self) -> _ris.trial:
        return _ris.trial(self.scheme, self.channel)

    @functools.cached_property
    def fingerprint(self) -> list[float]:
        """Sums over a few frames as they arrive. They show changes that parameters do not."""
        symbols = min(16, self.trial().frame_symbols)
        bits = np.arange(symbols * self.scheme.bits_per_symbol) ** 2 % 11 % 2
        sums = []
        for frame in (0, 1, 997):
            codebook = self.scheme.design(self.channel.feedback(frame))
            slots = self.scheme.modulate(codebook, bits)
            received, csi = self.channel.propagate(codebook, *slots, np.inf, frame)
            values = np.append(received, csi.probes).astype(complex)
            mixed = values @ np.exp(1j * np.arange(len(values)) ** 2)
            sums += [np.linalg.norm(values), mixed.real, mixed.imag]
        checksum = 0
        for draw in range(self.channel.draws or 0):  # A file may differ in any of them.
            state = self.channel.state(draw)
            checksum = zlib.crc32(state.cascade.tobytes() + state.direct.tobytes(), checksum)
        return [float(value) for value in [*sums, checksum]]

    def matches(self, fingerprint: Sequence[float]) -> bool:
        """It allows for another CPU's rounding."""
        *sums, checksum = self.fingerprint
        return list(fingerprint[len(sums) :]) == [checksum] and bool(
            np.allclose(sums, fingerprint[:-1], rtol=0, atol=1e-5 * np.abs(sums).max())
        )


LinkMaker = Callable[..., tuple[_ris.scheme, _ris.channel_model] | Link]


def make_link(maker: LinkMaker, varied: dict[str, Any]) -> Link:
    """Calls a user's function, and describes what it returns."""
    recipe = functools.partial(make_link, maker, varied)
    match maker(**varied):
        case Link() as link:
            return Link(link.scheme, link.channel, link.parameters, link.snr_definition, recipe)
        case (_ris.scheme() as scheme, _ris.channel_model() as channel):
            parameters = getattr(scheme, "parameters", {}) | {
                "elements": scheme.surface.elements if scheme.surface else scheme.elements,
                "channel": type(channel).__name__,
                "frame_length": _ris.trial(scheme, channel).frame_symbols,
            }
            polarized = isinstance(channel, _ris.polarized_channel)
            return Link(scheme, channel, parameters, GAMMA if polarized else UNIT_CARRIER, recipe)
        case other:
            raise ValueError(f"`link` must return (scheme, channel), but returned {other!r}")
