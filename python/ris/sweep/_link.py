"""The link on which one curve of a sweep is measured, and the fingerprint that identifies it."""

import functools
import math
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from .. import _ris
from .._checks import warn_of_idle
from .._numerics import Samples
from .._objects import parts_of
from .._text import listed, name_of
from ..files import Reading
from ..schemes import AT_EACH_ANTENNA, UNIT_CARRIER, Link, description_of
from ._code import Code, code_of
from ._error_tally import FrameSize

_SAMPLED_FRAMES = (0, 1, 997)
_MOST_SOFT_BITS = 1 << 24  # The LLRs of a whole frame are in memory at once.
_SUMS = 3 * len(_SAMPLED_FRAMES)

LinkMaker = Callable[..., tuple[_ris.scheme, _ris.channel_model] | Link | _ris.channel_model]
# Some parameters, such as QRM's `axis`, take their default from the channel. A resumed sweep keeps
# the value that it was saved with. This maps (name, the channel's default) to that saved value.
Kept = Mapping[tuple[str, Any], Any]


@dataclass(frozen=True, eq=False)
class SweptChannel:
    """A channel with its settings. `name` names the scheme or the metric measured on it."""

    name: str
    channel: _ris.channel_model
    parameters: dict[str, Any] = field(default_factory=dict)
    snr_definition: str = UNIT_CARRIER
    readings: Sequence[Reading] = ()
    # These are the names of the parameters that the user did not set. Their values came from the
    # channel or from a saved sweep.
    left_open: Sequence[str] = ()
    departures: str | None = None  # This says how the scheme differs from its published form.

    @property
    def span(self) -> int:
        """The number of channel frames in each frame that a tally counts."""
        return 1

    def _samples(self, frame: int) -> Samples:
        state = self.channel.state(frame)
        return np.append(state.cascade, state.direct)

    @functools.cached_property
    def fingerprint(self) -> list[float]:
        """Checksums of a few frames, which identify this link.

        The checksums reveal changes that the parameters do not show, such as an edited channel
        file.

        After the checksums comes a CRC of the channel's first draws. If the CRC covers only some of
        the draws, their number is the last entry. For a channel file, the CRC covers all draws.
        Draws from a function may be many and slow to compute, so `extended` adds them to the CRC as
        they are used.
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
    """A channel with the scheme that sends across it. With `is_soft`, the detector gives LLRs."""

    scheme: _ris.scheme = field(kw_only=True)
    code: Code | None = field(default=None, kw_only=True)
    is_soft: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        if self.is_soft and self.frame_bits > _MOST_SOFT_BITS:
            raise ValueError(
                f"with `fec` or `mutual_information`, a frame may have {_MOST_SOFT_BITS} bits, but "
                f"this one has {self.frame_bits}: shorten the `frame_length`"
            )

    def trial(self) -> _ris.trial:
        return _ris.trial(self.scheme, self.channel)

    @functools.cached_property
    def frame_bits(self) -> int:
        return self.trial().frame_symbols * self.scheme.bits_per_symbol

    @property
    def span(self) -> int:
        return math.ceil(self.code.length / self.frame_bits) if self.code else 1

    @property
    def size(self) -> FrameSize:
        scheme, code, sent = self.scheme, self.code, self.span * self.frame_bits
        symbols, blocks = sent // scheme.bits_per_symbol, sent // code.length if code else 0
        slots = symbols * (scheme.frame_length(2) - scheme.frame_length(1))
        rate = code.message_bits / code.length if code else 1
        bits = blocks * code.message_bits if code else sent
        shift_db = -10 * math.log10(rate * sent / slots)
        index_bits = symbols * scheme.index_bits
        return FrameSize(bits, sent, index_bits, symbols, slots, blocks, self.span, shift_db)

    def send(
        self, bits: NDArray[Any], frame: int, snr_db: float = np.inf
    ) -> tuple[Samples, _ris.csi]:
        """Sends the bits in one frame, and returns the samples and the CSI."""
        codebook = self.scheme._design(self.channel.feedback(frame))
        slots = self.scheme.modulate(codebook, bits)
        return self.channel.propagate(codebook, *slots, snr_db, frame)

    def _samples(self, frame: int) -> Samples:
        symbols = min(16, self.trial().frame_symbols)
        bits = np.arange(symbols * self.scheme.bits_per_symbol) ** 2 % 11 % 2
        received, csi = self.send(bits, frame)
        samples = np.append(received, csi.probes)
        level = float(abs(samples.astype(complex)).max()) or 1
        return np.append(samples, level * self._own_decisions(frame, -20 * math.log10(level)))

    def _own_decisions(self, frame: int, snr_db: float) -> NDArray[Any]:
        """Runs any user-supplied detector and code on fixed noisy input, for the fingerprint."""
        random, decided = np.random.RandomState(frame), [np.zeros(0, bool)]
        if isinstance(self.scheme, _ris.with_detector):
            bits = random.randint(0, 2, self.frame_bits)
            for margin_db in (0, 10, 20):
                received, csi = self.send(bits, frame, min(snr_db + margin_db, 600))
                found = self.scheme.detect(csi, received, soft=self.is_soft)[:1024]
                decided.append(np.tanh(found / 8) if self.is_soft else found > 0)
        if self.code and self.code.name == "own":
            llrs = random.normal(-1, 2, (1, self.code.length)).astype(np.float32)
            decided.append(self.code.decode(llrs)[0] > 0)
        return np.concatenate(decided)


def usual_labels(channel: _ris.channel_model, elements: int) -> tuple[dict[str, Any], str]:
    """Returns default parameters and a default SNR definition for a bare channel model."""
    definition = AT_EACH_ANTENNA if isinstance(channel, _ris.polarized_channel) else UNIT_CARRIER
    return {"elements": elements, "channel": type(channel).__name__}, definition


@dataclass(frozen=True)
class Reception:
    """The pilot and coding settings for all links of a sweep. `sweep` documents each field."""

    pilots: int | None = None
    fec: Any = None
    block_length: int | None = None
    mutual_information: bool = False


def swept_link(made: object, kept: Kept, reception: Reception) -> SweptLink:
    """Builds a `SweptLink` from `made`, the return value of the user's `link` function."""
    link = _as_link(made)
    scheme, channel = link.scheme, link.channel
    sender, detect = parts_of(scheme)
    parameters = link.parameters | {"frame_length": _ris.trial(scheme, channel).frame_symbols}
    description, usual, departures = description_of(scheme), {}, None
    if description:
        usual = description._left_to_channel(sender, channel)
        values = {name: kept.get((name, value), value) for name, value in usual.items()}
        own = cast(Any, sender).parameters | values
        if values != usual:
            sender = description._scheme(sender.surface, own)
            scheme = _ris.with_detector(sender, detect) if detect else sender
        ours = [*description._departures(own), *description._own_rules(own)]
        parameters, departures = parameters | values, listed(ours) or None
    if detect:
        parameters.setdefault("own_detector", name_of(detect))

    if reception.pilots is not None:
        channel = _ris.imperfect_csi(channel, pilots=reception.pilots)
    if pilots := channel.state()._pilots:
        parameters["pilots"] = pilots
        if not detect and _is_blind(sender):
            warn_of_idle("this `detector` uses no CSI", pilots=True)
    if code := _code_for(link, reception):
        parameters |= {"fec": code.name, "block_length": code.length}
    elif reception.mutual_information:
        parameters["mutual_information"] = True
    labels = parameters, link.snr_definition, link.readings, [*usual], departures
    is_soft = bool(code or reception.mutual_information)
    return SweptLink(scheme.name, channel, *labels, scheme=scheme, code=code, is_soft=is_soft)


def _as_link(made: object) -> Link:
    match made:
        case Link():
            return made
        case (_ris.scheme() as scheme, _ris.channel_model() as channel):
            own, definition = usual_labels(channel, (scheme.surface or scheme).elements)
            parameters = getattr(parts_of(scheme)[0], "parameters", {}) | own
            return Link(scheme, channel, parameters, definition)
    raise ValueError(f"`link` must return (scheme, channel), but returned {made!r}")


def _is_blind(scheme: _ris.scheme) -> bool:
    return isinstance(scheme, _ris.dpolsk) and scheme.parameters["detector"] != "coherent"


def _code_for(link: Link, reception: Reception) -> Code | None:
    chosen = {}
    for name in ("fec", "block_length"):
        given = [value for each in (link, reception) if (value := getattr(each, name)) is not None]
        if len(given) > 1:
            raise ValueError(f"give `{name}` to the link or to the sweep, not to both")
        chosen[name] = given[0] if given else None
    return code_of(**chosen)
