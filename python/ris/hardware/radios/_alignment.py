"""Aligning the surface's switching with the radio's carrier, using a test burst."""

import statistics
import time
import warnings
from collections.abc import Callable, Generator, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _ris
from ..._states import states_of
from ..boards import LARGEST_OFFSET, Pacer
from ..sequencer import SequencerPacer
from ._findings import finding
from ._tap import Tap
from ._test_burst import CODE_SLOTS, Burst, Reception, analysed, bursts_to_try, chips, reach_of

# A `Switch` is a generator function that plays one burst, given each antenna's carrier values and
# the pattern indices. It yields the times at which it must be resumed.
Switch = Callable[[list[NDArray[Any]], NDArray[Any]], Iterator[float]]
RECEIVER_LATENCY = 0.3  # The receiver's samples reach the host within this many seconds.
_RECEIVER_START = 2  # A receiver delivers its first samples within this many seconds.
_MOST_BURSTS = 5
_NOTABLE_LAG = 0.25  # A lag of more than this many slots is reported to the user.
# With at least this many samples per slot, an error in the radio's expected delay is negligible.
_LONG_SLOT = 64


class Alignment:
    """Tests the link from the `uhd.usrp_sink` `radio`, and corrects the timing of its `pacer`.

    The test sets `is_tested` and three results, each of which may be None. `reception` is the
    analysis of the received burst, `finding` describes any fault, and `lag` is the time in seconds
    by which the surface switched late.
    """

    def __init__(
        self,
        packet_format: _ris.packet_format,
        radio: Any,
        pacer: Pacer | SequencerPacer,
        timing_offset: float,
    ) -> None:
        self._format, self._radio, self._pacer = packet_format, radio, pacer
        self._slot, self._offset = 1 / packet_format.parameters["symbol_rate"], timing_offset
        self.is_tested = False
        self.reception: Reception | None = None
        self.finding: str | None = None
        self.lag: float | None = None
        self._was_spoilt = False

    def test(self, switch: Switch, radio_faults: Callable[[], int]) -> Iterator[float]:
        """Sends the test burst, if a `usrp_receiver` in this process is running on the same link.

        `radio_faults` counts how often the host has been too late for the radio.
        """
        if tap := Tap.listening_to(self._format, self._radio.get_center_freq(0)):
            self.reception = yield from self._best_reception(tap, switch, radio_faults)
            missed_edges = self._pacer.faults().get("missed_edges", 0)
            self.finding = finding(self.reception, self._radio, tap.radio, missed_edges)
            if self.reception and self.reception.lag is not None:
                self.lag = self.reception.lag * self._slot - self._pacer.planned_lag
            elif self._was_spoilt:
                self.finding = "the host was too late for the test burst: use a less busy host"
        elif self._radio.get_samp_rate() * self._slot < _LONG_SLOT and not self._offset:
            self.finding = (
                "no USRP receiver of this process listens, so the surface's timing rests on the "
                "radio's expected delay: measure `timing_offset` with gr-ris calibrate"
            )
        self.is_tested = True

    def correct(self) -> None:
        """Corrects a lag that exceeds the pacer's tolerance, and warns of any fault in the test."""
        lag, slots = self.lag or 0, abs(self.lag or 0) / self._slot
        found = f"the surface switches {slots:.2g} slots too {'late' if lag > 0 else 'early'}"
        if slots > self._pacer.tolerated_lag:
            if abs(offset := self._offset - lag) >= LARGEST_OFFSET:
                self.finding = f"{found}, and at most {LARGEST_OFFSET:g} seconds can be corrected"
            else:
                self._pacer.set_timing_offset(offset)
                if slots > _NOTABLE_LAG or self._offset:
                    corrected = f"{found}, so the link uses a `timing_offset` of {offset:.3g}"
                    warnings.warn(corrected, stacklevel=1)
        if self.finding:
            warnings.warn(self.finding, stacklevel=1)

    def _best_reception(
        self, tap: Tap, switch: Switch, radio_faults: Callable[[], int]
    ) -> Generator[float, None, Reception | None]:
        """Repeats the test burst until its result can be trusted.

        If the surface's switching is not detected, other patterns are tried. A busy host can
        corrupt a burst or cause a false lag. A failed burst is therefore ignored if the host was
        late during it, and a lag beyond the tolerance must be confirmed by a second burst.
        """
        reach, tolerance = reach_of(self._format.samples_per_symbol), self._pacer.tolerated_lag
        bursts, planned = bursts_to_try(self._format, reach), self._pacer.planned_lag / self._slot
        heard: dict[float, Reception] = {}
        missed: list[Reception | None] = []
        for _ in range(_MOST_BURSTS):
            earlier = radio_faults()
            reception = yield from self._reception(tap, switch, bursts[len(missed)], reach)
            self._was_spoilt = radio_faults() > earlier
            if reception and (lag := reception.lag) is not None:
                is_confirmed = any(abs(lag - other) <= 2 * tolerance for other in heard)
                if is_confirmed or abs(lag - planned) <= tolerance:
                    return reception
                heard[lag] = reception
            elif not self._was_spoilt:
                missed.append(reception)
                if len(missed) == len(bursts):
                    break
        if heard:
            return heard[statistics.median_low(heard)]
        return max(missed or [reception], key=lambda each: each.has_carrier if each else -1)

    def _reception(
        self, tap: Tap, switch: Switch, burst: Burst, reach: int
    ) -> Generator[float, None, Reception | None]:
        """Sends one burst. It returns None if the receiver delivers too few samples."""
        (codebook, carrier, patterns), scheme = burst, self._format.scheme
        self._pacer.load(states_of(codebook, scheme.surface))
        with tap.recording() as chunks:
            deadline = time.monotonic() + _RECEIVER_START
            while not chunks and time.monotonic() < deadline:
                yield time.monotonic() + 0.01
            yield from switch([carrier] * scheme.transmitters, patterns)
            yield time.monotonic() + RECEIVER_LATENCY
        sps = tap.format.samples_per_symbol
        if sum(chunk.shape[1] for chunk in chunks) < CODE_SLOTS * sps:
            return None
        return analysed(np.hstack(chunks), sps, chips(), reach)
