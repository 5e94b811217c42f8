"""`gr-ris demo`."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click
import numpy as np
from numpy.typing import NDArray

from ..study import BerPoint, _plots
from ..study._transfer import Transfer, send_file
from ._ber import sweep
from ._options import JSON, NUMBER, OUTPUT_FILE, SEED, option
from ._output import print_json, print_table, progress_bar
from ._schemes import SCHEMES, Link

_Samples = NDArray[np.complex64]
_FRAME_SYMBOLS = 2048


def _first_antenna(received: _Samples) -> _Samples:
    return np.asarray(received[0])


def _stokes_plane(received: _Samples) -> _Samples:
    v, h = received
    return np.asarray(abs(h) ** 2 - abs(v) ** 2 + 2j * (h * v.conj()).real)


@dataclass(frozen=True)
class _Row:
    scheme: str
    title: str
    flags: dict[str, Any]
    snr_db: float  # High enough for large files to arrive intact.
    curve: range
    view: Callable[[_Samples], _Samples] = _first_antenna
    labels: tuple[str, str] = _plots.IQ_LABELS

    def link(self, seed: int, symbols: int = _FRAME_SYMBOLS) -> Link:
        return SCHEMES[self.scheme].link(symbols, seed, **self.flags)


_ROWS = [
    _Row(
        "qrm",
        "128 elements, 2 pattern bits, QPSK",
        {"rows": 8, "ris_bits": 2, "psk_bits": 2},
        -6,
        range(-28, -15, 2),
    ),
    _Row(
        "dpolsk",
        "rotated by 30 degrees, tracked",
        {"rotation": 30},
        16,
        range(-1, 12, 2),
        _stokes_plane,
        ("Stokes S1 (carrier powers)", "Stokes S2 (carrier powers)"),
    ),
    _Row(
        "stcm",
        "variant 2, 1 mirror, QPSK, 4 receivers",
        {"variant": "2", "mirrors": 1, "receivers": 4},
        24,
        range(-4, 11, 2),
    ),
    _Row(
        "kmeans",
        "7 elements, 8 patterns, 3 antennas",
        {"elements": 7, "patterns": 8},
        26,
        range(-8, 7, 2),
    ),
    _Row("ssk", "36 elements, 4 antennas, QPSK, full feedback", {}, 2, range(-22, -9, 2)),
]


@click.command(
    params=[
        click.Argument(["file"], type=click.Path(exists=True, path_type=Path), required=False),
        option("--snr-offset", type=NUMBER, default=0, help="In dB, added to each link's SNR."),
        option("--plot", type=OUTPUT_FILE, default="gr-ris-demo.png", help="The picture."),
        SEED,
        JSON,
    ],
    epilog="Example: gr-ris demo photo.jpg --snr-offset -15",
)
def demo(file: Path | None, snr_offset: float, plot: Path, seed: int, as_json: bool) -> None:
    """Send FILE with each scheme, in a GNU Radio flowgraph.

    FILE is the README when left out. The exit status is 1 if any bit arrives wrong.
    """
    file = file or Path(__file__).parents[1] / "README.md"
    _plots.check_plot_path(plot)
    if plot.exists() and plot.samefile(file):
        raise ValueError(f"`plot` {plot} would overwrite the file that is sent")
    if not file.is_file():
        raise ValueError(f"cannot send {file}: it is not a regular file")
    if abs(snr_offset) > 200:
        raise ValueError(f"`snr_offset` must be from -200 to 200, but is {snr_offset:g}")

    transfers = [_send(file, row.link(seed), row.snr_db + snr_offset) for row in _ROWS]
    try:
        figure, panels = _plots.new_figure(2, len(_ROWS))
        for row, above, below in zip(_ROWS, panels, panels[len(_ROWS) :], strict=False):
            _draw_frame(above, row, row.snr_db + snr_offset, seed)
            _draw_curve(below, row, seed)
        _plots.save(figure, plot)
    finally:
        _print(file, transfers, as_json)
    if not as_json:
        click.echo(f"The picture is {click.format_filename(plot)}.")
    raise click.exceptions.Exit(int(any(sent.errors for sent in transfers)))


def _send(file: Path, link: Link, snr_db: float) -> Transfer:
    with file.open("rb") as opened, progress_bar() as bar:
        bar.add_task(link.scheme.name, total=None)
        return send_file(opened, link.scheme, link.channel, snr_db)


def _print(file: Path, transfers: list[Transfer], as_json: bool) -> None:
    size = transfers[0].bytes
    links = [
        {
            "scheme": row.scheme,
            "snr_db": sent.snr_db,
            "errors": sent.errors,
            "bits_per_second": sent.rate,
        }
        for row, sent in zip(_ROWS, transfers, strict=True)
    ]
    if as_json:
        print_json({"bytes": size, "links": links})
        return
    click.echo(f"Sent {click.format_filename(file.name)}: {size} bytes, or {8 * size} bits.\n")
    print_table(
        ["scheme", "link", "SNR (dB)", "bit errors", "Mbit/s"],
        (
            [row.scheme, row.title, f"{sent.snr_db:g}", str(sent.errors), f"{sent.rate / 1e6:.1f}"]
            for row, sent in zip(_ROWS, transfers, strict=True)
        ),
    )
    damaged = any(sent.errors for sent in transfers)
    click.echo("\nThe file arrived " + ("damaged." if damaged else "intact each time."))


def _draw_frame(axes: Any, row: _Row, snr_db: float, seed: int) -> None:
    link = row.link(seed)
    codebook = link.scheme.design(link.channel.state(0))
    bits = np.random.default_rng(seed).integers(0, 2, _FRAME_SYMBOLS * link.scheme.bits_per_symbol)
    slots = link.scheme.modulate(codebook, bits)
    noisy, clean = (link.channel.propagate(codebook, *slots, snr)[0] for snr in (snr_db, np.inf))
    title = f"{row.scheme}: one frame at {snr_db:g} dB"
    _plots.draw_plane(axes, row.view(noisy), np.unique(row.view(clean)), title, row.labels)


def _draw_curve(axes: Any, row: _Row, seed: int) -> None:
    flags = SCHEMES[row.scheme]
    link = row.link(seed, flags.usual_frame_length)
    points: list[BerPoint] = []
    theory = sweep(link, list(row.curve), points, max_bits=20_000_000)
    _plots.draw_ber(axes, points, f"{row.scheme}: {row.title}", flags.snr_definition, theory)
