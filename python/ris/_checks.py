"""Argument checks that raise a ValueError, and the warning about a setting that has no effect.

Each message has the argument's name in backticks, which the command line replaces with its flag.
"""

import numbers
import warnings
from collections.abc import Collection
from typing import Any


def check_type(name: str, value: object, kind: Any = numbers.Real, what: str = "a number") -> None:
    if not isinstance(value, kind):
        raise ValueError(f"`{name}` must be {what}, but is {value!r:.60}")


def check_range(name: str, value: float, low: float, high: float, unit: str = "") -> None:
    check_type(name, value)
    if not low <= value <= high:
        limits = f"{low:g} to {high:g} {unit}".strip()
        raise ValueError(f"`{name}` must be from {limits}, but is {value:g}")


def check_frequency(name: str, value: float) -> None:
    check_range(name, value, 1e6, 1e14, "hertz")


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if value not in choices:
        raise ValueError(f"`{name}` must be one of {', '.join(choices)}, but is {value!r:.40}")


def checked_count(name: str, value: float, most: int) -> int:
    if not isinstance(value, numbers.Real) or not 1 <= value <= most or value != int(value):
        raise ValueError(f"`{name}` must be a whole number from 1 to {most}, but is {value}")
    return int(value)


class IdleSetting(UserWarning):
    """A setting has no effect."""


def warn_of_idle(reason: str, /, **is_set: object) -> None:
    """Warns that settings have no effect. `reason` follows "because" in the message.

    Each keyword argument is a setting's name, and its value is true if the user set that setting.
    The warning names only the settings that the user set.
    """
    if names := [f"`{name}`" for name, value in is_set.items() if value]:
        *others, last = names
        subject = f"{', '.join(others)} and {last} have" if others else f"{last} has"
        warnings.warn(f"{subject} no effect, because {reason}", IdleSetting, stacklevel=2)
