"""Reading scenes, patterns, and measured or simulated data from other tools."""

from ._columns import Record, records
from ._elements import Elements, surface_to_steer
from ._functions import function_file, named_function
from ._input import (
    FilePath,
    damage_named,
    errors_naming,
    opened,
    parsed_json,
    text_lines,
    whole_content,
)
from ._physics import with_physics
from ._power_table import PowerTable, campaign_frequencies, read_powers
from ._reading import Reading
from ._scene_file import read_scene, scene_files
from ._writing import check_batches_path, write_arrays, writing_batches
from .boards import (
    PRESETS,
    Command,
    Wire,
    Wiring,
    board,
    board_files,
    is_board_file,
    write_board,
    write_states,
    written_files,
)
from .channel import DRAWS_FORMAT, MOST_CHANNEL_GAINS, ChannelFile, channel_file, read_channel
from .element import ElementResponse, in_hertz, least_loss_frequency, read_element
from .pattern import COLUMN, as_hex, patterns_in, read_pattern, read_patterns

__all__ = [
    "ElementResponse",
    "Reading",
    "read_channel",
    "read_element",
    "read_pattern",
    "read_patterns",
    "read_scene",
]
