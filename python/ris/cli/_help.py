"""The base classes of the commands and their flags, which group --help under headings."""

from typing import Any

import click

from .._parameter import Heading
from ._example import WithExample
from ._file_flags import guard_files


class Flag(click.Option):
    """An option that --help lists under `heading`, which is a `Heading` or any other title."""

    def __init__(self, *names: str, heading: str = Heading.GENERAL, **settings: Any) -> None:
        super().__init__(names, **settings)
        self.heading = heading


def under(heading: str, *flags: Flag) -> tuple[Flag, ...]:
    """Gives the heading to each of the flags, and returns them."""
    for flag in flags:
        flag.heading = heading
    return flags


class Command(WithExample):
    """A command that checks its files before it runs, and groups its flags in --help.

    The first flag's heading comes first, then the command's own headings, and then the shared ones
    in the order of `Heading`.
    """

    def invoke(self, ctx: click.Context) -> Any:
        guard_files(ctx)
        return super().invoke(ctx)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for flag in self.get_params(ctx):
            if isinstance(flag, click.Option) and (row := flag.get_help_record(ctx)):
                heading = flag.heading if isinstance(flag, Flag) else Heading.GENERAL
                sections.setdefault(heading, []).append(row)
        first, *others = sections
        shared = {str(heading): place for place, heading in enumerate(Heading)}
        for heading in [first, *sorted(others, key=lambda heading: shared.get(heading, -1))]:
            with formatter.section(heading):
                formatter.write_dl(sections[heading])
