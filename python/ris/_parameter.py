"""A named setting with its type, its default, its help and its heading in --help."""

import dataclasses
import enum
import numbers
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ._checks import check_choice

_ACCEPTED: dict[Any, Any] = {int: numbers.Real, float: numbers.Real, bool: bool | int, str: str}
# Each item is the reason why some settings have no effect, followed by the names of those settings.
Idle = Iterator[tuple[str, ...]]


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


class Heading(enum.StrEnum):
    """The headings that several commands share, in the order in which --help shows them."""

    SCHEME = "Scheme"
    DESIGN = "Design"
    USERS = "Station and users"
    SURFACE = "Surface"
    CHANNEL = "Channel"
    GEOMETRY = "Geometry"
    IMPAIRMENTS = "Simulated impairments"
    DECODING = "Decoding"
    RADIO = "Radio"
    PACKETS = "Packets"
    OUTPUT = "Output"
    GENERAL = "General"


@dataclass(frozen=True)
class Setting(Parameter):
    """A parameter that is also a command-line flag, which --help lists under `heading`."""

    heading: Heading = dataclasses.field(kw_only=True)


SEED = Setting("seed", int, 1, "The random seed.", heading=Heading.GENERAL)


def settings_under(heading: Heading, parameters: Iterable[Parameter]) -> list[Setting]:
    return [
        Setting(each.name, each.kind, each.default, each.help, each.stored_default, heading=heading)
        for each in parameters
    ]


def setting(heading: Heading, kind: Any, help: str, default: Any = None) -> Any:
    """Declares a field of a dataclass that is also a `Setting`, and so has a flag."""
    metadata = {"heading": heading, "kind": kind, "help": help}
    return dataclasses.field(default=default, metadata=metadata)


def settings_of(group: type) -> list[Setting]:
    """Returns a `Setting` for each dataclass field that was declared with `setting()`."""
    fields = (field for field in dataclasses.fields(group) if field.metadata)
    return [Setting(field.name, default=field.default, **field.metadata) for field in fields]
