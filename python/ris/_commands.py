"""Formatting settings as `gr-ris` flags, so that a result can quote the command that repeats it."""

import shlex
from collections.abc import Iterable, Mapping
from typing import Any


def as_flags(settings: Mapping[str, Any]) -> str:
    """Formats the settings as command-line flags, and omits each setting whose value is None.

    A list becomes one comma-separated value, and a tuple repeats the flag for each item.
    """

    def flag(name: str, value: Any) -> str:
        if isinstance(value, bool):
            return f"--{name}" if value else f"--no-{name}"
        if isinstance(value, tuple):
            return " ".join(flag(name, each) for each in value)
        text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
        return f"--{name} {shlex.quote(text)}"

    return " ".join(flag(k.replace("_", "-"), v) for k, v in settings.items() if v is not None)


def as_list(values: Iterable[Any]) -> str:
    return ",".join(map(as_typed, values))


def as_typed(value: Any) -> str:
    """Returns a value as a user would type it in a list."""
    if value is None:
        return "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def as_flag_name(name: str) -> str:
    """Converts a setting's name to its command-line spelling, with hyphens for underscores.

    A name with a dot is a key of a scene file, and keeps its underscores.
    """
    return name if "." in name else name.replace("_", "-")


def as_vary_flags(vary: Mapping[str, Iterable[Any]]) -> str:
    lists = (f"{as_flag_name(name)}={as_list(values)}" for name, values in vary.items())
    return " ".join(f"--vary {shlex.quote(text)}" for text in lists)
