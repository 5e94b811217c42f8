"""Radios and the controllers of real surfaces, and emulators of both. None was tried on the air."""

from ._controller import controller
from ._desk import Desk
from ._driver import Driver
from ._usrp import usrp_receiver, usrp_transmitter

__all__ = ["Desk", "Driver", "controller", "usrp_receiver", "usrp_transmitter"]
