"""The base class of a meter, which reads the received power."""

from urllib.parse import SplitResult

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
