"""A connection to an instrument that speaks SCPI, through PyVISA."""

import contextlib
import re
import socket
import time
from collections.abc import Iterator
from typing import Any
from urllib.parse import SplitResult, unquote

SCPI_PORT = 5025
_MOST_ERRORS = 32
_OPC_REPLY = re.compile(r"(\*?OPC )?\+?(?P<done>[01])(\.0*)?(E\+?0+)?", re.IGNORECASE)


class NoReplyError(TimeoutError):
    pass


class OutOfStepError(ConnectionError):
    pass


class Instrument:
    """A connection to the SCPI instrument at `url`, which has `timeout` seconds for each reply.

    `argument` is the name of the user's argument that held the URL, such as "meter".
    """

    def __init__(
        self, url: SplitResult, argument: str, library: str, timeout: float, port: int = SCPI_PORT
    ) -> None:
        self.name, self._library, self._timeout = _resource(url, argument, port), library, timeout
        self._resource: Any = None
        self._has_opc = argument == "meter"  # A turntable may not support *OPC?.
        self._latest: tuple[str, str | None] = "", None  # The latest query, and its reply.

    def close(self) -> None:
        resource, self._resource = self._resource, None
        if resource:
            with contextlib.suppress(Exception):  # The connection may be broken already.
                resource.close()

    def send(self, command: str) -> str | None:
        """Sends a command, unless it is empty, and returns the reply if it is a query."""
        if "?" in command:
            return self.query(command)
        if command:
            with self._errors_explained(command):
                self._resource.write(command)
        return None

    def finish(self, command: str, task: str, again: str = "*OPC?") -> None:
        """Sends a command, then repeats the query `again` until the reply is no longer 0 (busy)."""
        deadline, reply = time.monotonic() + self._timeout, self.send(command)
        while (state := _OPC_REPLY.fullmatch(reply or "")) and state["done"] == "0":
            if time.monotonic() > deadline:
                raise NoReplyError(f"{self.name} does not finish its {task}")
            time.sleep(0.005)
            reply = self.query(again)

    def errors(self, query: str) -> list[str]:
        """Drains the error queue with `query`, unless that is empty, and returns the errors."""
        errors: list[str] = []
        while len(errors) < _MOST_ERRORS and (reply := self.send(query)):
            if re.match(r"[-+]?0+\b", reply):
                break
            errors.append(reply)
        return errors

    def query(self, command: str) -> str:
        """Sends a query and returns the reply. Raises OutOfStepError if the reply is stale."""
        with self._errors_explained(command):
            reply = str(self._resource.query(command)).strip()
        (earlier_command, earlier_reply), self._latest = self._latest, (command, reply)
        if command.upper().endswith("*OPC?") and command.count("?") == 1:
            if not _OPC_REPLY.fullmatch(reply):
                raise OutOfStepError(f"the replies of {self.name} are out of step with the queries")
        elif reply == earlier_reply and command != earlier_command and self._has_opc:
            # The instrument may have sent its previous reply twice. To check, send *OPC?: if the
            # true reply is still pending, that query reads it and raises OutOfStepError.
            self.query("*OPC?")
        return reply

    def connect(self) -> None:
        try:
            import pyvisa
        except ImportError:
            raise RuntimeError("scpi:// needs PyVISA: pip install pyvisa pyvisa-py") from None
        self.close()
        self._latest = "", None
        try:
            manager: Any = pyvisa.ResourceManager(self._library)
            self._resource = manager.open_resource(self.name, open_timeout=3000)
            self._resource.timeout, self._resource.encoding = self._timeout * 1000, "latin-1"
            self._resource.read_termination = self._resource.write_termination = "\n"
        except Exception as error:  # pyvisa-py raises a bare Exception if it cannot connect.
            raise ConnectionError(f"cannot connect to {self.name}: {error}") from None
        # Without TCP_NODELAY, a query after a command would wait 40 ms for TCP's delayed
        # acknowledgement. pyvisa-py refuses the VISA attribute, so the option is set on the socket.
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
                raise NoReplyError(f"{self.name} does not answer {command!r}") from None
            reason = getattr(error, "strerror", None) or error
            raise ConnectionError(f"cannot reach {self.name}: {reason}") from None


def _resource(url: SplitResult, argument: str, default_port: int) -> str:
    if "::" in (name := unquote(url.netloc + url.path)):
        return name.removeprefix("/")
    if not url.hostname:
        raise ValueError(f"`{argument}` needs the instrument's address, as in scpi://HOST:5025")
    return f"TCPIP::{url.hostname}::{url.port or default_port}::SOCKET"
