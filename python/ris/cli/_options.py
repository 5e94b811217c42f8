"""Parsing the flags and the kinds of value that the commands share."""

import functools
import re
from collections.abc import Iterable, Iterator
from decimal import Decimal, DecimalException
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from .. import _parameter
from .._parameter import Heading, Setting
from ..files import board_files, function_file, scene_files
from ..plots import check_plot_path
from ..schemes import is_scene_key
from ..sweep import saved_paths
from ._file_flags import Input, Output, Text, named_files
from ._help import Flag

SWEEP = "Sweep"  # The --help heading of a sweep's flags.
_MOST_LIST_ITEMS = 1000
_LARGEST = Decimal(2**63 - 1)


def _number(text: str) -> Decimal:
    """Parses a number as a Decimal, so that a range with a step of 0.1 hits its end exactly.

    The Unicode minus sign is accepted too.
    """
    try:
        number = Decimal(text.replace("\N{MINUS SIGN}", "-"))
    except DecimalException:
        raise click.BadParameter(f"{text!r} is not a number") from None
    if not number.is_finite() or number.copy_abs() > _LARGEST:
        raise click.BadParameter(f"{text!r} is out of range")
    return number


class _Number(click.ParamType):
    name = "number"

    def convert(self, value: Any, param: Any, ctx: Any) -> float:
        return float(_number(str(value)))


class _Count(click.ParamType):
    name = "integer"

    def convert(self, value: Any, param: Any, ctx: Any) -> int:
        number = _number(str(value))
        if number != number.to_integral_value():
            raise click.BadParameter(f"{value!r} is not a whole number")
        return int(number)


class _NumberList(click.ParamType):
    name = "list"

    def convert(self, value: Any, param: Any, ctx: Any) -> list[float]:
        numbers: list[float] = []
        for item in value.split(","):
            parts = [_number(part) for part in item.split(":")]
            if len(parts) not in (1, 3):
                raise click.BadParameter(f"{item!r} is neither a number nor start:step:end")
            start, step, end = parts if len(parts) == 3 else (parts[0], Decimal(1), parts[0])
            if step == 0 or (end - start) * step < 0:
                raise click.BadParameter(
                    f"{item!r} is read as start:step:end, but that step does not lead from start "
                    "to end"
                )
            if abs(end - start) >= abs(step) * (_MOST_LIST_ITEMS - len(numbers)):
                raise click.BadParameter(f"a list has at most {_MOST_LIST_ITEMS} numbers")
            numbers += [float(start + k * step) for k in range(int((end - start) / step) + 1)]
        return numbers


class NumberPair(click.ParamType):
    """Two numbers with a colon between them. `name` shows their meaning, as in DELAY:DB."""

    def __init__(self, name: str) -> None:
        self.name = name

    def convert(self, value: Any, param: Any, ctx: Any) -> tuple[float, float]:
        first, colon, second = value.partition(":")
        if not colon:
            raise click.BadParameter(f"{value!r} is not {self.name}")
        return float(_number(first)), float(_number(second))


def _picture_files(path: Path) -> list[Path]:
    check_plot_path(path)
    return [path]


def functions_among(flag: str) -> Text:
    """Returns the click type of a comma-separated list whose items may be FILE.py:FUNCTION."""
    return Text(lambda text: [function_file(flag, x.strip()) for x in text.split(",") if ":" in x])


NUMBER, COUNT, NUMBER_LIST = _Number(), _Count(), _NumberList()
INPUT_FILE, OUTPUT_FILE = Input(), Output(dir_okay=False)
_FILES_THAT_NAME_OTHERS: dict[str, click.ParamType] = {
    "scene": Input(scene_files),
    "board": Input(board_files),
    "estimator": functions_among("estimator"),
    "own-detector": Text(lambda name: [function_file("own_detector", name)]),
}
_BOOLEANS = {"true": True, "yes": True, "false": False, "no": False}
_PICTURE = Output(_picture_files, dir_okay=False)
_TYPES: dict[Any, Any] = {int: COUNT, float: NUMBER, bool: None, str: str, Path: INPUT_FILE}
_TYPES |= {list[float]: NUMBER_LIST, list[Path]: INPUT_FILE}


def output_flag(*names: str, help: str, **settings: Any) -> Flag:
    """Makes a flag that names an output file. For --plot, the file must have an image suffix."""
    settings.setdefault("type", _PICTURE if "--plot" in names else OUTPUT_FILE)
    return Flag(*names, heading=Heading.OUTPUT, help=help, **settings)


def flag_for(setting: Setting, hidden: bool = False) -> Flag:
    """Makes a setting's flag. A boolean setting gets both --name and --no-name."""
    name, kind = setting.name.replace("_", "-"), setting.kind
    own_type = click.Choice(kind) if isinstance(kind, tuple) else _TYPES[kind]
    return Flag(
        f"--{name}/--no-{name}" if kind is bool else f"--{name}",
        type=_FILES_THAT_NAME_OTHERS.get(name, own_type),
        multiple=kind == list[Path],
        default=setting.default,
        help=setting.help,
        heading=setting.heading,
        hidden=hidden,
    )


def flags_for(settings: Iterable[Setting]) -> list[Flag]:
    return list(map(flag_for, settings))


def given(values: dict[str, Any]) -> dict[str, Any]:
    """Keeps only the values that the user typed. The library's defaults apply to the rest."""
    source = click.get_current_context().get_parameter_source
    return {name: x for name, x in values.items() if source(name) is not ParameterSource.DEFAULT}


def given_of(options: Iterable[Flag], flags: dict[str, Any]) -> dict[str, Any]:
    """Returns the values that the user typed for these `options`."""
    return given({str(flag.name): flags[str(flag.name)] for flag in options if flag.name in flags})


def parse_vary(texts: Iterable[str], flags: Iterable[Flag]) -> dict[str, list[Any]]:
    """Parses each NAME=LIST of --vary into a dict entry. Hyphens in NAME become underscores."""
    by_name, vary = {str(flag.name): flag for flag in flags}, {}
    for text in texts:
        typed, _, values = text.partition("=")
        name = typed.strip().lstrip("-").replace("-", "_")
        if not (name in by_name or is_scene_key(name)) or not values:
            names = ", ".join(known.replace("_", "-") for known in by_name)
            keys = ", and a scene's keys, such as users[0].radius" * ("scene" in by_name)
            raise ValueError(
                f"`vary` takes NAME=LIST, but got {text!r}. The names are {names}{keys}"
            )
        if name in vary:
            raise ValueError(f"`vary` has {typed} twice: give it one list")
        try:
            vary[name] = (
                _list_of(by_name[name], values) if name in by_name else [*_key_values(values)]
            )
        except click.BadParameter as error:
            raise ValueError(f"`vary` {typed}: {error.message}") from None
    return vary


def vary_flag(flags: Iterable[Flag], which: str) -> Flag:
    """Makes the --vary option, which can vary any of `flags`. `which` describes them in --help."""
    return Flag(
        "--vary",
        type=Text(functools.partial(_varied_files, flags)),
        multiple=True,
        metavar="NAME=LIST",
        heading=SWEEP,
        help="Measure one curve per value of a flag, as in seed=1,2. Repeat it for a grid. "
        f"It takes --seed, {which}, and any key of a --scene, as in users[0].position.y=0:1:4.",
    )


def _varied_files(flags: Iterable[Flag], text: str) -> list[str]:
    """Lists the files in one NAME=LIST of --vary."""
    [(name, values)] = parse_vary([text], flags).items()
    kinds = [
        flag.type for flag in flags if flag.name == name and isinstance(flag.type, Input | Text)
    ]
    return [
        str(path)
        for kind in kinds
        for value in values
        if value
        for path in named_files(kind, value)
    ]


def _key_values(text: str) -> Iterator[Any]:
    """Parses the values for a scene's key. Each is a number, a boolean, or else text."""
    for item in text.split(","):
        if re.fullmatch(r"[-+\N{MINUS SIGN}\d.:eE\s]+", item):
            yield from (
                int(x) if x.is_integer() else x for x in NUMBER_LIST.convert(item, None, None)
            )
        else:
            yield _BOOLEANS.get(item.strip().lower(), item.strip())


def _list_of(flag: Flag, text: str) -> list[Any]:
    """Parses a comma-separated list of a flag's values.

    If the flag has no default, the item "none" means that the flag is omitted.
    """
    kind, (first, _, rest) = flag.type, text.partition(",")
    if flag.default is None and "none" in map(str.strip, text.split(",")):
        own = [None] if first.strip() == "none" else _list_of(flag, first)
        return own + (_list_of(flag, rest) if rest else [])
    if kind not in (NUMBER, NUMBER_LIST, COUNT):
        return [kind.convert(item.strip(), None, None) for item in text.split(",")]
    numbers = NUMBER_LIST.convert(text, None, None)
    return [COUNT.convert(x, None, None) for x in numbers] if kind is COUNT else numbers


SEED = flag_for(_parameter.SEED)
JSON = Flag(
    "--json", "as_json", is_flag=True, heading=Heading.OUTPUT, help="Print one JSON object."
)
WORKER_OPTIONS = [
    Flag("--jobs", type=COUNT, help="The number of threads.  [default: one per core]"),
    Flag("--scheduler", metavar="ADDRESS", help="Use a Dask cluster, such as tcp://HOST:8786."),
]
SWEEP_OPTIONS = [
    *WORKER_OPTIONS,
    output_flag(
        "--out",
        type=Output(saved_paths, dir_okay=False),
        help="Save as JSON, CSV or MAT, and resume from that file.",
    ),
    output_flag("--plot", help="Save the curves as PNG, PDF or SVG."),
    JSON,
]
