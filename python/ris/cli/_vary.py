"""`--vary`: lists of values for any flag that describes a link."""

import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from ..study._link import Link
from ._options import COUNT, INPUT_FILE, NUMBER, NUMBER_LIST
from ._schemes import SCHEMES


def parse_vary(given: Sequence[str], flags: Sequence[click.Option]) -> dict[str, list[Any]]:
    """From each NAME=LIST, with the names as Python spells them."""
    by_name = {str(flag.name): flag for flag in flags}
    vary = {}
    for text in given:
        typed, _, values = text.partition("=")
        name = typed.strip().lstrip("-").replace("-", "_")
        if name not in by_name or not values:
            names = ", ".join(known.replace("_", "-") for known in by_name)
            raise ValueError(f"`vary` takes NAME=LIST, but got {text!r}. The names are {names}")
        if name in vary:
            raise ValueError(f"`vary` has {typed} twice: give it one list")
        try:
            vary[name] = _values(values, by_name[name])
        except click.BadParameter as error:
            raise ValueError(f"`vary` {typed}: {error.message}") from None
    return vary


def _values(text: str, flag: click.Option) -> list[Any]:
    if flag.type in (NUMBER, NUMBER_LIST):
        return NUMBER_LIST.convert(text, None, None)
    if flag.type is COUNT:
        return [COUNT.convert(x, None, None) for x in NUMBER_LIST.convert(text, None, None)]
    return [flag.type.convert(item.strip(), None, None) for item in text.split(",")]


def as_vary_flags(vary: dict[str, list[Any]]) -> list[str]:
    return [
        "--vary " + shlex.quote(f"{name.replace('_', '-')}={as_list(values)}")
        for name, values in vary.items()
    ]


def as_list(values: Sequence[Any]) -> str:
    return ",".join(map(as_typed, values))


def as_typed(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def varied_link(scheme: str, fixed: dict[str, Any], folder: Path, /, **varied: Any) -> Link:
    """The link of the flags. Names of files count from `folder`, wherever a worker was started."""
    given = fixed | varied
    for flag in SCHEMES[scheme].options:
        value = given[name := str(flag.name)]
        if name in varied and (flag.multiple or flag.type is NUMBER_LIST):
            value = given[name] = (value,) if flag.multiple else [value]
        if flag.type is INPUT_FILE and value and folder != Path.cwd():
            given[name] = (
                tuple(str(folder / x) for x in value) if flag.multiple else str(folder / value)
            )
    symbols = given.pop("frame_length")
    link = SCHEMES[scheme].link(symbols, **given)
    link.parameters["frame_length"] = symbols
    return link
