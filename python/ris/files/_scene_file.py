"""Reading a scene from a TOML file."""

import contextlib
import itertools
import math
import os
import re
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from .. import _ris
from .._checks import check_frequency, check_type, checked_count
from .._parameter import Parameter, settings_of
from .._text import listed
from ..scenes import PathModel, Paths, PlacedSurface, Scene, Transmitter, User
from ._elements import Elements
from ._input import FilePath, errors_naming
from ._physics import PHYSICS_KEYS, with_physics
from ._toml import Table, advice_on_key, check_format, complex_states, keys_of, toml_document
from .boards import board_files, board_path

_FORMAT = 1
_MOST_ENTRIES = 64
_SIZE = ("rows", "columns", "polarizations")
_AXES = {"x": "0", "y": "1", "z": "2", "yaw": "0", "tilt": "1", "roll": "2"}


def _names(kind: type) -> list[str]:
    return [each.name for each in fields(kind)]


_ELEMENT_KEYS = [name for name in _names(Elements) if name != "frequency"]
_PATHS = ("direct", "incident", "reflected", "between")
_KEYS = {
    "": ["format", "frequency", *_names(Scene)],
    "transmitter": _names(Transmitter),
    "surfaces": [*_names(PlacedSurface)[1:], *_SIZE, "states", *_ELEMENT_KEYS, *PHYSICS_KEYS],
    "users": _names(User),
    "paths": _names(Paths),
    **{f"paths.{name}": _names(PathModel) for name in _PATHS},
}


def read_scene(path: FilePath, changes: Mapping[str, Any] | None = None) -> Scene:
    """Reads a scene from a TOML file. Paths in the file are relative to the file's folder.

    `changes` overrides keys of the file, as in {"paths.direct.gain_db": -20}. Indices start at 0,
    as in "users[1].position[2]". A key without an index, such as "users.gain_dbi", applies to every
    user.
    """
    check_type("path", path, str | os.PathLike, "the name of a file")
    check_type("changes", changes, Mapping | None, "a dictionary of keys and values")
    document = toml_document(path)
    with errors_naming(path), keys_of(""):
        for key, value in (changes or {}).items():
            _change(document, "", re.findall(r"\w+", str(key).replace("-", "_")), value)
        scene = _scene(document, Path(path).parent)
        _ris.check_scene_size(scene)
    for notice in _doubts(document, scene):
        warnings.warn(f"{os.fspath(path)}: {notice}", stacklevel=2)
    return scene


def scene_files(path: Path) -> list[Path]:
    """Lists a scene file and the files that it refers to. Only `read_scene` reports errors."""
    with contextlib.suppress(ValueError, TypeError, AttributeError):
        tables = toml_document(path).get("surfaces", [])
        named = (np.ravel(table.get("element_response", [])).tolist() for table in tables)
        boards = (board_files(board_path(x["board"], path.parent)) for x in tables if "board" in x)
        coupled = (x["coupling"] for x in tables if x.get("coupling", "dipoles") != "dipoles")
        elements = (path.parent / name for name in itertools.chain(*named, coupled))
        return [path, *elements, *itertools.chain(*boards)]
    return [path]


def _change(node: Any, where: str, words: list[str], value: Any) -> None:
    """Sets `value` at the key path `words` below `node`, creating missing tables and vectors."""
    word, *rest = words or [""]
    if isinstance(node, list):
        index = _AXES.get(word, word)
        if not index.isdecimal() and all(isinstance(each, dict) for each in node):
            for k, each in enumerate(node):
                _change(each, f"{where}[{k}]", words, value)
            return
        if not index.isdecimal() or int(index) >= len(node):
            raise ValueError(f"{where} has the entries 0 to {len(node) - 1}, and no {word!r}")
        key: Any = int(index)
        below = f"{where}[{index}]"
    elif isinstance(node, dict):
        _check_key(word, where)
        key, below = word, f"{where}.{word}".lstrip(".")
        if rest and word not in node:
            node[word] = [0, 0, 0] if word in ("position", "orientation_deg", "box") else {}
    else:
        raise ValueError(f"{where} is one value, so it has no part {word!r}")
    if rest:
        _change(node[key], below, rest, value)
    else:
        node[key] = math.inf if isinstance(value, str) and value == "inf" else value


def _check_key(key: str, where: str) -> None:
    if (known := _KEYS.get(re.sub(r"\[\d+]", "", where))) is None:
        raise ValueError(f"{where} has no part {key!r:.40}")
    if key in known:
        return
    homes = [table or "the top, before any table" for table in _KEYS if key in _KEYS[table]]
    advice = advice_on_key(key, known, listed(homes, "or"))
    raise ValueError(
        f"there is no key {key!r:.40} {f'in {where}' if where else 'at the top'}: {advice}"
    )


def _table(value: Any, where: str, *required: str) -> Table:
    if not isinstance(value, dict):
        advice = ": write { gain_db = -20 }, or leave it out" * where.startswith("paths.")
        raise ValueError(f"{where} must be a table of keys, but is {value!r:.40}{advice}")
    for key in value:
        _check_key(key, where)
    for key in (key for key in required if key not in value):
        raise ValueError(f"{where or 'a scene'} needs the key {key}")
    return dict(value)


def _entries(document: Table, name: str, *required: str) -> dict[str, Table]:
    entries = document[name]
    if not isinstance(entries, list) or not 1 <= len(entries) <= _MOST_ENTRIES:
        raise ValueError(f"{name} must be 1 to {_MOST_ENTRIES} tables, each headed [[{name}]]")
    return {
        f"{name}[{k}]": _table(each, f"{name}[{k}]", *required) for k, each in enumerate(entries)
    }


def _scene(document: Table, folder: Path) -> Scene:
    check_format(document, _FORMAT)
    _table(document, "", "transmitter", "surfaces", "users")
    if (frequency := document.get("frequency")) is not None:
        check_frequency("frequency", frequency)
    surfaces = []
    for where, table in _entries(document, "surfaces").items():
        with keys_of(where):
            surfaces.append(_placed_surface(table, frequency, folder))
    paths = _table(document.get("paths", {}), "paths")
    for name in paths.keys() & _PATHS:
        paths[name] = PathModel(**_table(paths[name], f"paths.{name}"))
    return Scene(
        Transmitter(**_table(document["transmitter"], "transmitter", "position")),
        surfaces,
        [User(**table) for table in _entries(document, "users", "position").values()],
        Paths(**paths),
        document.get("noise_dbm"),
    )


def _placed_surface(table: Table, frequency: float | None, folder: Path) -> PlacedSurface:
    if "board" not in table:
        if not table.keys() >= {"rows", "columns"}:
            raise ValueError("it needs a board, or rows and columns")
        if frequency is None:
            raise ValueError("it needs the key frequency at the top of the file, in hertz")
    size = {
        name: checked_count(
            name, Parameter(name, int, 1, "")._converted(table.pop(name)), _ris.most_elements
        )
        for name in _SIZE
        if name in table
    }
    elements = {
        each.name: each._converted(table.pop(each.name))
        for each in settings_of(Elements)
        if each.name in table
    }
    if "element_response" in elements:
        elements["element_response"] = tuple(str(folder / x) for x in elements["element_response"])
    if "board" in elements:
        elements["board"] = str(board_path(elements["board"], folder))
    states = complex_states(table.pop("states")) if "states" in table else None
    surface = Elements(**elements, frequency=frequency).grid(**size, states=states)
    physics = {key: table.pop(key) for key in PHYSICS_KEYS if key in table}
    if physics.get("coupling", "dipoles") != "dipoles":
        check_type(
            "coupling", physics["coupling"], str, '"dipoles", or the name of a Touchstone file'
        )
        physics["coupling"] = folder / physics["coupling"]
    return PlacedSurface(with_physics(surface, **physics) if physics else surface, **table)


def _doubts(document: Table, scene: Scene) -> Iterator[str]:
    """Yields warnings about surfaces at the same position, and about keys that have no effect."""

    def idle(tables: Iterable[Table], keys: Collection[str], reason: str) -> Iterator[str]:
        for key in dict.fromkeys(key for table in tables for key in table if key in keys):
            yield f"{key} has no effect, because {reason}"

    for (i, one), (k, other) in itertools.combinations(enumerate(scene.surfaces), 2):
        if one.position == other.position:
            yield f"surfaces[{i}] and surfaces[{k}] have the same position"
    paths, own = scene.paths, [document.get("paths", {})]
    free = [each for each in (paths.incident, paths.reflected) if each.loss_db is None]
    is_direct_free = paths.direct is not None and paths.direct.loss_db is None
    no_patterns = "no pattern applies on paths with a loss_db"
    ends = [([document["transmitter"]], paths.incident), (document["users"], paths.reflected)]
    for tables, hop in ends:
        if hop.loss_db is not None and not is_direct_free:
            yield from idle(tables, ("gain_dbi", "aim", "roll_deg"), no_patterns)
    if not free and not (paths.between and paths.between.loss_db is None):
        yield from idle(document["surfaces"], ["element_exponent"], no_patterns)
    if all(each.k == math.inf for each in free):
        yield from idle(own, ("scatterers", "angular_spread_deg"), "no hop in free space scatters")
    if all(each.k == math.inf for name in _PATHS if (each := getattr(paths, name))):
        yield from idle(own, ["doppler_per_frame"], "no path scatters: give one a k")
    if not paths.delay_spread:
        yield from idle(own, ["delay_profile"], "there is no delay_spread")
