"""`gr-ris demo`."""

from pathlib import Path

import click
import numpy as np

from .. import _ris
from .._qrm import qrm_channel
from ..study import BerPoint
from ..study._transfer import send_file
from ._ber import sweep
from ._options import JSON, NUMBER, OUTPUT_FILE, SEED, option
from ._output import print_json, progress_bar
from ._schemes import SCHEMES, Link

_SURFACE = (8, 16)
_RIS_BITS, _PSK_BITS = 2, 2
_FRAME_SYMBOLS = 2048
_CURVE_SNR = [-28.0, -26, -24, -22, -20, -18, -16, -14]
_TITLE = "QRM on {} x {} elements, {} pattern bits and {} PSK bits a symbol".format(
    *_SURFACE, _RIS_BITS, _PSK_BITS
)


@click.command(
    params=[
        click.Argument(["file"], type=click.Path(exists=True, path_type=Path), required=False),
        option("--snr", type=NUMBER, default=-6, help="In dB, 1/N0 for a unit-energy carrier."),
        option("--plot", type=OUTPUT_FILE, default="gr-ris-demo.png", help="The picture."),
        SEED,
        JSON,
    ],
    epilog="Example: gr-ris demo photo.jpg --snr -12",
)
def demo(file: Path | None, snr: float, plot: Path, seed: int, as_json: bool) -> None:
    """Send FILE across a simulated surface, in a GNU Radio flowgraph.

    FILE is the README when left out. The exit status is 1 if any bit arrives wrong.
    """
    from ..study._plots import check_plot_path

    file = file or Path(__file__).parents[1] / "README.md"
    check_plot_path(plot)
    if plot.exists() and plot.samefile(file):
        raise ValueError(f"`plot` {plot} would overwrite the file that is sent")
    if not file.is_file():
        raise ValueError(f"cannot send {file}: it is not a regular file")

    link = _link(_FRAME_SYMBOLS, seed)
    with file.open("rb") as opened, progress_bar() as bar:
        bar.add_task("sending", total=None)
        sent = send_file(opened, link.scheme, link.channel, snr)
    rate = 8 * sent.bytes / sent.seconds
    if as_json:
        print_json({"bytes": sent.bytes, "errors": sent.errors, "bits_per_second": rate})
    else:
        click.echo(f"{_TITLE}, Rayleigh fading, SNR {snr:g} dB")
        click.echo(f"Sent        {click.format_filename(file.name)}, {sent.bytes} bytes")
        verdict = "the file arrived damaged" if sent.errors else "the file arrived intact"
        click.echo(f"Bit errors  {sent.errors} in {8 * sent.bytes}: {verdict}")
        click.echo(f"Throughput  {rate / 1e6:.3g} Mbit/s, with the flowgraph's start-up")

    _draw(link, snr, seed, plot)
    if not as_json:
        click.echo(f"Picture     {click.format_filename(plot)}")
    raise click.exceptions.Exit(1 if sent.errors else 0)


def _link(symbols: int, seed: int) -> Link:
    surface = _ris.surface(*_SURFACE)
    scheme = _ris.qrm(surface, ris_bits=_RIS_BITS, psk_bits=_PSK_BITS)
    return Link(scheme, qrm_channel(surface, frame_length=symbols, seed=seed), {})


def _draw(link: Link, snr_db: float, seed: int, path: Path) -> None:
    """The constellation of the link's first frame, and its error rate against SNR."""
    from ..study import _plots

    scheme, channel = link.scheme, link.channel
    codebook = scheme.design(channel.state(0))
    bits = np.random.default_rng(seed).integers(0, 2, _FRAME_SYMBOLS * scheme.bits_per_symbol)
    slots = scheme.modulate(codebook, bits)
    [samples], _ = channel.propagate(codebook, *slots, snr_db)
    [noiseless], _ = channel.propagate(codebook, *slots, np.inf)
    points: list[BerPoint] = []
    sweep(_link(64, seed), _CURVE_SNR, points)

    figure, [left, right] = _plots.new_figure(2)
    _plots.draw_constellation(left, samples, np.unique(noiseless), f"One frame at {snr_db:g} dB")
    _plots.draw_ber(right, points, _TITLE, SCHEMES[scheme.name].snr_definition)
    _plots.save(figure, path)
