"""Spectrum analysers and network analysers as meters, through PyVISA."""

import cmath
import contextlib
import math
import re
import socket
import time
from collections.abc import Iterator
from typing import Any
from urllib.parse import SplitResult, unquote

from ..._checks import check_choice, check_range
from .._urls import checking_settings, settings
from ._dialects import COMMANDS, NETWORK_ANALYSERS, kind_of
from ._meter import Meter
from ._replies import ReplyReader, is_unit

_SCPI_PORT, _RIGOL_PORT = 5025, 5555
_MOST_ERRORS = 32
_OPC_REPLY = re.compile(r"(\*?OPC )?\+?(?P<done>[01])(\.0*)?(E\+?0+)?", re.IGNORECASE)
_ZERO_SPAN = re.compile(r"SPAN(:ZERO| 0\.?0* ?(HZ)?)(;|$)", re.IGNORECASE)
_LONGEST_SECONDS = 3600
_NOT_AT_THE_START = ("clear", "setup", "errors", "duration", "unit", "sweep", "peak", "read")


class _NoReply(TimeoutError):
    pass


class _OutOfStep(ConnectionError):
    pass


class Scpi(Meter):
    """The meter scpi://HOST:PORT, or scpi://RESOURCE for any VISA resource.

    Each reading is one single sweep, which starts after the call.
    """

    def __init__(self, url: SplitResult, frequency: float) -> None:
        super().__init__(url, frequency)
        names = {name: "default" for own in COMMANDS.values() for name in own}
        url = url._replace(query=url.query.replace("+", "%2B"))  # As in 1e+6, and not a space.
        given = settings(url, instrument="", visa="@py", timeout=5.0, column=0, phase="", **names)
        self._library, self._timeout = given["visa"], given["timeout"]
        self._replaced = {name: given[name] for name in names if given[name] != "default"}
        _check_settings(given)
        self._name = _resource(url, _RIGOL_PORT if given["instrument"] == "rigol" else _SCPI_PORT)
        self._resource: Any = None
        self._latest: tuple[str, str | None] = "", None  # The latest query, and its reply.
        self._has_swept = False
        try:
            try:
                self._open(given)
            except _OutOfStep:
                self._open(given)
        except BaseException:
            self.close()
            raise

    def read(self) -> float | complex:
        try:
            reply = self._sweep()
        except (_NoReply, _OutOfStep) as error:
            # A late or repeated reply would pass for the next one, so the connection is made anew.
            advice = ": is its timeout= too short?" * isinstance(error, _NoReply)
            self.notice = f"{error}, so the reading is repeated{advice}"
            self._connect()
            return math.nan
        if cmath.isnan(value := self._reader.value(reply)):
            self.notice = f"{self._name} answers {reply:.40}, which is no reading"
        return value

    def close(self) -> None:
        resource, self._resource = self._resource, None
        if resource:
            with contextlib.suppress(Exception):  # The connection may be broken already.
                resource.close()

    def _open(self, given: dict[str, Any]) -> None:
        try:
            self._connect()
            kind = given["instrument"] or kind_of(self._query("*IDN?"))
        except ConnectionError as error:
            if given["instrument"] or not self._name.endswith(f"::{_SCPI_PORT}::SOCKET"):
                raise
            advice = f"a Rigol has the port {_RIGOL_PORT}: give that, or no port and add"
            raise ConnectionError(f"{error} ({advice} ?instrument=rigol)") from None
        self._commands = dict(COMMANDS[kind])
        self._replace(self._replaced)
        may_be_complex = kind in NETWORK_ANALYSERS and not given["phase"]
        asks_for_parts = "SDAT" in self._commands["read"].upper()
        is_complex = given["phase"] == "1" or (asks_for_parts and not given["phase"])
        self.has_phase = (is_complex or may_be_complex) and not given["column"]
        zero_span = bool(_ZERO_SPAN.search(";".join(self._commands.values())))
        self._reader = ReplyReader(
            self._name, given["column"], is_complex, may_be_complex, zero_span
        )
        self._set_up()

    def _replace(self, commands: dict[str, str]) -> None:
        """Takes the user's commands. A bare number only replaces the number in a command."""
        for name, text in commands.items():
            head = self._commands.get(name, "").rpartition(" ")[0]
            is_number = re.fullmatch(r"[\d.]+(e[-+]?\d+)?", text, re.IGNORECASE)
            self._commands[name] = f"{head} {text}" if head and is_number else text

    def _set_up(self) -> None:
        self._send("clear")
        for name in [*(name for name in self._commands if name not in _NOT_AT_THE_START), "setup"]:
            if not self._commands[name]:
                continue
            self._send(name)
            if name == "trace" and "select" in self._commands:
                self._errors()  # A PNA refuses to define the trace that an earlier search left.
            elif name == "marker" and name not in self._replaced:
                self._errors()  # The peak search may turn the marker on by itself.
            else:
                self._check_accepted(name)
        self._set_unit()
        reply = self._send("duration") or "0"
        try:
            self._sweep_seconds = float(reply)
        except ValueError:
            raise ValueError(f"the URL's duration gets {reply[:40]!r}, and no number") from None
        with checking_settings():
            check_range("duration", self._sweep_seconds, 0, _LONGEST_SECONDS, "seconds")

    def _set_unit(self) -> None:
        """Sets the unit and reads it back, unless the user has named it or there is no command."""
        command = self._commands.get("unit", "")
        if is_unit(command):
            self._reader.unit, self._reader.doubts_unit = command.upper(), False
        if " " not in command:
            return
        self._send("unit")
        if "unit" in self._replaced:
            self._check_accepted("unit")
        elif self._errors():
            return
        try:
            unit = self._query(command.rpartition(" ")[0] + "?").strip("\"'")
        except _NoReply:  # The instrument lacks the query, and has queued an error for it.
            self._connect()
            self._errors()
            return
        if is_unit(unit):
            self._reader.unit = unit.upper()

    def _sweep(self) -> str:
        """Takes one sweep, and returns the reply that holds its result."""
        started = time.monotonic()
        reply = self._send("sweep")
        # Some instruments answer *OPC? at once, with 0 while they are busy.
        while (state := _OPC_REPLY.fullmatch(reply or "")) and state["done"] == "0":
            if time.monotonic() > started + self._timeout:
                raise _NoReply(f"{self._name} does not finish its sweep")
            time.sleep(0.005)
            reply = self._query("*OPC?")
        time.sleep(max(started + self._sweep_seconds - time.monotonic(), 0))
        self._send("peak")
        if not self._has_swept:  # A refused command shows only in the error queue.
            self._check_accepted("peak" if self._commands.get("peak") else "sweep")
            self._has_swept = True
        return self._send("read") or ""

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
        """Returns the reply, or raises _OutOfStep if that belongs to an earlier query."""
        with self._errors_explained(command):
            reply = str(self._resource.query(command)).strip()
        (earlier_command, earlier_reply), self._latest = self._latest, (command, reply)
        if command.upper().endswith("*OPC?") and command.count("?") == 1:
            if not _OPC_REPLY.fullmatch(reply):
                raise _OutOfStep(f"the replies of {self._name} are out of step with the queries")
        elif reply == earlier_reply and command != earlier_command:
            # If this is a copy, the true reply is still to come, and *OPC? gets that instead.
            self._query("*OPC?")
        return reply

    def _connect(self) -> None:
        try:
            import pyvisa
        except ImportError:
            raise RuntimeError("scpi:// needs PyVISA: pip install pyvisa pyvisa-py") from None
        self.close()
        self._latest = "", None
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


def _check_settings(given: dict[str, Any]) -> None:
    with checking_settings():
        check_range("timeout", given["timeout"], 0.01, _LONGEST_SECONDS, "seconds")
        check_range("column", given["column"], 0, 100)
        for name, choices in (("instrument", list(COMMANDS)), ("phase", ["0", "1"])):
            if given[name]:
                check_choice(name, given[name], choices)
    if given["column"] and given["phase"] == "1":
        raise ValueError("the URL may have column or phase=1, but not both")
    if given["read"] != "default" and "?" not in given["read"]:
        raise ValueError("the URL's read must be a query, with a question mark")
    if (unit := given["unit"]) not in ("default", "") and " " not in unit and not is_unit(unit):
        raise ValueError(
            f"the URL's unit must be a command, or a unit such as dBm, W or V, but is {unit!r:.40}"
        )


def _resource(url: SplitResult, default_port: int) -> str:
    if "::" in (name := unquote(url.netloc + url.path)):
        return name.removeprefix("/")
    if not url.hostname:
        raise ValueError("`meter` needs the instrument's address, as in scpi://HOST:5025")
    return f"TCPIP::{url.hostname}::{url.port or default_port}::SOCKET"
