"""The files that we write: run files in HDF5, and exports."""
