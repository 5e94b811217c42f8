"""Reading a file in a child process, because SciPy and HDF5 can crash on a damaged file."""

import faulthandler
import os
import pickle
import tempfile
from collections.abc import Callable
from typing import TypeVar, cast

_Result = TypeVar("_Result")


def isolated(work: Callable[[], _Result]) -> _Result:
    """Runs `work` in a child process, and returns its result.

    An exception or a crash in the child becomes a ValueError in the caller.
    """
    with tempfile.TemporaryFile() as handover:
        child = os.fork()
        if child == 0:
            try:
                faulthandler.disable()
                os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
                try:
                    outcome: object = work()
                except Exception as error:
                    outcome = ValueError(str(error))
                pickle.dump(outcome, handover, pickle.HIGHEST_PROTOCOL)
                handover.flush()
                os._exit(0)
            finally:
                os._exit(1)
        if os.waitpid(child, 0)[1] != 0:
            raise ValueError("it is damaged, and its reader crashed on it")
        handover.seek(0)
        if isinstance(outcome := pickle.load(handover), ValueError):
            raise outcome
        return cast(_Result, outcome)
