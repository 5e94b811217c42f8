"""Reading what other tools measured or simulated."""

from ._channels import read_channel
from ._element import ElementResponse, read_element

__all__ = ["ElementResponse", "read_channel", "read_element"]
