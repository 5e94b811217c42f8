"""Deciding when a stalled file transfer gives up, and warning the user until then."""

import time
import warnings

_LOST_PACKETS = 8  # A transfer gives up when this many packets in a row were lost,
_LEAST_SECONDS = 3  # and this many seconds have passed since the last delivery.
_FIRST_NOTICE_SECONDS = 5  # Each later notice comes after twice as long.


class Watchdog:
    """Detects a stalled transfer.

    `packet_slots` is the length of a packet. `symbol_rate` is in slots per second, or None if the
    link does not run in real time. `timeout` limits the seconds without a delivery.
    """

    def __init__(self, packet_slots: int, symbol_rate: float | None, timeout: float | None) -> None:
        self._packet_slots, self._symbol_rate, self._timeout = packet_slots, symbol_rate, timeout
        self._reset()

    def note_packet(self, *, delivered: bool) -> None:
        if delivered:
            self._reset()
        else:
            self._lost += 1

    def note_burst_detected(self) -> None:
        """Counts a sounding or a packet that the receiver detected, even if it was damaged."""
        self._heard += 1

    def has_expired(self) -> bool:
        """Returns whether the transfer should give up.

        That can take minutes on a slow link, so this method also warns the user from time to time.
        """
        waited = time.monotonic() - self._since
        if self._lost >= _LOST_PACKETS and waited > _LEAST_SECONDS:
            return True
        if self._timeout is not None and waited > self._timeout:
            return True
        if waited > self._next_notice:
            warnings.warn(self._notice(), stacklevel=1)
            self._next_notice *= 2
        return False

    def _reset(self) -> None:
        self._since, self._next_notice = time.monotonic(), _FIRST_NOTICE_SECONDS
        self._lost = self._heard = 0

    def _notice(self) -> str:
        heard = f"{self._heard} burst{'s' * (self._heard > 1)}" if self._heard else "nothing yet"
        length = f"{self._packet_slots} slots"
        if self._symbol_rate:
            seconds = self._packet_slots / self._symbol_rate
            length += f" ({seconds:.1f} s)" if seconds >= 0.1 else f" ({1000 * seconds:.1f} ms)"
        limit = "" if self._timeout is None else f", or after {self._timeout:g} s"
        state = "waiting for a packet to be confirmed" if self._lost else "still sending"
        return (
            f"{state}: in {self._next_notice} s the receiver has "
            f"heard {heard}. A packet lasts {length}, and the link gives up when {_LOST_PACKETS} "
            f"in a row are lost ({self._lost} so far){limit}."
        )
