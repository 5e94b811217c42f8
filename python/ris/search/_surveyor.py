"""Runs a campaign: checks the meter, takes the missing readings, and watches for drift."""

import math
from collections.abc import Callable

import numpy as np

from .._numerics import Complexes
from .._states import States
from ..hardware import Meter, Positioner
from . import _faults
from ._campaign import Campaign
from ._campaign_log import Place
from ._devices import Devices
from ._history import Entry
from ._reader import REFERENCE_INTERVAL, Reader

_MOST_REFERENCES = 32  # Drift is judged from the first two references, and from the latest.
_LEAST_JITTER = 0.02


class Surveyor(Reader):
    """Fills a `campaign`, and passes each new group of readings to `record`.

    All readings at one position are taken before the positioner moves. A meter that returns whole
    traces measures all frequencies of a pattern at once. Any other meter reads all patterns at one
    frequency before it is retuned.
    """

    def __init__(
        self,
        campaign: Campaign,
        devices: Devices,
        positioner: Positioner | None,
        seed: int,
        record: Callable[[list[tuple[Place, Entry]]], object],
    ) -> None:
        super().__init__(campaign._patterns.panel, seed, self._value)
        self._campaign, self._devices, self._positioner, self._record = (
            campaign,
            devices,
            positioner,
            record,
        )
        self._frequencies: list[float] = campaign.frequencies_hz.tolist()
        # These index the campaign's frequencies and positions.
        self._frequency, self._position = 0, -1
        self._tuned_hz = getattr(devices.meter, "frequency", self._frequencies[0])
        self._trace: Complexes | None = None
        self._gives_traces = len(self._frequencies) > 1 and isinstance(devices.meter, Meter)

    def run(self) -> None:
        powers = self._campaign.power_db
        if not np.isnan(powers).any():
            self.notice("log", "the file holds the finished campaign: its readings are not fresh")
            return
        for position in np.flatnonzero(np.isnan(powers).any((0, 1))).tolist():
            is_first = self._position < 0
            self._move(position)
            if is_first:
                self._check_meter()
            for frequency in range(len(self._frequencies)):
                self._frequency = frequency
                self._read_missing()
        if self._campaign.resumed or powers[0].size > 1:
            self._compare_with_start()

    def _move(self, position: int) -> None:
        if self._positioner and position != self._position:
            self._positioner.move(float(self._campaign.positions[position]))
        self._position = position

    def _value(self, pattern: States) -> float | complex:
        devices, self._trace = self._devices, None
        if self._gives_traces:
            devices.set(pattern)
            self._trace = devices.meter.trace(self._frequencies)
        if self._trace is not None:
            is_valid = np.isfinite(self._trace).all() and self._trace.all()
            return complex(self._trace[self._frequency]) if is_valid else math.nan
        self._gives_traces = False
        if self._tuned_hz != (hertz := self._frequencies[self._frequency]):
            devices.meter.tune(hertz)
            self._tuned_hz = hertz
        return devices.measure(pattern)

    def _kept(self, entry: Entry) -> Entry:
        self.notice(str(self._devices.notice), self._devices.notice)
        return super()._kept(entry)

    def _read_missing(self) -> None:
        """Takes the missing readings at the current frequency, with periodic checks for drift."""
        campaign, references = self._campaign, list[float | complex]()
        powers, strongest = campaign.power_db[:, :, self._position], None
        for count, index in enumerate(
            map(int, np.flatnonzero(np.isnan(powers[:, self._frequency]))), 1
        ):
            entry = self._read("search", campaign._patterns[index])
            entries = {self._frequency: entry}
            if self._trace is not None:
                missing = np.flatnonzero(np.isnan(powers[index])).tolist()
                entries = {k: Entry.of("search", entry.pattern, self._trace[k]) for k in missing}
            self._record([((index, k, self._position), each) for k, each in entries.items()])
            if not (references or (strongest and strongest.power_db > entry.power_db)):
                # The strongest pattern serves as the drift reference, because noise affects it
                # least.
                strongest = entry
            if strongest and count % REFERENCE_INTERVAL == 0:
                references = references or [strongest.amplitude]
                references.append(self._read("reference", strongest.pattern).amplitude)
                del references[2:-_MOST_REFERENCES]
                self._watch(references, "")

    def _compare_with_start(self) -> None:
        """Goes back to the first position, and reads the strongest pattern there again."""
        campaign, powers = self._campaign, self._campaign.power_db[:, :, 0]
        index, self._frequency = map(int, np.unravel_index(powers.argmax(), powers.shape))
        self._move(0)
        now = self._read("reference", campaign._patterns[index])
        # A positioner does not come back exactly enough for the phases to be compared.
        self._watch([10 ** (powers.max() / 20), abs(now.amplitude)], " since the campaign's start")

    def _watch(self, amplitudes: list[float | complex], since: str) -> None:
        if change := _faults.drift_of(np.array(amplitudes), self._scatter(abs(amplitudes[0]))):
            self.notice(
                "drift",
                f"the readings drift: the same pattern has changed by {change}{since}. They are "
                "saved as they were read",
            )

    def _scatter(self, amplitude: float) -> float:
        """Returns the relative RMS error of a reading of this amplitude.

        The error is scaled up for a reading that is weaker than those that checked the meter.
        """
        checked = float(np.sqrt(np.mean(abs(self.history.checks()[1]) ** 2)))
        return max(self._jitter, _LEAST_JITTER) * max(checked / amplitude, 1)
