"""The base class of a turntable or a slide."""

from urllib.parse import SplitResult

from .._closable import Closable


class Positioner(Closable):
    """A turntable or a slide. A subclass implements `__init__`, `move` and `close`.

    `__init__` receives the URL, and opens the connection. Any method raises an OSError if the
    device cannot be reached. To make a URL scheme select the subclass, register it in the entry
    point group `gnuradio.ris.positioners`.
    """

    unit = "deg"  # A slide sets this to "m".

    def __init__(self, url: SplitResult) -> None:
        self.url = url

    def move(self, position: float) -> None:
        """Moves to an absolute position, and blocks until the movement has stopped."""
        raise NotImplementedError(f"{type(self).__name__} has no move method")
