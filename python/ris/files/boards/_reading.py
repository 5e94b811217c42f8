"""Reading a board file. gr-ris ships with the files of two open-hardware boards, the presets."""

import contextlib
import os
import warnings
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _ris
from ..._checks import check_range, check_type, checked_count
from ..._numerics import Complexes
from ..._parameter import Parameter
from ..._states import checked_states
from ...scenes import SPEED_OF_LIGHT
from .._input import FilePath, errors_naming
from .._toml import Table, advice_on_key, check_format, complex_states, keys_of, toml_document
from ..element import ElementResponse, read_element
from ._command import KEYS as COMMAND_KEYS
from ._wiring import Wiring

FORMAT = 1
PRESETS = ("opensourceris", "openris")
GAIN_LIMITS_DB = (-80, 50)
_MOST_PASSIVE_GAIN_DB, _WIDEST_PITCH = 3, 10  # The pitch is in wavelengths.
_MOST_STATE_MAGNITUDE = 1.122  # This is a gain of 1 dB, which a calibration error may cause.
_SOURCES_OF_STATES = ("phase_levels", "states", "element_response")
_KINDS: dict[str, Any] = {"rows": int, "columns": int, "polarizations": int, "phase_levels": int}
_KINDS |= {"frequency": float, "gain_db": float, "parameter": str, "where": str}
_KINDS |= {"pitch": list[float], "element_response": list[Path]}
_KEYS = ["format", *_KINDS, "states", "order", "stuck", "command"]


def board(
    name: FilePath,
    *,
    frequency: float | None = None,
    rows: int = 16,
    columns: int = 16,
    polarizations: int = 1,
) -> _ris.surface:
    """Returns the surface of a real board. `name` is a board file's path, or one of two presets.

    `frequency`, in hertz, defaults to the board's own. A board that has two `polarizations` may be
    used with one or with both.

    "opensourceris" has measured states from 5.15 to 5.875 GHz. "openris" has two polarizations, and
    is modelled as lossless at any frequency. With these presets, more than 16 `rows` or `columns`
    model several boards side by side. A board from a user's file always has the size in that file.
    """
    check_type("board", name, str | os.PathLike, "a preset's name, or a file's")
    is_usual = (rows, columns) == (16, 16)
    size = (None, None) if is_usual else (rows, columns)
    return BoardFile(name).surface(frequency, *size, polarizations)


def board_path(name: str, folder: Path) -> FilePath:
    """Resolves a board name from a scene file in `folder`. A preset's name is left unchanged."""
    return name if name in PRESETS else folder / name


def board_files(name: FilePath) -> list[Path]:
    """Lists a user's board file and the files that it refers to. Only `board` reports errors."""
    if os.fspath(name) in PRESETS:
        return []
    with contextlib.suppress(ValueError, TypeError):
        named = np.ravel(toml_document(name).get("element_response", [])).tolist()
        return [Path(name), *(Path(name).parent / each for each in named)]
    return [Path(name)]


@dataclass(frozen=True)
class _Scaled:
    """An element's response, or its fixed states, times the board's gain."""

    own: ElementResponse | Complexes
    amplitude: float

    @property
    def frequencies(self) -> ArrayLike:
        return self.own.frequencies if isinstance(self.own, ElementResponse) else []

    def states(self, frequency: ArrayLike | None) -> Complexes:
        if isinstance(self.own, ElementResponse):
            return self.amplitude * self.own.states(frequency)
        return self.amplitude * np.broadcast_to(
            self.own, (*np.array(frequency).shape, len(self.own))
        )


class BoardFile:
    """A board file that has been read and checked. `own` is its surface, with one polarization."""

    def __init__(self, name: FilePath) -> None:
        self._name, self.is_preset = os.fspath(name), isinstance(name, str) and name in PRESETS
        path = Path(__file__).with_name(f"{name}.toml") if self.is_preset else Path(name)
        if not os.path.lexists(path):
            raise ValueError(
                f"`board` must be one of {', '.join(PRESETS)} or a board file, but there is no "
                f"file {self._name!r:.200}"
            )
        document = toml_document(path)
        with errors_naming(path), keys_of(""):
            self._keys = keys = _checked_keys(document)
            files = [path.parent / each for each in keys.get("element_response", ())]
            chosen = {key: keys[key] for key in ("parameter", "where") if key in keys}
            if chosen and not files:
                raise ValueError("parameter and where are for the files of element_response")
            self.response = read_element(*files, **chosen) if files else None
            if self.response and self.is_preset:  # Errors then name the preset, and not its file.
                self.response._source = self._name
            self._element = self.response or _fixed_states(keys)
            own = {key: keys[key] for key in keys.keys() & vars(Wiring())}
            self._wiring = Wiring(**own)
            check_range("gain_db", self._wiring.gain_db, *GAIN_LIMITS_DB, "dB")
            checked_count("polarizations", self._wiring.polarizations, 2)
            plain = self._elements(keys["frequency"], keys["rows"], keys["columns"], 1)
            if max(plain.pitch or [0]) * keys["frequency"] > _WIDEST_PITCH * SPEED_OF_LIGHT:
                raise ValueError(
                    f"pitch is in metres, but this one is over {_WIDEST_PITCH} wavelengths"
                )
            self._wiring.chains(plain)
            if "command" in keys:
                with keys_of("command"):
                    self._wiring.commands(plain)
            self.own = plain._changed(_stuck(keys.get("stuck", {})), self._wiring.as_text())
        if self._wiring.gain_db > _MOST_PASSIVE_GAIN_DB:
            warnings.warn(
                f"{self._name}: gain_db is {self._wiring.gain_db:+g}, but a passive board cannot "
                f"amplify: a loss is negative",
                stacklevel=1,
            )

    def surface(
        self, frequency: float | None, rows: int | None, columns: int | None, polarizations: int
    ) -> _ris.surface:
        """Makes the board's surface. An argument that is None takes the board file's value."""
        own, wiring = self.own, self._wiring
        size = own.rows if rows is None else rows, own.columns if columns is None else columns
        if polarizations == 2 and wiring.polarizations == 1:
            raise ValueError(f"the {self._name} `board` has one polarization, but this needs two")
        is_resized = size != (own.rows, own.columns)
        if is_resized and not self.is_preset:
            raise ValueError(
                f"the `board` {self._name} has {own} elements, and not {size[0]} x {size[1]}: give "
                "no `rows`, and no other size"
            )
        made = self._elements(
            own.frequency if frequency is None else frequency, *size, polarizations
        )
        if is_resized:
            wiring = self._tiled(made.rows, made.columns)
        return made._changed(own.stuck, wiring.as_text())

    def _elements(
        self, frequency: float | None, rows: int, columns: int, polarizations: int
    ) -> _ris.surface:
        keys = self._keys
        return _ris.surface(
            rows,
            columns,
            polarizations=polarizations,
            frequency=frequency,
            pitch=keys.get("pitch") or _ris.surface(1, 1, frequency=keys["frequency"]).pitch,
            element_response=_Scaled(self._element, 10 ** (self._wiring.gain_db / 20)),
        )

    def _tiled(self, rows: int, columns: int) -> Wiring:
        """Returns the wiring of a surface that is tiled from several of these boards.

        The boards are chained one after another. If the size is not a whole number of boards, the
        elements are wired row by row.
        """
        own, wiring = self.own, replace(self._wiring, command={})
        if rows % own.rows or columns % own.columns:
            return Wiring()
        if isinstance(wiring.order, str):
            return wiring
        shape = wiring.polarizations, rows // own.rows, own.rows, -1, own.columns
        tiles = np.arange(shape[0] * rows * columns).reshape(shape).transpose(1, 3, 0, 2, 4)
        return replace(
            wiring, order=tiles.reshape(-1, len(wiring.order))[:, wiring.order].ravel().tolist()
        )


def _fixed_states(keys: Table) -> Complexes:
    states = complex_states(keys["states"]) if "states" in keys else None
    if states and (largest := max(abs(state) for state in states)) > _MOST_STATE_MAGNITUDE:
        raise ValueError(
            f"states are linear reflection coefficients, such as [1, -1] for 0 and 180 degrees, "
            f"but one has the magnitude {largest:g}"
        )
    element = _ris.surface(1, 1, states=states, phase_levels=keys.get("phase_levels"))
    return checked_states(element).astype(np.complex128)


def _checked_keys(document: Table) -> Table:
    check_format(document, FORMAT)
    _check_known(document, _KEYS, "at the top", COMMAND_KEYS, "[command]")
    check_type("command", command := document.get("command", {}), dict, "a table headed [command]")
    _check_known(command, COMMAND_KEYS, "in [command]", _KEYS, "the top, before [command]")
    if "command" in document and "send" not in command:
        raise ValueError("[command] needs the key send")
    for key in (key for key in ("rows", "columns", "frequency") if key not in document):
        raise ValueError(f"a board file needs the key {key}")
    if len(document.keys() & _SOURCES_OF_STATES) != 1:
        raise ValueError("a board file needs just one of phase_levels, states and element_response")
    return document | {
        key: Parameter(key, kind, 0, "")._converted(document[key])
        for key, kind in _KINDS.items()
        if key in document
    }


def _check_known(
    table: Table, known: Collection[str], where: str, others: Collection[str], their_home: str
) -> None:
    for key in (key for key in table if key not in known):
        advice = advice_on_key(key, known, their_home * (key in others))
        raise ValueError(f"there is no key {key!r:.40} {where}: {advice}")


def _stuck(table: Any) -> dict[int, int]:
    if isinstance(table, dict) and all(
        key.isdecimal() and len(key) < 10 and type(state) is int and abs(state) < 1 << 31
        for key, state in table.items()
    ):
        return {int(key): state for key, state in table.items()}
    raise ValueError(
        f"stuck must give elements' numbers and states, as {{ 17 = 0 }} does, but is {table!r:.40}"
    )
