"""Keeping a GNU Radio Companion flowgraph running when a slider sets an invalid value."""

import functools
import threading
from collections.abc import Callable
from types import FunctionType
from typing import Any

from gnuradio import gr

_Setter = Callable[[Any, Any], None]


class _Change(threading.local):
    """Records the old values of variables during one change, so that it can be rolled back.

    A variable's setter also calls the setters of the variables that depend on it. While the
    outermost setter runs, `old_values` holds (flowgraph, name, old value) for each variable set so
    far.
    """

    old_values: list[tuple[Any, str, Any]] | None = None


_change = _Change()


def guard_setters(flowgraph: Any) -> None:
    """Makes the setters of a flowgraph that Companion generated survive a bad value.

    Qt ends the program if a slider's setter raises an exception. After this call, the setter logs
    the error instead, and its variable and all that depends on it keep their old values. Every RIS
    block in Companion makes this call, and a second call changes nothing.
    """
    flowgraph._ris_cannot_change = _say_that_it_cannot_change
    for kind in type(flowgraph).__mro__:
        for name, setter in vars(kind).items():
            is_setter = name.startswith("set_") and f"get_{name[4:]}" in vars(kind)
            # Companion's setters have no closure. A setter with one is an override that calls
            # Companion's setter through super(), so it is skipped.
            if is_setter and isinstance(setter, FunctionType) and not setter.__closure__:
                _guard(setter, name[4:])


def _guard(setter: FunctionType, variable: str) -> None:
    """Adds error handling to a setter by replacing the function's code in place.

    Wrapping the setter would not work: a slider that was created before the first RIS block already
    holds a reference to the original function.
    """
    if setter.__code__ is not _guarded.__code__:
        plain = FunctionType(setter.__code__, setter.__globals__)
        setter.__kwdefaults__ = {"_set": functools.partial(_set_or_keep, plain, variable)}
        setter.__code__ = _guarded.__code__


def _guarded(flowgraph: Any, value: Any, *, _set: _Setter) -> None:
    _set(flowgraph, value)


def _set_or_keep(setter: _Setter, variable: str, flowgraph: Any, value: Any) -> None:
    old = getattr(flowgraph, variable, None)
    if _change.old_values is not None:  # The outermost setter deals with any error.
        _change.old_values.append((flowgraph, variable, old))
        return setter(flowgraph, value)
    _change.old_values = [(flowgraph, variable, old)]
    log = gr.logger(variable)
    try:
        setter(flowgraph, value)
    except Exception as error:
        log.error(f"{value!r:.40} was ignored, and {variable} stays {old!r:.40}: {_reason(error)}")
        for owner, name, earlier in reversed(_change.old_values):
            setattr(owner, name, earlier)
        try:  # Some blocks may have taken the new value before another refused it.
            setter(flowgraph, old)
        except Exception as second_error:
            log.error(f"not every block could return to {old!r:.40}: {_reason(second_error)}")
    finally:
        _change.old_values = None
    return None


def _reason(error: Exception) -> str:
    if isinstance(error, TypeError) and "incompatible" in str(error):
        # pybind11's own message lists every overload, so a short one replaces it.
        return "a block cannot take a value of this type"
    return str(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"


def _say_that_it_cannot_change(block: str, setting: str) -> None:
    """Logs a warning. This is the callback of every parameter that is fixed at start-up.

    Companion inserts a callback into the setter of each variable that appears in the callback's
    text. The block definitions therefore append the parameter's expression to this call as a
    comment. Companion sees the variables there, but the expression is never evaluated.
    """
    gr.logger(block).warn(
        f"{setting} cannot change while the flowgraph runs, so it keeps its first value"
    )
