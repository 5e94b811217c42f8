"""The base class of a meter, which reads the received power."""

from collections.abc import Sequence
from urllib.parse import SplitResult

from ..._numerics import Complexes
from .._closable import Closable


class Meter(Closable):
    """Reads the power that a receiver gets. A subclass implements `__init__`, `read` and `close`.

    `__init__` receives the URL and the carrier frequency in hertz, and opens the connection. It
    raises a ValueError if either does not suit the meter. Any method raises an OSError if the meter
    cannot be reached. To make a URL scheme select the subclass, register it in the entry point
    group `gnuradio.ris.meters`.
    """

    has_phase = False  # If this is True, `read` returns complex amplitudes.
    notice: str | None = None  # A meter may set this to warn of a fault, such as clipping.

    def __init__(self, url: SplitResult, frequency: float) -> None:
        self.url, self.frequency = url, frequency

    def read(self) -> float | complex:
        """Takes a new measurement, using only the signal that arrives after this call.

        It returns the power in dB, against any fixed reference, or the complex amplitude if the
        meter has the phase. It returns NaN if the reading failed, and a pattern search then repeats
        the reading.
        """
        raise NotImplementedError(f"{type(self).__name__} has no read method")

    def tune(self, frequency: float) -> None:
        """Changes the frequency, in hertz. By default, this closes and reopens the meter."""
        if not hasattr(self, "url"):
            raise ValueError("for several frequencies, the `meter` needs a method named tune")
        self.close()
        type(self).__init__(self, self.url, frequency)

    def trace(self, frequencies: Sequence[float]) -> Complexes | None:
        """Returns the complex amplitudes at all `frequencies`, measured in one new sweep.

        A meter that cannot sweep returns None, and is then tuned to each frequency in turn.
        """
        return None
