"""Spectrum analysers and network analysers as meters, through PyVISA."""

import contextlib
import math
import re
import socket
import time
from collections.abc import Iterator
from typing import Any
from urllib.parse import SplitResult, unquote

from ..._checks import check_choice, check_range
from .._driver import checking_settings, settings
from ._meter import Meter

_SCPI_PORT = 5025
_INVALID = 9e37  # SCPI writes 9.91E37 for not-a-number, and 9.9E37 for infinity.
_MOST_ERRORS = 32
_LONGEST_SECONDS = 3600
_COMMON = {"clear": "*CLS", "setup": "", "errors": "SYST:ERR?", "duration": ""}
_NETWORK = {
    "points": "SENS1:SWE:POIN 1",
    "center": "SENS1:FREQ:CW {frequency}",
    "format": "FORM ASC",
}
# A setting of the URL replaces the command of the same name.
_COMMANDS = {
    "fsw": {
        "single": "INIT:CONT OFF",
        "center": "FREQ:CENT {frequency}",
        "span": "FREQ:SPAN 200000",
        "bandwidth": "BAND 10000",
        "sweep": "INIT;*OPC?",
        "peak": "CALC:MARK1:MAX",
        "read": "CALC:MARK1:Y?",
    },
    "znb": {
        "single": "INIT1:CONT OFF",
        "trace": "CALC1:PAR:SDEF 'T','S21'",
        "type": "SENS1:SWE:TYPE POIN",
        **_NETWORK,
        "sweep": "INIT1:IMM;*OPC?",
        "read": "CALC1:DATA? SDAT",
    },
    "pna": {
        "trace": "CALC1:PAR:EXT 'T',S21",
        "select": "CALC1:PAR:SEL 'T'",
        "type": "SENS1:SWE:TYPE CW",
        **_NETWORK,
        "format": "FORM ASC,0",
        "sweep": "SENS1:SWE:MODE SING;*OPC?",
        "read": "CALC1:DATA? SDATA",
    },
}
_NOT_AT_THE_START = ("clear", "setup", "errors", "duration", "sweep", "peak", "read")
# These match a reply to *IDN?. Any other instrument gets the FSW's commands.
_IDENTITIES = {"znb": r",\s*Z[NV]", "pna": r",\s*(N52|E836)"}
_MAY_NOT_WAIT = r"(?i)rigol|siglent"  # Their *OPC? is not known to wait for the sweep.


class _NoReply(TimeoutError):
    pass


class Scpi(Meter):
    """The meter scpi://HOST:PORT, or scpi://RESOURCE for any VISA resource.

    Each reading is one single sweep, which starts after the call.
    """

    def __init__(self, url: SplitResult, frequency: float) -> None:
        super().__init__(url, frequency)
        names = {name: "default" for own in [_COMMON, *_COMMANDS.values()] for name in own}
        url = url._replace(query=url.query.replace("+", "%2B"))  # As in 1e+6, and not a space.
        given = settings(url, instrument="", visa="@py", timeout=5.0, **names)
        self._name, self._library, self._timeout = (
            _resource(url),
            given.pop("visa"),
            given.pop("timeout"),
        )
        with checking_settings():
            check_range("timeout", self._timeout, 0.01, _LONGEST_SECONDS, "seconds")
            if kind := given.pop("instrument"):
                check_choice("instrument", kind, _COMMANDS)
        self._resource: Any = None
        self._has_swept = False
        try:
            self._connect()
            identity = "" if kind else self._query("*IDN?")
            kind = kind or next(
                (k for k, p in _IDENTITIES.items() if re.search(p, identity)), "fsw"
            )
            self._commands = _COMMON | _COMMANDS[kind]
            self._commands["duration"] = "SWE:TIME?" * bool(re.search(_MAY_NOT_WAIT, identity))
            self._replace({name: text for name, text in given.items() if text != "default"})
            self.has_phase = kind != "fsw"
            self._set_up()
        except BaseException:
            self.close()
            raise

    def read(self) -> float | complex:
        try:
            started = time.monotonic()
            reply = self._send("sweep")
            # Some instruments answer *OPC? at once, with 0 while they are busy.
            while reply == "0":
                if time.monotonic() > started + self._timeout:
                    raise _NoReply(f"{self._name} does not finish its sweep")
                time.sleep(0.005)
                reply = self._query("*OPC?")
            time.sleep(max(started + self._sweep_seconds - time.monotonic(), 0))
            self._send("peak")
            if not self._has_swept:  # A refused command shows only in the error queue.
                self._check_accepted("peak" if self._commands.get("peak") else "sweep")
                self._has_swept = True
            return self._value(self._send("read") or "")
        except _NoReply as error:
            # A late reply would pass for the next one, so the connection is made anew.
            self.notice = f"{error}, so the reading is repeated: is its timeout= too short?"
            self._connect()
            return math.nan

    def close(self) -> None:
        resource, self._resource = self._resource, None
        if resource:
            with contextlib.suppress(Exception):  # The connection may be broken already.
                resource.close()

    def _replace(self, commands: dict[str, str]) -> None:
        """Takes the user's commands. A bare number only replaces the number in a command."""
        for name, text in commands.items():
            head = self._commands.get(name, "").rpartition(" ")[0]
            is_number = re.fullmatch(r"[\d.]+(e[-+]?\d+)?", text, re.IGNORECASE)
            self._commands[name] = f"{head} {text}" if head and is_number else text
        if "?" not in self._commands["read"]:
            raise ValueError("the setting read of scpi:// must be a query, with a question mark")

    def _set_up(self) -> None:
        self._send("clear")
        for name in [*(name for name in self._commands if name not in _NOT_AT_THE_START), "setup"]:
            self._send(name)
            if name == "trace" and "select" in self._commands:
                self._errors()  # A PNA refuses to define the trace that an earlier search left.
            else:
                self._check_accepted(name)
        self._sweep_seconds = self._number(self._send("duration") or "0")
        check_range("duration", self._sweep_seconds, 0, _LONGEST_SECONDS, "seconds")

    def _check_accepted(self, name: str) -> None:
        for error in self._errors():
            raise ValueError(
                f"{self._name} refuses {self._commands[name]!r} ({error:.80}): replace that "
                f"command by adding ?{name}=COMMAND to the `meter`, or drop it with ?{name}="
            )

    def _errors(self) -> list[str]:
        errors: list[str] = []
        while len(errors) < _MOST_ERRORS and (reply := self._send("errors")):
            if re.match(r"[-+]?0+\b", reply):
                break
            errors.append(reply)
        return errors

    def _value(self, reply: str) -> float | complex:
        """Reads a level, a network analyser's complex value, or a trace of x,y pairs."""
        numbers = [self._number(part) for part in reply.split(",")]
        if not all(abs(number) < _INVALID for number in numbers):
            self.notice = f"{self._name} answers {reply:.40}, which is no reading"
            return math.nan
        if self.has_phase and len(numbers) > 1:
            return complex(*numbers[:2])
        return max(numbers[1::2] or numbers)

    def _number(self, text: str) -> float:
        try:
            return float(text)
        except ValueError:
            raise ConnectionError(f"{self._name} answers {text!r:.40}, and not a number") from None

    def _send(self, name: str) -> str | None:
        """Sends the command of this name, if there is one, and returns any reply."""
        command = self._commands.get(name, "").replace("{frequency}", f"{self.frequency:.0f}")
        if "?" in command:
            return self._query(command)
        if command:
            with self._errors_explained(command):
                self._resource.write(command)
        return None

    def _query(self, command: str) -> str:
        with self._errors_explained(command):
            return str(self._resource.query(command)).strip()

    def _connect(self) -> None:
        try:
            import pyvisa
        except ImportError:
            raise RuntimeError("scpi:// needs PyVISA: pip install pyvisa pyvisa-py") from None
        self.close()
        try:
            manager: Any = pyvisa.ResourceManager(self._library)
            self._resource = manager.open_resource(self._name, open_timeout=3000)
            self._resource.timeout, self._resource.encoding = self._timeout * 1000, "latin-1"
            self._resource.read_termination = self._resource.write_termination = "\n"
        except Exception as error:  # pyvisa-py raises a bare Exception if it cannot connect.
            raise ConnectionError(f"cannot connect to {self._name}: {error}") from None
        # A query after a command would wait 40 ms for TCP's delayed acknowledgement. pyvisa-py
        # refuses VISA's own attribute for this.
        with contextlib.suppress(AttributeError, OSError):
            connection = manager.visalib.sessions[self._resource.session].interface
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    @contextlib.contextmanager
    def _errors_explained(self, command: str) -> Iterator[None]:
        from pyvisa import VisaIOError, constants

        try:
            yield
        except (VisaIOError, OSError) as error:
            if getattr(error, "error_code", None) == constants.StatusCode.error_timeout:
                raise _NoReply(f"{self._name} does not answer {command!r}") from None
            reason = getattr(error, "strerror", None) or error
            raise ConnectionError(f"cannot reach {self._name}: {reason}") from None


def _resource(url: SplitResult) -> str:
    if "::" in (name := unquote(url.netloc + url.path)):
        return name.removeprefix("/")
    if not url.hostname:
        raise ValueError("`meter` needs the instrument's address, as in scpi://HOST:5025")
    return f"TCPIP::{url.hostname}::{url.port or _SCPI_PORT}::SOCKET"
