"""Reading a file in a child process, because SciPy and HDF5 can crash on a damaged file."""

import faulthandler
import os
import tempfile
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray


def isolated(work: Callable[[], Sequence[NDArray[Any]]]) -> list[NDArray[Any]]:
    """Runs `work` in a child process, and returns its arrays.

    An exception or a crash in the child becomes a ValueError in the caller.
    """
    with tempfile.TemporaryFile() as handover:
        child = os.fork()
        if child == 0:
            try:
                faulthandler.disable()
                os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
                try:
                    np.savez(handover, *work())
                except Exception as error:
                    np.savez(handover, error=str(error))
                handover.flush()
                os._exit(0)
            finally:
                os._exit(1)
        if os.waitpid(child, 0)[1] != 0:
            raise ValueError("it is damaged, and its reader crashed on it")
        handover.seek(0)
        with np.load(handover) as arrays:
            if "error" in arrays:
                raise ValueError(arrays["error"].item())
            return list(arrays.values())
