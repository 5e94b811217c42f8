"""A command with one subcommand for each scheme, including those that other packages register."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import click

from ..schemes import Description, describe, names
from ..schemes._registry import BUILT_IN


class _Subcommands(Mapping[str, click.Command]):
    """Makes a subcommand only when it is used, so that no other package is imported in vain."""

    def __init__(self, make: Callable[[Description], click.Command]) -> None:
        self._make = make

    def __getitem__(self, name: str) -> click.Command:
        if name not in BUILT_IN and name not in names():  # The first test is much the quicker.
            raise KeyError(name)
        return self._make(describe(name))

    def __iter__(self) -> Iterator[str]:
        return iter(names())

    def __len__(self) -> int:
        return len(names())


def scheme_group(
    name: str, make: Callable[[Description], click.Command], help: str, example: str
) -> click.Group:
    subcommands: Any = _Subcommands(make)
    return click.Group(
        name,
        subcommands,
        help=help,
        subcommand_metavar="SCHEME [FLAGS]...",
        no_args_is_help=False,
        epilog=f"Example: gr-ris {name} qrm {example}",
    )
