"""An emulated low-cost SDR, which receives a signal generator's tone via a desk's surface."""

import contextlib
import math
import socket
import threading
import time
import weakref
from typing import Any, NamedTuple

import numpy as np
import pmt
from numpy.typing import NDArray

from ... import _ris
from ..._checks import check_range
from ..._numerics import Floats, Samples
from ...blocks import PythonBlock
from .._urls import checking_settings
from ._radio_line import CHANNELS, switches_from

_FROM_DESK = {"desk": "", "noise": 0.0, "offset": 0.0, "focused": 0.0, "peak": 1.0}
VIRTUAL_SETTINGS = {"ppm": -20.0, "wander": 0.3, "direct": -10.0, "dc": -20.0} | _FROM_DESK
# The RTL-SDR and HackRF drivers use this buffer size in samples, and this number of buffers.
_BUFFER, _BUFFERS = 131_072, 15
_LATENCY = 0.04  # A full buffer reaches the flowgraph after this many seconds.
_CHUNK = 1 << 14  # This many samples are computed at once.
_WANDER_TIME = 1e-5  # The setting `wander` is the phase's RMS step in this many seconds.
_HELD = 4  # The phase noise is updated once every this many samples.
_FITTING_GAIN_DB, _FITTING_PEAK = 20, 0.7
NOISE_PEAK = 4  # The noise practically never exceeds this many times its RMS value.
_FULL_SCALE = 128


class _Range(NamedTuple):
    low: float
    high: float

    def minimum(self) -> float:
        return self.low

    def maximum(self) -> float:
        return self.high


_RATES, _GAINS, _FREQUENCIES = _Range(250e3, 8e6), _Range(0, 40), _Range(1e6, 6e9)


def _quantise(steps: NDArray[np.float32]) -> None:
    """Rounds and clips values in ADC counts, in place, and scales them so that full scale is 1."""
    np.rint(steps, out=steps)
    np.minimum(steps, _FULL_SCALE - 1, out=steps)
    np.maximum(steps, -_FULL_SCALE, out=steps)
    steps /= _FULL_SCALE


class _Surface:
    """Tracks the gain from the generator to each of `channels` antennas, as a desk reports it."""

    # The longest time for which a switch is remembered, in seconds.
    _HISTORY = _BUFFER * _BUFFERS / _RATES.low + 1

    def __init__(self, path: str, channels: int) -> None:
        self._socket, self.has_desk = socket.socket(socket.AF_UNIX), True
        try:
            self._socket.connect(path)
        except OSError:
            self._socket.close()
            raise ConnectionError(f"no desk answers at {path!r}: start gr-ris desk") from None
        self._lock, self._channels = threading.Lock(), channels
        self._times, self._gains = np.zeros(1), np.zeros((1, channels), np.complex64)
        threading.Thread(target=self._listen, daemon=True).start()

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)

    def gains(self, start: float, rate: float, count: int) -> Samples:
        """Returns the mean gains during `count` samples from `start`, shaped (channels, count)."""
        with self._lock:
            self._forget(start)
            end = int(np.searchsorted(self._times, start + count / rate))
            times, gains = self._times[1:end], self._gains[: max(end, 1)].T
        edges = (times - start) * rate
        after = np.ceil(edges).astype(int).clip(1, count)
        result = np.repeat(gains, np.diff(after, prepend=0, append=count), axis=1)
        # A sample in which a switch falls gets the time-weighted mean of the two gains.
        for row, own in zip(result, gains, strict=True):
            np.add.at(row, after - 1, (np.diff(own) * (after - edges)).astype(np.complex64))
        return result

    def _forget(self, before: float) -> None:
        first = max(int(np.searchsorted(self._times, before, "right")) - 1, 0)
        self._times, self._gains = self._times[first:], self._gains[first:]

    def _listen(self) -> None:
        with self._socket:
            for times, table, indices in switches_from(self._socket):
                self._add(times, table[:, : self._channels].sum(2)[indices])
        self.has_desk = False

    def _add(self, times: Floats, gains: Samples) -> None:
        """Appends new switches, and discards the stored ones that are not earlier than them."""
        with self._lock:
            self._forget(time.monotonic() - self._HISTORY)
            kept = np.searchsorted(self._times, times[0])
            self._times = np.concatenate([self._times[:kept], times])
            self._gains = np.concatenate([self._gains[:kept], gains])


class VirtualReceiver(PythonBlock):
    """Emulates an 8-bit SDR with a DC offset and a clock error. Its methods match `soapy.source`.

    Its samples have no time stamps, and arrive in large buffers. If the flowgraph is so slow that
    all buffers fill, their samples are dropped, and the next sample has the tag `rx_rate`.
    """

    def __init__(self, channels: int, carrier: float, chosen: dict[str, Any]) -> None:
        super().__init__("ris_virtual_receiver", outputs=[np.complex64] * channels)
        with checking_settings():
            check_range("ppm", chosen["ppm"], -500, 500)
            check_range("wander", chosen["wander"], 0, 180, "degrees")
            check_range("direct", chosen["direct"], -math.inf, 40, "dB")
            check_range("dc", chosen["dc"], -math.inf, -6, "dB")
            for name in ("noise", "focused", "peak"):
                check_range(name, chosen[name], 0, 1e6)
            check_range("offset", chosen["offset"], -1e9, 1e9, "hertz")
        if channels > CHANNELS:
            raise ValueError(f"the virtual receiver has {CHANNELS} channels, but not {channels}")
        self._chosen, self._surface = chosen, _Surface(chosen["desk"], channels)
        weakref.finalize(self, self._surface.close)
        self._carrier = carrier
        self._rate, self._frequency, self._gain_db = _RATES.low, _FREQUENCIES.low, 0.0
        self._chunks = 0
        self.set_output_multiple(_CHUNK)

    def get_sample_rate_range(self, channel: int) -> list[_Range]:
        return [_RATES]

    def set_sample_rate(self, channel: int, rate: float) -> None:
        with checking_settings():
            check_range("rate", rate, *_RATES)
        self._rate = rate

    def get_sample_rate(self, channel: int) -> float:
        return self._rate

    def set_frequency(self, channel: int, frequency: float) -> None:
        self._frequency = min(max(frequency, _FREQUENCIES.low), _FREQUENCIES.high)

    def get_frequency(self, channel: int) -> float:
        return self._frequency

    def has_gain_mode(self, channel: int) -> bool:
        return False

    def get_gain_range(self, channel: int) -> _Range:
        return _GAINS

    def set_gain(self, channel: int, gain_db: float) -> None:
        self._gain_db = gain_db

    def get_gain(self, channel: int) -> float:
        return self._gain_db

    def start(self) -> bool:
        """Scales signal and noise so that their peak fits the ADC's range at the middle gain."""
        chosen, crystal = self._chosen, 1 + self._chosen["ppm"] / 1e6
        self._true_rate = self._rate * crystal
        cycles = (self._carrier + chosen["offset"] - self._frequency * crystal) / self._true_rate
        direct = chosen["focused"] * 10 ** (chosen["direct"] / 20)
        noise = math.sqrt(chosen["noise"] * self._rate)
        scale = _FITTING_PEAK / max(chosen["peak"] + direct + NOISE_PEAK * noise, 1e-30)
        scale *= _FULL_SCALE * 10 ** ((self._gain_db - _FITTING_GAIN_DB) / 20)
        # The receiver's filter removes a tone that lies outside its band.
        tone = scale * (abs(cycles) < 0.5) * np.exp(2j * np.pi * cycles * np.arange(_CHUNK))
        self._tone, self._cycles, self._phase = tone.astype(np.complex64), cycles, 0.0
        self._direct, self._noise = np.complex64(direct * np.exp(2j)), np.float32(scale * noise)
        self._dc = np.complex64(_FULL_SCALE * 10 ** (chosen["dc"] / 20) * np.exp(0.5j))
        self._step = math.radians(chosen["wander"]) * math.sqrt(_HELD / self._rate / _WANDER_TIME)
        self._started, self._next = time.monotonic(), 0
        return True

    def work(self, input_items: Any, output_items: list[NDArray[np.complex64]]) -> int:
        if not self._surface.has_desk:
            return self._fail(ConnectionError("the virtual receiver has lost its desk"))
        buffer_time = _BUFFER / self._true_rate
        due = self._started + (self._next // _BUFFER + 1) * buffer_time + _LATENCY
        if (late := time.monotonic() - due) < 0:
            time.sleep(-late)
        elif late > _BUFFERS * buffer_time:
            self._next += int(late / buffer_time) * _BUFFER
            self.add_item_tag(
                0, self.nitems_written(0), pmt.intern("rx_rate"), pmt.from_double(self._rate)
            )
        first = self._started + self._next / self._true_rate
        gains, tone = self._surface.gains(first, self._true_rate, _CHUNK), self._wandering()
        for channel, (out, gain) in enumerate(zip(output_items, gains, strict=True)):
            samples = np.multiply(gain + self._direct, tone, out=out[:_CHUNK])
            samples += self._noise * self._gaussians(channel, _CHUNK) + self._dc
            _quantise(samples.view(np.float32))
        self._next, self._chunks = self._next + _CHUNK, self._chunks + 1
        return _CHUNK

    def _wandering(self) -> Samples:
        """Returns the tone's next samples, whose phase takes a random walk."""
        steps = self._gaussians(CHANNELS, _CHUNK // _HELD // 2).view(np.float32) * math.sqrt(2)
        phases = self._phase + self._step * np.cumsum(steps)
        self._phase = (float(phases[-1]) + 2 * math.pi * self._cycles * _CHUNK) % (2 * math.pi)
        return np.asarray(np.repeat(np.cos(phases) + 1j * np.sin(phases), _HELD) * self._tone)

    def _gaussians(self, stream: int, count: int) -> Samples:
        return _ris.gaussians(1, 0, stream, self._chunks, 0, count)
