"""`gr-ris demo`."""

from pathlib import Path
from typing import Any

import click

from .. import _demo
from ..link import Transfer
from ._file_flags import Input
from ._help import Command, Flag
from ._options import JSON, NUMBER, SEED, output_flag
from ._output import print_json, print_table, progress_shown


@click.command(
    cls=Command,
    params=[
        click.Argument(["file"], type=Input(exists=True, path_type=Path), default=_demo.README),
        Flag(
            "--snr-offset",
            type=NUMBER,
            default=0,
            heading="Demo",
            help="Add this to each link's SNR, in dB.",
        ),
        output_flag("--plot", default="gr-ris-demo.png", help="Save the picture here."),
        SEED,
        JSON,
    ],
    epilog="Example: gr-ris demo photo.jpg --snr-offset -15",
)
def demo(file: Path, snr_offset: float, plot: Path, seed: int, as_json: bool) -> None:
    """Send a file with each scheme, and draw what was received.

    FILE defaults to the README. It goes in packets over a simulated channel, to a receiver that
    estimates its own CSI. The exit status is 1 if the file does not arrive intact.
    """
    with progress_shown() as show:
        results = _demo.send_with_each(file, snr_offset, seed, show)
    try:
        _demo.draw(plot, snr_offset, seed)
    finally:
        _print(file, results, as_json)
    if not as_json:
        click.echo(f"The picture is {click.format_filename(plot)}.")
    raise click.exceptions.Exit(int(any(sent.fault for *_, sent in results.values())))


def _print(file: Path, results: dict[str, tuple[str, float, Transfer]], as_json: bool) -> None:
    links: list[dict[str, Any]] = []
    rows, faults = [], []
    for scheme, (title, snr_db, sent) in results.items():
        rate = 8 * sent.bytes / sent.seconds if sent.complete else 0
        counts = {"packets_sent": sent.packets_sent, "resent": sent.resent}
        outcome = {"scheme": scheme, "snr_db": snr_db, "complete": sent.complete}
        links.append(outcome | counts | {"bits_per_second": rate})
        rows.append([scheme, title, f"{snr_db:g}", *map(str, counts.values()), f"{rate / 1e6:.2f}"])
        faults += [] if sent.complete else [f"With {scheme}, {sent.fault}."]
    if as_json:
        print_json({"bytes": sent.bytes, "links": links})
        return
    name = click.format_filename(file.name)
    click.echo(f"Sent {name}: {sent.bytes} bytes, or {8 * sent.bytes} bits.\n")
    print_table(["scheme", "link", "SNR (dB)", "packets", "errors", "Mbit/s"], rows)
    click.echo("\n" + ("\n".join(faults) or "The file arrived intact each time."))
