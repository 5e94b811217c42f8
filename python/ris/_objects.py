"""Letting schemes, channel models and packet formats be printed, copied and pickled.

These objects are immutable, so storing their constructor arguments is enough to recreate them.
"""

import copy
import functools
import weakref
from typing import Any, TypeVar

import numpy as np

from . import _ris

_Made = TypeVar("_Made")
# This maps each object's id() to its positional and keyword constructor arguments.
_ARGUMENTS: dict[int, tuple[tuple[Any, ...], dict[str, Any]]] = {}


def remember_arguments() -> None:
    bases = _ris.scheme, _ris.channel_model, _ris.geometric_channel
    kinds: Any = {kind for base in bases for kind in base.__subclasses__()} | {_ris.packet_format}
    # recorded_channel is excluded, because storing its arguments would duplicate large arrays.
    for kind in kinds - {_ris.recorded_channel}:
        kind.__new__, kind.__reduce__, kind.__repr__ = staticmethod(_new), _reduce, _repr


def keywords_of(made: Any) -> dict[str, Any]:
    return _ARGUMENTS[id(made)][1]


def source_of(made: Any) -> Any:
    """Returns an object's first constructor argument, such as the scene of a scene's channel."""
    arguments, keywords = _ARGUMENTS[id(made)]
    return arguments[0] if arguments else keywords["channel"]


def remade(made: _Made, **changes: Any) -> _Made:
    """Constructs a copy of `made`, with the keyword arguments in `changes` replaced."""
    arguments, keywords = _ARGUMENTS[id(made)]
    return type(made)(*arguments, **keywords | changes)


def parts_of(own: _ris.scheme) -> tuple[_ris.scheme, Any]:
    """Splits a `ris.with_detector` scheme into its underlying scheme and its detector function.

    Any other scheme is returned unchanged, with None for the function.
    """
    if not isinstance(own, _ris.with_detector):
        return own, None
    arguments, keywords = _ARGUMENTS[id(own)]
    given = dict(zip(("scheme", "detect"), arguments, strict=False)) | keywords
    return parts_of(given["scheme"])[0], given["detect"]


def _new(kind: type, /, *arguments: Any, **keywords: Any) -> Any:
    made: Any = _ris.scheme.__new__(kind)
    _ARGUMENTS[id(made)] = tuple(map(_kept, arguments)), {k: _kept(v) for k, v in keywords.items()}
    weakref.finalize(made, _ARGUMENTS.pop, id(made))
    return made


def _kept(value: Any) -> Any:
    """Copies a list, a tuple or an array, because the caller may modify it later."""
    return copy.deepcopy(value) if isinstance(value, list | tuple | np.ndarray) else value


def _reduce(made: Any) -> tuple[Any, ...]:
    arguments, keywords = _ARGUMENTS[id(made)]
    return functools.partial(type(made), **keywords), arguments, getattr(made, "__dict__", None)


def _repr(made: Any) -> str:
    arguments, keywords = _ARGUMENTS[id(made)]
    texts = [*map(repr, arguments), *(f"{name}={value!r}" for name, value in keywords.items())]
    prefix = "ris." * (type(made).__module__ == _ris.__name__)
    return f"{prefix}{type(made).__name__}({', '.join(texts)})"
