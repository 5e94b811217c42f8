"""Refusing a Python override that the C++ code would ignore.

Blocks and sweeps call the C++ object behind a scheme or a channel model, and so bypass any method
that a Python subclass overrides. The bindings call this module first to reject such a subclass.
Otherwise a user who overrode `detect` would silently get the built-in detector's error rate.
"""

import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from types import CodeType
from typing import Any

import numpy as np

from .. import _ris

_NUMPY_LOOP = "call it yourself in a NumPy loop over design, modulate, propagate and detect"
_INSTEAD = {
    "design": "give your function to ris.custom_scheme",
    "modulate": "give ris.custom_scheme a design whose probes are your symbols",
    "detect": "give your function to ris.with_detector",
    "state": "give your function to ris.custom_channel",
    "feedback": f"use ris.imperfect_feedback, or {_NUMPY_LOOP}",
    "response": "give ris.custom_channel your function and the `delays` of its rays",
}


def refuse_overrides(given: Any, user: str, methods: list[str]) -> None:
    """Raises a ValueError if `given` overrides any of `methods`.

    `user` names the block or function that would ignore the override, for the error message.
    """
    base = _ris.scheme if isinstance(given, _ris.scheme) else _ris.channel_model
    attributes = getattr(given, "__dict__", {})
    for name in methods:
        if getattr(type(given), name) is getattr(base, name) and name not in attributes:
            continue
        if callable(getattr(given, name)) and not _is_used(given, name):
            raise ValueError(
                f"{type(given).__name__} overrides the method {name}, but {user} runs in C++ and "
                f"would ignore that: {_INSTEAD.get(name, _NUMPY_LOOP)}"
            )


def _is_used(given: Any, name: str) -> bool:
    """Returns whether the C++ code does call the overriding method `name`.

    It does if a custom scheme or channel passed that method to its constructor as the callback.
    """
    if isinstance(given, _ris.custom_scheme) and name == "design":
        state = _ris.channel_state(np.ones((given.receivers, given.elements, given.transmitters)))
        return _calls(lambda: _ris.scheme._design(given, state), given.design)
    if isinstance(given, _ris.custom_channel) and name == "state":
        return _calls(lambda: _ris.channel_model.state(given), given.state)
    return False


def _calls(work: Callable[[], object], function: Callable[..., object]) -> bool:
    """Runs `work` under a profiler, and returns whether it called `function`.

    A callable without `__code__` cannot be detected, and is assumed to have been called.
    """
    called: set[CodeType] = set()

    def watch() -> None:
        sys.setprofile(lambda frame, *_: called.add(frame.f_code))
        work()

    # The work runs in a separate thread, so that a profiler on the caller's thread is not replaced.
    with ThreadPoolExecutor(1) as thread:
        thread.submit(watch).result()
    return not hasattr(function, "__code__") or function.__code__ in called
