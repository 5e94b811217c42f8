"""Meters, which read the received power: analysers and software radios."""

from ._meter import Meter
from ._registry import open_meter
