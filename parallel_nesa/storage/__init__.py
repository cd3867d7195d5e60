"""Files: run files in HDF5, edge lists and exports."""
