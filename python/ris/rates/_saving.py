"""Saving draws and designs, batch by batch."""

import contextlib
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import checked_count
from .._states import kinds_in_words
from ..files import DRAWS_FORMAT, MOST_CHANNEL_GAINS, FilePath, check_batches_path, writing_batches
from ._design import Design
from ._downlink import Downlink, Source, as_downlink


def _setting_of(downlink: Downlink) -> dict[str, Any]:
    band = {"offsets_hz": downlink.offsets_hz} if downlink.offsets_hz else {}
    return {"antennas": downlink.antennas, "weights": downlink.weights} | band


def write_draws(
    source: Source, frames: int, path: FilePath, progress: Callable[[float], object] | None = None
) -> dict[str, tuple[int, ...]]:
    """Saves the first `frames` draws as .npz, .mat or HDF5, and returns the arrays' shapes.

    The arrays are D, H, G and `positions`, as in `Draws`. If the channel has only cascades, they
    are saved as C. `ris.files.read_channel` reads the file back.
    """
    downlink, path = as_downlink(source), Path(path)
    frames = checked_count("frames", frames, 10**12)
    check_batches_path(path)
    if (first := downlink._draws(range(1))).crosses is not None or first.between is not None:
        what = (
            "a path between surfaces"
            if first.crosses is None
            else "the two sides of a STAR surface"
        )
        raise ValueError(f"a file of draws cannot hold {what}: ris.rates.draws can")
    if not downlink.channel._is_plain:
        warnings.warn(
            f"the file will hold the hops of {kinds_in_words(downlink.surfaces)}, but gr-ris reads "
            "every file back as a passive surface with independent elements",
            stacklevel=2,
        )
    downlink._warn_of_idle_seed()
    if frames > (held := downlink.channel.draws or frames):
        raise ValueError(f"`frames` is {frames}, but the channel has only {held} draws")
    with writing_batches(path, frames, _setting_of(downlink) | DRAWS_FORMAT) as add:
        for batch in downlink._batches(range(frames)):
            own = downlink._draws(batch)
            gains: dict[str, Any] = (
                {"C": own.cascade}
                if own.incident is None
                else {"H": own.incident, "G": own.reflected}
            )
            gains["D"] = own.direct
            arrays = gains | ({} if own.positions is None else {"positions": own.positions})
            add(arrays)
            if progress:
                progress(batch.stop / frames)
    if frames * sum(np.size(each) for each in gains.values()) > MOST_CHANNEL_GAINS * len(batch):
        warnings.warn(
            f"{path} has more than the {MOST_CHANNEL_GAINS} gains that gr-ris can read back",
            stacklevel=2,
        )
    return {name: (frames, *np.shape(each)[1:]) for name, each in arrays.items()}


@contextlib.contextmanager
def saving_designs(
    path: Path, downlink: Downlink, frames: int
) -> Iterator[Callable[[Design], None]]:
    """Opens a file of designs, and yields a function that appends one batch of frames to it."""
    with writing_batches(path, frames, _setting_of(downlink) | {"ris_designs_format": 1}) as add:
        yield lambda design: add(design._asdict())
