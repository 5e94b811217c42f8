"""Building a packet link from named settings, in simulation, on emulators or on hardware."""

from ._idle import MOTION, SET_BY_DESKS_USER, warn_of_idle_settings
from ._setup import Setup
