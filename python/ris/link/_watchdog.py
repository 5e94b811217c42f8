"""Deciding when a stalled link gives up, and warning the user until then."""

import time
import warnings
from collections.abc import Callable

# A transfer gives up when `_LOST_PACKETS` packets in a row have been lost and `_LEAST_SECONDS` have
# passed since the last delivery.
_LOST_PACKETS = 8
_LEAST_SECONDS = 3
# The first warning comes after this wait, and another each time the wait doubles.
_FIRST_NOTICE_SECONDS = 5


class Patience:
    """A timer that expires `timeout` seconds after the last `reset`, or never if that is None.

    While it runs, it calls `notice` now and then with the seconds waited, and issues any text that
    is returned as a warning. `lost` counts the unconfirmed packets since the last `reset`, and
    `heard` counts the bursts that the receiver detected in that time.
    """

    def __init__(self, timeout: float | None, notice: Callable[[int], str | None]) -> None:
        self._timeout, self._notice = timeout, notice
        self.reset()

    def reset(self) -> None:
        self._since, self._next_notice = time.monotonic(), _FIRST_NOTICE_SECONDS
        self.lost = self.heard = 0

    def note_packet(self, *, delivered: bool) -> None:
        if delivered:
            self.reset()
        else:
            self.lost += 1

    @property
    def waited(self) -> float:
        return time.monotonic() - self._since

    def has_expired(self) -> bool:
        if self._timeout is not None and self.waited > self._timeout:
            return True
        if self.waited > self._next_notice:
            if text := self._notice(self._next_notice):
                warnings.warn(text, stacklevel=1)
            self._next_notice *= 2
        return False

    def losses_notice(self, seconds: int) -> str | None:
        return f"no packet has been confirmed for {seconds} s" if self.lost else None


class Watchdog(Patience):
    """A timer that also expires after `_LOST_PACKETS` losses in a row.

    On a slow link, losing that many packets can take minutes.

    The file has `packets` packets, each of `packet_slots` slots. `symbol_rate` is in slots per
    second, or None if the link does not run in real time.
    """

    def __init__(
        self, packets: int, packet_slots: int, symbol_rate: float | None, timeout: float | None
    ) -> None:
        self._packets, self._packet_slots, self._symbol_rate = packets, packet_slots, symbol_rate
        super().__init__(timeout, self._state)

    def has_expired(self) -> bool:
        is_dead = self.lost >= _LOST_PACKETS and self.waited > _LEAST_SECONDS
        return is_dead or super().has_expired()

    def _state(self, waited: int) -> str:
        heard = f"{self.heard} burst{'s' * (self.heard > 1)}" if self.heard else "nothing yet"
        length = f"{self._packet_slots} slots"
        if self._symbol_rate:
            seconds = self._packet_slots / self._symbol_rate
            length += f" ({seconds:.1f} s)" if seconds >= 0.1 else f" ({1000 * seconds:.1f} ms)"
        limit = "" if self._timeout is None else f", or after {self._timeout:g} s"
        state = "waiting for a packet to be confirmed" if self.lost else "still sending"
        return (
            f"{state}: in {waited} s the receiver has "
            f"heard {heard}. A packet lasts {length}, and the file has {self._packets}. The link "
            f"gives up when {_LOST_PACKETS} in a row are lost ({self.lost} so far){limit}."
        )
