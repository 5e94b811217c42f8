"""The sequencer: a controller that plays whole bursts on its own clock."""

from ._driver import Sequencer, is_sequencer
from ._emulator import SequencerBoard
from ._feeder import Feeder
from ._limits import default_sounding_groups, own_clock_limits
from ._pacer import SequencerPacer
