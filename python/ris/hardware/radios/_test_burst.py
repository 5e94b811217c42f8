"""A test burst that shows the received level, and whether and when the surface switches.

The radio first modulates its carrier with a BPSK m-sequence, and the surface then switches by a
second m-sequence. The receiver locates both by correlation.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ... import _ris
from ..._numerics import Complexes
from ..._states import checked_states, control_count

# A sample above this fraction of full scale counts as clipped. The threshold is below 1 because the
# radio's filters smooth a clipped signal, which can lower its peaks.
CLIPPING_LEVEL = 0.9
_Ints = NDArray[np.int64]
# A test burst is a codebook, and each slot's carrier and index into that codebook.
Burst = tuple[_ris.codebook, Complexes, _Ints]
CODE_SLOTS = 63  # This is the length of each of the two m-sequences.
_REACH = 8  # Lags of this many slots can be measured, in addition to the filters' longest delay.
_LONGEST_DELAY = 24  # The longest delay of a radio's filters, in samples.
_PEAK_STEPS = 16  # The correlation's peak is located to this fraction of a sample.
# This interpolation window has too little ripple to shift a broad correlation peak.
_FLAT = ("kaiser", 10)
_FINEST_STEPS = 200  # The samples are averaged down to this many per slot, to save time.


@dataclass(frozen=True)
class Reception:
    """The measurements from one received test burst.

    level_dbfs: the mean power of signal and noise at the strongest antenna.
    lag: the delay of the surface's m-sequence in slots, or None if that sequence was not found.
    """

    level_dbfs: float
    clips: bool
    has_carrier: bool
    lag: float | None


def chips() -> _Ints:
    """Returns the m-sequence, as zeros and ones."""
    from scipy.signal import max_len_seq

    return np.asarray(max_len_seq(6)[0], np.int64)


def reach_of(samples_per_slot: int) -> int:
    """Returns the largest lag that the burst can measure, in slots."""
    return _REACH + _LONGEST_DELAY // samples_per_slot


def bursts_to_try(packet_format: _ris.packet_format, reach: int) -> list[Burst]:
    """Lists two test bursts that switch between different patterns.

    The second burst is a fallback: one pair of patterns can give nearly the same channel by chance,
    or put the receiver in a null.
    """
    code, steady, quiet = chips(), np.zeros(2 * reach, int), np.zeros(CODE_SLOTS, int)
    carrier = (1 - 2 * np.hstack([quiet, code, steady, quiet, steady])).astype(complex)
    switching = np.hstack([quiet, quiet, steady, code[::-1], steady])
    return [(book, carrier, pair[switching]) for book, pair in _pattern_pairs(packet_format)]


def _pattern_pairs(packet_format: _ris.packet_format) -> list[tuple[_ris.codebook, _Ints]]:
    """Lists pairs of patterns to switch between, each as a codebook and two indices into it."""
    surface = packet_format.scheme.surface
    if surface is None:
        codebook = _ris.sender(packet_format).packet(b"", False)[0]
        return [(codebook, np.array([k, len(codebook) - 1 - k])) for k in (0, 1)]
    states = checked_states(surface)
    opposites = states[[0, int(np.argmax(abs(states - states[0])))]]
    controls = control_count(surface)
    uniform, random = np.zeros(controls, int), np.random.default_rng(0).integers(0, 2, controls)
    return [
        (_ris.codebook(opposites[np.stack([bits, 1 - bits])]), np.arange(2))
        for bits in (uniform, random)
    ]


def analysed(
    samples: Complexes, samples_per_slot: int, code: _Ints, reach: int = _REACH
) -> Reception:
    """Measures a test burst's level and lag from `samples`, shaped (receivers, samples).

    The carrier is modulated with `code`, and the surface then switches by the reversed `code`. A
    gap of twice `reach` slots follows each of the two sequences.
    """
    # At a high symbol rate, the burst is only a small part of the recording. Locate the burst by
    # its energy first. The rest of the recording would lower the measured level, and take seconds
    # to correlate.
    length, magnitudes = (3 * CODE_SLOTS + 4 * reach) * samples_per_slot, abs(samples)
    if samples.shape[1] > 4 * length:
        energy = np.cumsum((magnitudes**2).sum(0, dtype=float))
        first = int(np.argmax(energy[length:] - energy[:-length]))
        magnitudes = magnitudes[:, first : first + length]
        if samples.shape[1] > 100 * length:
            samples = samples[:, max(first - length, 0) : first + 2 * length]
    level_dbfs = 10 * math.log10(max(np.mean(magnitudes**2, axis=1).max(), 1e-30))
    clips = bool(np.mean(magnitudes > CLIPPING_LEVEL) > 1e-3)

    steps = min(samples_per_slot, _FINEST_STEPS)
    samples = _without_cfo(samples, 32 * samples_per_slot, padding=1)
    edges = np.arange(0, samples.shape[1] - 1, samples_per_slot / steps).round().astype(int)
    samples = np.add.reduceat(samples, edges, axis=1)[:, :-1] / np.diff(edges)
    samples = _without_cfo(samples, 32 * steps, padding=16)

    if (start := _start_of(samples, code, steps)) is None:
        return Reception(level_dbfs, clips, has_carrier=False, lag=None)
    due = start + (CODE_SLOTS + 2 * reach) * steps
    earliest = round(due) - reach * steps
    later = samples[:, earliest : earliest + (CODE_SLOTS + 2 * reach) * steps]
    switched = _start_of(later, code[::-1], steps)
    lag = None if switched is None else (earliest + switched - due) / steps
    return Reception(level_dbfs, clips, has_carrier=True, lag=lag)


def _without_cfo(samples: Complexes, window: int, padding: int) -> Complexes:
    """Shifts the strongest spectral line to 0 Hz. The FFT is zero-padded by the factor `padding`.

    The `window` must be short, because the burst's unmodulated stretches have opposite signs and
    could cancel within a long one.
    """
    from scipy.signal import welch

    windows = {"nperseg": window, "nfft": padding * window, "detrend": False}
    frequencies, powers = welch(samples, **windows, return_onesided=False)
    cfo = frequencies[powers.sum(0).argmax()]
    shifted: Complexes = samples * np.exp(-2j * np.pi * cfo * np.arange(samples.shape[1]))
    return shifted


def _start_of(samples: Complexes, code: _Ints, sps: int) -> float | None:
    """Returns the time in samples at which `code` starts, or None if it correlates only weakly.

    `samples` is shaped (receivers, samples), and `sps` is the number of samples per slot.
    """
    from scipy.signal import correlate, resample_poly

    template = np.repeat(code - code.mean(), sps)
    if samples.shape[1] < len(template):
        return None
    correlations = np.array([correlate(row, template, "valid") for row in samples])
    powers = (abs(correlations) ** 2).sum(0)
    best = int(np.argmax(powers))
    slots = samples[:, best : best + len(template)].reshape(len(samples), -1, sps).mean(2)
    perfect_match = sps * (template @ template) * len(code) * slots.var(1).sum()
    if not powers[best] > 0.4 * perfect_match:
        return None
    # With few samples per slot, a whole sample is too coarse, so the peak is interpolated.
    first = max(best - 12, 0)
    around = resample_poly(correlations[:, first : best + 13], _PEAK_STEPS, 1, axis=1, window=_FLAT)
    times = first + np.arange(around.shape[1]) / _PEAK_STEPS
    is_near = abs(times - best) < 1
    return float(times[is_near][(abs(around[:, is_near]) ** 2).sum(0).argmax()])
