"""Checking that an external tone arrives at a good level, and that the surface changes it.

The surface is set to a few patterns, and the receiver measures the tone's power with each of them.
That needs neither a common clock nor a steady phase.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ... import _ris
from ..._states import States, checked_states, control_count, states_of
from ...link import as_message
from ._radios import Sdr
from ._receiver import clipping_in, no_tone_in
from ._tone import Tone

_RANDOM_PATTERNS = 8
_DIRECT_PHASES = 4
# These are the critical values of Student's t for a false-alarm probability of 0.001, after 1, 2, 3
# and 4 repeats of a pair of readings.
_SIGNIFICANT = 22, 7.2, 5.2, 4.5
_STEADINESS = 1e-3  # A receiver's gain is assumed to vary by at least this fraction.
# These are the minimum SNRs per slot, in dB. The first applies to the random patterns that test
# whether a sounding will work, and the second to the two patterns of an envelope link.
_LEAST_UNFOCUSED_DB, _LEAST_ENVELOPE_DB = -3, 4
_Reading = tuple[States, Tone]


class LevelCheck:
    """Checks the level for `format`. `read` sets a pattern, and measures the tone with `sdr`.

    After a check, `tone` is the strongest reading, and `finding` says what is wrong, if anything.
    """

    tone: Tone
    finding: str | None

    def __init__(
        self, read: Callable[[States], Tone], sdr: Sdr, format: _ris.packet_format
    ) -> None:
        assert format.scheme.surface
        self._read, self._sdr, self._format = read, sdr, format
        self._surface = format.scheme.surface

    def try_random_patterns(self) -> None:
        """Measures random patterns, and stops early if two differ by enough for a sounding."""
        shape = _RANDOM_PATTERNS, control_count(self._surface)
        levels, readings = len(checked_states(self._surface)), list[_Reading]()
        # The significance test runs early at most once, because each run could mistake drift for
        # the surface's effect.
        may_stop = True
        for pattern in np.random.default_rng(0).integers(levels, size=shape, dtype=np.uint8):
            readings = sorted([*readings, (pattern, self._read(pattern))], key=lambda r: r[1].power)
            weak, strong = readings[0], readings[-1]
            is_ample = self._snr_db(weak[1], strong[1]) >= _LEAST_UNFOCUSED_DB
            if (is_ample and may_stop) or strong[1].clips or len(readings) == _RANDOM_PATTERNS:
                self._judge(weak, strong, _LEAST_UNFOCUSED_DB)
                if self.finding is None or self.tone.clips:
                    return
                may_stop = False

    def try_envelope(self, state: _ris.channel_state) -> _ris.channel_state:
        """Returns the variant of `state` whose weakest and strongest patterns differ the most.

        If `state` omits the real direct path or has its phase wrong, the two patterns could arrive
        equally strong. The variants therefore add strong direct paths with different phases.
        """
        tried = []
        for variant in _with_direct_paths(state):
            weak, strong = ((each, self._read(each)) for each in self._extremes(variant))
            tried.append((_swing(weak[1], strong[1]), weak, strong, variant))
            if strong[1].power > 100 * weak[1].power:
                break
        _, weak, strong, best = max(tried, key=lambda each: each[0])
        self._judge(weak, strong, _LEAST_ENVELOPE_DB)
        return best

    def _extremes(self, state: _ris.channel_state) -> States:
        """Returns the weakest and the strongest pattern that the transmitter uses for `state`."""
        sender = _ris.sender(self._format)
        sender.learn(as_message(state))
        codebook, _, indices = sender.packet(b"", False)
        used = np.unique(indices)
        gains = abs(state.direct[0, 0] + codebook.coefficients[used] @ state.cascade.ravel())
        return states_of(codebook, self._surface).take(used[[gains.argmin(), gains.argmax()]], 0)

    def _snr_db(self, weak: Tone, strong: Tone) -> float:
        """Returns the SNR per slot of a signal that swings between the two amplitudes."""
        noise = strong.noise_density * self._format.parameters["symbol_rate"]
        return 10 * math.log10(max(_swing(weak, strong), 1e-20) ** 2 / noise)

    def _judge(self, weak: _Reading, strong: _Reading, least_db: float) -> None:
        sdr, self.tone = self._sdr, max(weak[1], strong[1], key=lambda tone: tone.power)
        if self.tone.clips:
            self.finding = clipping_in(sdr)
        elif not self.tone.is_audible:
            self.finding = no_tone_in(sdr)
        elif not self._repeats(weak, strong):
            self.finding = (
                f"a tone arrives at {10 * math.log10(self.tone.power):.0f} dBFS, but switching the "
                "surface does not change it: check the surface's power and wiring, and point both "
                "antennas at the surface and away from each other"
            )
        elif (lacking_db := least_db - self._snr_db(weak[1], strong[1])) > 0:
            self.finding = (
                f"the surface's signal is about {math.ceil(lacking_db)} dB too weak: "
                f"{sdr.how_to_raise_level()}, or lower the `symbol_rate`"
            )
        else:
            self.finding = None

    def _repeats(self, weak: _Reading, strong: _Reading) -> bool:
        """Reads both patterns again, and returns whether their difference is significant.

        The first two readings were selected because they differed, which biases their difference.
        They therefore count only towards the variance.
        """
        pairs = [np.sqrt([weak[1].power, strong[1].power])]
        noise = math.sqrt(self.tone.noise_density / self._sdr.seconds)
        for repeats, least_t in enumerate(_SIGNIFICANT, 1):
            pairs.append(np.sqrt([self._read(weak[0]).power, self._read(strong[0]).power]))
            spread = math.sqrt(np.var(pairs, axis=0, ddof=1).mean())
            error = max(spread, noise, _STEADINESS * pairs[0][1]) * math.sqrt(2 / repeats)
            if np.diff(pairs[1:]).mean() > least_t * error:
                return True
        return False


def _swing(weak: Tone, strong: Tone) -> float:
    return (math.sqrt(strong.power) - math.sqrt(weak.power)) / 2


def _with_direct_paths(state: _ris.channel_state) -> Iterator[_ris.channel_state]:
    yield state
    for turn in np.exp(2j * np.pi * np.arange(_DIRECT_PHASES) / _DIRECT_PHASES):
        direct = np.full(state.direct.shape, turn * abs(state.cascade).sum())
        yield _ris.channel_state(state.cascade, direct)
