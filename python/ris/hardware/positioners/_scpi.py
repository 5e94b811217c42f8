"""A turntable or a slide whose commands are given in its URL."""

import contextlib
import time
from urllib.parse import SplitResult

from ..._checks import check_choice, check_range
from .._urls import checking_settings, settings
from .._visa import Instrument
from ._positioner import Positioner


class ScpiPositioner(Positioner):
    """The positioner scpi://HOST:PORT?move=COMMAND, whose command has {position} in it."""

    def __init__(self, url: SplitResult) -> None:
        super().__init__(url)
        # Keep a plus sign, as in 1e+6, from being decoded as a space.
        url = url._replace(query=url.query.replace("+", "%2B"))
        commands = {"move": "", "wait": "*OPC?", "setup": "", "errors": ""}
        self._chosen = chosen = settings(
            url, **commands, unit="deg", scale=1.0, settling=0.0, timeout=120.0, visa="@py"
        )
        with checking_settings():
            check_choice("unit", chosen["unit"], ("deg", "m"))
            check_range("scale", abs(chosen["scale"]), 1e-6, 1e9)
            check_range("settling", chosen["settling"], 0, 3600, "seconds")
            check_range("timeout", chosen["timeout"], 0.01, 3600, "seconds")
        if "{position}" not in chosen["move"]:
            raise ValueError(
                "the `positioner` needs the command that moves it, as in "
                "'scpi://HOST:PORT?move=SK {position}'"
            )
        if not (chosen["wait"] or chosen["settling"] or "?" in chosen["move"]):
            raise ValueError(
                "the URL needs wait or settling, so that no reading is taken on the way"
            )
        self.unit = chosen["unit"]
        self._instrument = Instrument(url, "positioner", chosen["visa"], chosen["timeout"])
        with contextlib.ExitStack() as unless_refused:
            unless_refused.callback(self.close)
            self._instrument.connect()
            self._instrument.errors(chosen["errors"])
            self._instrument.send(chosen["setup"])
            unless_refused.pop_all()

    def move(self, position: float) -> None:
        chosen = self._chosen
        command = chosen["move"].replace("{position}", f"{position * chosen['scale'] + 0:.12g}")
        self._instrument.finish(command, "move")
        self._instrument.finish(chosen["wait"], "move", chosen["wait"])
        for error in self._instrument.errors(chosen["errors"]):
            raise RuntimeError(f"{self._instrument.name} refuses {command!r} ({error:.80})")
        time.sleep(chosen["settling"])

    def close(self) -> None:
        self._instrument.close()
