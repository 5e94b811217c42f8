"""Board files, which describe a real board: its elements, its wiring and its command."""

from ._command import Command
from ._reading import PRESETS, BoardFile, board, board_files, board_path
from ._wiring import Wire, Wiring
from ._writing import is_board_file, write_board, write_states, written_files
