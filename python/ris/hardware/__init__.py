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
from .sdr._external_carrier import ExternalCarrier
from .sdr._listening import Receiver
from .sdr._receiver import sdr_receiver

__all__ = [
    "Calibration",
    "Desk",
    "Driver",
    "ExternalCarrier",
    "Meter",
    "Radio",
    "Receiver",
    "calibrate",
    "controller",
    "most_symbol_rate",
    "open_driver",
    "open_meter",
    "sdr_receiver",
    "usrp_receiver",
    "usrp_transmitter",
]
