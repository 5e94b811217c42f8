"""Finding a scheme's description, whether it is built in or registered by another package."""

import importlib.metadata

from .. import _ris
from .._objects import parts_of
from ._description import Description
from ._dpolsk import Dpolsk
from ._kmeans import Kmeans
from ._qam import Qam
from ._qrm import Qrm
from ._sm import Sm
from ._ssk import Ssk
from ._stcm import Stcm

_ENTRY_POINTS = "gnuradio.ris.schemes"
_PUBLISHED = Qrm, Dpolsk, Stcm, Kmeans, Ssk
BUILT_IN: dict[str, Description] = {kind.name: kind() for kind in (*_PUBLISHED, Qam, Sm)}
# `gr-ris reproduce` checks the published claims of these schemes.
PUBLISHED = [kind.name for kind in _PUBLISHED]


def names() -> list[str]:
    """Lists the built-in schemes, and then those that other installed packages register."""
    registered = importlib.metadata.entry_points(group=_ENTRY_POINTS).names
    return [*BUILT_IN, *sorted(registered - BUILT_IN.keys())]


def describe(name: str) -> Description:
    """Returns the description of the scheme with this name, such as "qrm"."""
    if name in BUILT_IN:
        return BUILT_IN[name]
    if name not in (known := names()):
        raise ValueError(f"the scheme is {name!r}, but must be one of {', '.join(known)}")
    entry = importlib.metadata.entry_points(group=_ENTRY_POINTS)[name]
    try:
        description = entry.load()()
    except Exception as error:
        raise RuntimeError(f"cannot load {name} from {entry.value}: {error!r}") from error
    if not isinstance(description, Description) or getattr(description, "name", "") != name:
        raise RuntimeError(f"{entry.value} must be a ris.schemes.Description named {name!r}")
    return description


def description_of(scheme: _ris.scheme) -> Description | None:
    """Returns the scheme's description, or None for a custom scheme that was made without one."""
    scheme, _ = parts_of(scheme)
    if isinstance(scheme, _ris.custom_scheme):
        return getattr(scheme, "_description", None)
    return BUILT_IN[scheme.name]
