"""Reading an element's states from Touchstone files and tables.

Every file format is first converted to a list of `Trace` objects. From that list alone,
`_selection.py` then decides which parameter is the reflection coefficient, and which variables or
labels identify the states.
"""

from ._curve import in_hertz
from ._files import read_element
from ._response import ElementResponse, least_loss_frequency
from ._touchstone import read_network
