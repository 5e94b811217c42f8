"""The global `ris:` keys of a SigMF recording, which hold all of the receiver's settings."""

import contextlib
import warnings
from collections.abc import Iterator
from typing import Any

from .. import _ris
from .._text import without_flags
from ..schemes import Description, describe, names
from ._medium import sample_rate_of

# The key ris:format holds the version of the burst format, which depends on the kind of carrier.
_FORMATS = {"own": 1, "external": 2}
_SURFACE_SIZES = ("rows", "columns", "polarizations")
_PACKET_KEYS = {"samples_per_symbol": int, "guard": int | float, "sounding_groups": int | None}
_CARRIER_KEYS = {"carrier": str, "envelope": bool}  # A recording in format 1 may lack these.


def global_keys(packet_format: _ris.packet_format) -> dict[str, Any]:
    scheme: Any = packet_format.scheme
    options, surface = packet_format.parameters, None
    if grid := scheme.surface:
        states = None if grid.states is None else [[s.real, s.imag] for s in grid.states.tolist()]
        surface = {name: getattr(grid, name) for name in _SURFACE_SIZES} | {"states": states}
    return {
        "core:datatype": "cf32_le",
        "core:num_channels": scheme.receivers,
        "core:sample_rate": sample_rate_of(packet_format),
        "core:recorder": f"gr-ris {_ris.__version__}",
        "core:extensions": [{"name": "ris", "version": "1.0.0", "optional": True}],
        "ris:format": _FORMATS[options["carrier"]],
        "ris:scheme": scheme.name,
        "ris:parameters": scheme.parameters,
        "ris:surface": surface,
    } | {f"ris:{key}": options[key] for key in _PACKET_KEYS | _CARRIER_KEYS}


def checked_key(keys: dict[str, Any], name: str, kind: Any) -> Any:
    if name not in keys:
        hint = ": is it a recording of gr-ris link?" if name.startswith("ris:") else ""
        raise ValueError(f"the key {name} is missing{hint}")
    if not isinstance(keys[name], kind):
        raise ValueError(f"the key {name} has the wrong type: {str(keys[name])[:40]!r}")
    return keys[name]


def stored_format(keys: dict[str, Any]) -> _ris.packet_format:
    """Returns the packet format that the keys describe."""
    if (version := checked_key(keys, "ris:format", int)) not in _FORMATS.values():
        raise ValueError(f"ris:format is {version}, but this gr-ris reads only 1 and 2")
    if (name := checked_key(keys, "ris:scheme", str)) not in names():
        raise ValueError(
            f"ris:scheme is {name!r}, but must be one of {', '.join(names())}: correct its "
            "spelling, or install the package that has that scheme"
        )
    description = describe(name)
    stored = _completed(description, checked_key(keys, "ris:parameters", dict))
    surface = checked_key(keys, "ris:surface", dict if description.elements else type(None))
    if version == 1:
        keys = {"ris:carrier": "own", "ris:envelope": False} | keys
    kinds = _PACKET_KEYS | _CARRIER_KEYS
    options = {key: checked_key(keys, f"ris:{key}", kind) for key, kind in kinds.items()}

    if _FORMATS.get(carrier := options["carrier"], version) != version:
        raise ValueError(f"ris:format is {version}, but its ris:carrier is {carrier}")

    with _errors_naming("ris:surface"):
        surface = None if surface is None else _surface(surface)
    with _errors_naming("ris:parameters"):
        parameters = {p.name: p._converted(stored[p.name]) for p in description.parameters}
        scheme = description._scheme(surface, parameters)
    with _errors_naming("ris:" + ", ris:".join(kinds)):
        return _ris.packet_format(scheme, **options)


def _completed(description: Description, parameters: dict[str, Any]) -> dict[str, Any]:
    """Fills in the parameters that an older recording lacks, from their `stored_default`."""
    defaults = {each.name: each.stored_default for each in description.parameters}
    for name in parameters.keys() - defaults.keys():
        raise ValueError(
            f"ris:parameters has {name!r}, which {description.name} lacks in this gr-ris: a "
            "later release may have made the recording"
        )
    # Warn of each missing parameter, unless it has no default or a later release added it.
    assumed = [
        f"{each.name} is taken as {each.stored_default!r}"
        for each in description.parameters
        if each.name not in [*parameters, *description._added_later]
        and None not in (each.default, each.stored_default)
    ]
    if assumed:
        warnings.warn(f"ris:parameters is incomplete, so {', and '.join(assumed)}", stacklevel=1)
    return defaults | parameters


def _surface(keys: dict[str, Any]) -> _ris.surface:
    rows, columns, polarizations = (checked_key(keys, name, int) for name in _SURFACE_SIZES)
    pairs = checked_key(keys, "states", list | None)
    states = None if pairs is None else [complex(*pair) for pair in pairs]
    return _ris.surface(rows, columns, polarizations=polarizations, states=states)


@contextlib.contextmanager
def _errors_naming(key: str) -> Iterator[None]:
    """Re-raises an error in the `with` block as a ValueError that names the metadata `key`."""
    try:
        yield
    except (TypeError, OverflowError):
        raise ValueError(f"in {key}, a name or the type of a value is wrong") from None
    except ValueError as error:
        raise ValueError(f"in {key}, {without_flags(error)}") from None
