"""A named setting with its type, its default and its help."""

import dataclasses
import numbers
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._checks import check_choice

_ACCEPTED: dict[Any, Any] = {int: numbers.Real, float: numbers.Real, bool: bool | int, str: str}


@dataclass(frozen=True)
class Parameter:
    """One setting of a scheme or a channel. The name `ris_bits` becomes the flag --ris-bits.

    `kind` is int, float, bool, str, Path, list[float], list[Path], or a tuple of the allowed
    strings. A `default` of None means that the value follows from the other settings.

    `stored_default` is the value to assume when a recording or a results file lacks this parameter,
    because an earlier release wrote the file. It defaults to `default`. Set it if the earlier
    releases behaved differently from `default`.
    """

    name: str
    kind: Any
    default: Any
    help: str
    stored_default: Any = ...

    def __post_init__(self) -> None:
        if self.stored_default is ...:
            object.__setattr__(self, "stored_default", self.default)

    def _converted(self, value: Any) -> Any:
        """Converts the value to this parameter's type, or raises a ValueError."""
        kind = self.kind
        if value is None and self.default is None:
            return None
        if kind in (list[float], list[Path]):
            single = dataclasses.replace(self, kind=kind.__args__[0])
            items = value if isinstance(value, list | tuple) else [value]
            return (list if single.kind is float else tuple)(map(single._converted, items))
        if isinstance(kind, tuple):
            check_choice(self.name, str(value), kind)
            return str(value)
        if kind is Path and isinstance(value, str | os.PathLike):
            return os.fspath(value)
        if isinstance(value, _ACCEPTED.get(kind, ())) and (kind is not int or value % 1 == 0):
            return kind(value)
        raise ValueError(f"`{self.name}` must be of the type {kind.__name__}, but is {value!r:.40}")


def setting(kind: Any, help: str, default: Any = None) -> Any:
    """Declares a field of a dataclass that is also a `Parameter`, and so has a flag."""
    return dataclasses.field(default=default, metadata={"kind": kind, "help": help})


def parameters_of(settings: type) -> list[Parameter]:
    """Lists the fields of a dataclass that `setting` declared."""
    fields = (field for field in dataclasses.fields(settings) if field.metadata)
    return [Parameter(field.name, default=field.default, **field.metadata) for field in fields]
