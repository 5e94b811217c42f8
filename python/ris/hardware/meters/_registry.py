"""Finding a meter by its URL."""

from urllib.parse import urlsplit

from ..._checks import check_range, check_type
from .._urls import class_named_by
from ._meter import Meter
from ._receivers import Soapy, Usrp
from ._scpi import Scpi

_METERS: dict[str, type[Meter]] = {"scpi": Scpi, "usrp": Usrp, "soapy": Soapy}


def open_meter(url: str, frequency: float) -> Meter:
    """Connects to the meter at `url`, such as scpi://192.168.0.5:5025, and tunes it in hertz.

    Use the result in a `with` statement, or `close` it. A ValueError means that a setting does not
    suit the meter, and an OSError that the meter cannot be reached.
    """
    check_type("url", url, str, "text")
    check_range("frequency", frequency, 1, 1e13, "hertz")
    meter: Meter = class_named_by(url, "meter", _METERS, "gnuradio.ris.meters")(
        urlsplit(url), frequency
    )
    return meter
