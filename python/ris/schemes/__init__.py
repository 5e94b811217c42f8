"""One description for each scheme, from which the commands, sweeps and recordings are made."""

from ..theory._theory import Theory
from ._description import Description, Link
from ._parameter import Parameter
from ._registry import describe, names

__all__ = ["Description", "Link", "Parameter", "Theory", "describe", "names"]
