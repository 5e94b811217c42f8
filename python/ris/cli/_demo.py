"""`gr-ris demo`."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, cast

import click
import numpy as np
from numpy.typing import NDArray

from .. import _ris
from .._files import check_apart, open_regular
from ..link._air import Air
from ..link._transfer import Transfer, send_file
from ..study import _plots, sweep
from ..study._curve_plots import draw_results
from ..study._link import Link
from ._options import JSON, NUMBER, OUTPUT_FILE, SEED, option
from ._output import print_json, print_table, progress_bar
from ._schemes import SCHEMES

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
    snr_db: float  # High enough to tell the points apart.
    curve: range
    view: Callable[[_Samples], _Samples] = _first_antenna
    labels: tuple[str, str] = _plots.IQ_LABELS

    def link(self, seed: int, symbols: int | None = _FRAME_SYMBOLS) -> Link:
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
    """Send FILE in packets with each scheme, to a receiver that knows only the signal.

    FILE is the README when left out. The exit status is 1 if it does not arrive whole.
    """
    file = file or Path(__file__).parents[1] / "README.md"
    _plots.check_plot_path(plot)
    check_apart(file, plot)
    if abs(snr_offset) > 200:
        raise ValueError(f"`snr_offset` must be from -200 to 200, but is {snr_offset:g}")

    with open_regular(file) as source:
        transfers = [_send(source, row.link(seed, None), row.snr_db + snr_offset) for row in _ROWS]
    try:
        figure, panels = _plots.new_figure(2, len(_ROWS))
        for row, above, below in zip(_ROWS, panels, panels[len(_ROWS) :], strict=False):
            _draw_frame(above, row, row.snr_db + snr_offset, seed)
            _draw_curve(below, row, seed)
        _plots.save(figure, plot)
    finally:
        _print(file, transfers, snr_offset, as_json)
    if not as_json:
        click.echo(f"The picture is {click.format_filename(plot)}.")
    raise click.exceptions.Exit(int(any(sent.fault for sent in transfers)))


def _send(source: BinaryIO, link: Link, snr_db: float) -> Transfer:
    air = Air(link.channel, snr_db, frequency_offset=0.01, clock_offset=20, delay=123.4)
    with cast(BinaryIO, tempfile.TemporaryFile()) as sink, progress_bar() as bar:
        task = bar.add_task(link.scheme.name, total=1)
        return send_file(
            source,
            sink,
            _ris.packet_format(link.scheme),
            air,
            progress=lambda share: bar.update(task, completed=share),
        )


def _print(file: Path, transfers: list[Transfer], snr_offset: float, as_json: bool) -> None:
    size = transfers[0].bytes
    links: list[dict[str, Any]] = [
        {
            "scheme": row.scheme,
            "snr_db": row.snr_db + snr_offset,
            "complete": sent.fault is None,
            "packets_sent": sent.packets_sent,
            "resent": sent.resent,
            "bits_per_second": 0 if sent.fault else 8 * size / sent.seconds,
        }
        for row, sent in zip(_ROWS, transfers, strict=True)
    ]
    if as_json:
        print_json({"bytes": size, "links": links})
        return
    click.echo(f"Sent {click.format_filename(file.name)}: {size} bytes, or {8 * size} bits.\n")
    print_table(
        ["scheme", "link", "SNR (dB)", "packets", "errors", "Mbit/s"],
        (
            [
                row.scheme,
                row.title,
                f"{own['snr_db']:g}",
                str(own["packets_sent"]),
                str(own["resent"]),
                f"{own['bits_per_second'] / 1e6:.2f}",
            ]
            for row, own in zip(_ROWS, links, strict=True)
        ),
    )
    faults = [
        f"With {row.scheme}, {sent.fault}."
        for row, sent in zip(_ROWS, transfers, strict=True)
        if sent.fault
    ]
    click.echo("\n" + ("\n".join(faults) or "The file arrived intact each time."))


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
    draw_results(axes, [sweep(lambda: link, row.curve, max_bits=20_000_000)])
    _plots.set_title(axes, f"{row.scheme}: {row.title}")
