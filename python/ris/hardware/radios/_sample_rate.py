"""Choosing a sample rate that a radio supports."""

import contextlib
import math
from typing import Any, NamedTuple

from ... import _ris
from ...link import sample_rate_of
from .._models import Model

MOST_SAMPLES_PER_SLOT = 16384
_MOST_DECIMATION = 16  # The radio's sample rate may be at most this multiple of the format's.


class Stream(NamedTuple):
    """The streaming that a link needs from a radio: channel counts, rates and burst mode."""

    transmitters: int
    receivers: int
    symbol_rate: float
    samples_per_slot: int
    in_bursts: bool = True

    @classmethod
    def of(cls, packet_format: _ris.packet_format) -> "Stream":
        scheme, rate = packet_format.scheme, packet_format.parameters["symbol_rate"]
        return cls(scheme.transmitters, scheme.receivers, rate, packet_format.samples_per_symbol)


def is_same_rate(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=1e-7)


def at_sample_rate(packet_format: _ris.packet_format, rate: float) -> _ris.packet_format:
    """Returns the format at the sample rate `rate`, if that gives whole samples per slot.

    Otherwise the format keeps its own rate.
    """
    options = packet_format.parameters
    exact = rate / options["symbol_rate"]
    if 2 <= (whole := round(exact)) <= MOST_SAMPLES_PER_SLOT and is_same_rate(whole, exact):
        options |= {"samples_per_symbol": whole}
    return _ris.packet_format(packet_format.scheme, **options)


def resampler_for(packet_format: _ris.packet_format, rate: float) -> list[Any]:
    """Returns a list with a resampler from `rate` to the format's rate, or [] if they are equal."""
    from gnuradio.filter import pfb

    wanted = sample_rate_of(packet_format)
    return [] if is_same_rate(wanted, rate) else [pfb.arb_resampler_ccf(wanted / rate)]


def set_sample_rate(radio: Any, model: Model, stream: Stream) -> None:
    """Sets a gr-uhd block to the stream's sample rate, or else to the best supported rate."""
    wanted = stream.symbol_rate * stream.samples_per_slot
    if model.automatic_clock:
        # Try the rate directly, since the radio lists only the rates of its present master clock.
        # UHD raises a RuntimeError if the rate is above the radio's highest.
        with contextlib.suppress(RuntimeError):
            radio.set_samp_rate(wanted)
            if math.isclose(radio.get_samp_rate(), wanted, abs_tol=1):
                return
    rate = _most_suitable(radio.get_samp_rates(), stream)
    if not wanted / 2 <= rate <= wanted * _MOST_DECIMATION:
        raise ValueError(
            f"the {model.name} cannot run at {wanted:g} samples a second, which is `symbol_rate` x "
            f"`samples_per_symbol`, nor near that: its nearest is {rate:g}"
        )
    radio.set_samp_rate(rate)


def _most_suitable(rates: Any, stream: Stream) -> float:
    """Returns the supported rate nearest the stream's that gives whole samples per slot.

    If there is no such rate within a factor of two, it returns the nearest supported rate.

    `rates` is gr-uhd's list of the radio's rates, whose `clip` returns the closest one.
    """
    symbol_rate, wanted = stream.symbol_rate, stream.samples_per_slot
    counts = range(max(wanted // 2 + 1, 2), min(2 * wanted, MOST_SAMPLES_PER_SLOT) + 1)
    for count in sorted(counts, key=lambda count: abs(count - wanted)):
        if is_same_rate(rate := rates.clip(count * symbol_rate, True), count * symbol_rate):
            return float(rate)
    return float(rates.clip(wanted * symbol_rate, True))
