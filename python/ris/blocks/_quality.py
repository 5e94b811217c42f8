"""Summing up a packet receiver's metadata, for a display."""

import math
import threading
import time
from collections import deque
from dataclasses import dataclass
from typing import Any

import pmt

from .. import _ris
from ._mailbox import passed_crc

# The throughput is averaged over this many seconds, or over two packet durations if that is longer.
_WINDOW = 2
_KEYS = [*map(pmt.intern, ["snr_db", "frequency_offset", "samples", "missed"])]


@dataclass(frozen=True)
class Quality:
    """The reception statistics of a packet link.

    `bit_rate` is the recent throughput of intact packets, in bits per second. `snr_db` and `cfo_hz`
    are those of the latest packet, or None if there has been none lately. `packets` counts the
    intact packets so far, and `lost` the bursts that were damaged or missed.
    """

    bit_rate: float
    snr_db: float | None
    cfo_hz: float | None
    packets: int
    lost: int

    def __str__(self) -> str:
        counts = f"{self.packets} packets, {self.lost} lost"
        if self.snr_db is None or self.cfo_hz is None:
            return f"nothing arrives, {counts}"
        rate = f"{self.bit_rate / 1000:.1f} kbit/s"
        if self.bit_rate < 1000:
            rate = f"{self.bit_rate:.0f} bit/s"
        return f"{rate}, SNR {self.snr_db:.1f} dB, CFO {self.cfo_hz:+.0f} Hz, {counts}"


class QualityMeter:
    """Computes `Quality` from the PDUs of a packet receiver's ports `out` and `rejected`.

    Its methods may be called from any thread.
    """

    def __init__(self, packet_format: _ris.packet_format) -> None:
        self._symbol_rate = packet_format.parameters["symbol_rate"]
        self._sample_rate = self._symbol_rate * packet_format.samples_per_symbol
        self._lock, self._window = threading.Lock(), float(_WINDOW)
        # Each entry is a packet's arrival time and its payload bits, or 0 bits if its CRC failed.
        self._recent: deque[tuple[float, int]] = deque()
        self._snr_db = self._cfo_hz = math.nan
        self.packets = self.lost = 0

    def add(self, pdu: Any) -> None:
        is_pdu = pmt.is_pdu(pdu)
        values = [pmt.dict_ref(pmt.car(pdu), key, pmt.PMT_NIL) for key in _KEYS] if is_pdu else []
        if not values or not all(map(pmt.is_number, values[:2])):
            raise ValueError("a message must be a PDU from a packet receiver")
        snr_db, cfo, samples, missed = map(pmt.to_python, values)
        is_intact = passed_crc(pmt.car(pdu))
        with self._lock:
            self._snr_db, self._cfo_hz = snr_db, cfo * self._symbol_rate
            self._window = max(_WINDOW, 2 * (samples or 0) / self._sample_rate)
            self.packets += is_intact
            self.lost += (missed or 0) + (not is_intact)
            self._recent.append((time.monotonic(), 8 * pmt.length(pmt.cdr(pdu)) * is_intact))
            self._forget()

    def quality(self, tuning_hz: float = 0) -> Quality:
        """Returns the current statistics.

        `tuning_hz` is the part of the CFO that was removed ahead of the packet receiver. It is
        added to the receiver's estimate.
        """
        with self._lock:
            self._forget()
            if not self._recent:
                return Quality(0, None, None, self.packets, self.lost)
            rate = sum(bits for _, bits in self._recent) / self._window
            return Quality(rate, self._snr_db, self._cfo_hz + tuning_hz, self.packets, self.lost)

    def _forget(self) -> None:
        while self._recent and self._recent[0][0] < time.monotonic() - self._window:
            self._recent.popleft()
