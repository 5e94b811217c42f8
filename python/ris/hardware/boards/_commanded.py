"""The driver for any board whose protocol is given in the [command] section of a board file."""

import contextlib
import time
from urllib.parse import SplitResult

from ... import _ris
from ..._checks import check_range
from ..._states import States, checked_pattern
from ...files import Command, Wire, Wiring
from .._serial import ask_for_low_latency, open_port, port_path, port_watched, wire_seconds
from .._urls import checking_settings, settings
from ._driver import Driver, retried

_LONGEST_REPLY = 4096


def command_of(surface: _ris.surface | None) -> tuple[Command, Wire]:
    if surface is None:
        raise ValueError("this scheme needs mirrors, but a board file describes a surface")
    return Wiring.of(surface).commands(surface)


class CommandedBoard(Driver):
    """The driver for the URLs serial:///dev/ttyACM0?baud=N and tcp://HOST:PORT."""

    def __init__(self, url: SplitResult, surface: _ris.surface | None) -> None:
        super().__init__(url, surface)
        self._command, self._wire = command_of(surface)
        assert surface
        self._surface, self._heard, self._baud = surface, b"", 0
        if url.scheme == "tcp":
            settings(url)
            if not (url.hostname and url.port):
                raise ValueError("`controller` needs the board's address, as in tcp://HOST:PORT")
            self._name, port = url.netloc, f"socket://{url.netloc}"
        else:
            self._baud = settings(url, baud=int(self._command.baud))["baud"]
            with checking_settings():
                check_range("baud", self._baud, 300, 12_000_000)
            self._name = port = port_path(url, "serial")
        self._port = open_port(port, self._command.timeout, self._baud or self._command.baud)
        if self._baud and not ask_for_low_latency(self._port):
            self._why_slow = f", at {self._baud} baud"
        time.sleep(self._command.startup)

    def set(self, states: States) -> None:
        data = self._command.filled(self._wire.sent(checked_pattern(states, self._surface)))
        self._tries = 0
        try:
            retried(lambda: self._exchange(data), self._name)
        except TimeoutError as error:
            heard = self._heard.strip()[-80:]
            answer = (
                f"answers {heard!r}, and not {self._command.reply!r},"
                if heard
                else "gives no reply"
            )
            sent = repr(data) if len(data) < 40 else f"{data[:24]!r} ... {data[-8:]!r}"
            raise TimeoutError(
                f"{self._name} {answer} to {sent}: check its power, and the board file's send, "
                "reply and baud"
            ) from error
        time.sleep(self._command.settling)

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._port.close()

    def _exchange(self, data: bytes) -> bool:
        """Sends one command, and returns whether the board acknowledged it."""
        self._tries += 1
        on_the_wire = wire_seconds(len(data), self._baud) if self._baud else 0
        with port_watched(self._name):
            self._port.reset_input_buffer()
            if on_the_wire > 1:
                self._port.write_timeout = 2 * on_the_wire
            arrival = time.monotonic() + on_the_wire
            self._port.write(data)
            if not self._command.reply:
                time.sleep(max(arrival - time.monotonic(), 0))
                return True
            is_acknowledged = self._hears_reply(arrival + self._command.timeout)
            if is_acknowledged and self._tries > 1:
                # The reply may belong to an earlier try. Read the replies to the other tries too,
                # so that they are not mistaken for the next command's.
                for _ in range(self._tries - 1):
                    if not self._hears_reply(time.monotonic() + 2 * self._command.timeout):
                        break
        return is_acknowledged

    def _hears_reply(self, deadline: float) -> bool:
        """Returns whether the expected reply arrives by `deadline`. Skips any echo or greeting."""
        heard, reply = b"", self._command.reply
        while time.monotonic() < deadline:
            if not (byte := self._port.read(1)):
                continue
            self._heard = heard = heard[-_LONGEST_REPLY:] + byte
            if heard.endswith(reply) and (
                not self._command.reply_is_line or heard.splitlines()[-1].strip() == reply
            ):
                return True
        return False
