"""Files of named arrays: MAT, NumPy and HDF5."""
