"""Spectrum analysers and network analysers as meters, through PyVISA."""

import cmath
import math
import re
import time
from collections.abc import Sequence
from typing import Any
from urllib.parse import SplitResult

import numpy as np

from ..._checks import check_choice, check_range
from ..._numerics import Complexes
from .._urls import checking_settings, settings
from .._visa import SCPI_PORT, Instrument, NoReplyError, OutOfStepError
from ._dialects import COMMANDS, NETWORK_ANALYSERS, TRACE_COMMANDS, kind_of
from ._meter import Meter
from ._replies import ReplyReader, is_unit

_RIGOL_PORT = 5555
_ZERO_SPAN = re.compile(r"SPAN(:ZERO| 0\.?0* ?(HZ)?)(;|$)", re.IGNORECASE)
_LONGEST_SECONDS = 3600
_NOT_AT_THE_START = (
    "clear",
    "setup",
    "errors",
    "duration",
    "unit",
    "sweep",
    "peak",
    "read",
    *TRACE_COMMANDS,
)


class Scpi(Meter):
    """The meter scpi://HOST:PORT, or scpi://RESOURCE for any VISA resource.

    Each reading is one single sweep, which starts after the call.
    """

    def __init__(self, url: SplitResult, frequency: float) -> None:
        super().__init__(url, frequency)
        names = {name: "default" for own in COMMANDS.values() for name in own}
        # Keep a plus sign, as in 1e+6, from being decoded as a space.
        url = url._replace(query=url.query.replace("+", "%2B"))
        given = settings(url, instrument="", visa="@py", timeout=5.0, column=0, phase="", **names)
        self._replaced = {name: given[name] for name in names if given[name] != "default"}
        _check_settings(given)
        port = _RIGOL_PORT if given["instrument"] == "rigol" else SCPI_PORT
        self._instrument = Instrument(url, "meter", given["visa"], given["timeout"], port)
        self._name, self._traced = self._instrument.name, list[float]()
        self._has_swept = False
        try:
            try:
                self._open(given)
            except OutOfStepError:
                self._open(given)
        except BaseException:
            self.close()
            raise

    def read(self) -> float | complex:
        if self._traced:
            self.tune(self.frequency)
        if (reply := self._reply_or_none()) is None:
            return math.nan
        if cmath.isnan(value := self._reader.value(reply)):
            self.notice = f"{self._name} answers {reply:.40}, which is no reading"
        return value

    def tune(self, frequency: float) -> None:
        if not any("{frequency}" in command for command in self._commands.values()):
            raise ValueError("the `meter` cannot be tuned, since its center has no {frequency}")
        self.frequency = frequency
        tuning = [name for name, text in self._commands.items() if "{frequency}" in text]
        for name in [*("type", "points") * bool(self._traced), *tuning]:
            if name not in ("sweep", "peak", "read"):
                self._send(name)
                self._check_accepted(name)
        self._traced = []

    def trace(self, frequencies: Sequence[float]) -> Complexes | None:
        """Measures all `frequencies` in one sweep, or returns None if that is not possible.

        It needs a network analyser, and frequencies that rise in even steps.
        """
        steps = np.diff(frequencies)
        is_even = len(steps) > 0 and steps.min() > 0 and np.ptp(steps) < 2
        if not (
            is_even and self._commands.get("linear") and self._reader.is_complex and self.has_phase
        ):
            return None
        if self._traced != list(frequencies):
            self._traced = list(frequencies)
            numbers = {"start": frequencies[0], "stop": frequencies[-1], "count": len(frequencies)}
            for name in TRACE_COMMANDS:
                self._send(name, **numbers)
                for error in self._errors():
                    self.notice = (
                        f"{self._name} refuses {self._commands[name]!r} ({error:.80}), so it is "
                        "tuned to each frequency in turn"
                    )
                    self._commands["linear"] = ""
                    return None
        if (reply := self._reply_or_none()) is None:
            return np.full(len(frequencies), complex(math.nan))
        return self._reader.trace(reply, len(frequencies))

    def close(self) -> None:
        self._instrument.close()

    def _reply_or_none(self) -> str | None:
        try:
            return self._sweep()
        except (NoReplyError, OutOfStepError) as error:
            # Reconnect, so that a late or repeated reply is not mistaken for the next one.
            advice = ": is its timeout= too short?" * isinstance(error, NoReplyError)
            self.notice = f"{error}, so the reading is repeated{advice}"
            self._instrument.connect()
            return None

    def _open(self, given: dict[str, Any]) -> None:
        try:
            self._instrument.connect()
            kind = given["instrument"] or kind_of(self._instrument.query("*IDN?"))
        except ConnectionError as error:
            if given["instrument"] or not self._name.endswith(f"::{SCPI_PORT}::SOCKET"):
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
        """Applies the user's command overrides. A bare number replaces only the command's value."""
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
                # Discard the error that a PNA reports if an earlier search has defined the trace.
                self._errors()
            elif name == "marker" and name not in self._replaced:
                # Discard any error, since the peak search may turn the marker on anyway.
                self._errors()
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
        """Sets the instrument's unit, and reads it back for parsing the replies.

        Nothing is sent if there is no unit command, or if the URL gives a unit's name in its place.
        """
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
            unit = self._instrument.query(command.rpartition(" ")[0] + "?").strip("\"'")
        except NoReplyError:  # The instrument lacks the query, and has queued an error for it.
            self._instrument.connect()
            self._errors()
            return
        if is_unit(unit):
            self._reader.unit = unit.upper()

    def _sweep(self) -> str:
        """Takes one sweep, and returns the reply that holds its result."""
        started = time.monotonic()
        self._instrument.finish(self._filled("sweep"), "sweep")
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
        return self._instrument.errors(self._commands["errors"])

    def _send(self, name: str, **numbers: float) -> str | None:
        """Sends the command of this name, if there is one, and returns any reply."""
        return self._instrument.send(self._filled(name, **numbers))

    def _filled(self, name: str, **numbers: float) -> str:
        command = self._commands.get(name, "")
        for field, number in ({"frequency": self.frequency} | numbers).items():
            command = command.replace(f"{{{field}}}", f"{number:.0f}")
        return command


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
