"""Where a transfer puts its data: in memory, or in a file that appears only when it is whole."""

import contextlib
import io
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO, Protocol, TypeVar

from .._files import written_whole


class _Outcome(Protocol):
    fault: str | None
    data: bytes | None


_Result = TypeVar("_Result", bound=_Outcome)


class _Incomplete(Exception):
    """Leaves `written_whole` without keeping the file."""


def delivered(fill: Callable[[BinaryIO], _Result], output: Path | None) -> _Result:
    """Lets `fill` write the data, and keeps that data only if the result has no fault."""
    if output is None:
        result = fill(memory := io.BytesIO())
        result.data = None if result.fault else memory.getvalue()
        return result
    with (
        contextlib.suppress(_Incomplete),
        written_whole(output) as draft,
        draft.open("w+b") as file,
    ):
        if (result := fill(file)).fault:
            raise _Incomplete
    return result
