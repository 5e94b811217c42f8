"""The block that brings any software radio's samples to a packet receiver."""

import math
import time
import warnings
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr
from gnuradio.filter import iir_filter_ccf

from ... import _ris
from ..._checks import check_type
from ..._numerics import Samples
from ...blocks import PythonBlock
from ...link import sample_rate_of
from ..radios import at_sample_rate, resampler_for
from ._radios import Sdr, open_sdr
from ._tone import Tone, clipped_share, tone_in

_DC_POLE = 0.999  # This pole makes the DC notch about 1/3000 of the sample rate wide.
_GLANCE = 0.1  # The monitor looks at the samples at this interval, in seconds.
_GLANCED_SAMPLES = 2048
_CLIPPED_SHARE = 1e-3
_RX_RATE = pmt.intern("rx_rate")  # gr-uhd and gr-soapy repeat this tag after an overflow.


class _Monitor(PythonBlock):
    """Watches a radio's own samples for clipping and overflows, and tunes `mixers` to the tone.

    `heard_at` is the `time.monotonic` time at which samples last arrived. `error` is the frequency
    error, in hertz, that the mixers remove in addition to the radio's tuning offset.
    """

    def __init__(self, sdr: Sdr, format: _ris.packet_format) -> None:
        super().__init__("ris_monitor", [np.complex64])
        self.set_output_multiple(_GLANCED_SAMPLES)
        self._rate, self._offset, self._has_dc = sdr.rate, sdr.offset, sdr.has_dc
        self._clipping, options = clipping_in(sdr), format.parameters
        # A small frequency error is left uncorrected in two cases. A modulated carrier's spectrum
        # may peak anywhere near its centre. And if the carrier lies at DC, mixing would turn the DC
        # spike into a spur.
        is_rough = options["carrier"] == "own" or (sdr.has_dc and not sdr.offset)
        self._tolerated_error = is_rough * options["symbol_rate"] / 3
        self.mixers = [blocks.rotator_cc() for _ in range(sdr.channels)]
        self.overflows, self.has_clipped = 0, False
        self.heard_at = self._glanced_at = time.monotonic()
        self.has_heard_tone = False
        self._mix(0)

    def centre_on(self, tone: Tone) -> None:
        if tone.is_audible and abs(tone.error) >= self._tolerated_error:
            self._mix(tone.error)
        self.has_heard_tone |= tone.is_audible

    def start(self) -> bool:
        self.heard_at = time.monotonic()
        return True

    def work(self, input_items: list[Samples], output_items: Any) -> int:
        samples, self.heard_at = input_items[0], time.monotonic()
        tags = self.get_tags_in_window(0, 0, len(samples), _RX_RATE)
        self.overflows += sum(tag.offset > 0 for tag in tags)
        if self.heard_at > self._glanced_at + _GLANCE:
            self._glanced_at = self.heard_at
            self._glance_at(samples[:_GLANCED_SAMPLES])
        return len(samples)

    def _glance_at(self, samples: Samples) -> None:
        if not self.has_clipped and clipped_share(samples) > _CLIPPED_SHARE:
            self.has_clipped = True
            warnings.warn(self._clipping, stacklevel=1)
        if not self.has_heard_tone:
            tone = tone_in(samples, self._rate, self._offset, self._has_dc)
            self.centre_on(tone)

    def _mix(self, error: float) -> None:
        self.error = error
        for mixer in self.mixers:
            mixer.set_phase_inc(-2 * math.pi * (self._offset + error) / self._rate)


def dc_notch() -> gr.basic_block:
    return iir_filter_ccf([1, -1], [1, -_DC_POLE], False)


def clipping_in(sdr: Sdr) -> str:
    return f"the receiver clips: {sdr.how_to_lower_level()}"


def no_tone_in(sdr: Sdr) -> str:
    return (
        f"the receiver hears no tone within {sdr.rate / 5e3:.0f} kHz of the `frequency`: check "
        f"that the tone is on and at that frequency, or {sdr.how_to_raise_level()}"
    )


class sdr_receiver(gr.hier_block2):
    """Streams samples from any software radio, for a packet receiver.

    `radio` is a URL such as "soapy://driver=hackrf?gain=20" or "usrp://type=b200?tx_gain=50", or a
    desk's `radio`. If the format's carrier is external, a USRP also sends the tone, unless its URL
    has tone=0.

    There is one output per receive antenna, at the format's sample rate. If its sample rate allows,
    the radio is tuned to an offset from `frequency`. The block then removes the DC spike, and moves
    the first tone that it hears to 0 Hz. It warns if the radio clips.

    The attribute `radio` is the source block, and `sample_rate` is its rate.
    """

    def __init__(self, format: _ris.packet_format, radio: str, frequency: float) -> None:
        check_type("format", format, _ris.packet_format, "a ris.packet_format")
        self._connect_to(open_sdr(radio, frequency, format), format)

    def faults(self) -> dict[str, int]:
        """Counts the overflows so far."""
        return {"overflows": self._monitor.overflows}

    def _connect_to(self, sdr: Sdr, format: _ris.packet_format) -> None:
        outputs = gr.io_signature(sdr.channels, sdr.channels, gr.sizeof_gr_complex)
        super().__init__("sdr_receiver", gr.io_signature(0, 0, 0), outputs)
        symbol_rate, decimation = format.parameters["symbol_rate"], _decimation(sdr, format)
        if sdr.rate < 2 * symbol_rate:
            raise ValueError(
                f"the receiver runs at {sdr.rate:g} samples a second, which is too few for a "
                f"`symbol_rate` of {symbol_rate:g}: a slot needs 2 samples"
            )
        self.radio, self.sample_rate = sdr.source, sdr.rate
        self._monitor = _Monitor(sdr, format)
        self.connect(sdr.source, self._monitor)
        sdr.connect_tone(self)
        for port, mixer in enumerate(self._monitor.mixers):
            chain = [mixer]
            if sdr.offset:
                chain.insert(0, dc_notch())
            # Decimating by averaging keeps the pulses rectangular and the noise white.
            if decimation > 1:
                chain += [blocks.integrate_cc(decimation), blocks.multiply_const_cc(1 / decimation)]
            chain += resampler_for(format, sdr.rate / decimation)
            self.connect((sdr.source, port), *chain, (self, port))


class adaptive_sdr_receiver(sdr_receiver):
    """A receiver for an open radio. It adapts its `format` to avoid resampling, if possible."""

    def __init__(self, sdr: Sdr, format: _ris.packet_format) -> None:
        self.format = at_sample_rate(format, sdr.rate / _decimation(sdr, format))
        # A sender with its own carrier starts each burst with a tone only if it has at least
        # `long_slot` samples per slot. The receiver must expect the same, so keep the original
        # format if adapting it would cross that threshold.
        are_long = {each.samples_per_symbol >= _ris.long_slot for each in (format, self.format)}
        if format.parameters["carrier"] == "own" and len(are_long) > 1:
            self.format = format
        self._connect_to(sdr, self.format)


def _decimation(sdr: Sdr, format: _ris.packet_format) -> int:
    return max(math.floor(sdr.rate / sample_rate_of(format) + 1e-6), 1)
