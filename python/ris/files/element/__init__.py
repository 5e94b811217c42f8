"""Reading an element's states from Touchstone files and tables.

Every layout is first turned into one long table, a list of `Trace`. `_selection.py` then decides,
on that table alone, which parameter is the reflection and what tells the states apart.
"""

from ._curve import in_hertz
from ._files import read_element
from ._response import ElementResponse, least_loss_frequency
from ._touchstone import read_network
