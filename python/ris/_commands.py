"""Writing settings as the flags of a `gr-ris` command, with which a result can be repeated."""

import shlex
from collections.abc import Iterable, Mapping
from typing import Any


def as_flags(settings: Mapping[str, Any]) -> str:
    """Returns the flags that give these settings. A value of None is left out."""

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
    if isinstance(value, bool):
        return "yes" if value else "no"
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
