"""Choosing a sample rate that a radio has."""

import contextlib
import math
from typing import Any, NamedTuple

from ... import _ris
from ...link import sample_rate_of
from .._models import Model

MOST_SAMPLES_PER_SLOT = 16384
_MOST_DECIMATION = 16  # The radio may run this many times as fast as the packet format.


class Stream(NamedTuple):
    """What a radio must stream: its channels each way, its rate, and whether it sends in bursts."""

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
    """Changes the format's samples per slot to give `rate`, if a whole number of them does."""
    options = packet_format.parameters
    exact = rate / options["symbol_rate"]
    if 2 <= (whole := round(exact)) <= MOST_SAMPLES_PER_SLOT and is_same_rate(whole, exact):
        options |= {"samples_per_symbol": whole}
    return _ris.packet_format(packet_format.scheme, **options)


def resampler_for(packet_format: _ris.packet_format, rate: float) -> list[Any]:
    """Lists the block, if one is needed, that brings samples at `rate` to the format's rate."""
    from gnuradio.filter import pfb

    wanted = sample_rate_of(packet_format)
    return [] if is_same_rate(wanted, rate) else [pfb.arb_resampler_ccf(wanted / rate)]


def set_sample_rate(radio: Any, model: Model, stream: Stream) -> None:
    """Gives a gr-uhd block the stream's sample rate, or else the most suitable rate that it has."""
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
    """Prefers a rate with a whole number of samples per slot, within an octave of the stream's.

    `rates` is gr-uhd's list of the radio's rates, whose `clip` returns the closest one.
    """
    symbol_rate, wanted = stream.symbol_rate, stream.samples_per_slot
    counts = range(max(wanted // 2 + 1, 2), min(2 * wanted, MOST_SAMPLES_PER_SLOT) + 1)
    for count in sorted(counts, key=lambda count: abs(count - wanted)):
        if is_same_rate(rate := rates.clip(count * symbol_rate, True), count * symbol_rate):
            return float(rate)
    return float(rates.clip(wanted * symbol_rate, True))
