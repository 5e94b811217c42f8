"""A command with one subcommand for each scheme, including those that other packages register."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import click

from ..schemes import BUILT_IN, Description, describe, names
from ._listing import Listing


class _Subcommands(Mapping[str, click.Command]):
    """Creates each subcommand on demand, so that a plug-in is imported only if it is needed."""

    def __init__(self, make: Callable[[Description], click.Command]) -> None:
        self._make = make

    def __getitem__(self, name: str) -> click.Command:
        if name not in BUILT_IN and name not in names():  # names() is slow, so it is tested last.
            raise KeyError(name)
        try:
            return _checked(self._make(describe(name)))
        except RuntimeError as error:
            # A plug-in that fails to load must not stop --help from listing the other schemes.
            return _failing(name, error)

    def __iter__(self) -> Iterator[str]:
        return iter(names())

    def __len__(self) -> int:
        return len(names())


class _Schemes(Listing):
    def sections(self, ctx: click.Context) -> Mapping[str, Iterable[str]]:
        return {"Schemes": self.list_commands(ctx)}

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if command := super().get_command(ctx, cmd_name):
            return command
        raise click.UsageError(
            f"there is no scheme {cmd_name!r}: this Python finds {', '.join(names())}"
        )


def _checked(command: click.Command) -> click.Command:
    """Returns the command, unless one of the scheme's parameters clashes with another flag."""
    flags = [flag for parameter in command.params for flag in parameter.opts]
    for flag in (flag for flag in flags if flags.count(flag) > 1):
        raise RuntimeError(f"{command.name} must rename a parameter: gr-ris itself has {flag}")
    return command


def _failing(name: str, error: Exception) -> click.Command:
    """Makes a stand-in for a scheme that failed to load, which raises `error` when it is run."""

    def fail() -> None:
        raise error

    any_flags = {"ignore_unknown_options": True, "allow_extra_args": True}
    return click.Command(name, any_flags, fail, help=f"It cannot be used: {error}")


def scheme_group(
    name: str, make: Callable[[Description], click.Command], help: str, example: str
) -> click.Group:
    """Makes the command `name`. Each subcommand's help is its scheme's summary and then `help`."""

    def subcommand(description: Description) -> click.Command:
        command = make(description)
        command.help = f"{description.summary}\n\n{help}"
        return command

    subcommands: Any = _Subcommands(subcommand)
    return _Schemes(
        name,
        subcommands,
        help=f"{help}\n\n`gr-ris {name} SCHEME --help` lists the flags.",
        subcommand_metavar="SCHEME [FLAGS]...",
        no_args_is_help=False,
        epilog=f"Example: gr-ris {name} qrm {example}",
    )
