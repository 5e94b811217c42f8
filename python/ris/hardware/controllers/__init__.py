"""Opening a controller by its URL, and the block that plays patterns on it."""

from ._controller import controller, most_symbol_rate, trial_patterns
from ._registry import driver_class, open_driver
