"""The demo, which sends one file with each built-in scheme and plots its constellation and BER."""

import math
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from . import _ris
from ._checks import check_range
from .link import Transfer, send
from .plots import draw_plane, draw_results, new_figure, save, set_title
from .schemes import BUILT_IN, Description
from .sweep import sweep

README = Path(__file__).with_name("README.md")
_FRAME_SYMBOLS = 2048
_IMPAIRMENTS: dict[str, Any] = {"frequency_offset": 0.01, "clock_offset": 20, "delay": 123.4}


def send_with_each(
    file: Path, snr_offset: float, seed: int, progress: Callable[[float, str], object]
) -> dict[str, tuple[str, float, Transfer]]:
    """Sends `file` with each built-in scheme, at its demo SNR plus `snr_offset` dB.

    The result maps each scheme's name to the link's title, the SNR in dB and the `Transfer`.
    """
    check_range("snr_offset", snr_offset, -200, 200)

    def sent(description: Description) -> tuple[str, float, Transfer]:
        case = description._demo
        link, snr_db = description._link(None, seed, case.settings), case.snr_db + snr_offset
        # The received copy goes to a file, so that it need not fit in memory.
        with tempfile.TemporaryDirectory() as folder:
            options: dict[str, Any] = _IMPAIRMENTS | {
                "output": Path(folder, "copy"),
                "progress": lambda share: progress(share, description.name),
            }
            packet_format = _ris.packet_format(link.scheme)
            return case.title, snr_db, send(file, packet_format, link.channel, snr_db, **options)

    return {name: sent(description) for name, description in BUILT_IN.items()}


def draw(path: Path, snr_offset: float, seed: int) -> None:
    """Saves a picture with one received frame of each scheme beside its error-rate curve."""
    figure, panels = new_figure(math.ceil(len(BUILT_IN) / 2), 4)
    for k, description in enumerate(BUILT_IN.values()):
        _draw_frame(panels[2 * k], description, description._demo.snr_db + snr_offset, seed)
        _draw_curve(panels[2 * k + 1], description, seed)
    for unused in panels[2 * len(BUILT_IN) :]:
        unused.remove()
    save(figure, path)


def _draw_frame(axes: Any, description: Description, snr_db: float, seed: int) -> None:
    case = description._demo
    link = description.link(frame_length=_FRAME_SYMBOLS, seed=seed, **case.settings)
    codebook = link.scheme.design(link.channel.state(0))
    bits = np.random.default_rng(seed).integers(0, 2, _FRAME_SYMBOLS * link.scheme.bits_per_symbol)
    slots = link.scheme.modulate(codebook, bits)
    noisy, clean = (
        case.to_plane(link.channel.propagate(codebook, *slots, snr)[0]) for snr in (snr_db, np.inf)
    )
    title = f"{description.name}: one frame at {snr_db:g} dB"
    draw_plane(axes, noisy, np.unique(clean), title, case.axis_labels)


def _draw_curve(axes: Any, description: Description, seed: int) -> None:
    case = description._demo
    link = description.link(seed=seed, **case.settings)
    draw_results(axes, [sweep(lambda: link, case.curve_snrs_db, max_bits=20_000_000)])
    set_title(axes, f"{description.name}: {case.title}")
