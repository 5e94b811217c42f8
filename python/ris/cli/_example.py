"""A command class that ends its --help with an example."""

import click


class WithExample(click.Command):
    """Prints the example on one line, so that it can be copied. Click would wrap it at a hyphen."""

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        if self.epilog:
            formatter.write(f"\n{self.epilog}\n")
