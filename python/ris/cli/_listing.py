"""A group whose --help lists its subcommands under headings."""

import sys
from collections.abc import Iterable, Mapping

import click

from ._example import WithExample


class Listing(WithExample, click.Group):
    """Lists each subcommand with the full first sentence of its help. Click would truncate it."""

    def sections(self, ctx: click.Context) -> Mapping[str, Iterable[str]]:
        """Returns the names of the subcommands for each heading."""
        raise NotImplementedError

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.list_commands(ctx)))
        for heading, names in self.sections(ctx).items():
            rows = [
                (name.ljust(width), command.get_short_help_str(sys.maxsize))
                for name in names
                if (command := self.get_command(ctx, name))
            ]
            with formatter.section(heading):
                formatter.write_dl(rows)
