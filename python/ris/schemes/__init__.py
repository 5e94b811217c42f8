"""The schemes' descriptions, from which the commands, sweeps and recordings build their links."""

from .._parameter import Parameter
from ..theory import Theory
from ._description import (
    AT_EACH_ANTENNA,
    FLAT_IN_FREQUENCY,
    IQ_LABELS,
    UNIT_CARRIER,
    Description,
    Link,
)
from ._levels import Levels
from ._link_settings import CHANNEL_SOURCES, FOR_SWEEPS, MULTIPATH, LinkSettings, is_scene_key
from ._qrm import qrm_channel
from ._registry import BUILT_IN, PUBLISHED, describe, description_of, names
from ._study_settings import BLOCK_LENGTH, CODES

__all__ = ["Description", "Link", "Parameter", "Theory", "describe", "names"]
