"""Finding a positioner by its URL."""

from urllib.parse import urlsplit

from .._urls import class_named_by
from ._positioner import Positioner
from ._scpi import ScpiPositioner


def open_positioner(url: str) -> Positioner:
    kind = class_named_by(url, "positioner", {"scpi": ScpiPositioner}, "gnuradio.ris.positioners")
    positioner: Positioner = kind(urlsplit(url))
    return positioner
