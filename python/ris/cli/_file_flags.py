"""Click types for flags that name files, and the check of those files before a command runs."""

import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import click

from .._files import NamedPath, check_outputs_apart, check_writable, is_stream

FilesOf = Callable[[Path], Iterable[Path]]


class Input(click.Path):
    """An input path. `files_of` maps the path to all the files that the command will read."""

    def __init__(self, files_of: FilesOf = lambda path: [path], **settings: Any) -> None:
        super().__init__(readable=False, **settings)  # The readers give better error messages.
        self.files_of = files_of


class Output(click.Path):
    """An output path. `files_of` validates it, and lists all the files that will be written."""

    def __init__(self, files_of: FilesOf = lambda path: [path], **settings: Any) -> None:
        super().__init__(readable=False, path_type=Path, **settings)
        self.files_of = files_of


class _OrStream(click.Path):
    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        return value if is_stream(value) else super().convert(value, param, ctx)

    def get_metavar(self, *_: Any, **__: Any) -> str:
        return "FILE|udp://HOST:PORT"


class DataInput(_OrStream, Input):
    """A file to send, or the UDP address of a stream."""


class DataOutput(_OrStream, Output):
    """A file to receive, or the UDP address of a stream."""


class Text(click.types.StringParamType):
    """A text value that may mention input files. `files_in` extracts their names from the text."""

    def __init__(self, files_in: Callable[[str], Iterable[str]] = lambda text: []) -> None:
        self.files_in = files_in


def guard_files(ctx: click.Context) -> None:
    """Raises an error if an output is not writable, or is also an input or another output.

    A path counts as an input unless its flag has the type `Output`. A file that is named inside a
    URL also counts as an input.
    """
    outputs: list[NamedPath] = []
    inputs: list[NamedPath] = []
    for flag in ctx.command.get_params(ctx):
        given = ctx.params.get(str(flag.name))
        for value in given if isinstance(given, tuple) else [] if given is None else [given]:
            files = outputs if isinstance(flag.type, Output) else inputs
            files += [(_name(flag, value, path), path) for path in named_files(flag.type, value)]
    check_outputs_apart(outputs, inputs)
    for _, path in outputs:
        check_writable(path)


def named_files(kind: click.ParamType, value: Any) -> Iterable[Path]:
    """Lists the files that one value of a flag names."""
    match kind:
        case _OrStream() if is_stream(value):
            return []
        case Input() | Output():
            return kind.files_of(Path(value))
        case click.Path():
            return [Path(value)]
        case Text():
            return map(Path, kind.files_in(value))
    return _files_in_address(value) if isinstance(value, str) else []


def _files_in_address(text: str) -> Iterator[Path]:
    """Finds the files in a URL or a radio's arguments, as in usrp://type=b200,fpga=image.bin."""
    for part in re.findall(r"(?:://|=)([^=,&?]*)(?![^,&?])", text):
        name = unquote(part.strip())
        if re.search("[./]", name) and "\0" not in name:  # A bare word is a setting, such as b200.
            yield Path(name)


def _name(flag: click.Parameter, value: Any, path: Path) -> str:
    """Describes a file for an error message, by the flag and the value that the user typed."""
    typed = f"{flag.opts[0]} {value}" if isinstance(flag, click.Option) else str(value)
    return typed if path == Path(value) else f"{path} (of {typed})"
