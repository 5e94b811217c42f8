"""Loading a user's function, which is named on the command line as FILE.py:FUNCTION."""

import inspect
import runpy
from pathlib import Path
from typing import Any

from ._input import opened


def function_file(flag: str, name: str) -> str:
    """Returns the FILE.py part of FILE.py:FUNCTION. `flag` names the setting in any error."""
    file, _, function = name.rpartition(":")
    if not (file and function.isidentifier()):
        raise ValueError(f"`{flag}` must be like FILE.py:FUNCTION, but is {name!r}")
    return file


def named_function(flag: str, name: str, *arguments: str) -> Any:
    """Runs the file of FILE.py:FUNCTION, and returns its function, which must take `arguments`."""
    file, function = function_file(flag, name), name.rpartition(":")[2]
    with opened(Path(file)):
        try:
            names = runpy.run_path(file)
        except Exception as error:
            raise ValueError(f"running it raised {type(error).__name__}: {error}") from error
        if not callable(names.get(function)):
            raise ValueError(f"it has no function {function}")
        try:
            inspect.signature(names[function]).bind(*arguments)
        except TypeError:
            raise ValueError(f"{function} must take ({', '.join(arguments)})") from None
    return names[function]
