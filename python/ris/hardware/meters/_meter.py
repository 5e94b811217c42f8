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

    has_phase = False  # A meter that sets this returns complex amplitudes.
    notice: str | None = None  # A meter may set this to warn of a fault, such as clipping.

    def __init__(self, url: SplitResult, frequency: float) -> None:
        self.url, self.frequency = url, frequency

    def read(self) -> float | complex:
        """Measures afresh, so that nothing from before this call counts.

        It returns the power in dB, against any fixed reference, or the complex amplitude if the
        meter has the phase. NaN stands for a failed reading, which a search repeats.
        """
        raise NotImplementedError(f"{type(self).__name__} has no read method")

    def tune(self, frequency: float) -> None:
        """Changes the frequency, in hertz. By default, this opens the meter anew."""
        if not hasattr(self, "url"):
            raise ValueError("for several frequencies, the `meter` needs a method named tune")
        self.close()
        type(self).__init__(self, self.url, frequency)

    def trace(self, frequencies: Sequence[float]) -> Complexes | None:
        """Returns the complex amplitudes at all `frequencies` from one fresh sweep, if it can.

        A meter that returns None is tuned to each frequency in turn.
        """
        return None
