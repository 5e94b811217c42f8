"""The base class of a controller's driver, and the tools that drivers share."""

import time
from collections.abc import Callable
from typing import Any, Self
from urllib.parse import SplitResult, parse_qsl

import numpy as np

from .. import _ris
from ..beams._states import States

_ATTEMPTS = 5


class Driver:
    """Sets the elements of a real surface. A subclass writes `__init__`, `set` and `close`.

    `__init__` gets the URL and the surface, and opens the connection. A ValueError there says that
    they do not suit the board, and an OSError anywhere that it cannot be reached. To be found by
    URL, name the class under the entry point group `gnuradio.ris.drivers`.
    """

    board: str | None = None  # The name of the `ris.board` that it drives, if there is only one.

    def __init__(self, url: SplitResult, surface: _ris.surface | None) -> None:
        self.url, self._table = url, np.zeros((0, 0), np.uint8)

    def set(self, states: States) -> None:
        """Sets each element to an index into the surface's states, and returns once that is done.

        Elements count row by row, and on two polarizations every V comes before every H.
        """
        raise NotImplementedError(f"{type(self).__name__} has no set method")

    def close(self) -> None:
        """Frees the connection. It may be called twice."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def load(self, table: States) -> None:
        """Takes a codebook as states shaped (patterns, elements), for `select`. It may be slow."""
        self._table = table

    def select(self, pattern: int) -> None:
        """Switches to one pattern of the loaded codebook. This is called for each slot."""
        self.set(self._table[pattern])


def settings(url: SplitResult, **defaults: Any) -> dict[str, Any]:
    """Parses the URL's query, and converts each value to the type of its default."""
    given = dict(parse_qsl(url.query, keep_blank_values=True))
    for name in given.keys() - defaults.keys():
        raise ValueError(
            f"{url.scheme}:// has no setting {name!r}: it has {', '.join(defaults) or 'none'}"
        )
    try:
        return defaults | {name: type(defaults[name])(text) for name, text in given.items()}
    except ValueError as error:
        raise ValueError(f"a setting of {url.scheme}:// is wrong: {error}") from None


def retried(attempt: Callable[[], bool], who: str) -> None:
    """Repeats an exchange until its reply is right."""
    if not any(attempt() for _ in range(_ATTEMPTS)):
        raise TimeoutError(
            f"{who} gave no proper reply in {_ATTEMPTS} tries: is it powered, and the right kind "
            "of board?"
        )


def switching_seconds(select: Callable[[int], None]) -> tuple[float, float]:
    """Times switches between two loaded patterns, and returns their median and upper quartile."""
    seconds = []
    for k in range(20):
        start = time.monotonic()
        select(k % 2)
        time.sleep(1e-6)  # A paced switch also has to wake from a sleep.
        seconds.append(time.monotonic() - start)
    return float(np.median(seconds)), float(np.quantile(seconds, 0.75))
