"""The base class of a controller's driver, and the tools that drivers share."""

from collections.abc import Callable
from urllib.parse import SplitResult

import numpy as np

from ... import _ris
from ..._states import States
from .._closable import Closable

_ATTEMPTS = 5


class Driver(Closable):
    """Sets the elements of a real surface. A subclass implements `__init__`, `set` and `close`.

    `__init__` receives the URL and the surface, and opens the connection. It raises a ValueError if
    either does not suit the board. Any method raises an OSError if the board cannot be reached. To
    make a URL scheme select the subclass, register it in the entry point group
    `gnuradio.ris.drivers`.
    """

    # A driver for only one kind of board sets this to the name of that `ris.board`.
    board: str | None = None
    # If a board replies long after it switches, its driver sets this to the seconds from the
    # command to the switch.
    _latches_after: float | None = None
    _why_slow = ""  # This explanation is added to the error for a symbol rate that is too high.

    def __init__(self, url: SplitResult, surface: _ris.surface | None) -> None:
        self.url, self._table = url, np.zeros((0, 0), np.uint8)

    def set(self, states: States) -> None:
        """Sets each element to an index into the surface's states, and blocks until that is done.

        The elements are listed row by row. With two polarizations, all the V states come first and
        all the H states follow.
        """
        raise NotImplementedError(f"{type(self).__name__} has no set method")

    def load(self, table: States) -> None:
        """Stores a codebook for `select`, as states shaped (patterns, elements).

        This method is allowed to be slow.
        """
        self._table = table

    def select(self, pattern: int) -> None:
        """Switches to one pattern of the loaded codebook. This is called for each slot."""
        self.set(self._table[pattern])


def retried(attempt: Callable[[], bool], who: str) -> None:
    """Calls `attempt` until it returns True, or raises a TimeoutError that names `who`."""
    if not any(attempt() for _ in range(_ATTEMPTS)):
        raise TimeoutError(
            f"{who} gave no proper reply in {_ATTEMPTS} tries: is it powered, and the right kind "
            "of board?"
        )
