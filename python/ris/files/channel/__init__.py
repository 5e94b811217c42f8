"""Reading channel draws from MATLAB, NumPy and HDF5 files."""

from ._files import ChannelFile, channel_file, read_channel
