"""Drivers and emulators for radios, meters and surfaces. None has been tested over the air."""

from ._calibration import Calibration, calibrate
from ._controller import controller, most_symbol_rate
from ._desk import Desk
from ._driver import Driver
from ._radio import Radio
from ._registry import open_driver
from ._usrp import usrp_receiver, usrp_transmitter
from .meters._meter import Meter
from .meters._registry import open_meter

__all__ = [
    "Calibration",
    "Desk",
    "Driver",
    "Meter",
    "Radio",
    "calibrate",
    "controller",
    "most_symbol_rate",
    "open_driver",
    "open_meter",
    "usrp_receiver",
    "usrp_transmitter",
]
