"""Reading channel draws from MATLAB, NumPy and HDF5 files."""
