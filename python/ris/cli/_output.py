"""Results go to standard output, and progress to standard error if that is a terminal."""

import contextlib
import dataclasses
import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import click
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from ..files import Reading
from ._messages import WARNINGS


def print_json(result: dict[str, Any]) -> None:
    click.echo(json.dumps(result, allow_nan=False))


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Prints plain columns, so that a narrow terminal or a pipe never cuts a number short."""
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        click.echo("  ".join(map(str.rjust, line, widths)))


def readings_json(readings: list[Reading]) -> dict[str, Any]:
    """Returns the JSON field "files", which says what was read from each input file, if any."""
    return {"files": list(map(dataclasses.asdict, readings))} if readings else {}


def print_readings(readings: list[Reading]) -> None:
    for reading in readings:
        click.echo(str(reading))


def progress_bar() -> Progress:
    hidden = not sys.stderr.isatty()
    return Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        console=Console(stderr=True, quiet=hidden),
        transient=True,
        disable=hidden,
    )


@contextlib.contextmanager
def progress_shown() -> Iterator[Callable[[float, str], None]]:
    """Shows a progress bar, and yields a callback that takes the fraction done and a label."""
    with progress_bar() as bar:
        task = bar.add_task("", total=1)

        def show(share: float, text: str) -> None:
            WARNINGS.release()
            bar.update(task, completed=share, description=text)

        yield show


def _number(value: float) -> str:
    """Formats a number to four significant digits, but in full if it is between 1e4 and 1e9."""
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.4g}"


def print_fields(fields: dict[str, Any], as_json: bool) -> None:
    """Prints one line for each field that has a value, or all of them as JSON."""
    if as_json:
        print_json(fields)
        return
    width = max(17, *map(len, fields))
    for name, value in fields.items():
        if isinstance(value, bool):
            value = "yes" if value else "no"
        if value is not None:
            click.echo(
                f"{name.replace('_', ' '):<{width}} "
                f"{_number(value) if isinstance(value, float) else value}"
            )
