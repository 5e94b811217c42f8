"""Drivers and emulators for radios and surface controllers. None has been tested over the air."""

from ._calibration import Calibration, calibrate
from ._controller import controller
from ._desk import Desk
from ._driver import Driver
from ._radio import Radio
from ._registry import open_driver
from ._usrp import usrp_receiver, usrp_transmitter

__all__ = [
    "Calibration",
    "Desk",
    "Driver",
    "Radio",
    "calibrate",
    "controller",
    "open_driver",
    "usrp_receiver",
    "usrp_transmitter",
]
