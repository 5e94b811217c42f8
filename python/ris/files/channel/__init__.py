"""Reading channel draws from MATLAB, NumPy and HDF5 files."""

from ._draws import DRAWS_FORMAT
from ._files import ChannelFile, channel_file, read_channel
from ._layout import MOST_CHANNEL_GAINS
