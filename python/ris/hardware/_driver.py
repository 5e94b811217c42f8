"""What a controller's driver does, and finding one by its URL."""

import importlib.metadata
import time
from collections.abc import Callable
from typing import Any
from urllib.parse import SplitResult, parse_qsl, urlsplit

import numpy as np
from numpy.typing import NDArray

from .. import _ris

States = NDArray[np.uint8]
ENTRY_POINTS = "gnuradio.ris.drivers"
_ATTEMPTS = 5


class Driver:
    """Sets a surface's elements, at the host's pace. Write `__init__`, `set` and `close`.

    `__init__` gets the URL and the surface, and opens the connection. A ValueError there says that
    they do not suit the board, and an OSError anywhere that it cannot be reached. To be found by
    URL, name the class under the entry point group `gnuradio.ris.drivers`.
    """

    board: str | None = None  # The `ris.board` that it drives, if it has only one.

    def __init__(self, url: SplitResult, surface: _ris.surface | None) -> None:
        self.url, self._table = url, np.zeros((0, 0), np.uint8)

    def set(self, states: States) -> None:
        """Gives each element an index into the surface's states, and returns once it holds.

        Elements count row by row, and on two polarizations every V comes before every H.
        """
        raise NotImplementedError(f"{type(self).__name__} has no set method")

    def close(self) -> None:
        """Frees the connection. It may be called twice."""

    def load(self, table: States) -> None:
        """Takes a codebook, with a row of states a pattern. This may be slow."""
        self._table = table

    def select(self, pattern: int) -> None:
        self.set(self._table[pattern])


def driver_class(url: str) -> type[Driver]:
    from ._boards import OpenRis, OpenSourceRis
    from ._gpio import Gpio

    own: dict[str, type[Driver]] = {
        "opensourceris": OpenSourceRis,
        "openris": OpenRis,
        "gpio": Gpio,
    }
    name = urlsplit(url).scheme
    if name in own:
        return own[name]
    others = importlib.metadata.entry_points(group=ENTRY_POINTS)
    if name not in others.names:
        known = ", ".join(f"{each}://" for each in [*own, *sorted(others.names)])
        raise ValueError(f"`controller` must start with one of {known}, but is {url!r}")
    found: type[Driver] = others[name].load()
    return found


def settings(url: SplitResult, **defaults: Any) -> dict[str, Any]:
    """The URL's query, with each value in the type of its default."""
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


def states_of(codebook: _ris.codebook, surface: _ris.surface | None) -> States:
    """A row of states a pattern. For mirrors, a column is an antenna."""
    if surface is None:
        return codebook.settings.astype(np.uint8)
    return nearest_states(codebook.coefficients, surface)


def nearest_states(coefficients: NDArray[Any], surface: _ris.surface) -> States:
    states = checked_states(surface)
    table = np.full(coefficients.shape, -1, np.int16)
    for index, state in enumerate(states):
        table[abs(coefficients - state) < 1e-4] = index
    for lacking in coefficients[table < 0][:1]:
        listed = ", ".join(f"{state:.3g}" for state in states[:8])
        raise ValueError(
            f"the codebook needs the coefficient {lacking:.3g}, but the board has only {listed}: "
            "design for its surface"
        )
    return table.astype(np.uint8)


def checked_states(surface: _ris.surface) -> NDArray[np.complex64]:
    if surface.states is None:
        raise ValueError(
            "a real surface has few states, but this one takes any phase: give `phase_levels` or "
            "`board`"
        )
    return surface.states


def switching_seconds(select: Callable[[int], None]) -> tuple[float, float]:
    """How long one switch between two loaded patterns takes: usually, and nearly always."""
    seconds = []
    for k in range(20):
        start = time.monotonic()
        select(k % 2)
        time.sleep(1e-6)  # Waking up is a part of it.
        seconds.append(time.monotonic() - start)
    return float(np.median(seconds)), float(np.quantile(seconds, 0.75))
