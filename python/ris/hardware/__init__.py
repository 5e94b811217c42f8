"""Drivers and emulators for radios, meters and surfaces. None has been tested over the air."""

from ._emulated_device import Hold
from ._models import device_keys
from ._urls import checking_settings, settings
from .boards import Driver
from .controllers import controller, driver_class, most_symbol_rate, open_driver
from .emulators import (
    CONTROLLERS,
    EMULATED_BOARDS,
    Desk,
    emulated_board,
    emulated_url,
    needs_desk,
    warn_if_unheard,
)
from .meters import Meter, open_meter
from .positioners import Positioner, open_positioner
from .radios import (
    Calibration,
    Radio,
    calibrate,
    format_for_controller,
    pace_of,
    usrp_receiver,
    usrp_transmitter,
)
from .sdr import ExternalCarrier, Receiver, dc_notch, is_rehearsal, sdr_receiver
from .sequencer import SequencerBoard

__all__ = [
    "Calibration",
    "Desk",
    "Driver",
    "ExternalCarrier",
    "Meter",
    "Positioner",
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
