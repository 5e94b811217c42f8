"""Storing a transfer's data in memory, or in a file that is created only on success."""

import builtins
import contextlib
import io
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO, TypeVar

from .._files import replacing


@dataclass(kw_only=True)
class Outcome:
    """The fields that the results of `send` and `receive` share."""

    bytes: int = 0
    fault: str | None = None
    data: builtins.bytes | None = field(default=None, repr=False)

    @property
    def complete(self) -> bool:
        """Whether all of the data arrived intact."""
        return self.fault is None


_Result = TypeVar("_Result", bound=Outcome)


class _Incomplete(Exception):
    """This is raised inside `replacing` to discard the temporary file."""


def delivered(fill: Callable[[BinaryIO], _Result], output: Path | None) -> _Result:
    """Calls `fill` with a file to write to, and keeps the data only if the result has no fault.

    The data goes to the path `output` or, if that is None, to the result's `data`.
    """
    if output is None:
        result = fill(memory := io.BytesIO())
        result.data = None if result.fault else memory.getvalue()
        return result
    with contextlib.suppress(_Incomplete), replacing(output) as out:
        if (result := fill(out)).fault:
            raise _Incomplete
    return result
