"""Emulated boards, an emulated low-cost receiver, and the `Desk` that links them to a radio."""

from ._desk import CONTROLLERS, Desk, emulated_url, needs_desk, warn_if_unheard
from ._receiver import VIRTUAL_SETTINGS, VirtualReceiver
from ._virtual_drivers import EMULATED_BOARDS, VIRTUAL_DRIVERS, emulated_board
