"""A command whose --help lists its flags under headings, and whose files are guarded."""

from typing import Any

import click

from .._parameter import Heading
from ._example import WithExample
from ._file_flags import guard_files


class Flag(click.Option):
    """An option with a heading: a shared `Heading`, or the name of one command's own job."""

    def __init__(self, *names: str, heading: str = Heading.GENERAL, **settings: Any) -> None:
        super().__init__(names, **settings)
        self.heading = heading


def under(heading: str, *flags: Flag) -> tuple[Flag, ...]:
    """Gives the heading to each of the flags, and returns them."""
    for flag in flags:
        flag.heading = heading
    return flags


class Command(WithExample):
    """Its help starts with the heading of its first flag, and has the shared headings last."""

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
