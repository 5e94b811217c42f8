"""Software radios as meters: a USRP through gr-uhd, and any SoapySDR receiver through gr-soapy."""

import gc
import math
from urllib.parse import SplitResult

from .._models import SAMPLE_RATE
from ..radios import Stream
from ..sdr import Sdr, SoapySdr, ToneReader, UsrpSdr
from ._meter import Meter

_SILENT_READINGS = 6
_STREAM = Stream(1, 1, SAMPLE_RATE / 250, 250)


class _Receiver(Meter):
    """Reads the power of the strongest tone near the carrier, in dBFS."""

    _kind: type[Sdr]

    def __init__(self, url: SplitResult, frequency: float) -> None:
        super().__init__(url, frequency)
        self._reader: ToneReader | None = ToneReader(self._kind(url, frequency, _STREAM, "meter"))
        self._silent_readings: float = 0

    def read(self) -> float:
        if self._reader is None:
            raise ConnectionError("the meter is closed")
        tone = self._reader.read()
        self._silent_readings = -math.inf if tone.is_audible else self._silent_readings + 1
        if tone.clips:
            self.notice = "the receiver clips: lower its gain, or the transmitter's"
        elif self._silent_readings >= _SILENT_READINGS:
            self.notice = "the receiver hears no tone: raise the gains, and check the frequency"
        return 10 * math.log10(tone.power)

    def close(self) -> None:
        if self._reader:
            self._reader.close()
        self._reader = None
        gc.collect()  # The radio is released only when its blocks have been garbage-collected.


class Usrp(_Receiver):
    """The meter usrp://ARGS, such as usrp://type=b200?rx_gain=30&tx_gain=50.

    The radio also sends the tone, unless the URL has tone=0.
    """

    _kind = UsrpSdr


class Soapy(_Receiver):
    """The meter soapy://ARGS, such as soapy://driver=rtlsdr?gain=20. It sends no tone."""

    _kind = SoapySdr
