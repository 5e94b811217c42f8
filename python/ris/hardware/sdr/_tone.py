"""Measuring the tone that a software radio receives."""

import contextlib
import math
import time
from dataclasses import dataclass

import numpy as np
from gnuradio import blocks, gr

from ..._numerics import Samples
from ...blocks import SampleTap, running
from .._closable import Closable
from ..radios import CLIPPING_LEVEL
from ._radios import Sdr

PATIENCE = 3  # A receiver counts as disconnected after this many seconds without samples.
_CLOCK_ERROR = 2e-4  # A receiver's sample clock may be this much faster than the host's.
# The stream is restarted if a reading takes this many seconds longer than expected.
_LONGEST_WAIT = 0.3
_TONE_BINS = 4  # A Blackman window spreads a tone over this many bins on each side.
# A peak this many dB above the median FFT bin counts as a tone. Noise alone stays below that.
_AUDIBLE_DB = 15


@dataclass(frozen=True)
class Tone:
    """The strongest spectral line near the carrier, within a fifth of the sample rate.

    `power` and `noise_density` are linear and relative to full scale, and the density is per hertz.
    `error` is the line's distance in hertz from where the carrier was expected.
    """

    power: float
    noise_density: float
    error: float
    is_audible: bool
    clips: bool


def clipped_share(samples: Samples) -> float:
    return float(np.mean(np.maximum(abs(samples.real), abs(samples.imag)) >= CLIPPING_LEVEL))


def tone_in(samples: Samples, rate: float, offset: float, has_dc: bool) -> Tone:
    """Measures samples at `rate`, in which the carrier is expected at `offset` hertz."""
    window = np.blackman(len(samples))
    dc = np.average(samples, weights=window) if has_dc else 0
    powers = abs(np.fft.fft((samples - dc) * window)) ** 2 / (len(window) * (window @ window))
    errors = np.fft.fftfreq(len(window), 1 / rate) - offset
    near = np.flatnonzero(abs(errors) <= rate / 5)
    peak, floor = near[powers[near].argmax()], np.median(powers[near])
    power = powers.take(np.arange(peak - _TONE_BINS, peak + _TONE_BINS + 1), mode="wrap").sum()
    return Tone(
        power=max(power, 1e-20),
        # The noise power in a bin is exponentially distributed, so its median is ln 2 times its
        # mean.
        noise_density=max(floor / math.log(2) * len(window) / rate, 1e-30),
        error=errors[peak],
        is_audible=powers[peak] > max(floor * 10 ** (_AUDIBLE_DB / 10), 1e-20),
        clips=clipped_share(samples) > 0,
    )


def no_samples_from(name: str) -> str:
    return f"the receiver {name} gives no samples: is it unplugged?"


class ToneReader(Closable):
    """Streams from a radio until it is closed, and measures the tone at its first antenna.

    `read` uses only samples that were taken after it was called. Sample n cannot have been taken
    earlier than n / rate after the stream's start, so `read` skips to the index that corresponds to
    the time of the call. It then discards the radio's `buffer` samples too, because a device may
    fill its buffers before the stream starts.
    """

    def __init__(self, sdr: Sdr) -> None:
        self._sdr, self._flowgraph, self._tap = sdr, gr.top_block(), SampleTap()
        self._running = contextlib.ExitStack()
        sdr.connect_tone(self._flowgraph)
        self._flowgraph.connect(sdr.source, self._tap)
        for port in range(1, sdr.channels):
            self._flowgraph.connect((sdr.source, port), blocks.null_sink(gr.sizeof_gr_complex))
        self._restart()

    def read(self) -> Tone:
        sdr, called = self._sdr, time.monotonic()
        due = math.ceil((called - self._started) * sdr.rate * (1 + _CLOCK_ERROR))
        count = max(round(sdr.seconds * sdr.rate), 256)
        samples = self._tap._take(count, sdr.buffer, due, PATIENCE)
        self._ends_within(0)
        if samples is None:
            raise ConnectionError(no_samples_from(sdr.name))
        # Lost samples and clock drift add a delay to every later reading. A restart removes it.
        if time.monotonic() - called > (count + sdr.buffer) / sdr.rate + _LONGEST_WAIT:
            self._restart()
        return tone_in(samples, sdr.rate, sdr.offset, sdr.has_dc)

    def close(self) -> None:
        self._running.close()
        self._flowgraph.disconnect_all()

    def _restart(self) -> None:
        self._running.close()
        self._tap.start()
        self._started = time.monotonic()
        self._ends_within = self._running.enter_context(running(self._flowgraph))
