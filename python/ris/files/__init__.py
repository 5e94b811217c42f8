"""Reading what other tools measured or simulated."""

from ._reading import Reading
from .channel._files import read_channel
from .element._files import read_element
from .element._response import ElementResponse

__all__ = ["ElementResponse", "Reading", "read_channel", "read_element"]
