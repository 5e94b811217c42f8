"""The command's warnings and errors, each of which is one line on standard error."""

import functools
import traceback
from typing import Any

import click

from .._checks import IdleSetting
from ._flag_names import with_flag_names


@functools.cache
def say_once(message: str) -> None:
    click.echo(f"gr-ris: {' '.join(message.split())}", err=True)


def message_of(error: Exception) -> str:
    """Returns the error's message, with flags in place of Python's argument names.

    If the error arose in a user's FILE.py, the message starts with the line in that file.
    """
    text = with_flag_names(str(error))
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        if frame.f_globals.get("__name__") == "<run_path>":
            # runpy gives this module name to a user's file.
            return f"{frame.f_code.co_filename}, line {line}, in {frame.f_code.co_name}: {text}"
    return text


class _Warnings:
    """Prints warnings, but holds back those about flags that have no effect.

    `release` prints the held warnings, and is called at the first progress report or result. A
    command that is rejected before then prints only its error.
    """

    def __init__(self) -> None:
        self._held: list[str] | None = []

    def show(self, message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        text = with_flag_names(str(message))
        if category is IdleSetting and self._held is not None:
            self._held.append(text)
        else:
            say_once(text)

    def release(self) -> None:
        held, self._held = self._held, None
        for text in held or ():
            say_once(text)


WARNINGS = _Warnings()
