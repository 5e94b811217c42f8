"""Software radios as meters: a USRP through gr-uhd, and any SoapySDR receiver through gr-soapy."""

import contextlib
import gc
import math
import time
from typing import Any
from urllib.parse import SplitResult, unquote

import numpy as np
from gnuradio import analog, gr

from ..._checks import check_range
from ..._numerics import Samples
from ...blocks._flowgraph import running
from ...blocks._sample_tap import SampleTap
from .._driver import checking_settings, settings
from .._front_end import FrontEnd, device_keys
from .._sample_rate import SAMPLE_RATE, Stream
from .._test_burst import CLIPPING_LEVEL
from .._usrp import AMPLITUDE
from ._meter import Meter

_CLOCK_ERROR = 2e-4  # A receiver's sample clock may be this much faster than the host's.
_LONGEST_WAIT = 0.3  # A reading that waits this many seconds too long restarts the stream.
_PATIENCE = 3  # A receiver that gives no samples for this many seconds is lost.
_TONE_BINS = 4  # A Blackman window spreads a tone over this many bins on each side.
_AUDIBLE_DB = 15  # A tone's peak lies this far above the median bin. The noise's own peak does not.
_SILENT_READINGS = 6


class _Receiver(Meter):
    """Reads the power of the strongest tone near the carrier, in dB of full scale.

    No sample from before the call is counted. A sample cannot be older than the stream's start plus
    its index over the sample rate, so a reading begins at the index that is due at the call. It
    then drops `buffer` samples more, since a device may have filled its buffers before the start.
    """

    def __init__(self, url: SplitResult, frequency: float, chosen: dict[str, Any]) -> None:
        super().__init__(url, frequency)
        self._args = unquote(url.netloc + url.path)
        self._seconds, self._buffer = chosen["seconds"], chosen["buffer"]
        with checking_settings():
            check_range("seconds", self._seconds, 1e-4, 2)
            check_range("buffer", self._buffer, 0, 1 << 26, "samples")
        self._flowgraph, self._tap = gr.top_block(), SampleTap()
        self._running = contextlib.ExitStack()
        self._silent_readings: float = 0

    def _listen(self, source: Any, rate: float, offset: float) -> None:
        """Starts the stream from `source`, in which the carrier lies at `offset` hertz."""
        self._rate, self._offset = rate, offset
        self._flowgraph.connect(source, self._tap)
        self._restart()

    def read(self) -> float:
        called = time.monotonic()
        due = math.ceil((called - self._started) * self._rate * (1 + _CLOCK_ERROR))
        count = max(round(self._seconds * self._rate), 256)
        samples = self._tap._take(count, self._buffer, due, _PATIENCE)
        self._ends_within(0)
        if samples is None:
            raise ConnectionError(f"the receiver {self._args} gives no samples: is it unplugged?")
        # Lost samples and the clocks' difference make every later reading wait, until a restart.
        if time.monotonic() - called > (count + self._buffer) / self._rate + _LONGEST_WAIT:
            self._restart()
        return self._tone_db(samples)

    def close(self) -> None:
        self._running.close()
        self._flowgraph.disconnect_all()
        gc.collect()  # A radio is free only once its blocks are gone.

    def _restart(self) -> None:
        self._running.close()
        self._tap.start()
        self._started = time.monotonic()
        self._ends_within = self._running.enter_context(running(self._flowgraph))

    def _tone_db(self, samples: Samples) -> float:
        window = np.blackman(len(samples))
        powers = abs(np.fft.fft(samples * window)) ** 2 / (len(window) * (window @ window))
        distances = abs(np.fft.fftfreq(len(window), 1 / self._rate) - self._offset)
        near = np.flatnonzero(distances <= self._rate / 5)
        peak = near[powers[near].argmax()]
        is_audible = powers[peak] > np.median(powers[near]) * 10 ** (_AUDIBLE_DB / 10)
        self._silent_readings = -math.inf if is_audible else self._silent_readings + 1
        if abs(samples.view(np.float32)).max() >= CLIPPING_LEVEL:
            self.notice = "the receiver clips: lower its gain, or the transmitter's"
        elif self._silent_readings >= _SILENT_READINGS:
            self.notice = "the receiver hears no tone: raise the gains, and check the frequency"
        tone = powers.take(np.arange(peak - _TONE_BINS, peak + _TONE_BINS + 1), mode="wrap").sum()
        return 10 * math.log10(max(tone, 1e-20))


class Usrp(_Receiver):
    """The meter usrp://ARGS, such as usrp://type=b200?rx_gain=30&tx_gain=50.

    The radio also sends the tone, unless the URL has tone=0.
    """

    def __init__(self, url: SplitResult, frequency: float) -> None:
        ports = {f"{side}_{name}": "" for side in ("tx", "rx") for name in ("antenna", "subdev")}
        numbers = {"tx_gain": 0.0, "rx_gain": 0.0, "tone": 1, "seconds": 0.01, "buffer": 8192}
        chosen = settings(url, clock_source="", **ports, **numbers)
        super().__init__(url, frequency, chosen)
        stream = Stream(int(bool(chosen["tone"])), 1, SAMPLE_RATE / 250, 250, in_bursts=False)

        def opened(side: str) -> Any:
            own = (chosen[f"{side}_{name}"] for name in ("gain", "antenna", "subdev"))
            gain, antenna, subdev = own
            reference = chosen["clock_source"] or None
            front_end = FrontEnd(
                side.upper(), self._args, frequency, gain, antenna, subdev, reference, None
            )
            return front_end.open(stream)[0]

        try:
            sink = opened("tx") if chosen["tone"] else None
            source = opened("rx")
        except ValueError as error:
            message = str(error).replace("`usrp`", "`meter`")
            # The clock source is a setting of the URL here, and no flag.
            raise ValueError(message.replace("`clock_source`", "clock_source")) from None
        if sink:
            if (port := source.get_antenna(0)).startswith("TX/RX") and not chosen["rx_subdev"]:
                raise ValueError(f"the port {port} cannot receive while it sends: omit rx_antenna")
            self._flowgraph.connect(
                analog.sig_source_c(1, analog.GR_CONST_WAVE, 0, AMPLITUDE), sink
            )
        self._listen(source, source.get_samp_rate(), 0)


class Soapy(_Receiver):
    """The meter soapy://ARGS, such as soapy://driver=rtlsdr?gain=20. It sends no tone."""

    def __init__(self, url: SplitResult, frequency: float) -> None:
        # The buffer's default covers two of an RTL-SDR's or a HackRF's, and the flowgraph's own.
        numbers = {"gain": math.nan, "rate": 2e6, "seconds": 0.01, "buffer": 2 * 131_072 + 8192}
        chosen = settings(url, antenna="", **numbers)
        super().__init__(url, frequency, chosen)
        if not device_keys(self._args).get("driver"):  # Without one, every driver would search.
            raise ValueError("`meter` must name the driver, as in soapy://driver=rtlsdr")
        try:
            from gnuradio import soapy
        except ImportError:
            raise RuntimeError("soapy:// needs gr-soapy, which this GNU Radio lacks") from None
        try:
            source = soapy.source(self._args, "fc32", 1, "", "", [""], [""])
        except (RuntimeError, ValueError) as error:
            raise ConnectionError(f"cannot open the receiver {self._args}: {error}") from None
        try:
            self._tune(source, chosen)
        except (RuntimeError, ValueError) as error:
            raise ValueError(f"the receiver {self._args} refuses its settings: {error}") from None
        self._listen(source, source.get_sample_rate(0), frequency - source.get_frequency(0))

    def _tune(self, source: Any, chosen: dict[str, Any]) -> None:
        source.set_sample_rate(0, chosen["rate"])
        if chosen["antenna"]:
            source.set_antenna(0, chosen["antenna"])
        # The receiver is tuned below the carrier, so that its own DC is not taken for the tone.
        rate = source.get_sample_rate(0)
        source.set_frequency(0, tuning := self.frequency - rate / 4)
        if abs((nearest := source.get_frequency(0)) - tuning) > rate / 25:
            raise ValueError(f"it cannot tune to the `frequency`: its nearest is {nearest:g}")
        if source.has_gain_mode(0):
            source.set_gain_mode(0, False)  # An AGC would level out what the search looks for.
        gains = source.get_gain_range(0)
        lowest, highest = gains.minimum(), gains.maximum()
        gain = (lowest + highest) / 2 if math.isnan(chosen["gain"]) else chosen["gain"]
        if not lowest <= gain <= highest:  # gr-soapy would only log this.
            raise ValueError(
                f"its gain goes from {lowest:g} to {highest:g} dB, but not to {gain:g}"
            )
        source.set_gain(0, gain)
