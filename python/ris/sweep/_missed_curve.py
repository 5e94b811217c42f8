"""Suggests a range of SNRs when all points of a sweep lie to one side of the BER curve."""

import math
import warnings

import numpy as np

from ._ber import BitErrors, measured
from ._dispatch import Job, Point
from ._error_tally import BerPoint
from ._link import SweptLink

_GUESSING_BER = 0.3
_HOPELESS_SNR_DB = -10  # This is a received SNR at which no scheme works.
_CURVE_END_BER = 1e-3
_STEP_DB, _MOST_STEPS = 5, 14
_HIGHEST_SNR_DB = 600
_FRAMES = 16  # The mean gain is taken over this many frames.
_ROUGH_BITS, _ROUGH_FRAMES = 50_000, 100  # A rough measurement ends at either count.


def warn_if_curve_is_missed(points: list[BerPoint], link: SweptLink) -> Job[None]:
    """Warns if the BER is near 0.5 at every SNR, or 0 at every SNR, and suggests other SNRs."""
    is_guessing = min(point.ber for point in points) >= _GUESSING_BER
    if not is_guessing and (len(points) == 1 or any(point.errors for point in points)):
        return
    highest, gain_db = max(point.snr_db for point in points), _mean_gain_db(link)
    is_too_weak = is_guessing and highest + gain_db <= _HOPELESS_SNR_DB
    if not is_too_weak and len(points) == 1:
        return
    first = _STEP_DB * round((_HOPELESS_SNR_DB - gain_db) / _STEP_DB)
    if first + _STEP_DB * _MOST_STEPS > _HIGHEST_SNR_DB:
        warnings.warn("next to no signal crosses this channel, at any SNR", stacklevel=1)
        return
    low, high, has_fallen = yield from _curve_range(link, first)
    if is_too_weak:
        finding = (
            f"the channel's mean gain is {gain_db:.0f} dB, so at an SNR of {highest:g} dB the mean "
            f"received SNR is only {highest + gain_db:.0f} dB"
        )
    elif has_fallen and (is_guessing or high <= min(point.snr_db for point in points)):
        finding = "the BER is near 0.5 at every SNR" if is_guessing else "no SNR gave any error"
    else:
        return  # The curve has an error floor, or the sweep merely counted too few bits.
    warnings.warn(
        f"{finding}. To see a curve, sweep `snr_db` {low}:{_STEP_DB}:{high}, which is the transmit "
        "power over the noise power",
        stacklevel=1,
    )


def _mean_gain_db(link: SweptLink) -> float:
    """Returns the noise-free power at a receive antenna, averaged over slots and a few frames."""
    symbols = min(64, link.trial().frame_symbols)
    bits = np.random.default_rng(0).integers(0, 2, symbols * link.scheme.bits_per_symbol)
    frames = [link.send(bits, frame)[0] for frame in range(_FRAMES)]
    return 10 * math.log10(max(float(np.mean(abs(np.array(frames, complex)) ** 2)), 1e-99))


def _curve_range(link: SweptLink, first: int) -> Job[tuple[int, int, bool]]:
    """Steps up from the SNR `first` with quick measurements, to find where the BER falls.

    It returns the lowest and the highest SNR to sweep, in dB, and whether the BER did fall.
    """
    low, metric = first, BitErrors(max_bits=_ROUGH_BITS)
    for snr_db in range(first, first + _STEP_DB * _MOST_STEPS, _STEP_DB):
        tally = metric.tally(link)
        tally.most_frames = min(tally.most_frames, _ROUGH_FRAMES)
        ber = (yield from measured(Point(link, snr_db, tally))).ber
        if ber < _CURVE_END_BER:
            break
        low = snr_db if ber > _GUESSING_BER else low
    return min(low, snr_db - 2 * _STEP_DB), snr_db, ber < _CURVE_END_BER
