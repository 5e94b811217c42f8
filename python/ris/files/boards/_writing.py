"""Writing fitted states: as an element file, or as a board file."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ... import _ris
from ..._files import write_whole
from ..._numerics import Complexes
from ._reading import FORMAT, GAIN_LIMITS_DB
from ._wiring import Wiring

_STATES_FORMAT = 1


def is_board_file(path: Path) -> bool:
    return path.suffix.lower() == ".toml"


def written_files(path: Path) -> list[Path]:
    """Lists the files that saving a fit to `path` may write.

    Frequency-dependent states are saved in a .states.csv file beside the board file.
    """
    return [path, path.with_suffix(".states.csv")] if is_board_file(path) else [path]


def write_states(path: Path, states_at: Mapping[float, Complexes]) -> None:
    """Writes an element file. `states_at` has the states for each frequency in hertz."""
    lines = ["frequency_hz,state,magnitude_db,phase_deg,format\n"]
    for frequency, states in sorted(states_at.items()):
        decibels, degrees = (
            20 * np.log10(np.maximum(abs(states), 1e-15)),
            np.angle(states, deg=True),
        )
        lines += (
            f"{frequency:.0f},{k},{decibels[k]:.3f},{degrees[k]:.2f},{_STATES_FORMAT}\n"
            for k in range(len(states))
        )
    write_whole(path, "".join(lines).encode())


def write_board(
    path: Path, surface: _ris.surface, states_at: Mapping[float, Complexes], gain_db: float
) -> None:
    """Writes a board file for `surface` with the new states in `states_at`.

    The new states must include the board's existing gain, as `surface.states` does. `gain_db` is
    added to that gain.
    """
    wiring = Wiring.of(surface)
    if not GAIN_LIMITS_DB[0] <= (total_db := wiring.gain_db + gain_db) <= GAIN_LIMITS_DB[1]:
        raise ValueError(
            f"the readings lie {total_db:+.0f} dB from the model, which no board's loss explains: "
            "give `power_dbm`, `distance` and `antenna_gain` as they were, with any cables and "
            "amplifiers in the power"
        )
    bare = {hertz: states / 10 ** (wiring.gain_db / 20) for hertz, states in states_at.items()}
    keys: dict[str, Any] = {"format": FORMAT, "rows": surface.rows, "columns": surface.columns}
    keys |= {"polarizations": wiring.polarizations, "pitch": surface.pitch}
    keys |= {"frequency": surface.frequency, "gain_db": round(total_db, 3)}
    if len(bare) > 1:
        write_states(table := written_files(path)[1], bare)
        keys["element_response"] = table.name
    else:
        [states] = bare.values()
        keys["states"] = (np.c_[states.real, states.imag].round(6) + 0).tolist()
    lines = _lines(keys | {"order": wiring.order})
    if surface.stuck:
        lines.append(f"stuck = {{ {', '.join(_lines(surface.stuck))} }}")
    if wiring.command:
        lines += ["", "[command]", *_lines(wiring.command)]
    write_whole(path, "".join(f"{line}\n" for line in lines).encode())


def _lines(table: Mapping[Any, Any]) -> list[str]:
    """Formats a table as TOML lines of the form key = value.

    JSON's numbers, strings and lists are valid TOML, except that TOML needs DEL to be escaped.
    """
    texts = {key: json.dumps(value, ensure_ascii=False) for key, value in table.items()}
    return [f"{key} = " + re.sub("\x7f", r"\\u007F", text) for key, text in texts.items()]
