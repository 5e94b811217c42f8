"""Saving a fit, as an element file or as a board file."""

import warnings
from pathlib import Path

import numpy as np

from .. import _ris
from .._files import check_apart, check_writable
from .._numerics import Complexes
from .._states import states_near
from ..files import FilePath, Wiring, is_board_file, write_board, write_states, written_files

_USUAL_GAINS_DB = (-30, 3)  # A plausible gain for a board lies in this range.


def checked_out(out: FilePath | None, *inputs: Path) -> Path | None:
    if out is None:
        return None
    check_apart(*inputs, *written_files(Path(out)))
    for path in written_files(Path(out)):
        check_writable(path)
    return Path(out)


def save_fit(
    path: Path, surface: _ris.surface, states_at: dict[float, Complexes] | None, gain_db: float
) -> None:
    """Saves a fit as a board file or an element file, depending on the suffix of `path`.

    `states_at` maps each frequency in hertz to the states. If it is None, the board keeps its
    states and only its gain changes.
    """
    if not is_board_file(path):
        if states_at is None:
            raise ValueError("one reading gives only the gain, so `out` must be a .toml board file")
        write_states(path, states_at)
        return
    frequencies = surface._measured_at or [surface.frequency or 0]
    own = {hertz: states_near(surface, hertz).astype(np.complex128) for hertz in frequencies}
    write_board(path, surface, states_at or own, gain_db)
    total_db = Wiring.of(surface).gain_db + gain_db
    if not _USUAL_GAINS_DB[0] <= total_db <= _USUAL_GAINS_DB[1]:
        warnings.warn(
            f"a gain of {total_db:+.1f} dB is hardly the board's own: check `power_dbm`, "
            "`distance` and `antenna_gain`",
            stacklevel=3,
        )
