"""Showing the example with which each --help ends."""

import click


class WithExample(click.Command):
    """Keeps the epilog on one line for copying. Click would break it at a flag's hyphen."""

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        if self.epilog:
            formatter.write(f"\n{self.epilog}\n")
